# SPDX-License-Identifier: GPL-3.0-or-later
"""What the IP link promises, through seeded histories of loss, delay, repeats and restarts."""

import math
import random
from collections import Counter

import pytest
from gnuradio.slm.net import frames, wording
from gnuradio.slm.net.retransmission import MOST_TRIES
from simulated_link import simulation


class sessions_near_the_wrap(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self._last = frames.MODULUS - super().randrange(6)

    def randrange(self, *_):
        self._last -= 2
        return self._last - self.getrandbits(1)


def serials(link, side):
    return [serial for serial, *_ in link.stations[side].received]


def connect(link):
    """Returns how long it took."""
    began = link.now
    while not link.is_up() and link.now < began + 20:
        link.run(0.05)
    return link.now - began


def ping(link, seconds=0.3):
    """Whether a packet crosses each way."""
    sent = [each.offered for each in link.stations]
    for side in (0, 1):
        link.offer(side, 84)
    link.run(seconds)
    return all(sent[side] in serials(link, 1 - side) for side in (0, 1))


def history(seed):
    """Returns what both ends counted."""
    draws = random.Random(seed)
    link, sessions = simulation(seed, started=()), sessions_near_the_wrap(seed)
    for side in (0, 1):
        link.at(draws.uniform(0, 0.1), link.start, side, 0, sessions)
    link.run(0.1)
    connect(link)
    for way in link.paths:
        way.snr_db, way.delay = draws.uniform(3, 30), draws.uniform(0, 0.03)
        way.loss, way.repeats, way.stragglers = (draws.uniform(0, 0.25) for _ in range(3))
    for _ in range(6):
        size = draws.choice([12, 60, 400, 1500])
        link.at(link.now + draws.uniform(0, 0.08), link.offer, draws.randrange(2), size)
    link.run(0.08)
    is_disturbed = seed % 40 < 2
    if seed % 40 == 0:
        link.start(draws.randrange(2), 0, sessions)
    elif seed % 40 == 1:
        way = draws.choice(link.paths)
        way.loss = 1
        link.run(draws.uniform(0.1, 2))
        way.loss = 0.1
    if is_disturbed:
        deadline = link.now + 3
        while not ping(link):
            assert link.now < deadline, seed
    else:
        while sum(len(each.received) + each.end.counts["dropped"] for each in link.stations) < 6:
            assert link.now < 3, seed
            link.run(0.02)
    for side, sender in enumerate(link.stations):
        got = serials(link, 1 - side)
        assert got == sorted(set(got)), seed
        assert is_disturbed or len(got) + sender.end.counts["dropped"] == sender.offered, seed
    return link.stations[0].end.counts + link.stations[1].end.counts


@pytest.mark.parametrize("first", [0, 1000])
def test_packets_come_once_and_in_order_and_the_link_recovers(first):
    totals = sum(map(history, range(first, first + 1000)), Counter())
    assert totals["resent"] > 1000 and totals["connections"] > 2030
    assert totals["malformed"] == 0 and totals["dropped"] < 0.04 * totals["sent"]


@pytest.mark.parametrize("rate", [48e3, 250e3, 20e6])
def test_it_carries_the_largest_packet_at_any_rate(rate):
    link = simulation(rate=rate, snr_db=0.3)
    connect(link)
    for size in (frames.LARGEST_PACKET + 1, frames.LARGEST_PACKET):
        link.offer(0, size)
    link.run(6)
    counts = link.stations[0].end.counts
    assert (serials(link, 1), counts["oversized"], counts["connections"]) == ([1], 1, 1)


def test_a_vanished_peer_is_noticed_and_found_again():
    link = simulation()
    connect(link)
    link.stop(1)
    link.run(1.7)
    assert link.stations[0].end.connection is None
    link.run(30)
    link.start(1)
    assert connect(link) < 0.5 and ping(link)


def test_radios_with_long_queues_connect_again_after_an_outage_of_any_length():
    for tenths in range(8, 30, 3):
        link = simulation(tenths, delay=0.35)
        link.run(2)
        link.paths[0].loss = 1
        link.run(tenths / 10)
        link.paths[0].loss = 0
        link.run(3)
        assert ping(link, 0.5), tenths


def test_an_idle_link_stays_up_when_half_its_bursts_are_lost():
    link = simulation(loss=0.5)
    link.run(30)
    assert [each.end.counts["connections"] for each in link.stations] == [1, 1]


def test_a_packet_that_never_arrives_is_given_up_and_holds_up_no_others():
    link = simulation()
    connect(link)
    hear = link.hear
    link.hear = lambda side, data, snr_db: len(data) < 700 and hear(side, data, snr_db)
    link.offer(0, 700)
    link.run(0.05)
    link.offer(0, 3000)
    link.run(0.05)
    link.offer(0, 60)
    link.run(3)
    counts = link.stations[0].end.counts
    assert counts["abandoned"] >= 2 and counts["resent"] <= 3 * (MOST_TRIES - 1)
    assert ping(link) and counts["connections"] == 1


def test_small_packets_share_a_burst():
    link = simulation()
    link.run(1)
    link.flood(0, 1.5e6, 60)
    before = len(link.stations[0].bursts)
    _, delays = link.measure(0.3)
    assert len(delays) > 850 and max(delays) < 0.04
    assert len(link.stations[0].bursts) - before < len(delays) / 5


def test_echoes_and_other_links_disturb_nothing():
    link, other = simulation(1), simulation(2)
    connect(link)
    connect(other)
    hear, other_hear = link.hear, other.hear
    link.hear = lambda _, *burst: [hear(side, *burst) for side in (0, 1)]
    other.hear = lambda side, *burst: (other_hear(side, *burst), hear(side, *burst))
    for step in range(40):
        if step == 15:
            other.stop(1)  # Its lonely peer then calls with our link ID.
        other.offer(0, 333)
        link.offer(0, 100)
        other.run(0.1)
        link.run(0.1)
    counts = link.stations[1].end.counts
    assert [(each[0], each[3]) for each in link.stations[1].received] == [
        (serial, 100) for serial in range(40)
    ]
    assert counts["echoes"] > 30 and counts["foreign"] > 30 and counts["connections"] == 1


def test_frames_of_an_earlier_connection_deliver_nothing():
    link, recorded = simulation(), []
    hear = link.hear
    link.hear = lambda *burst: (recorded.append(burst), hear(*burst))
    connect(link)
    assert ping(link)
    link.hear = hear
    link.start(1)
    for _ in range(25):
        for burst in recorded:
            hear(*burst)
        link.run(0.1)
    connect(link)
    assert ping(link) and serials(link, 0) == serials(link, 1) == [0, 1]


def test_no_change_to_a_header_stops_the_link_for_good():
    for place in range(frames.HEADER_SIZE):
        link = simulation(place)
        link.run(0.5)

        def damage(side, data, _snr_db, link=link, place=place):
            vars(link).pop("hear", None)
            changed = bytearray(data)
            changed[place] ^= link.draws.randrange(1, 256)
            link.hear(side, bytes(changed), link.draws.choice([math.nan, math.inf, -1e9]))

        link.hear = damage
        link.run(0.2)
        assert any(ping(link) for _ in range(10)), place


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ("alone", "start the peer"),
        ("deaf peer", "does not hear this end"),
        ("other ID", "same link ID"),
        ("late", "too busy"),
        ("echo", "own bursts"),
    ],
)
def test_a_link_that_is_down_says_why(fault, advice):
    link = simulation(started=[0])
    if fault == "echo":
        hear = link.hear
        link.hear = lambda _, *burst: hear(0, *burst)
    elif fault != "alone":
        link.paths[0].loss = fault == "deaf peer"
        link.set(delay=1 if fault == "late" else 0.01)
        link.start(1, link_id=int(fault == "other ID"))
    link.run(4)
    line = wording.state(link.stations[0].end, Counter(), 1, link.now)
    assert line.startswith("down: ") and advice in line
