# SPDX-License-Identifier: GPL-3.0-or-later
"""Voice, pagers and broadcast stations in and beside the band, with nothing set for them."""

import functools
import importlib
import sys

import numpy as np
import pytest
from gnuradio import slm
from helpers import companion, moving, oracle

sys.path.append(str(companion.ROOT / "bench"))
interferers = importlib.import_module("interferers")

RATE, COUNT = 2e6, 40


@functools.cache
def bursts(fft_len=64, modulation="qpsk", fec="ldpc12", gap=500, interpolation=1):
    rng, wave = np.random.default_rng(0), slm.waveform(fft_len)
    packets = [rng.bytes(500) for _ in range(COUNT)]
    samples = slm.transmit(packets, wave, modulation, fec, gap, interpolation=interpolation)
    return wave, np.pad(samples / samples[samples != 0].std(), 3000 * interpolation)


def lost(wave, samples):
    return COUNT - len(slm.receive(samples, wave))


def test_the_interferers_are_as_wide_as_they_claim(rng):
    for make, least, most in (
        (interferers.voice, 8e3, 25e3),
        (interferers.pager, 8e3, 25e3),
        (interferers.broadcast, 100e3, 200e3),
    ):
        power = abs(np.fft.fftshift(np.fft.fft(make(2**19, RATE, 3e5, rng)))) ** 2
        edges = np.searchsorted(np.cumsum(power) / power.sum(), [0.005, 0.995]) * RATE / 2**19
        assert least < edges[1] - edges[0] < most
        assert edges.mean() - RATE / 2 == pytest.approx(3e5, abs=1e4)


@pytest.mark.parametrize("make", [interferers.voice, interferers.pager])
@pytest.mark.parametrize(
    ("frequency", "level_db", "snr_db", "options"),
    [
        (300e3, 20, 25, {}),
        (300e3, 5, 25, {}),
        (-515e3, 0, 8, {"gap": 0}),
        (-218.75e3, 20, 8, {"gap": 0}),  # on a pilot
        (0, 20, 25, {"gap": 9000}),
        (800e3, 12, 25, {"fec": "ldpc34"}),
        (416e3, 20, 20, {"fec": "ldpc56"}),
        (100e3, 20, 25, {"fft_len": 256}),
        (-40e3, 20, 25, {"fft_len": 2048}),
    ],
)
def test_a_narrow_signal_in_the_band(rng, make, frequency, level_db, snr_db, options):
    wave, clean = bursts(**options)
    heard = clean + 10 ** (level_db / 20) * make(len(clean), RATE, frequency, rng)
    assert lost(wave, heard + oracle.noise(rng, len(clean), -snr_db)) <= 0.05 * COUNT


@pytest.mark.parametrize(("frequency", "level_db"), [(1e6, 10), (-1e6, 20), (1.1e6, 30), (2e6, 30)])
def test_a_broadcast_station_beside_the_band(rng, frequency, level_db):
    wave, clean = bursts(interpolation=4)
    heard = clean + 10 ** (level_db / 20) * interferers.broadcast(len(clean), 8e6, frequency, rng)
    heard = (heard + oracle.noise(rng, len(clean), -14)).astype(np.complex64)
    assert lost(wave, moving.through(slm.radio_tuner(8e6, RATE), heard)) <= 0.05 * COUNT


def test_a_pager_that_comes_and_goes_costs_two_packets_at_the_most(rng):
    wave, clean = bursts(gap=0)
    is_keyed = np.arange(len(clean)) // 50_000 % 2
    heard = clean + 10 * is_keyed * interferers.pager(len(clean), RATE, 4e5, rng)
    assert lost(wave, heard + oracle.noise(rng, len(clean), -20)) <= 2


@pytest.mark.parametrize("fft_len", [64, 256, 1024])
@pytest.mark.parametrize("keyed", [slice(20_500, None), slice(30_000, 70_300)])
def test_a_steady_tone_that_is_keyed_gets_no_notch(rng, fft_len, keyed):
    """An uncoded packet does not survive a notch, but does the tone canceller."""
    wave, clean = bursts(fft_len, fec="none")
    heard = clean + oracle.noise(rng, len(clean), -16)
    heard[keyed] += 2 * np.exp(0.7j * np.arange(len(heard[keyed])))
    assert lost(wave, heard) <= 5


def test_the_notch_goes_once_the_interferer_has(rng):
    wave, clean = bursts(modulation="256qam", fec="none")
    heard = np.concatenate([10 * interferers.voice(20_000, RATE, 3e5, rng), np.zeros(9000), clean])
    assert lost(wave, heard + oracle.noise(rng, len(heard), -45)) <= 1


def test_results_under_a_notch_do_not_depend_on_the_cuts(rng):
    wave, clean = bursts()
    heard = (clean + 10 * interferers.voice(len(clean), RATE, 3e5, rng))[:100_000]
    sink, pieces = slm.receiver(wave), np.split(heard, np.sort(rng.integers(len(heard), size=99)))
    whole = slm.receiver(wave).feed(heard)
    assert [got for piece in pieces for got in sink.feed(piece)] == whole
    assert len(whole) > 10


@pytest.mark.parametrize("snr_db", [-1, 8])
def test_our_own_signal_is_never_notched(rng, snr_db):
    """Short packets that fail are searched the most, and an echo makes their spectrum uneven."""
    wave = slm.waveform()
    sent = np.convolve(slm.transmit([b"x"] * 300, wave, "64qam", gap=777), [1, 0, 0.9j])
    got = slm.receiver(wave).feed(
        sent / sent[sent != 0].std() + oracle.noise(rng, len(sent), -snr_db)
    )
    gains = np.mean([abs(each.channel[[8, 9, 10, -22, -23, -24]]) ** 2 for each in got], axis=0)
    assert len(got) > 100
    assert gains == pytest.approx(2 * np.full(6, 1 / 52), rel=0.25)
