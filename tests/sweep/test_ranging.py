# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding bursts in the stream, and the gains of the two radios, on arrays."""

import numpy as np
import pytest
from array_bench import array_bench
from gnuradio import slm
from gnuradio.slm.sweep.bench import unmeasurable
from gnuradio.slm.sweep.captures import recorder
from gnuradio.slm.sweep.ranging import set_gains


def ranged(radios):
    return set_gains(radios, recorder(radios), lambda: None)


def restored(radios, bodies):
    return recorder(radios).exchange(bodies, lambda _, got: got.body())


def burst(rng):
    return slm.transmit([rng.bytes(250)], slm.waveform(), interpolation=4, backoff_db=16)


def linear_bench(**changes):
    settings = {"amplifier": slm.amplifier.soft_limiter(), "gain_range": (20, 20)}
    return array_bench(**settings, level_db=-30, carrier_leak=0, dc=0, **changes)


def test_equal_bursts_at_two_levels_are_told_apart_far_off_frequency(rng):
    body = burst(rng)
    first, second = restored(linear_bench(offset=-0.11), [body, body / 2])
    assert np.std(first) / np.std(second) == pytest.approx(2, rel=0.02)
    assert abs(np.corrcoef(first, body)[0, 1]) > 0.99


@pytest.mark.parametrize(
    "tear",
    [
        lambda samples: np.delete(samples, np.s_[9000:9188]),
        lambda samples: np.insert(samples, 9000, np.zeros(3000)),
        lambda samples: np.concatenate([samples[:8000], samples[5000:7500], samples[10500:]]),
    ],
    ids=["dropped", "underrun", "replayed"],
)
def test_a_torn_burst_is_sent_again(rng, tear):
    bodies = burst(rng), burst(rng)
    radios = linear_bench(mishap=lambda number, samples: samples if number else tear(samples))
    for got, body in zip(restored(radios, bodies), bodies, strict=True):
        assert abs(np.corrcoef(got, body)[0, 1]) > 0.99
    assert len(radios.gains_used) == 3


def test_bursts_that_are_always_torn_end_the_sweep():
    radios = array_bench(mishap=lambda _, samples: np.delete(samples, np.s_[9000:9188]))
    with pytest.raises(unmeasurable, match="samples are being lost"):
        ranged(radios)


@pytest.mark.parametrize(
    ("amplifier", "least_db", "most_db"),
    [(slm.amplifier.rapp(2), 4, 6), (slm.amplifier.saleh(), -1, 1)],
    ids=repr,
)
def test_full_scale_ends_just_past_saturation_and_the_receiver_never_clips(
    amplifier, least_db, most_db
):
    radios = array_bench(amplifier, saturating_gain=23, gain_range=(8, 60))
    stairs = ranged(radios)
    assert least_db <= radios.gain - 23 <= most_db
    assert max(radios.gains_used) <= radios.gain + 6
    assert max(radios.peaks_db) < -0.1
    assert stairs.most_db == pytest.approx(-25 + 20 * np.log10(radios.rx_scale), abs=0.3)
    assert -9 < stairs.most_db < -2


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        ({"gain_range": (0, 11)}, "the amplifier never compressed"),
        ({"level_db": -200}, "nothing was received at any gain up to 30 dB"),
        ({"level_db": 6}, "would clip the receiver even at its least gain"),
        ({"noise_db": -45}, "noise is only 20 dB under"),
        # A receiver that compresses must not pass for the amplifier.
        (
            {"gain_range": (0, 8), "level_db": -8, "rx_amplifier": slm.amplifier.rapp(1)},
            "the amplifier never compressed|the receiver compresses",
        ),
    ],
    ids=["linear", "unplugged", "bare cable", "noisy", "soft receiver"],
)
def test_a_set_up_that_allows_no_true_figure_is_named(truth, words):
    with pytest.raises(unmeasurable, match=words):
        ranged(array_bench(**truth))
