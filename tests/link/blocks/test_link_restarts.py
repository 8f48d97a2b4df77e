# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that are stopped, started, locked and unlocked, hundreds of times.

GNU Radio empties the buffers each time, so what was in them may be lost, but nothing else.
"""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, slm
from helpers import companion
from helpers.streams import length_tags, wait_until
from test_link_blocks import as_pdu, post, stored, tags_for, tags_of

WAVE = slm.waveform()
ROUNDS = 200
each_pause = pytest.mark.parametrize(
    "pause", [("lock", "unlock"), ("stop", "wait", "start")], ids=lambda steps: steps[0]
)


def interrupt(graph, pause, between=lambda: None):
    for step in pause[:-1]:
        getattr(graph, step)()
    between()
    getattr(graph, pause[-1])()


@each_pause
@pytest.mark.parametrize("mode", ["continuous", "bursts"])
def test_a_transmitting_chain_goes_on_sending_whole_packets(pause, mode):
    graph, source = gr.top_block(), slm.packet_source(packet_size=200)
    tx, feed, rx = (
        slm.ofdm_tx(WAVE, interpolation=2),
        slm.radio_feed(mode, 4e4, 4e4),
        slm.ofdm_rx(WAVE),
    )
    feed.set_log_level("error")
    graph.msg_connect(source, "pdus", tx, "pdus")
    graph.msg_connect(feed, "sent", source, "sent")
    graph.connect(tx, feed, slm.radio_tuner(4e4, 2e4), rx)
    with companion.running(graph):
        for _ in range(ROUNDS):
            goal = rx.counters()["packets"] + 1
            wait_until(lambda goal=goal: rx.counters()["packets"] >= goal, 20)
            interrupt(graph, pause)
            assert tx.counters()["queued"] <= 16


def test_the_switch_can_be_ticked_again_and_again():
    graph, source, tx = gr.top_block(), slm.packet_source(), slm.ofdm_tx(WAVE)
    feed = slm.radio_feed("continuous", 1e5, 1e5)
    feed.set_log_level("error")
    graph.msg_connect(source, "pdus", tx, "pdus")
    graph.msg_connect(feed, "sent", source, "sent")
    graph.connect(tx, feed, blocks.null_sink(8))
    switch = slm.transmit_switch(graph)
    graph.start()
    for _ in range(ROUNDS):
        before = source.sent()
        switch.set_on(True)
        wait_until(lambda before=before: source.sent() > before, 20)
        switch.set_on(False)


class slow_reader(gr.basic_block):
    """Takes a few items after each start and then none, so the block before it stops midway."""

    def __init__(self, kind, count):
        gr.basic_block.__init__(self, "slow_reader", [kind], None)
        self.count, self.starts = count, []

    def general_work(self, inputs, _outputs):
        if self.nitems_read(0) == 0 and len(inputs[0]) >= self.count:
            tags = self.get_tags_in_window(0, 0, 1, pmt.intern("packet_len"))
            lengths = [pmt.to_long(tag.value) for tag in tags]
            self.starts.append((lengths, inputs[0][: self.count].copy()))
            self.consume(0, self.count)
        return 0


def first_items(pause, *chain, kind, before=lambda: None):
    graph, reader = gr.top_block(), slow_reader(kind, 3000)
    graph.connect(*chain, reader)
    before()
    with companion.running(graph):
        for count in range(1, 5):
            wait_until(lambda count=count: len(reader.starts) >= count, 20)
            interrupt(graph, pause)
    return reader.starts[:4]


@each_pause
def test_the_receivers_stream_begins_with_a_whole_packet(pause):
    packets = [bytes([n]) + bytes(7999) for n in range(1, 41)]
    source = blocks.vector_source_c(slm.transmit(packets, WAVE, "64qam"), True)
    starts = first_items(pause, source, slm.ofdm_rx(WAVE, output="tagged"), kind=np.uint8)
    assert all(lengths == [8000] and items[0] > 0 for lengths, items in starts)


@each_pause
@pytest.mark.parametrize("through_a_feed", [False, True])
def test_a_burst_that_was_leaving_begins_again(rng, pause, through_a_feed):
    tx = slm.ofdm_tx(WAVE, "bpsk", "conv")
    chain = [tx, slm.radio_feed("bursts", 1e3, 1e3)] if through_a_feed else [tx]
    pdu = as_pdu(rng.bytes(8000))
    starts = first_items(pause, *chain, kind=np.complex64, before=lambda: post(tx, pdu))
    length = WAVE.burst_len(8000, "bpsk", "conv") + 128 * through_a_feed
    assert all(lengths == [length] for lengths, _ in starts)
    assert all(np.array_equal(items, starts[0][1]) and items.any() for _, items in starts)


@each_pause
def test_the_drop_in_blocks_and_meters_go_on(rng, pause):
    book, layout = slm.codebook(64, 8), slm.carrier_layout.ieee80211a()
    points = rng.choice(slm.constellation_points("qpsk"), (40, 48))
    symbols = np.fft.fftshift(layout.allocate(points), axes=1)
    graph, probe, sink = gr.top_block(), slm.papr_probe(64), blocks.probe_signal_vc(64)
    source = blocks.vector_source_c(symbols.ravel(), True, 64, length_tags([40]))
    selector = slm.selector(book, sync_symbols=0, threads=2)
    graph.connect(source, selector, slm.recovery(book, sync_symbols=0), sink)
    graph.connect(selector, probe)
    amplifier = slm.amplifier.block(slm.amplifier.rapp(2), 10)
    modulator, display = slm.modulator(book, sync_symbols=0), slm.ccdf_display()
    graph.connect(source, modulator, blocks.vector_to_stream(8, 64), amplifier, display)
    with companion.running(graph):
        for _ in range(ROUNDS // 2):
            goal = probe.count() + 1
            wait_until(lambda goal=goal: probe.count() > goal and sink.nitems_read(0), 20)
            assert np.abs(symbols - sink.level()).max(axis=1).min() < 1e-4
            interrupt(graph, pause)


@pytest.mark.parametrize("max_queued", [None, 3])
@pytest.mark.parametrize("through_a_feed", [False, True])
def test_several_sources_share_a_transmitter_and_it_ends_with_the_last(max_queued, through_a_feed):
    graph, sink, counts = gr.top_block(), slm.packet_sink(), [100, 100, 7]
    tx, rx = slm.ofdm_tx(WAVE, max_queued=max_queued), slm.ofdm_rx(WAVE)
    feed = [slm.radio_feed("bursts", 1e6, 1e6)] * through_a_feed
    sources = [slm.packet_source(count=count, packet_size=64) for count in counts]
    for source in sources:
        graph.msg_connect(source, "pdus", tx, "pdus")
        for each in feed:
            graph.msg_connect(each, "sent", source, "sent")
    graph.connect(tx, *feed, rx)
    graph.msg_connect(rx, "pdus", sink, "pdus")
    graph.run()
    assert [source.sent() for source in sources] == counts
    assert sink.report()["slm"]["packets"] == sink.report()["slm"]["intact"] == 207


def test_a_pdu_that_names_no_source_of_this_process_is_sent_all_the_same():
    graph, tx, store = gr.top_block(), slm.ofdm_tx(WAVE), blocks.message_debug()
    rx = slm.ofdm_rx(WAVE, output="tagged")
    graph.connect(tx, rx, sink := blocks.vector_sink_b())
    graph.msg_connect(rx, "pdus", store, "store")
    names = [pmt.intern(name) for name in ("nobody", rx.symbol_name())]
    for origin in (pmt.PMT_T, *(pmt.cons(name, pmt.PMT_T) for name in names)):
        metadata = pmt.dict_add(pmt.make_dict(), pmt.intern("slm_source"), origin)
        post(tx, pmt.cons(metadata, pmt.init_u8vector(1, [7])))
    post(tx, last=True)
    graph.run()
    assert tags_of(sink) == tags_for("packet_len", [1, 1, 1])
    assert stored(store)[0][0] == b"\7"
