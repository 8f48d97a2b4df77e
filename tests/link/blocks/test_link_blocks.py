# SPDX-License-Identifier: GPL-3.0-or-later
"""ofdm_tx and ofdm_rx in flowgraphs."""

import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, pdu, slm
from helpers import companion
from helpers.streams import length_tags, wait_until

WAVE = slm.waveform()


def as_pdu(data, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(data), list(data)))


def post(block, *messages, last=False):
    for message in messages:
        block.to_basic_block()._post(pmt.intern("pdus"), message)
    if last:
        done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
        block.to_basic_block()._post(pmt.intern("system"), done)


class link:
    """A transmitter wired to a receiver, with everything that comes out kept."""

    def __init__(self, wave=WAVE, **options):
        self.graph, self.tx, self.rx = (
            gr.top_block(),
            slm.ofdm_tx(wave, **options),
            slm.ofdm_rx(wave),
        )
        self.samples, self.store = blocks.vector_sink_c(), blocks.message_debug()
        self.graph.connect(self.tx, self.rx)
        self.graph.connect(self.tx, self.samples)
        self.graph.msg_connect(self.rx, "pdus", self.store, "store")

    def received(self):
        return stored(self.store)


def stored(store):
    """Pairs of bytes and metadata."""
    messages = (store.get_message(n) for n in range(store.num_messages()))
    return [(bytes(pmt.u8vector_elements(pmt.cdr(m))), pmt.to_python(pmt.car(m))) for m in messages]


@pytest.mark.parametrize("most_items", [7, 10**7])
@pytest.mark.parametrize("fft_len", [64, 2048])
def test_a_finite_stream_of_packets_comes_through_and_ends(rng, fft_len, most_items):
    packets = [rng.bytes(size) for size in (1, 8192, 200, 8192, 1)]
    ends = link(slm.waveform(fft_len))
    source = blocks.vector_source_b(list(b"".join(packets)), tags=length_tags([*map(len, packets)]))
    to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    ends.graph.connect(source, to_pdus)
    ends.graph.msg_connect(to_pdus, "pdus", ends.tx, "pdus")
    ends.tx.set_max_noutput_items(most_items)
    ends.graph.run()
    assert [data for data, _ in ends.received()] == packets


def test_the_blocks_agree_with_the_arrays_and_tag_each_burst(rng):
    packets = [rng.bytes(size) for size in (10, 3000, 50)]
    options = {"modulation": "16qam", "fec": "conv", "gap": 9000, "interpolation": 1}
    ends, symbols = link(**options, length_tag_key="burst"), blocks.vector_sink_c()
    ends.graph.connect(ends.rx, symbols)
    post(ends.tx, *map(as_pdu, packets), last=True)
    ends.graph.run()

    samples = slm.transmit(packets, WAVE, **options)
    assert np.allclose(ends.samples.data(), samples, atol=1e-6)
    lengths = [WAVE.burst_len(len(packet), "16qam", "conv") + 9000 for packet in packets]
    assert tags_of(ends.samples) == tags_for("burst", lengths)
    expected = slm.receiver(WAVE).feed(ends.samples.data())
    for (data, metadata), reception in zip(ends.received(), expected, strict=True):
        assert data == reception.data
        assert metadata.pop("fft_len") == 64
        assert len(metadata) == 10
        assert metadata == {key: getattr(reception, key) for key in metadata}
    assert np.allclose(symbols.data(), np.concatenate([e.symbols for e in expected]), atol=1e-4)
    assert tags_of(symbols) == tags_for("packet_len", [len(e.symbols) for e in expected])


def tags_of(sink):
    return [(tag.offset, str(tag.key), pmt.to_long(tag.value)) for tag in sink.tags()]


def tags_for(key, lengths):
    return [(sum(lengths[:n]), key, length) for n, length in enumerate(lengths)]


def test_each_packet_leaves_at_once_and_settings_change_between_them():
    ends = link()
    steps = [
        (lambda: None, {}, ("qpsk", "none", True)),
        (lambda: ends.tx.set_modulation("64qam"), {}, ("64qam", "none", True)),
        (lambda: ends.tx.set_fec("conv"), {"slm": False}, ("64qam", "conv", False)),
        (lambda: ends.tx.set_enabled(False), {"modulation": "bpsk"}, ("bpsk", "conv", False)),
        (lambda: ends.tx.set_gap(5), {"fec": "none", "slm": True}, ("64qam", "none", True)),
    ]
    with companion.running(ends.graph):
        for count, (change, metadata, expected) in enumerate(steps, 1):
            change()
            post(ends.tx, as_pdu(b"now", **metadata))
            wait_until(lambda count=count: ends.store.num_messages() == count)
            found = ends.received()[-1][1]
            assert (found["modulation"], found["fec"], found["slm"]) == expected
            assert ends.rx.counters()["packets"] == count


def test_a_target_set_while_running_shortens_the_search(rng):
    ends = link(slm.waveform(candidates=256))
    with companion.running(ends.graph):
        post(ends.tx, as_pdu(rng.bytes(4000)))
        wait_until(lambda: ends.store.num_messages() == 1)
        full = ends.tx.counters()
        ends.tx.set_target_db(6.5)
        post(ends.tx, as_pdu(rng.bytes(4000)))
        wait_until(lambda: ends.store.num_messages() == 2)
    assert full["tried"] == 256 * full["symbols"]
    assert 1 < (ends.tx.counters()["tried"] - full["tried"]) / full["symbols"] < 8


def test_stop_and_restart():
    ends = link()
    for count in (1, 2, 3):
        with companion.running(ends.graph):
            post(ends.tx, as_pdu(bytes([count])))
            wait_until(lambda count=count: ends.store.num_messages() == count)
    assert [(data[0], found["sequence"]) for data, found in ends.received()] == [
        (1, 0),
        (2, 1),
        (3, 2),
    ]


def test_bad_messages_are_refused_one_line_each_and_the_link_goes_on(capfd):
    payload = pmt.init_u8vector(1, [0])
    bad = {
        "not 0": as_pdu(b""),
        "not 1048577": as_pdu(bytes(2**20 + 1)),
        "pair of": pmt.intern("hello"),
        "vector of bytes": pmt.cons(pmt.make_dict(), pmt.init_f32vector(2, [1, 2])),
        "metadata dictionary": pmt.cons(pmt.from_long(3), payload),
        "not 'ook'": as_pdu(b"x", modulation="ook"),
        "fec entry": as_pdu(b"x", fec=2),
        "backoff_db entry": as_pdu(b"x", backoff_db=-1),
        "slm entry": as_pdu(b"x", slm="yes"),
    }
    odd = [pmt.PMT_NIL, pmt.cons(pmt.cons(pmt.from_long(1), pmt.from_long(2)), pmt.PMT_T)]
    ends = link()
    post(ends.tx, *bad.values(), *odd, as_pdu(b"fine"), last=True)
    ends.graph.run()
    assert [data for data, _ in ends.received()] == [b"fine"]
    assert ends.tx.counters()["refused"] == len(bad) + len(odd)
    lines = "".join(capfd.readouterr()).splitlines()
    assert len(lines) == len(bad) + len(odd)
    assert all(words in line for words, line in zip(bad, lines, strict=False))


def test_overload_drops_the_newest_and_counts_them(capfd):
    tx, graph = slm.ofdm_tx(WAVE), gr.top_block()
    graph.connect(tx, blocks.head(gr.sizeof_gr_complex, 1), blocks.null_sink(gr.sizeof_gr_complex))
    post(tx, *[as_pdu(bytes(8192))] * 9000)
    graph.run()
    counters = tx.counters()
    assert counters["sent"] + counters["queued"] == 2**26 // (8192 + 256)
    assert counters["sent"] + counters["queued"] + counters["dropped"] == 9000
    assert "".join(capfd.readouterr()).count("queue is full") == 1


def test_damaged_packets_have_a_port_of_their_own(rng):
    packets = [rng.bytes(200) for _ in range(50)]
    graph, rx = gr.top_block(), slm.ofdm_rx(WAVE)
    source = blocks.vector_source_c(slm.transmit(packets, WAVE, gap=20, backoff_db=10))
    graph.connect(source, channels.channel_model(10 ** (-19.5 / 20), 0.01, noise_seed=1), rx)
    stores = {port: blocks.message_debug() for port in ("pdus", "damaged")}
    for port, store in stores.items():
        graph.msg_connect(rx, port, store, "store")
    graph.run()
    intact, damaged = ([data for data, _ in stored(store)] for store in stores.values())
    assert set(intact) < set(packets)
    assert len(damaged) == rx.counters()["crc_failures"] == 50 - len(intact) > 5


def test_our_plans_leave_the_fftw_wisdom_readable():
    program = "from gnuradio import fft, slm; {}; fft.fft_vcc(64, True, [], True)"
    for first in ("pass", "slm.ofdm_rx(slm.waveform())"):
        command = [sys.executable, "-c", program.format(first)]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert "wisdom" not in done.stdout + done.stderr


def watch_loopback(graph):
    with companion.running(graph):
        wait_until(lambda: graph.receiver.counters()["packets"] >= 5)
        clean = graph.receiver.counters()
        graph.set_snr_db(6)
        wait_until(lambda: graph.receiver.counters()["crc_failures"] >= 3)
        graph.set_code("conv")
        graph.set_offset(-5)
        before = graph.receiver.counters()["packets"]
        wait_until(lambda: graph.receiver.counters()["packets"] >= before + 5)
        graph.set_snr_db(20)
        graph.set_code("ldpc12")
        graph.set_cancel(True)
        graph.set_doppler(300)
        wait_until(lambda: graph.receiver.counters()["packets"] >= before + 25)
        assert graph.fading.fDTs() == pytest.approx(300 / 2e6)
        after = graph.receiver.counters()
        graph.set_modulation("256qam")
        graph.set_code("none")
        wait_until(lambda: "needs an SNR of" in graph.monitor.status(), 20)
        graph.set_snr_db(-30)
        wait_until(lambda: "hold no burst" in graph.monitor.status(), 20)
    return clean, after


def test_the_loopback_example_does_what_its_note_says():
    clean, after = companion.run_example("loopback", watch_loopback)
    assert clean["missing"] == clean["crc_failures"] == 0
    assert after["missing"] >= 3
