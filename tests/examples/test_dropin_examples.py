# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the examples of the drop-in blocks, and checks what arrives."""

import numpy as np
import pytest
from gnuradio import blocks
from helpers import companion, oracle
from helpers.streams import wait_until

PACKETS = 150


def tap(graph, block, sink):
    graph.connect(block, sink)
    return sink


def exchange_packets(graph):
    """Selection is on for the first packets, and is then switched off while running."""
    graph.set_samp_rate(2e6)
    sent = tap(graph, graph.packets, blocks.vector_sink_b())
    delivered = tap(graph, graph.check_crc, blocks.vector_sink_b())
    last = graph.ifft if hasattr(graph, "ifft") else graph.modulator
    symbols = tap(graph, last, blocks.vector_sink_c(64))
    with companion.running(graph):
        wait_until(lambda: delivered.nitems_read(0) >= PACKETS * graph.packet_len)
        graph.set_slm_on(False)
        # A packet has 12 symbols or more.
        switched = last.nitems_written(0) // 12
        wait_until(lambda: delivered.nitems_read(0) >= (switched + PACKETS) * graph.packet_len)
    streams = (bytes(sink.data()) for sink in (sent, delivered))
    size = graph.packet_len
    packets = [[data[n : n + size] for n in range(0, len(data) - size, size)] for data in streams]
    return *packets, oracle.papr_db(np.fft.fft(np.reshape(symbols.data(), (-1, 64))))


@pytest.mark.parametrize("name", ["stock_ofdm_blind", "stock_ofdm_reserved"])
def test_the_stock_chain_delivers_with_lower_peaks(name):
    sent, delivered, papr_db = companion.run_example(name, exchange_packets)
    assert len(delivered) >= 2 * PACKETS - 1
    places = [sent.index(packet) for packet in delivered]
    assert places == sorted(set(places))
    assert len(places) >= 0.99 * (places[-1] + 1)
    assert np.quantile(papr_db[:1500], 0.99) < 7.5
    assert np.quantile(papr_db[-1000:], 0.99) > 8.5


def watch_peaks(graph):
    sinks = [tap(graph, side, blocks.vector_sink_c(256)) for side in (graph.plain, graph.selected)]
    with companion.running(graph):
        wait_until(lambda: min(sink.nitems_read(0) for sink in sinks) >= 3000)
        probed = graph.before.exceeded_db(0.01), graph.after.exceeded_db(0.01)
        graph.set_target_db(6)
        wait_until(lambda: 0 < graph.selected.mean_tried() < 100)
    return probed, [np.reshape(sink.data(), (-1, 256))[:3000] for sink in sinks]


def test_the_same_symbols_have_lower_peaks_after():
    probed, samples = companion.run_example("peaks_before_and_after", watch_peaks)
    before, after = np.fft.fft(samples) / 256
    np.testing.assert_allclose(abs(after), abs(before), atol=1e-4)
    levels = [np.quantile(oracle.papr_db(spectra, 1), 0.99) for spectra in (before, after)]
    assert levels[0] > 9
    assert levels[1] < 5.9
    assert probed == pytest.approx(levels, abs=0.3)
