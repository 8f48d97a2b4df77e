# SPDX-License-Identifier: GPL-3.0-or-later
"""Links at a sound card's rate, and layouts with few carriers."""

import re

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, slm
from helpers import companion, oracle
from helpers.streams import wait_until

WAVE = slm.waveform()


@pytest.mark.parametrize("radio_rate", [16e3, 48e3, 192e3])
def test_few_samples_wait_for_a_sound_card(radio_rate):
    """The delay is counted in the samples that the card takes, so a busy computer adds none."""
    graph, tx, played = gr.top_block(), slm.ofdm_tx(WAVE), blocks.vector_sink_c()
    feed, card = slm.radio_feed("continuous", 8e3, radio_rate), blocks.throttle(8, radio_rate)
    card.set_max_noutput_items(int(radio_rate / 100))
    graph.connect(tx, feed, card, played)
    with companion.running(graph):
        wait_until(lambda: card.nitems_read(0) > 0.3 * radio_rate)
        hello = pmt.cons(pmt.make_dict(), pmt.init_u8vector(5, list(b"hello")))
        tx.to_basic_block()._post(pmt.intern("pdus"), hello)
        wait_until(lambda: tx.counters()["sent"] and feed.nitems_read(0))
        handed_over = card.nitems_read(0)
        wait_until(lambda: np.any(played.data()), 20)
    assert np.flatnonzero(played.data())[0] - handed_over < 0.15 * radio_rate


def test_a_finite_flowgraph_ends_with_little_silence():
    graph, played = gr.top_block(), blocks.vector_sink_c()
    source, tx = blocks.vector_source_b([1] * 20), slm.ofdm_tx(WAVE, input="bytes")
    graph.connect(source, tx, slm.radio_feed("continuous", 8e3, 48e3), played)
    graph.run()
    assert 0.2 < np.flatnonzero(played.data()[::-1])[0] / 48e3 < 0.3


def test_a_block_that_needs_more_than_the_delay_allows_is_not_starved():
    graph, tx, sink = gr.top_block(), slm.ofdm_tx(WAVE), blocks.null_sink(8 * 8192)
    graph.connect(
        tx, slm.radio_feed("continuous", 8e3, 8e3), blocks.stream_to_vector(8, 8192), sink
    )
    with companion.running(graph):
        wait_until(lambda: sink.nitems_read(0) > 50, 20)


@pytest.mark.parametrize(
    ("fft_len", "data", "pilots"),
    [
        (64, [-4, -3, -2, -1, 1, 2, 3, 4], [-6, -5, 5, 6]),
        (64, list(range(3, 20)), []),
        (64, [-2, -1, 0, 1, 2], []),
        (256, [*range(-9, 0), *range(1, 10)], [-10, 10]),
    ],
)
def test_a_layout_with_too_few_carriers_is_told_one_that_works(rng, fft_len, data, pilots):
    with pytest.raises(ValueError, match="at least 24") as refusal:
        slm.waveform(layout=slm.carrier_layout(fft_len, data, pilots))
    size, *lists = re.search(r"FFT length (\d+) .*\[(.*)\].*\[(.*)\]", str(refusal.value)).groups()
    layout = slm.carrier_layout(int(size), *(np.array(each.split(","), int) for each in lists))
    band = np.concatenate([layout.data, layout.pilots]) / layout.fft_len
    assert (
        (min(data + pilots) - 1) / fft_len < band.min() < band.max() <= max(data + pilots) / fft_len
    )
    wave, packets = slm.waveform(layout=layout), [rng.bytes(50) for _ in range(20)]
    sent = np.pad(slm.transmit(packets, wave), 500)
    assert slm.receive(sent + sent.std() * oracle.noise(rng, len(sent), -15), wave) == packets
