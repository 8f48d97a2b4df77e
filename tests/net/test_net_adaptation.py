# SPDX-License-Identifier: GPL-3.0-or-later
"""The IP link's throughput and delay on simulated paths, against what each path could carry."""

import statistics

import pytest
from simulated_link import modes_at, simulation, tcp

MODES = modes_at(1e6)


def best_mode(snr_db):
    """The fastest that loses next to nothing."""
    peak_snr_db = snr_db + MODES[0].backoff_db
    return [each for each in MODES if each.needed_peak_snr_db + 0.3 < peak_snr_db][-1]


def best_rate(snr_db):
    """Its bits a second, in bursts of three packets."""
    return 3 * 12000 / best_mode(snr_db).seconds(4550)


def loaded(seconds=1.5, **path):
    link = simulation(**path)
    link.run(2)
    sender = tcp(link)
    link.run(seconds)
    sender.round_trips.clear()
    return link, sender


@pytest.mark.parametrize("snr_db", [5, 9, 13, 17, 21, 25, 30])
def test_tcp_gets_the_best_mode_and_a_short_queue_at_any_snr(snr_db):
    link, sender = loaded(snr_db=snr_db)
    assert link.measure(1.5)[0] > 0.85 * best_rate(snr_db)
    assert statistics.mean(sender.round_trips) < 0.12


@pytest.mark.parametrize(("loss", "share"), [(0.1, 0.75), (0.3, 0.35)])
def test_losses_that_no_mode_cures_do_not_lower_it(loss, share):
    link, _ = loaded(snr_db=21, loss=loss, false_snrs=loss / 2)
    before = len(link.stations[0].bursts)
    assert link.measure(3)[0] > share * best_rate(21)
    used = [mode for _, mode, size in link.stations[0].bursts[before:] if size > 1500]
    assert used.count(best_mode(21)) > 0.7 * len(used)


@pytest.mark.parametrize(("snr_db", "penalty_db"), [(20, 6), (45, 31), (9, -5)])
def test_what_is_delivered_corrects_a_misleading_snr(snr_db, penalty_db):
    link = simulation(snr_db=snr_db, penalty_db=penalty_db)
    link.flood(0, 2e6)
    link.run(3)
    assert link.measure(1.5)[0] > 0.85 * best_rate(14)
    link.set(snr_db=30, penalty_db=0)
    link.run(2)
    assert link.measure(0.5)[0] > 1.9e6


@pytest.mark.parametrize("change", [{"snr_db": 7}, {"penalty_db": 20}], ids=["fall", "echoes"])
def test_the_rate_follows_a_loss_of_20_db_and_returns(change):
    link, _ = loaded(snr_db=27)
    link.set(**change)
    link.run(1)
    assert link.measure(1)[0] > 0.75 * best_rate(7)
    link.set(snr_db=27, penalty_db=0)
    link.run(2.5)
    assert link.measure(0.5)[0] > 0.8 * best_rate(27)
    assert link.stations[0].end.counts["connections"] == 1


def test_an_outage_is_not_taken_for_distance():
    link = simulation()
    link.flood(0, 4e6)
    link.run(1)
    link.set(loss=1)
    link.run(0.5)
    link.set(loss=0)
    link.run(0.2)
    assert link.measure(0.3)[0] > 0.9 * best_rate(30)


def test_each_direction_has_its_own_mode_and_reports_survive_the_weaker():
    link = simulation()
    link.paths[1].snr_db = 2.5
    link.flood(0, 4e6)
    link.flood(1, 1e6)
    link.run(1.5)
    assert link.measure(1, side=0)[0] > 0.9 * best_rate(30)
    assert link.measure(1, side=1)[0] > 0.85 * best_rate(2.5)


@pytest.mark.parametrize(("stretch", "most_seconds"), [(1, 0.2), (1.5, 0.55)])
def test_a_flood_makes_no_long_queue_even_behind_a_slow_transmitter(stretch, most_seconds):
    link = simulation(snr_db=13, stretch=stretch)
    link.flood(0, 5e6)
    link.run(2)
    assert max(link.measure(1)[1]) < most_seconds


def test_the_bursts_that_a_stall_leaves_in_the_radio_drain_away():
    link = simulation(snr_db=13)
    link.flood(0, 2e6)
    link.run(1)
    link.stations[0].busy_until += 0.05
    link.run(3.5)
    assert link.stations[0].busy_until - link.now < 0.03


def test_a_radio_with_a_long_queue_still_gets_most_of_the_rate():
    link, _ = loaded(8, snr_db=9, delay=0.3)
    assert link.measure(4)[0] > 0.75 * best_rate(9)
