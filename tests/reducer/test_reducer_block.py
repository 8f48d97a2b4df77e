# SPDX-License-Identifier: GPL-3.0-or-later
"""SLM Peak Reducer in running flowgraphs."""

import time

import numpy as np
import pytest
from gnuradio import blocks, gr, slm
from helpers import companion, streams
from helpers.any_signal import WIFI, evm_db, noise, ofdm
from helpers.streams import length_tags, tag, wait_until
from pytest import approx


class open_source(gr.sync_block):
    """Gives its samples and tags, and then waits for more without ending."""

    def __init__(self, samples, tags=()):
        super().__init__("open source", None, [np.complex64])
        self.waiting, self._tags = samples, list(tags)

    def work(self, _, outputs):
        while self._tags:
            self.add_item_tag(0, self._tags.pop())
        count = min(len(self.waiting), len(outputs[0]))
        outputs[0][:count], self.waiting = self.waiting[:count], self.waiting[count:]
        if count == 0:
            time.sleep(0.01)
        return count


def through(samples, block, **options):
    made = streams.run(samples[:, None], block, **options)
    return made._replace(values=made.values.ravel())


@pytest.mark.parametrize("most_items", [7, 1000, None])
def test_it_agrees_with_the_function_and_keeps_every_tag(most_items, rng):
    old = np.r_[noise(rng, 9000, (-0.3, 0.2)), np.zeros(100), ofdm(rng, 40, *WIFI) / 9]
    old = old.astype(np.complex64)
    places = [0, 1, 4095, 4096, 9050, len(old) - 1]
    tags = [tag(place, "mark", number) for number, place in enumerate(places)]
    options = {"lookahead": 4096}
    new = through(old, slm.peak_reducer(-21, **options), tags=tags, most_items=most_items)
    assert np.array_equal(new.values, slm.reduce_peaks(old, -21, **options))
    assert new.tagged("mark") == {place: number for number, place in enumerate(places)}
    assert len(new.tags) == len(tags)


@pytest.mark.parametrize("marks", ["length", "end", "ignored", "wrong"])
def test_tags_mark_bursts_that_stand_alone(marks, rng):
    bursts = [ofdm(rng, count, *WIFI) for count in (10, 25, 12)]
    old, lengths = np.concatenate(bursts), [len(burst) for burst in bursts]
    tags = {
        "end": [tag(end - 1, "tx_eob", True) for end in np.cumsum(lengths)],
        "wrong": [
            tag(5 * n, "packet_len", each) for n, each in enumerate([2**62, -3, 0, "a", 1.5])
        ],
    }.get(marks, length_tags(lengths))
    block = slm.peak_reducer(-20, length_tag_key="" if marks == "ignored" else "packet_len")
    parts = bursts if marks in ("length", "end") else [old]
    new = through(old, block, tags=tags, most_items=333)
    assert np.array_equal(new.values, np.concatenate([slm.reduce_peaks(x, -20) for x in parts]))


@pytest.mark.parametrize("is_tagged", [True, False])
def test_the_last_burst_before_a_pause_comes_out_whole(is_tagged, rng):
    burst = ofdm(rng, 30, *WIFI)
    source = open_source(burst, length_tags([len(burst)]) * is_tagged)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, slm.peak_reducer(-20), sink)
    with companion.running(graph):
        wait_until(lambda: len(sink.data()) == len(burst))
    assert np.array_equal(sink.data(), slm.reduce_peaks(burst, -20))


def test_a_block_may_take_both_its_input_and_its_output(rng):
    old = noise(rng, 100_000, (-0.3, 0.3))
    graph, sink, difference = gr.top_block(), blocks.vector_sink_c(), blocks.sub_cc()
    source = blocks.vector_source_c(old)
    graph.connect(source, slm.peak_reducer(-25, lookahead=2**15), difference, sink)
    graph.connect(source, (difference, 1))
    graph.run()
    assert np.array_equal(sink.data(), slm.reduce_peaks(old, -25, lookahead=2**15) - old)


def test_a_new_run_sends_nothing_of_the_last_and_has_its_buffer(rng):
    source = open_source(noise(rng, 20_000, (-0.3, 0.3)), [tag(5, "mark", 1)])
    graph, block, sink = gr.top_block(), slm.peak_reducer(-20), blocks.vector_sink_c()
    graph.connect(source, block, sink)
    with companion.running(graph):
        wait_until(lambda: len(source.waiting) == 0)
    sink.reset()
    source.waiting = np.zeros(1000, np.complex64)
    with companion.running(graph):
        wait_until(lambda: len(sink.data()) >= 1000)
    assert sink.data() == [0] * 1000 and not sink.tags()
    assert block.max_output_buffer(0) >= 2**19


def test_settings_change_between_runs_and_tags_keep_their_places(rng):
    old = noise(rng, 5000, (-0.3, 0.3))
    block = slm.peak_reducer(-20)
    through(old, block)
    assert block.gain() == 1
    block.set_evm_db(-30)
    block.set_full_scale(0.25)
    new = through(old, block, tags=[tag(77, "mark", 1)])
    assert evm_db(old, new.values / block.gain()) == approx(-30, abs=0.2)
    assert np.abs(new.values).max() == approx(0.25, rel=0.01)
    assert new.tagged("mark") == {77: 1}
    with pytest.raises(ValueError, match="evm_db must be"):
        block.set_evm_db(3)


def test_faults_are_counted_and_nan_is_reported_once(rng, capfd):
    old = np.r_[noise(rng, 60_000, (-0.3, 0.3)), np.zeros(50), np.ones(500)].astype(np.complex64)
    old[[10, 50_000]] = np.nan
    old[30_000] = 12
    block = slm.peak_reducer(-20)
    assert np.isfinite(through(old, block).values).all()
    assert block.counters() == {"not_finite": 2, "outliers": 1, "unchanged": 500}
    assert "".join(capfd.readouterr()).count("NaN or infinite") == 1


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"evm_db": "20"}, "EVM Budget (dB) must be a number up to -8"),
        ({"bands": "[(-4e6, 4e6)]"}, "give the sample rate"),
        ({"lookahead": "5"}, "Look-ahead (samples) must be from 4096"),
    ],
)
def test_grc_names_a_wrong_field(fields, message):
    [error] = companion.errors(companion.canvas("no_gui", it=("slm_peak_reducer", fields)))
    assert message in error
