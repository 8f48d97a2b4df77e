# SPDX-License-Identifier: GPL-3.0-or-later
"""What evm_db="auto" does beyond a stated budget: its leakage, its choice, and its rare bursts."""

import numpy as np
import pytest
from gnuradio import slm
from helpers.bursts import carriers, leakage_db, power_db


def sent_with_auto(rng, wave, mode, count=60, **options):
    packets = [rng.bytes(1000) for _ in range(count)]
    return slm.transmit(packets, wave, *mode, interpolation=4, evm_db="auto", **options)


@pytest.mark.parametrize("candidates", [1, 8, 256])
@pytest.mark.parametrize("mode", [("qpsk", "ldpc34"), ("16qam", "conv"), ("256qam", "ldpc56")])
def test_the_limiter_gets_what_the_leakage_allows(rng, candidates, mode):
    sent = sent_with_auto(rng, slm.waveform(candidates=candidates), mode)
    assert np.abs(sent).max() <= 1
    assert -36.8 < leakage_db(sent) < -35.9


def test_a_long_window_keeps_its_low_leakage(rng):
    wave = slm.waveform(window=8)
    sent = sent_with_auto(rng, wave, ("16qam", "ldpc12"), 10)
    assert leakage_db(sent) < -55
    assert -power_db(sent) < 4.5


def payload_carriers(wave, packet, mode, **options):
    """Before the limiter, with each candidate undone; and the candidates."""
    source = slm.transmitter(wave)
    burst = source.send(packet, *mode, backoff_db=20, **options)
    indices = source.last_indices()[-20:]
    return carriers(wave, burst)[-20:] / wave.book.phases[indices], indices


@pytest.mark.parametrize("fft_len", [64, 100, 256])
def test_only_data_carriers_change_and_they_keep_their_scale(vector_target, rng, fft_len):
    wave, mode, packet = slm.waveform(fft_len), ("16qam", "ldpc12"), rng.bytes(2000)
    exact, cut = (payload_carriers(wave, packet, mode, evm_db=each)[0] for each in (None, "auto"))
    data = wave.mode(*mode).layout.data
    assert np.abs(np.delete(cut - exact, data, axis=1)).max() < 1e-4
    error, points = (cut - exact)[:, data], exact[:, data]
    assert -20 < power_db(error) - power_db(points) < -16
    assert abs(np.vdot(points, error).real) < 0.02 * np.vdot(points, points).real


def choices(rng, wave):
    """The powers of every candidate at 2x, and the winners by the peak and with "auto"."""
    mode, packet, half = ("16qam", "ldpc12"), rng.bytes(2000), wave.fft_len // 2
    symbols, by_peak = payload_carriers(wave, packet, mode)
    padded = np.zeros((len(symbols), wave.candidates, 4 * half), complex)
    padded[..., np.r_[:half, -half:0]] = symbols[:, None] * wave.book.phases
    powers = np.abs(np.fft.ifft(padded)) ** 2
    return powers / powers.mean(), by_peak, payload_carriers(wave, packet, mode, evm_db="auto")[1]


def excess(powers, level):
    return (np.maximum(powers - level, 0) ** 2).sum(axis=2)


@pytest.mark.parametrize("fft_len", [64, 100])
def test_the_candidate_with_the_least_excess_wins(vector_target, rng, fft_len):
    powers, by_peak, chosen = choices(rng, slm.waveform(fft_len))
    assert chosen != by_peak
    # The transmitter finds its own level by a simulation.
    levels = np.arange(1.4, 2.2, 0.005)
    assert any(excess(powers, level).argmin(axis=1).tolist() == chosen for level in levels)


def test_among_many_candidates_the_winner_has_nearly_the_least_excess(vector_target, rng):
    powers, by_peak, chosen = choices(rng, slm.waveform(candidates=64))
    sums, rows = excess(powers, 1.6), np.arange(len(powers))
    assert sums[rows, chosen].sum() < 1.03 * sums.min(axis=1).sum() < sums[rows, by_peak].sum()


def test_a_target_and_a_conventional_codebook_go_by_the_peak(rng):
    packet, mode = rng.bytes(1000), ("qpsk", "ldpc12")
    conventional = slm.waveform(book=slm.codebook(64, 8, "conventional"))
    for wave, options in (slm.waveform(), {"target_db": 6.5}), (conventional, {}):
        exact, cut = (
            payload_carriers(wave, packet, mode, evm_db=each, **options) for each in (None, "auto")
        )
        assert exact[1] == cut[1]


@pytest.mark.parametrize("mode", [("16qam", "none"), ("256qam", "none"), ("256qam", "ldpc56")])
def test_a_burst_with_a_rare_peak_is_sent_lower_and_not_lost(rng, mode):
    wave, packets = slm.waveform(candidates=1), [rng.bytes(30) for _ in range(1500)]
    sent = slm.transmit(packets, wave, *mode, evm_db="auto")
    assert slm.receive(sent, wave) == packets
    preambles = np.abs(sent.reshape(len(packets), -1)[:, :200]).max(axis=1)
    assert 0 < np.mean(preambles < 0.99 * preambles.max()) < 0.1
