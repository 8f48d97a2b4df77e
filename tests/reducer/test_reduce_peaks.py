# SPDX-License-Identifier: GPL-3.0-or-later
"""slm.reduce_peaks, on the signals that people bring."""

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm import slm_python as native
from gnuradio.slm.reducer.settings import settings
from helpers import any_signal as signals
from helpers.any_signal import LTE, WIFI, evm_db, noise, ofdm, peak_db, rise_db
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

pytestmark = pytest.mark.filterwarnings("error")

TEN = [(k / 40 + 0.001, k / 40 + 0.024) for k in range(-5, 5)]
TWO = [(-0.4, -0.25), (0.05, 0.2)]
#: The maker, the bands, and the highest peak at -20 dB.
KINDS = {
    "lte": (lambda rng: ofdm(rng, 24, *LTE), [(-0.294, 0.294)], 5.4),
    "wifi": (lambda rng: ofdm(rng, 600, *WIFI), [(-0.415, 0.415)], 5.4),
    "off centre": (lambda rng: noise(rng, 50_000, (0.1, 0.3)), [(0.1, 0.3)], 5.5),
    "narrow": (lambda rng: noise(rng, 100_000, (-0.21, -0.2)), [(-0.21, -0.2)], 5.9),
    "two carriers": (lambda rng: noise(rng, 50_000, *TWO), TWO, 6.3),
    "ten carriers": (lambda rng: noise(rng, 50_000, *TEN), TEN, 5.7),
    "whole band": (lambda rng: noise(rng, 50_000, (-0.5, 0.5)), [(-0.5, 0.5)], 5.7),
    "one carrier": (lambda rng: signals.single_carrier(rng, 12_000, 4), [(-0.153, 0.153)], 3.2),
    "dc offset": (lambda rng: noise(rng, 50_000, (-0.3, 0.3)) + 1, [(-0.3, 0.3)], 4.5),
}


@pytest.mark.parametrize("kind", KINDS)
def test_peaks_fall_within_the_budget_and_the_bands(kind, rng):
    make, bands, most_db = KINDS[kind]
    old = make(rng)
    new = slm.reduce_peaks(old, -20)
    assert (new.shape, new.dtype) == (old.shape, np.complex64)
    assert peak_db(new) < most_db < peak_db(old) - 3
    assert -20.2 < evm_db(old, new) <= -20
    assert rise_db(old, new, bands) < 1
    assert signals.energy(new) == approx(signals.energy(old), rel=0.05)


def test_every_vector_target_does_as_well(vector_target, rng):
    old = noise(rng, 12_000, (-0.1, 0.4))
    new = slm.reduce_peaks(old, -20)
    assert peak_db(new) < 5.5 and -20.2 < evm_db(old, new) <= -20


def test_a_larger_budget_buys_lower_peaks_and_still_does_not_leak(rng):
    old = noise(rng, 30_000, (-0.1, 0.3))
    peaks = [peak_db(old)]
    for budget in (-45, -30, -16, -10):
        new = slm.reduce_peaks(old, budget)
        assert budget - 0.3 < evm_db(old, new) <= budget
        assert rise_db(old, new, [(-0.1, 0.3)]) < 1
        peaks.append(peak_db(new))
    assert np.all(np.diff(peaks) < -0.7) and peaks[-1] < 3


def test_a_weak_carrier_takes_no_more_than_its_share_of_the_error(rng):
    old = noise(rng, 50_000, TWO[0]) + noise(rng, 50_000, TWO[1]) / 6
    error = signals.density(slm.reduce_peaks(old, -22) - old)
    weak = signals.within(TWO[1:], np.fft.fftfreq(1024))
    assert 10 * np.log10(error[weak].sum() / signals.density(old)[weak].sum()) < -20.5


def test_given_bands_spare_a_carrier(rng):
    old = noise(rng, 50_000, *TWO)
    new = slm.reduce_peaks(old, -22, bands=[(-8e6, -5e6)], rate=20e6)
    spared = signals.within(TWO[1:], np.fft.fftfreq(1024))
    error = signals.density(new - old)
    assert error[spared].sum() < 1e-4 * signals.density(old)[spared].sum()
    assert evm_db(old, new) <= -22 and peak_db(new) < peak_db(old) - 2


def test_a_short_signal_in_a_loop_is_not_taken_for_tones(rng):
    old = np.tile(noise(rng, 512, (-0.3, 0.3)), 60)
    new = slm.reduce_peaks(old, -20)
    assert peak_db(new) < 5.8 < peak_db(old) - 1.5 and rise_db(old, new, [(-0.3, 0.3)]) < 1


@pytest.mark.parametrize("width", [0.0005, 0.0015, 0.003])
def test_a_band_that_is_hardly_resolved_does_not_leak(width, rng):
    old = noise(rng, 60_000, (0.1, 0.1 + width))
    new = slm.reduce_peaks(old, -20)
    assert evm_db(old, new) <= -20 and rise_db(old, new, [(0.1, 0.1 + width)], 4096) < 1


def test_each_burst_keeps_the_budget_and_silence_stays_silent(rng):
    bursts = [ofdm(rng, 10 + 7 * n, *WIFI) * 0.5 ** (n % 5) for n in range(8)]
    old = np.concatenate([np.pad(burst, (0, 40 + 90 * n)) for n, burst in enumerate(bursts)])
    new = slm.reduce_peaks(old, -20)
    for n, burst in enumerate(bursts):
        part, silence, new = np.split(new, np.cumsum([len(burst), 40 + 90 * n]))
        assert not silence.any()
        assert -20.3 < evm_db(burst, part) <= -20 and peak_db(part) < 6


@pytest.mark.parametrize("step_db", [-40, -6, 3, 20])
def test_both_sides_of_a_change_of_level_are_lowered_and_keep_the_budget(step_db, rng):
    old = noise(rng, 60_000, (-0.35, 0.35))
    old[33_333:] *= 10 ** (step_db / 20)
    new = slm.reduce_peaks(old, -20)
    assert evm_db(old, new) <= -20
    for side in (slice(None, 32_800), slice(33_900, None)):
        assert evm_db(old[side], new[side]) < -19.8 and peak_db(new, side) < 5.6
    strong = slice(33_333, None) if step_db > 0 else slice(None, 33_333)
    assert peak_db(new, strong) < 5.6


def test_bursts_in_noise_are_lowered_too(rng):
    old = np.concatenate([np.pad(ofdm(rng, 40, *WIFI), 3000) for _ in range(5)])
    is_burst = old != 0
    old += noise(rng, len(old), (-0.5, 0.5)) / 100
    new = slm.reduce_peaks(old, -20)
    assert peak_db(new, is_burst) < 5.9 and evm_db(old, new) <= -20
    assert signals.energy(new[~is_burst]) < 1.1 * signals.energy(old[~is_burst])


def test_the_cuts_of_a_short_lookahead_leave_no_peaks_or_splatter(rng):
    old = noise(rng, 80_000, (-0.3, 0.3))
    new = slm.reduce_peaks(old, -20, lookahead=8192)
    assert peak_db(new) < 5.8 and evm_db(old, new) <= -20
    assert rise_db(old, new, [(-0.3, 0.3)]) < 1


@pytest.mark.parametrize("band", [(-0.3, 0.3), (0.1, 0.2)])
@pytest.mark.parametrize(("budget", "lookahead"), [(-19, 4096), (-12, 4096), (-10, 2**14)])
def test_the_cuts_of_a_short_lookahead_do_not_leak_at_a_high_budget(budget, lookahead, band, rng):
    old = noise(rng, 80_000, band)
    assert rise_db(old, slm.reduce_peaks(old, budget, lookahead=lookahead), [band]) < 1


def test_a_large_budget_does_not_take_the_highest_of_chance_peaks_for_outliers(rng):
    old = noise(rng, 60_000, (-0.3, 0.3))
    pulse = 0.6 * np.sinc(0.6 * np.arange(-300, 301))
    old[29_700:30_301] += (5.5 - old[30_000]) / 0.6 * pulse
    reducer = native.stream_reducer(settings(-8, None, 1, None, 2**19))
    new = reducer.process(old, True)
    assert peak_db(old) > 14.5 and peak_db(new) < 2 and reducer.counters()["outliers"] == 0
    assert evm_db(old, new) <= -8


def test_a_constant_envelope_is_left_nearly_alone(rng):
    tone = np.exp(0.3j * np.arange(20_000)).astype(np.complex64)
    assert np.array_equal(slm.reduce_peaks(tone, -15), tone)
    modulated = np.exp(0.2j * np.cumsum(noise(rng, 20_000, (-0.02, 0.02)).real))
    assert evm_db(modulated, slm.reduce_peaks(modulated, -15)) < -40


@pytest.mark.parametrize("scale", [1e-42, 1e-30, 1e30, 5e37])
def test_the_scale_does_not_matter(scale, rng):
    old = (noise(rng, 5000, (-0.3, 0.3)).astype(complex) * scale).astype(np.complex64)
    new = slm.reduce_peaks(old, -20)
    assert np.isfinite(new).all() and evm_db(old, new) <= -20
    if 1e-35 < scale < 1e35:
        assert peak_db(new) < 5.6
    assert 0.9 < np.abs(slm.reduce_peaks(old, -20, full_scale=1)).max() <= 1


@pytest.mark.parametrize("count", [0, 1, 2, 31, 32, 33, 100, 257])
def test_short_arrays_and_silence(count, rng):
    old = rng.standard_normal(2 * count).view(complex).astype(np.complex64)
    new = slm.reduce_peaks(old, -20)
    assert new.shape == (count,) and (count == 0 or evm_db(old, new) <= -20)
    assert np.array_equal(slm.reduce_peaks(np.zeros(count), -20, full_scale=1), np.zeros(count))


def test_nan_becomes_zero_with_a_warning_and_harms_nothing_else(rng):
    clean = noise(rng, 20_000, (-0.3, 0.3))
    clean[[0, 5000]] = clean[9000:9100] = 0
    old = np.where(clean == 0, np.nan, clean)
    old[5000] = complex(1, -np.inf)
    with pytest.warns(UserWarning, match="102 NaN or infinite"):
        new = slm.reduce_peaks(old, -20)
    assert np.array_equal(new, slm.reduce_peaks(clean, -20)) and peak_db(new) < 5.8


def test_one_absurd_sample_harms_only_its_neighbours(rng):
    old = noise(rng, 40_000, (-0.3, 0.3))
    old[20_000] = 1e30
    new = slm.reduce_peaks(old, -20)
    for side in (slice(None, 19_000), slice(21_000, None)):
        assert evm_db(old[side], new[side]) < -19.8 and np.abs(new[side]).max() < 1.9


def test_full_scale_is_met_and_keeps_weaker_bursts_weaker(rng):
    strong, weak = (noise(rng, 20_000, (-0.3, 0.3)) * level for level in (1e-3, 1e-4))
    new = slm.reduce_peaks(np.r_[strong, np.zeros(99), weak], -20, full_scale=0.7)
    assert np.abs(new).max() <= 0.7
    assert np.sqrt(signals.powers_at_4x(new).max()) == approx(0.7, rel=0.003)
    assert signals.energy(new[:20_000]) / signals.energy(new[20_000:]) == approx(100, rel=0.01)


def evm_after_one_gain_db(old, new):
    return evm_db(old, new * np.vdot(new.astype(complex), old).real / signals.energy(new))


@pytest.mark.parametrize("levels", [[0.7, 1], [1, 0.1, 1.3, 0.5], np.linspace(0.1, 1, 20)])
def test_an_array_is_raised_by_one_gain_and_so_keeps_the_budget(levels, rng):
    old = noise(rng, 60_000, (-0.3, 0.3)) * np.repeat(levels, 60_000 // len(levels))
    new = slm.reduce_peaks(old, -30, full_scale=1)
    assert evm_after_one_gain_db(old, new) <= -30
    assert np.sqrt(signals.powers_at_4x(new).max()) == approx(1, rel=0.01)


def test_the_gain_of_a_steady_stream_settles(rng):
    old = noise(rng, 300_000, (-0.035, 0.035))
    new = native.stream_reducer(settings(-30, None, 1, 1, 4096)).process(old, True)
    assert evm_after_one_gain_db(old[150_000:], new[150_000:]) < -29.5


def test_the_noise_after_a_short_burst_is_not_raised(rng):
    old = noise(rng, 100_000, (-0.5, 0.5)) / 10
    old[:160] += ofdm(rng, 2, *WIFI)
    new = native.stream_reducer(settings(-22, None, 1, 1, 2**19)).process(old, True)
    apart = [signals.energy(each[:160]) / signals.energy(each[2000:]) for each in (old, new)]
    assert apart[1] == approx(apart[0], rel=0.1)


def test_the_gain_comes_back_after_a_long_time_at_a_lower_level():
    # A tone is the quickest signal to pass.
    reducer = native.stream_reducer(settings(-20, None, 1, 1, 2**16))
    reducer.process(np.full(2**19, 10, np.complex64), True)
    levels = [abs(reducer.process(np.ones(2**19, np.complex64), True)[2**18]) for _ in range(9)]
    assert max(levels[:7]) < 0.1 and levels[8] > 0.85


pieces = st.tuples(
    st.sampled_from([0, 0, 1e-20, 0.1, 1, 1, 1e20, np.nan]),
    st.sampled_from([1, 15, 31, 32, 33, 255, 256, 700, 3000, 6000]),
)


@given(st.lists(pieces, min_size=1, max_size=8), st.integers(1, 600), st.booleans())
def test_any_stream_gives_one_result_however_it_is_cut_and_within_the_delay(parts, step, raises):
    levels = np.repeat(*zip(*parts, strict=True))
    old = (levels * np.random.default_rng(0).standard_normal(2 * len(levels)).view(complex)).astype(
        np.complex64
    )
    full_scale = 1 if raises else None
    reducer = native.stream_reducer(settings(-19, None, 1, full_scale, 4096))
    made, count = [], 0
    for first in range(0, len(old), step):
        made.append(reducer.process(old[first : first + step], False))
        count += len(made[-1])
        assert min(first + step, len(old)) - count <= 4096
    new = np.concatenate([*made, reducer.process(old[:0], True)])
    old = np.nan_to_num(old)
    at_once = native.stream_reducer(settings(-19, None, 1, full_scale, 4096))
    assert np.array_equal(new, at_once.process(old, True))
    if raises:
        assert np.abs(new).max() <= 1
    elif old.any():
        assert evm_db(old, new) <= -19


def test_a_column_keeps_its_shape_and_the_input_is_not_touched(rng):
    old = noise(rng, 3000, (-0.3, 0.3))
    kept = old.copy()
    assert np.array_equal(slm.reduce_peaks(old[:, None], -20)[:, 0], slm.reduce_peaks(old, -20))
    assert np.array_equal(old, kept)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"evm_db": 20}, "evm_db must be a number of dB up to -8"),
        ({"evm_db": "auto"}, "evm_db must be a number"),
        ({"evm_db": np.nan}, "evm_db must be a number"),
        ({"samples": np.ones((3, 64))}, r"one signal.*ravel"),
        ({"samples": ["a"]}, "samples must hold numbers"),
        ({"bands": [(-4e6, 4e6)]}, "give the sample rate"),
        ({"bands": [(0.2, 0.1)]}, "lower edge first"),
        ({"bands": [0.1, 0.2, 0.3]}, "pairs"),
        ({"bands": [(0.1, 0.1001)]}, "too narrow"),
        ({"full_scale": 0}, "full_scale must be from"),
        ({"lookahead": 10}, "lookahead must be from 4096"),
        ({"samples": 3}, "not the one number 3"),
    ],
)
def test_bad_arguments_are_named(wrong, message):
    with pytest.raises((ValueError, TypeError), match=message):
        slm.reduce_peaks(**{"samples": np.ones(9), "evm_db": -20} | wrong)
