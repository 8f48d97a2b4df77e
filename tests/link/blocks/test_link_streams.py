# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's blocks on byte streams, behind filters, and when the two ends disagree."""

import os
import time

import numpy as np
import pytest
from gnuradio import analog, blocks, channels, gr, slm
from helpers import companion, oracle
from helpers.streams import length_tags, tag, wait_until
from test_link_blocks import as_pdu, post, stored, tags_for, tags_of

WAVE = slm.waveform()


def carried(data, tags=(), most_items=10**7, **options):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(
        blocks.vector_source_b(list(data), tags=list(tags)),
        slm.ofdm_tx(WAVE, **options),
        channels.channel_model(0.001, 0.01, taps=[0, 0, 1, 0.2]),
        slm.ofdm_rx(WAVE, output="tagged"),
        sink,
    )
    graph.run(most_items)
    assert bytes(sink.data()) == data
    lengths = [length for *_, length in tags_of(sink)]
    assert tags_of(sink) == tags_for("packet_len", lengths)
    return lengths


@pytest.mark.parametrize("most_items", [61, 10**7])
def test_tagged_packets_keep_their_bounds_and_long_ones_are_split(rng, most_items):
    sizes = [1, 96, 8192, 1, 20_000, 5]
    lengths = carried(rng.bytes(sum(sizes)), length_tags(sizes), most_items, input="tagged")
    assert lengths == [1, 96, 8192, 1, 8192, 8192, 3616, 5]


def test_wrong_and_missing_tags_lose_no_byte(rng, capfd):
    lies = {10: 50, 30: 10, 60: "text", 70: -3, 80: 2**40}
    tags = [tag(place, "packet_len", value) for place, value in lies.items()]
    assert carried(rng.bytes(100), tags, input="tagged") == [10, 20, 10, 20, 10, 10, 20]
    assert "".join(capfd.readouterr()).count("without a 'packet_len' tag") == 1


@pytest.mark.parametrize(("size", "lengths"), [(0, []), (300, [300]), (701, [300, 300, 101])])
def test_bytes_go_in_equal_packets_and_the_tail_is_sent(rng, size, lengths):
    assert carried(rng.bytes(size), input="bytes", packet_size=300) == lengths


def test_a_live_sources_partial_packet_goes_out_and_waiting_takes_no_time():
    reader, writer = os.pipe()
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    ends = slm.ofdm_tx(WAVE, input="bytes"), blocks.delay(8, 0), slm.ofdm_rx(WAVE, output="tagged")
    graph.connect(blocks.file_descriptor_source(1, reader), *ends, sink)
    graph.start()
    for count in (1, 2):
        os.write(writer, b"hello")
        wait_until(lambda count=count: bytes(sink.data()) == b"hello" * count, 20)
    before = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - before < 0.1
    os.close(writer)
    graph.wait()


def test_the_symbols_are_on_the_second_output(rng):
    graph, rx = gr.top_block(), slm.ofdm_rx(WAVE, output="tagged", length_tag_key="size")
    sinks = blocks.vector_sink_b(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(slm.transmit([rng.bytes(8000)] * 3, WAVE)), rx)
    for port, sink in enumerate(sinks):
        graph.connect((rx, port), sink)
    graph.run()
    assert tags_of(sinks[0]) == tags_for("size", [8000] * 3)
    assert tags_of(sinks[1]) == tags_for("size", [667 * 48] * 3)
    assert np.allclose(np.abs(sinks[1].data()), 1, atol=0.01)


def test_max_queued_bounds_the_pdus_that_wait():
    graph, tx = gr.top_block(), slm.ofdm_tx(WAVE, max_queued=20)
    graph.connect(tx, blocks.null_sink(8))
    post(tx, *[as_pdu(bytes(100))] * 50, last=True)
    graph.run()
    assert (tx.counters()["sent"], tx.counters()["dropped"]) == (20, 30)


def test_the_newest_packet_does_not_wait_behind_filters():
    graph, tx, rx = gr.top_block(), slm.ofdm_tx(WAVE, interpolation=4), slm.ofdm_rx(WAVE)
    graph.connect(tx, slm.radio_tuner(8e6, 2e6), channels.channel_model(0.001), rx)
    with companion.running(graph):
        for count in (1, 2, 3):
            post(tx, as_pdu(b"hello"))
            wait_until(lambda count=count: rx.counters()["packets"] == count, 20)


@pytest.mark.parametrize("max_queued", [None, 3])
def test_the_packet_source_needs_no_radio_feed(max_queued):
    graph, source, store = gr.top_block(), slm.packet_source(count=100), blocks.message_debug()
    tx, rx = slm.ofdm_tx(WAVE, max_queued=max_queued), slm.ofdm_rx(WAVE)
    graph.msg_connect(source, "pdus", tx, "pdus")
    graph.connect(tx, channels.channel_model(0.001), rx)
    graph.msg_connect(rx, "pdus", store, "store")
    graph.run()
    assert source.sent() == rx.counters()["packets"] == 100
    assert stored(store)[0][0].startswith(b"SLM")


def logged(capfd, samples):
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples), slm.ofdm_rx(WAVE))
    graph.run()
    return "".join(capfd.readouterr()).splitlines()


@pytest.mark.parametrize(
    ("options", "interpolation", "words"),
    [
        ({"candidates": 64}, 1, "no header can be read; give both ends the same Waveform"),
        ({"fft_len": 128}, 1, "FFT length of 128 samples, not 64"),
        ({}, 4, "decimate by the transmitter's Interpolation"),
    ],
)
def test_the_receiver_says_once_how_the_ends_differ(rng, capfd, options, interpolation, words):
    packets = [rng.bytes(200) for _ in range(60)]
    sent = slm.transmit(packets, slm.waveform(**options), interpolation=interpolation)
    [line] = logged(capfd, sent + oracle.noise(rng, len(sent), -35))
    assert words in line


def test_it_names_swapped_i_and_q_and_is_silent_on_noise_and_good_packets(rng, capfd):
    sent = slm.transmit([rng.bytes(200) for _ in range(30)], WAVE)
    assert "swapped" in logged(capfd, sent.conj())[0]
    assert logged(capfd, sent) == logged(capfd, oracle.noise(rng, 500_000)) == []


def test_it_says_what_to_check_when_a_signal_is_decimated_too_far(rng, capfd):
    """As in the tutorial, if the transmitter's Interpolation is left at 1."""
    sent = slm.transmit([rng.bytes(1000) for _ in range(20)], WAVE, backoff_db=12)
    graph = gr.top_block()
    tuned = blocks.vector_source_c(sent, True), slm.radio_tuner(8e6, 2e6)
    graph.connect(*tuned, blocks.head(8, 5 * 10**6), slm.ofdm_rx(WAVE))
    graph.run()
    [line] = "".join(capfd.readouterr()).splitlines()
    assert "no burst is found" in line
    assert "decimated by exactly its Interpolation" in line


def test_an_idle_radios_noise_and_dc_offset_get_no_remark(rng, capfd):
    graph, idle = gr.top_block(), oracle.noise(rng, 50_000, -40) + 0.2
    graph.connect(blocks.vector_source_c(idle, True), blocks.head(8, 3 * 10**6), slm.ofdm_rx(WAVE))
    graph.run()
    assert "".join(capfd.readouterr()) == ""


def test_real_samples_are_an_error():
    with pytest.raises(ValueError, match="must be complex"):
        slm.receive(slm.transmit([b"x"], WAVE).view(np.float32), WAVE)


def test_a_steady_tone_is_not_taken_for_bursts(capfd):
    """This one turns half round between two of the looks that the block takes in a long silence."""
    graph, tone = gr.top_block(), analog.sig_source_c(1, analog.GR_COS_WAVE, 1 / 4 + 2**-23, 1)
    graph.connect(tone, blocks.head(8, 3 * 10**7), slm.ofdm_rx(WAVE))
    graph.run()
    assert "bursts arrive" not in "".join(capfd.readouterr())


@pytest.mark.parametrize("pause", [("lock", "unlock"), ("stop", "wait", "start")])
def test_a_receiver_takes_few_samples_after_a_restart_too(pause):
    """It asks for a large buffer, but must not wait until that is full."""
    graph, tx, rx = gr.top_block(), slm.ofdm_tx(WAVE), slm.ofdm_rx(WAVE)
    graph.connect(tx, rx)
    with companion.running(graph):
        for count in (1, 2):
            post(tx, as_pdu(b"short"))
            wait_until(lambda count=count: rx.counters()["packets"] == count, 20)
            for step in pause:
                getattr(graph, step)()
