# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel models against theory, and their options in `gr-slm link`."""

import numpy as np
import pytest
from gnuradio.slm.analysis.link import channels, error_rates
from gnuradio.slm.analysis.link.channels import channel, tone
from pytest import approx
from scipy import special, stats


@pytest.mark.parametrize("name", channels.PROFILES)
def test_a_profile_has_the_delay_spread_in_its_name(name):
    delays, powers = channels.tdl(name, 1e9)
    assert powers.sum() == approx(1)
    assert np.sqrt(np.cov(delays, aweights=powers, ddof=0)) == approx(int(name[5:]), rel=0.005)


def test_jakes_gains_are_rayleigh_and_follow_the_bessel_function(rng):
    gains = channels.jakes(4000, 1001, 1e-3, rng)
    lags = np.arange(0, 1001, 50)
    found = np.mean(gains[:, lags] * gains[:, :1].conj(), axis=0)
    assert found == approx(special.j0(2 * np.pi * 1e-3 * lags), abs=0.05)
    assert stats.kstest(abs(gains[:, 333]) ** 2, "expon").pvalue > 0.01


def test_fades_come_as_often_as_rice_says(rng):
    below = abs(channels.jakes(100, 20_000, 1e-3, rng)) < 0.5
    crossings = np.mean(below[:, 1:] & ~below[:, :-1])
    assert crossings == approx(np.sqrt(2 * np.pi) * 1e-3 * 0.5 * np.exp(-0.25), rel=0.06)


def test_a_delay_of_part_of_a_sample_is_exact(rng):
    def pulse(late):
        return np.exp(-(((np.arange(100) - 40 - late) / 5) ** 2) + 0.5j * (np.arange(100) - late))

    faded = channels.fade(pulse(0), channels.paths(np.array([2.3]), np.ones(1)), 0, rng)
    assert faded / faded[42] == approx(pulse(2.3) / pulse(2.3)[42], abs=1e-5)


@pytest.mark.parametrize("rate", [2e6, 10e6])
def test_carriers_fade_together_as_the_profile_says(rate, rng):
    impulses = np.tile(np.arange(128) == 48, (1500, 1)).astype(np.complex64)
    gains = np.fft.fft(np.roll(channel("tdl-c300", rate=rate)(impulses, rng), -48, axis=1))
    delays_ns, powers_db = map(np.array, channels.PROFILES["tdl-c300"])
    bins = np.arange(0, 50, 7)
    turns = np.exp(-2j * np.pi * np.outer(bins / 128 * rate, delays_ns * 1e-9))
    expected = np.average(turns, axis=1, weights=10 ** (powers_db / 10))
    assert np.mean(gains[:, bins] * gains[:, :1].conj(), axis=0) == approx(expected, abs=0.08)


def test_doppler_is_in_hertz(rng):
    gains = channel(doppler=500, rate=1e6)(np.ones((2000, 800), np.complex64), rng)
    # The Bessel function's first zero is at 2.405.
    found = np.mean(gains[:, [0, 383, 766]] * gains[:, :1].conj(), axis=0)
    assert found == approx([1, special.j0(2.405 / 2), 0], abs=0.07)


def test_phase_noise_forgets_exponentially(rng):
    turned = channel(phase_noise=1e-2)(np.ones(400_000, np.complex64), rng)
    assert abs(turned).max() == approx(1) == abs(turned).min()
    for lag in (1, 50, 200):
        found = np.mean(turned[lag:] * turned[:-lag].conj())
        assert found == approx(np.exp(-1e-2 * lag / 2), abs=0.03)


def test_tones_have_their_frequency_and_level_across_rows(rng):
    air = channel(tones=[tone(300e3), tone(-14e3, -10)])
    lines = abs(np.fft.fft(air(np.zeros((8, 125), np.complex64), rng, 4).ravel()) / 1000) ** 2
    assert (lines[150], lines[-7], lines.sum()) == approx((4, 0.4, 4.4), rel=1e-4)


def test_the_command_hands_the_receiver_what_its_options_say(measure, monkeypatch):
    heard, count = [], error_rates._count
    monkeypatch.setattr(error_rates, "_count", lambda sent, x: heard.append(x) or count(sent, x))

    def run(*words):
        found = measure("link", "--snr", 100, "--packets", 2, "--size", 4000, *words, "--schemes")
        return found.get("channel"), heard.pop()

    described, clean = run()
    assert described is None
    strong = np.flatnonzero(abs(clean) > 0.3)
    neighbours = np.diff(strong) == 1

    def steps(samples):
        gains = samples[strong] / clean[strong]
        return np.angle(gains[1:] / gains[:-1])[neighbours], np.diff(gains)[neighbours]

    assert steps(run("--phase-noise", 3e-4)[1])[0].var() == approx(3e-4, rel=0.05)
    # The mean square slope of a Jakes gain is half the square of its largest turn.
    slope = np.mean(abs(steps(run("--doppler", "1k", "--rate", "1M")[1])[1]) ** 2)
    assert slope == approx((2 * np.pi * 1e-3) ** 2 / 2, rel=0.5)
    added = run("--tone=-250k:-6")[1] - clean
    assert np.mean(added[1:] * added[:-1].conj()) == approx(0.251 * (-1j) ** 0.5, abs=0.002)
    described, faded = run("--profile", "TDL-C300", "--rate", "20M")
    assert (described["profile"], described["rate"]) == ("tdl-c300", 20e6)
    assert abs(np.vdot(faded, clean)) < 0.9 * np.linalg.norm(faded) * np.linalg.norm(clean)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--phase-noise 1e-4", "--phase-noise needs a sweep"),
        ("--snr 9 --profile tdl-a30 --multipath", "only one"),
        ("--snr 9 --profile eva", "tdl-c300"),
        ("--snr 9 --rate 1M", "--rate matters only"),
        ("--snr 9 --doppler 30k", "at most 20000 Hz"),
        ("--snr 9 --tone 915M", "from the centre"),
        ("--snr 9 --tone 1k:loud", "as in 300k:-6"),
    ],
)
def test_refusals(refusal, words, cause):
    assert cause in refusal("link", *words.split())
