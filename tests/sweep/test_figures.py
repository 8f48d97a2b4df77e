# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of a sweep, and when it withholds them, against a known truth on arrays."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from array_bench import array_bench, simulated
from gnuradio import slm
from gnuradio.slm.analysis.link.signals import traffic
from gnuradio.slm.sweep import curves
from gnuradio.slm.sweep.bench import unmeasurable
from gnuradio.slm.sweep.calibration import calibrate, calibration
from gnuradio.slm.sweep.captures import recorder
from gnuradio.slm.sweep.curves import limits, point
from gnuradio.slm.sweep.procedure import sweep
from gnuradio.slm.sweep.ranging import staircase
from gnuradio.slm.sweep.schemes import plan, trace
from gnuradio.slm.sweep.verdicts import judge

GIVEN = plan(traffic("16qam", "none", 400), limits(-22, -33), packets=4, seed=3)
SATURATED = staircase(np.minimum(np.arange(-12.0, 1), -4), -50)


def straight(backoff_db, better_db=0):
    """Its leakage reaches the limit at a back-off of 9 dB, less `better_db`."""
    leakage_db = -33 - 2 * (backoff_db + better_db - 9)
    return point(backoff_db, -backoff_db, leakage_db + 5, leakage_db, 6, 0)


def made_up(better_db):
    curve = [straight(backoff_db, better_db) for backoff_db in range(2, 16, 2)]
    found = curves.at_limit(curve, GIVEN.wanted)
    return SimpleNamespace(
        scheme=GIVEN.plain,
        predistorted=False,
        curve=lambda: curve,
        limit_points=lambda: found and [found, found],
        batches=2 * [SimpleNamespace(extra_db=0.1 * (better_db > 0))],
    )


def judged(receiver=None, stairs=SATURATED, drift_db=0, better_db=2):
    traces = [made_up(0), made_up(better_db)]
    return judge(traces, GIVEN, stairs, receiver or calibration(), None, 0, drift_db)


def calibrated(**truth):
    """The receiver is at 20.7 dB, where the saturated output would be at -4.3 dBFS."""
    radios = array_bench(gain_range=(24, 24), **truth)
    radios.set_rx_gain(20)
    return calibrate(radios, recorder(radios))


def test_a_poor_receiver_measures_what_the_simulation_gives():
    """Left in, its filter would hide some leakage, and its noise and image would add error."""
    amplifier = slm.amplifier.saleh()
    faults = {"taps": (0.2, 0.7, 0.1), "image": 0.04j, "noise_db": -70, "dc": 0.1}
    ready = sweep(array_bench(amplifier, gain_range=(20, 20), **faults), GIVEN, 1, lambda: None)
    plain = trace(GIVEN.plain, GIVEN, predistorted=False)
    ready.follow([plain])
    assert ready.receiver.droop_db > 5
    assert ready.receiver.image == pytest.approx(0.04j, abs=0.002)

    [truth] = simulated([GIVEN.plain], GIVEN.load, amplifier, GIVEN.wanted, GIVEN.seed)
    found = plain.limit_points()
    assert [at.output_db for at in found] == pytest.approx(truth.outputs_db, abs=0.25)
    assert curves.mean(found).evm_db == pytest.approx(truth.quality.evm_db, abs=0.5)
    loudest, *_, quietest = plain.curve()
    assert (loudest.packet_loss > 0, quietest.packet_loss) == (True, 0)
    assert loudest.papr_db < 3 < 7 < quietest.papr_db


@pytest.mark.parametrize(
    ("truth", "fault", "words"),
    [
        # -37.3 dBFS over the band is -43.8 in a neighbour, and plain OFDM is at -13.
        ({"noise_db": -58}, "noise", "noise reads as -3[01] dB of leakage"),
        ({"image": 0.1}, "image", "image reads as -20 dB of EVM"),
        ({"wander_db": -31}, "DC", "DC reads as -2[01] dB of EVM"),
    ],
    ids=["noise", "image", "DC"],
)
def test_a_fault_of_the_receiver_is_named_and_gives_no_gain(truth, fault, words):
    found = judged(calibrated(**truth))
    assert found.results[0].limited_by == fault
    assert [one.gain_db for one in found.results] == [None, None]
    assert re.search(words, found.warnings[0])


def test_a_steady_dc_and_the_transmitters_own_image_are_not_held_against_the_receiver():
    receiver = calibrated(dc=0.2, tx_image=0.1, carrier_leak=0.03, offset=0)
    found = judged(receiver)
    assert abs(receiver.image) < 0.003
    assert found.warnings == []
    assert found.results[1].gain_db.value == pytest.approx(2 - 0.1)


def test_the_receivers_filter_is_undone_and_the_transmitters_is_not():
    taps = (0.8, 0.2j)
    equaliser = calibrated(taps=taps, tx_taps=(1, 0.15j)).taps
    gains_db = 20 * np.log10(np.abs(np.fft.fft(np.convolve(taps, equaliser), 128)))
    assert np.ptp(gains_db[np.arange(-40, 41)]) < 0.4


def test_a_filter_that_hides_the_neighbours_is_named():
    with pytest.raises(unmeasurable, match=r"filter takes 1\d dB from the neighbouring"):
        calibrated(taps=(0.25, 0.5, 0.25))


def test_a_level_that_drifts_gives_no_gain():
    found = judged(drift_db=-0.5)
    assert [(one.gain_db, one.limited_by) for one in found.results] == 2 * [(None, "drift")]
    assert "changed by -0.5 dB" in found.warnings[0]


def test_a_scheme_that_misses_the_limits_has_no_gain():
    found = judged(better_db=-8)
    assert (found.results[1].gain_db, found.results[1].absence) == (None, "misses the limits")
    assert "at best its EVM is -22.0 dB and its leakage -27.0 dB" in found.warnings[0]


def test_an_amplifier_that_hardly_compresses_is_named():
    stairs = staircase(np.arange(-12, 1) * 0.9 - 4, -50)
    assert "compresses by only 0.6 dB" in judged(stairs=stairs).warnings[0]


@pytest.mark.parametrize(("better_db", "limit_db"), [(0.2, 8.8), (-13, 22), (20, 0), (-40, None)])
def test_the_search_ends_at_the_limit_from_anywhere(better_db, limit_db):
    curve, backoff_db = [], 10
    while backoff_db is not None:
        curve.append(straight(backoff_db, better_db))
        backoff_db = curves.next_backoff(curve, GIVEN.wanted, 30)
        assert len(curve) < 14
    found = curves.at_limit(curve, GIVEN.wanted)
    assert (found and found.backoff_db) == pytest.approx(limit_db)
