# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own transmitters and receivers, with the peak reducer between them."""

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, slm
from helpers import dvbt
from helpers.any_signal import energy, evm_db, peak_db, powers_at_4x, rise_db
from pytest import approx

STEADY = slice(dvbt.START, None)
BAND = [(-dvbt.CARRIERS / dvbt.FFT_LEN / 2, dvbt.CARRIERS / dvbt.FFT_LEN / 2)]


@pytest.fixture(scope="module")
def broadcast():
    return dvbt.transmit(1_000_000)


@pytest.mark.parametrize(("budget", "most_db"), [(-19, 5.1), (-26, 6.6)])
def test_the_peaks_of_dvbt(broadcast, budget, most_db):
    old = broadcast[0][STEADY]
    new = slm.reduce_peaks(old, budget)
    assert peak_db(new) <= most_db
    assert evm_db(old, new) <= budget
    assert rise_db(old, new, BAND) < 0.6


def test_the_huge_peaks_at_the_start_spoil_nothing_and_stay_within_full_scale(broadcast):
    old = broadcast[0][:200_000]
    kept, raised = (slm.reduce_peaks(old, -19, full_scale=level) for level in (None, 1))
    assert peak_db(old) > 30 and peak_db(kept) <= peak_db(old)
    assert peak_db(kept, STEADY) < 5.15 and evm_db(old, kept) <= -19
    assert np.abs(raised).max() <= 1 and powers_at_4x(raised)[4 * dvbt.START :].max() < 1.01
    first_symbols = raised[STEADY][: 10 * dvbt.SYMBOL]
    assert 10 * np.log10(energy(first_symbols) / len(first_symbols)) == approx(-5.1, abs=0.15)


def test_the_dvbt_receiver_loses_no_packet(broadcast):
    # It starts to decode with the second superframe, at symbol 272.
    old, sent = broadcast[0][: 400 * dvbt.SYMBOL], broadcast[1]
    got = dvbt.receive(old, slm.peak_reducer(-19, full_scale=1))
    [first] = np.flatnonzero((sent == got[0]).all(axis=1))
    assert len(got) > 100 and np.array_equal(got, sent[first : first + len(got)])


def test_the_stock_ofdm_receiver_loses_no_packet(rng):
    size, count = 200, 30
    options = {"packet_length_tag_key": "packet_len", "bps_payload": 2}
    sent = rng.integers(256, size=size * count).tolist()
    graph = gr.top_block()
    transmitter, reducer = digital.ofdm_tx(**options), slm.peak_reducer(-18, full_scale=1)
    before, after = blocks.vector_sink_c(), blocks.vector_sink_c()
    tagger = blocks.stream_to_tagged_stream(1, 1, size, "packet_len")
    graph.connect(blocks.vector_source_b(sent), tagger, transmitter, reducer, after)
    graph.connect(transmitter, before)
    graph.run()
    old, new = (np.array(sink.data(), np.complex64) for sink in (before, after))
    assert len(new) == len(old) and peak_db(new) < peak_db(old) - 5

    graph, got = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_c(np.pad(new, 2000)), digital.ofdm_rx(**options), got)
    graph.run()
    assert list(got.data()) == sent
