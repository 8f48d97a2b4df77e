# SPDX-License-Identifier: GPL-3.0-or-later
"""PDUs that are too long for one burst."""

import socket
import subprocess

import numpy as np
from gnuradio import blocks, gr, network, slm
from helpers import companion, isolation
from helpers.streams import wait_until
from test_link_blocks import as_pdu, link, post, tags_of

WAVE = slm.waveform()


def golden_pieces(data, sequence):
    """As docs/frame-format.md has them, for a PDU of two pieces."""
    halves = data[: len(data) // 2], data[len(data) // 2 :]
    return [
        b"SLM\x01L" + (sequence + n).to_bytes(2, "big") + bytes([n, 2]) + half
        for n, half in enumerate(halves)
    ]


def received(samples):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_c(samples), slm.ofdm_rx(WAVE, output="tagged"), sink)
    graph.run()
    return [bytes(sink.data()[start : start + length]) for start, _, length in tags_of(sink)]


def test_they_arrive_whole(rng):
    pdus = [rng.bytes(size) for size in (8192, 8193, 10_000, 1, 16_367, 65_535, 2**20)]
    ends = link(modulation="256qam")
    post(ends.tx, *map(as_pdu, pdus), last=True)
    ends.graph.run()
    assert [data for data, _ in ends.received()] == pdus


def test_golden_pieces(rng):
    data, ends = rng.bytes(10_001), link()
    post(ends.tx, as_pdu(b"first"), as_pdu(data), last=True)
    ends.graph.run()
    packets = [b"first", *golden_pieces(data, 1)]
    assert slm.receive(ends.samples.data(), WAVE) == packets
    assert received(slm.transmit(packets, WAVE)) == [b"first", data]


def test_a_pdu_that_lacks_a_piece_is_lost_whole_and_spoils_no_other(rng):
    pdus, source = [rng.bytes(9000) for _ in range(3)], slm.transmitter(WAVE)
    bursts = [source.send(p) for n, pdu in enumerate(pdus) for p in golden_pieces(pdu, 2 * n)]
    assert received(np.concatenate([bursts[n] for n in (0, 3, 4, 5)])) == pdus[2:]


def test_a_users_packet_that_resembles_a_piece_passes_unchanged():
    packets = golden_pieces(b"relayed", 9)
    assert received(slm.transmit(packets, WAVE)) == packets


def through_socket_pdu(data):
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    graph, tx, sink = gr.top_block(), slm.ofdm_tx(WAVE), blocks.vector_sink_b()
    server = network.socket_pdu("TCP_SERVER", "127.0.0.1", "52001")
    graph.msg_connect(server, "pdus", tx, "pdus")
    graph.connect(tx, slm.ofdm_rx(WAVE, output="tagged"), sink)
    with companion.running(graph), socket.create_connection(("127.0.0.1", 52001)) as client:
        client.sendall(data)
        wait_until(lambda: sink.nitems_read(0) >= len(data), 30)
    return bytes(sink.data()), max(length for *_, length in tags_of(sink))


def test_a_tcp_stream_crosses_socket_pdu_at_its_default_size(rng):
    data = rng.bytes(300_000)
    assert isolation.call(through_socket_pdu, data) == (data, 10_000)
