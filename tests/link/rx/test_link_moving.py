# SPDX-License-Identifier: GPL-3.0-or-later
"""Coded packets in a channel that moves, and on radios that wander, jump and whistle."""

from functools import partial

import numpy as np
import pytest
from gnuradio import blocks, channels, digital, gr, slm
from helpers import moving, oracle
from helpers.channels import resampled
from hypothesis import given
from hypothesis import strategies as st

both_sizes = pytest.mark.parametrize("candidates", [8, 256])


def burst(wave, packet, modulation, fec="conv"):
    return np.pad(slm.transmit([packet], wave, modulation, fec, backoff_db=20) * 10, 300)


def loss(rng, candidates, modulation, size, snr_db, *faults, count=60, fec="conv"):
    """Each packet is the first that its receiver hears. The noise comes before the last fault."""
    wave, lost = slm.waveform(candidates=candidates), 0
    for _ in range(count):
        samples = burst(wave, packet := rng.bytes(size), modulation, fec)
        for fault in faults[:-1]:
            samples = fault(rng, samples)
        samples = faults[-1](rng, samples + oracle.noise(rng, len(samples), -snr_db))
        lost += slm.receive(samples, wave) != [packet]
    return lost / count


def mistuned(rng, samples):
    return samples * np.exp(2j * np.pi * rng.uniform(-2, 2) / 64 * np.arange(len(samples)))


@both_sizes
@pytest.mark.parametrize(("doppler_hz", "most"), [(100, 0.05), (300, 0.15)])
def test_fading(rng, candidates, doppler_hz, most):
    fault = partial(moving.fading, doppler_hz=doppler_hz)
    assert loss(rng, candidates, "qpsk", 1500, 25, fault, mistuned) <= most


@both_sizes
@pytest.mark.parametrize(("modulation", "variance"), [("16qam", 3e-4), ("64qam", 1e-4)])
def test_phase_noise(rng, candidates, modulation, variance):
    fault = partial(moving.phase_noise, variance=variance)
    assert loss(rng, candidates, modulation, 1000, 30, fault, mistuned) <= 0.05


@both_sizes
@pytest.mark.parametrize(("size_db", "degrees"), [(6, 60), (3, 0), (0, 45)])
@pytest.mark.parametrize("modulation", ["qpsk", "16qam", "64qam"])
def test_a_step_anywhere_in_the_burst(rng, candidates, modulation, size_db, degrees):
    fault = partial(moving.step, size_db=size_db, degrees=degrees)
    assert loss(rng, candidates, modulation, 500, 35, mistuned, fault, count=40) <= 0.05


@both_sizes
@pytest.mark.parametrize("agc", moving.AGCS)
@pytest.mark.parametrize("modulation", ["qpsk", "64qam"])
def test_gnu_radios_gain_controls(rng, candidates, agc, modulation):
    wave, packets = slm.waveform(candidates=candidates), [rng.bytes(500) for _ in range(40)]
    sent = np.pad(slm.transmit(packets, wave, modulation, "conv", 1500, backoff_db=10), 1500)
    levelled = moving.through(moving.AGCS[agc](), sent + oracle.noise(rng, len(sent), -45))
    assert len(slm.receive(levelled, wave)) >= 38


@both_sizes
@pytest.mark.parametrize(("count", "power_db"), [(1, 0), (2, 0), (3, 0), (1, -10)])
def test_tones(rng, candidates, count, power_db):
    fault = partial(moving.tones, count=count, power_db=power_db)
    assert loss(rng, candidates, "qpsk", 500, 25, mistuned, fault) <= 0.05


@pytest.mark.parametrize("fft_len", [64, 256])
def test_tones_that_come_and_go_cost_a_packet_or_two_and_are_not_counted_twice(rng, fft_len):
    wave, packets = slm.waveform(fft_len), [rng.bytes(300) for _ in range(90)]
    first, second, third = np.array_split(
        slm.transmit(packets, wave, "qpsk", "conv", backoff_db=20), 3
    )
    parts = [moving.tones(rng, 10 * first, 3), moving.tones(rng, 10 * second, 2), 10 * third]
    samples, sink = np.concatenate(parts), slm.receiver(wave)
    got = sink.feed(samples + oracle.noise(rng, len(samples), -25))
    numbers = [each.sequence for each in got]
    assert numbers == sorted(set(numbers))
    counters = sink.counters()
    assert 84 <= counters["packets"] <= counters["bursts"] <= 90


@given(st.lists(st.integers(0, 12_000), max_size=20))
def test_with_tones_results_do_not_depend_on_the_cuts(cuts):
    rng, wave = np.random.default_rng(0), slm.waveform()
    samples = moving.tones(rng, np.concatenate([burst(wave, b"x" * 200, "qpsk")] * 3), 2)
    expected, pieces = slm.receiver(wave).feed(samples), slm.receiver(wave)
    assert [each.intact for each in expected] == [True] * 3
    assert [g for piece in np.split(samples, sorted(cuts)) for g in pieces.feed(piece)] == expected


def test_a_weak_spur_is_not_worth_harming_64qam_for(rng):
    wave, packets = slm.waveform(), [rng.bytes(1000) for _ in range(30)]
    sent = np.pad(slm.transmit(packets, wave, "64qam", gap=4000, backoff_db=20) * 10, 4000)
    samples = moving.tones(rng, sent + oracle.noise(rng, len(sent), -50), 1, -38)
    assert slm.receive(samples, wave) == packets


def test_clocks_apart_in_a_long_fading_burst(rng):
    def clock(_, samples):
        return resampled(samples, 100)

    fault = partial(moving.fading, doppler_hz=50)
    assert loss(rng, 8, "qpsk", 8192, 28, fault, clock, count=5) == 0


@pytest.mark.parametrize("doppler_hz", [20, 200, 1000])
def test_uncoded_it_is_never_behind_the_stock_receiver(rng, doppler_hz):
    def faded(sent):
        gapped = np.pad(np.reshape(sent, (150, -1)) / np.std(sent), ((0, 0), (400, 0)))
        model = channels.fading_model(8, doppler_hz / moving.RATE, False, 4, 1)
        samples = moving.through(model, np.pad(gapped.ravel(), (0, 4000)))
        return samples + oracle.noise(rng, len(samples), -25)

    data, stock = rng.bytes(150 * 200), {"packet_length_tag_key": "length", "bps_payload": 2}
    graph, sent, delivered = gr.top_block(), blocks.vector_sink_c(), blocks.vector_sink_b()
    framing = blocks.stream_to_tagged_stream(1, 1, 200, "length")
    graph.connect(blocks.vector_source_b(list(data)), framing, digital.ofdm_tx(**stock), sent)
    graph.run()
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(faded(sent.data())), digital.ofdm_rx(**stock), delivered)
    graph.run()

    wave, packets = slm.waveform(), [data[n : n + 200] for n in range(0, len(data), 200)]
    ours = len(slm.receive(faded(slm.transmit(packets, wave)), wave))
    assert ours >= len(delivered.data()) / 200 > 0
