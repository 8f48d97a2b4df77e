# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver under what real radios and rooms do to a burst."""

import numpy as np
import pytest
from gnuradio import slm
from helpers import channels, oracle
from helpers.format_oracle import MODES
from hypothesis import given
from hypothesis import strategies as st

WAVE = slm.waveform()


def packets_of(rng, count=20, size=200):
    return [rng.bytes(size) for _ in range(count)]


@given(
    sizes=st.lists(st.integers(1, 400), min_size=1, max_size=4),
    mode=st.sampled_from(MODES),
    offset=st.floats(-8, 8),
    delay=st.floats(0, 1),
    level_db=st.floats(-200, 200),
    gap=st.integers(0, 200),
)
def test_any_mode_offset_timing_and_level(sizes, mode, offset, delay, level_db, gap):
    rng = np.random.default_rng(sizes)
    packets = [rng.bytes(size) for size in sizes]
    sent = channels.resampled(slm.transmit(packets, WAVE, *mode, gap), delay=delay)
    samples = channels.noisy(rng, channels.shifted(sent, offset), 35) * 10 ** (level_db / 20)
    assert slm.receive(samples, WAVE) == packets


@pytest.mark.parametrize("method", ["auto", "blind", "reserved"])
@pytest.mark.parametrize(
    ("fft_len", "candidates"), [(64, 1), (64, 64), (100, 8), (256, 64), (1536, 8), (2048, 16)]
)
def test_every_size_carries_every_mode_in_one_stream(
    rng, vector_target, fft_len, candidates, method
):
    wave = slm.waveform(fft_len, candidates, side_information=method)
    source, packets = slm.transmitter(wave), packets_of(rng, len(MODES))
    sent = np.concatenate([source.send(p, *mode) for p, mode in zip(packets, MODES, strict=True)])
    got = slm.receiver(wave).feed(channels.noisy(rng, channels.shifted(sent, -3.4, fft_len), 35))
    assert [(g.data, g.modulation, g.fec) for g in got] == [
        (packet, *mode) for packet, mode in zip(packets, MODES, strict=True)
    ]


@pytest.mark.parametrize(
    "options",
    [
        {"layout": slm.carrier_layout(64, range(3, 30))},
        {"layout": slm.carrier_layout(128, range(-50, 50, 2), [-53, 53], [2, -2j])},
        {"layout": slm.carrier_layout(64, [k for k in range(-32, 32) if k != 5], [5])},
        {
            "layout": slm.carrier_layout(
                256, [*range(-100, -70), *range(60, 97)], reserved=[-61, 58]
            )
        },
        {"book": slm.codebook(64, 16, "conventional")},
        {"book": slm.codebook(128, 16, "random", seed=3)},
        {"prefix": 4},
        {"window": 8},
        {"fft_len": 512, "prefix": 16, "window": 0},
    ],
    ids=repr,
)
def test_own_layouts_books_and_prefixes(rng, options):
    wave, packets = slm.waveform(**options), packets_of(rng, 30)
    sent = channels.shifted(slm.transmit(packets, wave, "16qam", gap=3), 2.2, wave.fft_len)
    assert slm.receive(channels.noisy(rng, sent, 28), wave) == packets


@pytest.mark.parametrize("ppm", [-100, 50])
@pytest.mark.parametrize(
    ("fft_len", "mode", "snr_db"),
    [
        (64, ("bpsk", "conv"), 3),
        (64, ("qpsk", "none"), 16),
        (64, ("64qam", "none"), 32),
        (2048, ("qpsk", "conv"), 10),
    ],
)
def test_clocks_apart_with_the_longest_packets(rng, fft_len, mode, snr_db, ppm):
    wave, packets = slm.waveform(fft_len), packets_of(rng, 2, 8192)
    sent = channels.resampled(slm.transmit(packets, wave, *mode), ppm)
    assert (
        slm.receive(channels.noisy(rng, channels.shifted(sent, 3.3, fft_len), snr_db), wave)
        == packets
    )


@pytest.mark.parametrize("offset", [0, 0.2, 0.5, 1, -2.25, 4])
@pytest.mark.parametrize("dc_db", [0, 20])
def test_dc_as_strong_as_the_signal_costs_nothing(rng, offset, dc_db):
    packets = packets_of(rng, 40)
    sent = channels.shifted(slm.transmit(packets, WAVE, "16qam", gap=111), offset)
    dc = (0.6 - 0.8j) * np.sqrt(channels.mean_power(sent)) * 10 ** (dc_db / 20)
    assert slm.receive(channels.noisy(rng, sent, 22) + dc, WAVE) == packets


@pytest.mark.parametrize(("modulation", "full_scale"), [("64qam", 127), ("qpsk", 8)])
def test_8_bit_samples(rng, modulation, full_scale):
    packets = packets_of(rng)
    sent = channels.shifted(channels.quantized(slm.transmit(packets, WAVE, modulation)), 1.7)
    assert slm.receive(channels.quantized(sent, full_scale), WAVE) == packets


@pytest.mark.parametrize("gap", [0, 5, 50])
def test_bursts_40_db_apart(rng, gap):
    source, packets = slm.transmitter(WAVE), packets_of(rng, 200, 30)
    bursts = [source.send(p, backoff_db=10 + 40 * (n % 2)) for n, p in enumerate(packets)]
    sent = np.concatenate([np.pad(burst, (0, gap)) for burst in bursts])
    samples = channels.shifted(sent, 0.7) + oracle.noise(rng, len(sent), -70)
    assert slm.receive(samples, WAVE) == packets


@pytest.mark.parametrize("delay", range(1, 17))
@pytest.mark.parametrize(("first", "second"), [(1, 0.5j), (-0.6, 1)])
def test_an_echo_within_the_prefix(rng, delay, first, second):
    taps = np.zeros(delay + 1, complex)
    taps[[0, -1]] = first, second
    packets = packets_of(rng, 10)
    sent = np.convolve(slm.transmit(packets, WAVE, "16qam" if delay <= 14 else "qpsk", gap=7), taps)
    assert slm.receive(channels.noisy(rng, channels.shifted(sent, -1.6), 35), WAVE) == packets


def test_phase_noise_and_a_channel_that_changes(rng):
    packets = packets_of(rng, 3, 8192)
    sent = slm.transmit(packets, WAVE, "16qam")
    turning = np.exp(1j * np.arange(len(sent)) / 30_000)
    echoed = sent + 0.3 * turning * np.roll(sent, 3)
    wander = np.exp(1j * np.cumsum(rng.normal(0, 0.003, len(sent))))
    assert slm.receive(channels.noisy(rng, echoed * wander, 30), WAVE) == packets


@pytest.mark.parametrize("interpolation", [2, 4])
def test_oversampled_output_decodes_after_decimation(rng, interpolation):
    packets = packets_of(rng)
    sent = slm.transmit(packets, WAVE, "64qam", interpolation=interpolation)
    assert slm.receive(sent[1::interpolation], WAVE) == packets


@pytest.mark.parametrize("snr_db", [6, 20, 40])
def test_the_metadata_tells_the_truth(rng, snr_db):
    source = slm.transmitter(WAVE)
    bursts, indices = [], []
    for number, packet in enumerate(packets_of(rng, 60)):
        bursts.append(source.send(packet, "qpsk", "conv", backoff_db=15, enabled=number % 2))
        indices.append(source.last_indices())
    sent = np.pad(np.concatenate(bursts), (123, 0))
    got = slm.receiver(WAVE).feed(channels.noisy(rng, channels.shifted(sent, -2.71), snr_db))
    assert [(g.sequence, g.slm) for g in got] == [(n, n % 2) for n in range(60)]
    assert [g.start for g in got] == [123 + n * len(bursts[0]) for n in range(60)]
    assert sum(g.indices == sent for g, sent in zip(got, indices, strict=True)) >= 58
    assert np.mean([g.snr_db for g in got]) == pytest.approx(snr_db, abs=0.3)
    per_carrier_db = snr_db + 10 * np.log10(64 / 52)
    assert np.mean([g.evm_db for g in got]) == pytest.approx(-per_carrier_db, abs=0.4)
    assert np.allclose([g.frequency_offset for g in got], -2.71, atol=0.005)
    assert all(0 <= g.confidence <= 1000 for g in got)
    assert (np.median([g.confidence for g in got if g.slm]) > 100) == (snr_db > 6)
    assert np.mean(np.abs(got[0].symbols)) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("size", "mode", "snr_db"),
    [(1, ("qpsk", "none"), 7), (1, ("16qam", "none"), 14), (8, ("qpsk", "conv"), 7)],
)
def test_the_evm_is_measured_from_the_sent_points_and_not_the_nearest(rng, size, mode, snr_db):
    # Repeats and codes mend some wrong points, and at these SNRs other packets have none.
    sent = slm.transmit(packets_of(rng, 150, size), WAVE, *mode)
    truth = {g.sequence: g.symbols for g in slm.receiver(WAVE).feed(np.pad(sent, (0, 500)))}
    points = slm.constellation_points(mode[0])
    has_wrong_points = []
    for g in slm.receiver(WAVE).feed(channels.noisy(rng, sent, snr_db)):
        if g.intact:
            errors = np.abs(g.symbols - truth[g.sequence])
            assert g.evm_db == pytest.approx(10 * np.log10(np.mean(errors**2)), abs=0.01)
            nearest = np.abs(g.symbols[:, None] - points).min(axis=1)
            has_wrong_points.append((nearest < errors - 0.01).any())
    assert 10 < sum(has_wrong_points) < len(has_wrong_points) - 10


@pytest.mark.parametrize("fft_len", [64, 100, 2044, 2048])
def test_the_receivers_own_rounding_is_far_under_any_radios_error(rng, vector_target, fft_len):
    wave = slm.waveform(fft_len)
    sent = slm.transmitter(wave).send(rng.bytes(2000), backoff_db=15)
    (got,) = slm.receiver(wave).feed(channels.shifted(np.pad(sent, 3000), 2.3, fft_len))
    assert got.intact
    assert got.evm_db < -100
