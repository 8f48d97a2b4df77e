# SPDX-License-Identifier: GPL-3.0-or-later
"""The link monitor's figures against what a made-up channel is known to do."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, slm
from helpers.streams import wait_until

WAVE = slm.waveform(128)
RATE = 1e6


def bursts_of(rng, count, **mode):
    sender = slm.ofdm_tx(WAVE, **mode, gap=500, backoff_db=12, input="bytes", packet_size=100)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_b(list(rng.bytes(100 * count))), sender, sink)
    graph.run()
    return np.reshape(sink.data(), (count, -1))


def watch(samples, rng, snr_db, wave=WAVE):
    noise = rng.normal(size=(len(samples), 2)) @ [1, 1j] * 10 ** (-(12 + snr_db) / 20) / 2**0.5
    graph, receiver, monitor = gr.top_block(), slm.ofdm_rx(wave), slm.link_monitor(RATE)
    # Another receiver of the program must not be taken for this monitor's.
    other = slm.ofdm_rx(wave)
    graph.connect(blocks.vector_source_c(samples + noise), receiver)
    for port in ("pdus", "damaged"):
        graph.msg_connect(receiver, port, monitor, port)
    graph.run()
    assert monitor._receiver is not other
    return monitor


def test_it_shows_the_loss_snr_offset_mode_and_channel_of_any_packets(rng):
    sent = bursts_of(rng, 60, modulation="16qam", fec="ldpc12")
    sent[[5, 6, 7, 30, 41, 42]] = 0
    taps = np.array([0.8, 0, 0, 0.6j * 0.5]) / np.hypot(0.8, 0.3)
    samples = np.convolve(sent.ravel(), taps)
    monitor = watch(samples * np.exp(2j * np.pi * 3e3 / RATE * np.arange(len(samples))), rng, 27)
    found = monitor.recent()
    assert (found["slm"]["packets"], found["slm"]["intact"]) == (60, 54)
    assert found["slm"]["snr_db"] == pytest.approx(27, abs=1)
    assert found["slm"]["frequency_offset_hz"] == pytest.approx(3e3, abs=30)
    assert (found["mode"], found["plain"], found["cause"]) == (("16qam", "ldpc12"), None, None)
    levels = monitor.channel_db()
    is_used = np.isfinite(levels)
    gains = abs(np.fft.fftshift(np.fft.fft(taps, 128)))[is_used] ** 2
    assert is_used.sum() == len(WAVE.layout.data) + len(WAVE.layout.known)
    assert np.std(levels[is_used] - 10 * np.log10(gains)) < 0.5
    assert "Lost 6 of 60 (10%)" in monitor.status()


@pytest.mark.parametrize("evm_db", [None, "auto"])
def test_error_that_is_added_on_purpose_is_not_taken_for_noise(rng, evm_db):
    monitor = watch(bursts_of(rng, 20, fec="ldpc12", evm_db=evm_db).ravel(), rng, 25)
    assert ("cancels peaks" in monitor.status()) == bool(evm_db)


@pytest.mark.parametrize(
    ("snr_db", "scale", "words"), [(10, 1, "needs an SNR of"), (30, 0, "hold no burst")]
)
def test_it_says_why_nothing_arrives(rng, snr_db, scale, words):
    samples = scale * bursts_of(rng, 20, modulation="64qam").ravel()
    assert words in watch(samples, rng, snr_db).recent()["cause"]


def test_it_passes_on_what_the_receiver_found_of_another_waveform(rng):
    cause = watch(bursts_of(rng, 40).ravel(), rng, 25, slm.waveform(256)).recent()["cause"]
    assert "FFT length of 128" in cause


def test_it_says_that_no_samples_come():
    graph, receiver, monitor = gr.top_block(), slm.ofdm_rx(WAVE), slm.link_monitor()
    graph.connect(slm.ofdm_tx(WAVE), receiver)
    graph.msg_connect(receiver, "pdus", monitor, "pdus")
    graph.start()
    try:
        wait_until(lambda: "No samples reach the receiver" in monitor.status())
    finally:
        graph.stop()
        graph.wait()


@pytest.mark.parametrize(
    ("key", "numbers", "size", "counts"),
    [
        ("packet_num", [n % 4096 for n in range(4000, 4200) if n % 10 != 5], 50, (200, 180)),
        # Each PDU took three bursts, and the third PDU was lost.
        ("sequence", [2, 5, 11, 14], 20_000, (15, 12)),
    ],
)
def test_stock_packets_and_long_pdus_are_counted_over_the_last_seconds(
    monkeypatch, key, numbers, size, counts
):
    clock = [0]
    monkeypatch.setattr("gnuradio.slm.monitor.block.time.monotonic", lambda: clock[0])
    monitor = slm.link_monitor()
    for number in numbers:
        monitor._on_intact(pmt.cons(pmt.to_pmt({key: number}), pmt.make_u8vector(size, 1)))
    clock[0] = 2
    figures = monitor.recent()["slm"]
    assert (figures["packets"], figures["intact"]) == counts
    assert figures["throughput"] == 8 * size * len(numbers) / 2
    clock[0] = 5
    assert monitor.status() == "No packets arrive."


def test_the_link_goes_on_under_another_waveform(rng):
    sender, receiver, store = slm.ofdm_tx(WAVE, gap=2000), slm.ofdm_rx(WAVE), blocks.message_debug()
    graph = gr.top_block()
    graph.connect(sender, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.start()
    try:
        for count, wave in enumerate([WAVE, slm.waveform(64, 64), WAVE], start=1):
            sender.set_waveform(wave)
            receiver.set_waveform(wave)
            sender.to_basic_block()._post(
                pmt.intern("pdus"), pmt.cons(pmt.make_dict(), pmt.make_u8vector(99, 1))
            )
            wait_until(lambda count=count: store.num_messages() == count)
    finally:
        graph.stop()
        graph.wait()
    heard = [pmt.to_python(pmt.car(store.get_message(n))) for n in range(3)]
    assert [(each["sequence"], each["fft_len"]) for each in heard] == [(0, 128), (1, 64), (2, 128)]
    second_start = WAVE.burst_len(99) + 2000
    assert heard[1]["start"] == pytest.approx(second_start, abs=4)
    assert receiver.counters()["packets"] == sender.counters()["sent"] == 3


@pytest.mark.parametrize(("spacing", "hertz"), [(None, 0.5 * RATE / 256), (15e3, 7500)])
def test_the_packet_sink_turns_offsets_into_hertz_in_the_same_way(spacing, hertz):
    sink = slm.packet_sink(sample_rate=RATE, carrier_spacing=spacing)
    metadata = pmt.to_pmt({"frequency_offset": 0.5, "fft_len": 256})
    sink._on_damaged(pmt.cons(metadata, pmt.make_u8vector(99, 1)))
    assert sink.report()["slm"]["frequency_offset_hz"] == hertz


def test_it_shows_repair_packets_and_what_the_sink_beside_it_has_repaired(tmp_path, rng):
    (tmp_path / "in").write_bytes(rng.bytes(20 * 29))
    source = slm.packet_source(tmp_path / "in", count=1, packet_size=64, repair=50)
    sent = [each.data for n, each in enumerate(source._source) if n not in (3, 19, 20)]
    graph, receiver, monitor = gr.top_block(), slm.ofdm_rx(WAVE), slm.link_monitor(RATE)
    graph.connect(blocks.vector_source_c(np.pad(slm.transmit(sent, WAVE), 500)), receiver)
    sink = slm.packet_sink(tmp_path / "out")
    for each in (monitor, sink):
        graph.msg_connect(receiver, "pdus", each, "pdus")
    graph.run()
    assert "Lost 3 of 30" in monitor.status()
    assert "Repair packets: 9\nRepaired so far: 2 lost pieces" in monitor.status()
    assert slm.link_monitor().recent()["repaired"] is None
