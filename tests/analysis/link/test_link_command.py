# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm.analysis import spectra
from gnuradio.slm.analysis.link import error_rates, quality, signals
from helpers import oracle
from pytest import approx
from scipy import special

LOAD = signals.traffic("16qam", "none", 2000)


@pytest.fixture
def plain(rng):
    return signals.make_batch(slm.waveform(candidates=1), LOAD, 10, rng)


@pytest.fixture
def short_batches(monkeypatch):
    monkeypatch.setattr(signals, "_BATCH_SAMPLES", 2**15)


def test_bit_errors_in_noise_follow_theory(measure):
    words = "--modulation", "qpsk", "--size", 500, "--packets", 60, "--schemes"
    noisy, clean = measure("link", "--snr", "7:27:20", *words)["results"]

    def theory(snr_db):
        return special.erfc(np.sqrt(10 ** (snr_db / 10) * 64 / 52 / 2)) / 2

    # The receiver has to estimate the channel, which may cost it up to a decibel.
    assert theory(7.1) < noisy["bit_error_rate"]["value"] < theory(6)
    assert (noisy["packets"], noisy["lost"]) == (60, 60)
    assert (clean["lost"], clean["bits"], clean["bit_error_rate"]) == (0, 60 * 4000, None)
    assert clean["packet_error_rate"]["high"] == approx(1 - 0.025 ** (1 / 60))
    assert clean["evm_db"] < -100


def test_limiter_distortion_follows_bussgang(plain):
    ratio = 10 ** (2 / 10)
    _, found = quality.analyser(plain, LOAD).amplify(
        plain.shaped(None), slm.amplifier.soft_limiter(), 2
    )
    total = 1 - np.exp(-ratio)
    linear = (total + np.sqrt(np.pi * ratio) / 2 * special.erfc(np.sqrt(ratio))) ** 2
    assert found.output_db == approx(10 * np.log10(total / ratio), abs=0.1)
    # Up to two thirds of the distortion fall in band.
    assert 10 ** (found.evm_db / 10) / (total / linear - 1) == approx(0.58, abs=0.1)


def test_evm_ignores_a_filter_and_sees_noise(plain, rng):
    rows = plain.shaped(None)
    rows = rows + 0.3j * np.roll(rows, 2, axis=1)
    meter = quality.analyser(plain, LOAD)
    assert meter.amplify(rows, None, 0)[1].evm_db < -100
    noisy = plain.shaped(None) + oracle.noise(rng, rows.shape, -20)
    assert meter.amplify(noisy, None, 0)[1].evm_db == approx(-20 - 10 * np.log10(256 / 52), abs=0.2)


def test_leakage_and_mask_of_known_tones():
    time = np.arange(8192) / 80
    tones = sum(
        10 ** (level / 20) * np.exp(2j * np.pi * mhz * time)
        for mhz, level in ((5, 0), (-20, -25), (25, -40), (35, -45))
    )
    found = quality.reading(1, 1, 0, 0, spectra.summed_spectrum(tones))
    assert found.leakage_db == approx(-25, abs=0.01)
    assert found.mask_margin_db == approx(-3, abs=0.01)


def test_clipping_lowers_peaks_and_adds_no_leakage(plain):
    meter, clipped = quality.analyser(plain, LOAD), plain.shaped(4)
    assert np.quantile(abs(clipped), 0.999) < 0.7 * np.quantile(abs(plain.shaped(None)), 0.999)
    before, after = (meter.amplify(rows, None, 0)[1] for rows in (plain.shaped(None), clipped))
    assert after.leakage_db == approx(before.leakage_db, abs=1)
    assert -25 < after.evm_db < -15


def test_fading_has_unit_power_and_the_stated_spread(rng):
    profile = np.mean(abs(error_rates.fading_taps(2, 20_000, rng)) ** 2, axis=0)
    delays = np.arange(len(profile))
    assert profile.sum() == approx(1, abs=0.02)
    assert np.sqrt(np.cov(delays, aweights=profile, ddof=0)) == approx(2, abs=0.05)


def test_selection_buys_output_power(measure, short_batches, tmp_path):
    words = "--schemes", "class3", "clip", "--packets", 40, "--plot", tmp_path / "a.png"
    none, selected, clipped = measure("link", *words)["results"]
    assert none["evm_db"] == approx(-30, abs=0.05) == selected["evm_db"]
    # A separate simulation of bare symbols gives 1.3 dB.
    assert selected["gain_db"]["value"] == approx(1.3, abs=0.15)
    assert selected["gain_db"]["low"] < selected["gain_db"]["value"] < selected["gain_db"]["high"]
    assert clipped["gain_db"]["value"] == approx(0, abs=0.05)


def test_clipping_wins_where_only_leakage_is_tight(measure, short_batches):
    words = "--amplifier", "limiter", "--evm", -10, "--leakage", -33, "--packets", 2
    _, selected, clipped = measure("link", "--schemes", "class3", "clip", *words)["results"]
    assert clipped["leakage_db"] == approx(-33, abs=0.1)
    assert clipped["gain_db"]["low"] > selected["gain_db"]["high"] > 0


def test_limits_out_of_reach(measure, short_batches, tmp_path):
    words = "--leakage", -80, "--packets", 2, "--plot", tmp_path / "a.svg"
    assert [one["output_db"] for one in measure("link", *words)["results"]] == [None] * 5


def test_fixed_noise_gives_a_best_back_off(measure, tmp_path):
    words = "--backoff=-2:16:9", "--snr", 30, "--packets", 12, "--plot", tmp_path / "a.png"
    found = measure("link", *words, "--fixed-noise", "--schemes")["results"]
    assert [one["lost"] for one in found] == [12, 0, 12]


def test_multipath_is_the_same_for_any_workers(measure, short_batches):
    words = "link", "--snr", 18, "--size", 100, "--packets", 101, "--schemes", "conventional"
    found = measure(*words, "--multipath", "--workers", 1)
    assert found == measure(*words, "--multipath", "--workers", 4)
    assert found["results"][0]["packets"] == 101
    assert found["results"][0]["lost"] > measure(*words)["results"][0]["lost"] + 20


def test_a_fitted_amplifier_driven_too_hard_warns(measure, tmp_path):
    slm.amplifier.memory_polynomial([[1, 0, -0.1]]).save(tmp_path / "model.json")
    words = "--amplifier", tmp_path / "model.json", "--backoff", 0, "--packets", 4, "--schemes"
    with pytest.warns(UserWarning, match="past its data"):
        assert measure("link", *words)["results"][0]["past_data"] == approx(1 / np.e, abs=0.03)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--snr 9 --leakage -20", "drop --snr"),
        ("--multipath", "needs a sweep"),
        ("--snr 9 --amplifier saleh", "give --backoff"),
        ("--snr 9 --fixed-noise", "both"),
        ("--snr 1:2 --backoff 1:2", "either"),
        ("--snr 9:1", "must rise"),
        ("--snr high", "number"),
        ("--amplifier rapp:x", "no file"),
        ("-N 32", "--fft-len"),
    ],
)
def test_refusals(refusal, words, cause):
    assert cause in refusal("link", *words.split())


def test_a_predistorter_makes_any_amplifier_a_limiter(measure, refusal, short_batches):
    words = "link", "--packets", 2, "--size", 500, "--evm", -20, "--leakage", -35, "--schemes"
    (limiter,) = measure(*words, "--amplifier", "limiter")["results"]
    tube = *words, "predistort", "--amplifier", "saleh"
    plain, straightened = measure(*tube)["results"]
    assert straightened["scheme"] == "no SLM, predistort"
    assert straightened["output_db"]["value"] == approx(limiter["output_db"]["value"], abs=0.05)
    assert straightened["gain_db"]["value"] > 6
    mistaken = measure(*tube, "--predistort", "limiter")["results"][1]
    assert mistaken["output_db"]["value"] == approx(plain["output_db"]["value"], abs=0.05)
    assert "give --backoff" in refusal("link", "--snr", 20, "--schemes", "predistort")
    assert "needs a scheme" in refusal("link", "--predistort", "saleh", "--schemes", "clip")
