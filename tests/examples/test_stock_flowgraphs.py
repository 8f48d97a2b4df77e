# SPDX-License-Identifier: GPL-3.0-or-later
"""Applies docs/stock-flowgraphs.md to the example flowgraphs that come with GNU Radio."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, digital, gr, slm
from helpers import companion, oracle
from helpers.streams import length_tags, run, shift, wait_until

INSTALLED = Path(gr.prefix(), "share/gnuradio/examples/digital/ofdm")
PAGE = (companion.ROOT / "docs/stock-flowgraphs.md").read_text()
PACKETS = 500


def find(graph, name):
    """By its ID in backticks, or else by its label."""
    [block] = [each for each in graph.blocks if name in (f"`{each.name}`", each.label)]
    return block


def add(graph, label, fields):
    [key] = [key for key, kind in companion.platform().blocks.items() if kind.label == label]
    block = graph.new_block(key)
    block.params["id"].set_value(f"{key}_added")
    for name, text in re.findall(r"(\w[\w ]*) `([^`]*)`", fields):
        [field] = [each for each in block.params.values() if each.name.lower() == name.lower()]
        field.set_value({shown: value for value, shown in field.options.items()}.get(text, text))
    graph.rewrite()
    return block


def apply(graph, action, what, fields):
    if action == "Delete":
        for name in what.split(", "):
            graph.remove_element(find(graph, name))
        return
    label, side, neighbour = re.fullmatch(r"(.*?)(?: (after|before|for) the (.*))?", what).groups()
    other = side and find(graph, neighbour)
    block = add(graph, label, fields)
    if action == "Replace":
        for wire in [*other.sinks[0].connections(), *other.sources[0].connections()]:
            ends = (wire.source_port, wire.sink_port)
            swap = {other.sources[0]: block.sources[0], other.sinks[0]: block.active_sinks[0]}
            graph.connect(*(swap.get(end, end) for end in ends))
        graph.remove_element(other)
        return
    if action == "Insert":
        [wire] = other.sources[0].connections()
        graph.remove_element(wire)
        graph.connect(block.sources[0], wire.sink_port)
    if side:
        first, second = (other, block) if side == "after" else (block, other)
        graph.connect(first.sources[0], second.sinks[0])


def edited(name, folder, layout_kind):
    graph = companion.platform().make_flow_graph(str(INSTALLED / name))
    table = PAGE.partition(f"**`{name}`**")[2].split("\n\n")[1]
    for row in table.replace("GNU Radio's examples", layout_kind).splitlines()[2:]:
        apply(graph, *(cell.strip() for cell in row.split("|")[1:4]))
    graph.rewrite()
    graph.validate()
    assert [text for _, text in graph.iter_error_messages()] == []
    graph.grc_file_path = str(folder / name)
    generator = companion.platform().Generator(graph, str(folder))
    generator.write()
    return Path(generator.file_path)


def transmit(graph):
    graph.set_samp_rate(1e7)
    display, sent = slm.ccdf_display(), blocks.vector_sink_b()
    graph.connect(graph.digital_ofdm_cyclic_prefixer_0, display)
    graph.connect(graph.blocks_stream_to_tagged_stream_0, sent)
    with companion.running(graph):
        wait_until(lambda: graph.blocks_file_sink_added.nitems_read(0) > 960 * (PACKETS + 20))
    [(levels, shares)] = display.curves()
    return bytes(sent.data()), levels[np.argmax(shares <= 0.01)]


def receive(graph):
    graph.set_samp_rate(1e7)
    graph.blocks_tag_debug_1.set_display(False)
    delivered = blocks.vector_sink_b()
    graph.connect(graph.digital_crc32_bb_0, delivered)
    with companion.running(graph):
        wait_until(lambda: graph.digital_ofdm_chanest_vcvc_0.nitems_read(0) > 3 * (PACKETS + 5))
    return bytes(delivered.data())


@pytest.mark.skipif(not INSTALLED.is_dir(), reason="GNU Radio's examples are not installed")
def test_the_steps_deliver_with_lower_peaks_and_the_wrong_layout_is_named(tmp_path):
    def follow(name, observe, kind="GNU Radio's examples"):
        return companion.run_program(edited(name, tmp_path, kind), observe, tmp_path)

    (sent, papr_db), _ = follow("tx_ofdm.grc", transmit)
    assert papr_db < 8
    delivered, log = follow("rx_ofdm.grc", receive)
    packets = [delivered[n : n + 96] for n in range(0, len(delivered) - 95, 96)]
    assert sum(packet in sent for packet in packets) >= 0.98 * PACKETS
    assert "pilots" not in log
    assert follow("rx_ofdm.grc", receive, "802.11a")[1].count("are not the layout's") == 1


def loop_back(graph):
    graph.set_samp_rate(1e7)
    sent, delivered = blocks.vector_sink_c(), blocks.vector_sink_b()
    graph.blocks_tag_debug_0.set_display(False)
    graph.connect(graph.slm_ofdm_tx_added, sent)
    graph.connect(graph.slm_ofdm_rx_added, delivered)
    with companion.running(graph):
        wait_until(lambda: delivered.nitems_read(0) > 5000)
    return np.array(sent.data()), delivered.data(), graph.slm_ofdm_rx_added.counters()


@pytest.mark.skipif(not INSTALLED.is_dir(), reason="GNU Radio's examples are not installed")
def test_the_swap_keeps_a_narrow_flowgraphs_band(tmp_path):
    program = edited("ofdm_loopback.grc", tmp_path, "")
    (sent, delivered, counters), _ = companion.run_program(program, loop_back, tmp_path)
    assert list(delivered[:5000]) == [*range(50)] * 100
    assert counters["missing"] == 0
    # The stock flowgraph's outermost carriers are -6 and 6 of 64.
    is_inside = abs(np.fft.fftfreq(len(sent))) < 6.5 / 64
    assert np.average(is_inside, weights=abs(np.fft.fft(sent)) ** 2) > 0.99


@pytest.mark.parametrize(
    ("pilots", "lines"),
    [(None, 0), ([(1, 1, 1, -1)], 1), ([(1, 1j, -1, 1)], 1)],
    ids=["right", "polarity", "pattern"],
)
@pytest.mark.parametrize("kind", ["recovery", "equalizer"])
def test_the_drop_in_blocks_say_once_that_the_pilots_differ(rng, capfd, kind, pilots, lines):
    book, layout = slm.codebook(64, 8), slm.carrier_layout.ieee80211a()
    used = slm.carrier_layout(64, layout.data, layout.pilots, pilots) if pilots else layout
    frames = [used.allocate(oracle.qpsk(rng, (10, 48))) for _ in range(40)]
    symbols = slm.select(np.vstack(frames), book).symbols + oracle.noise(rng, (400, 64), -12)
    if kind == "recovery":
        block = slm.recovery(book, layout, "qpsk")
    else:
        equalizer = slm.equalizer(book, layout, "qpsk")
        block = digital.ofdm_frame_equalizer_vcvc(equalizer.base(), 16, "packet_len")
    run(shift(symbols), block, tags=length_tags([10] * 40))
    assert "".join(capfd.readouterr()).count("are not the layout's") == lines


def test_with_one_candidate_the_stock_receiver_takes_cancelled_peaks(rng):
    data, key = list(rng.bytes(100 * 96)), {"packet_length_tag_key": "length", "bps_payload": 2}
    graph, sent = gr.top_block(), blocks.vector_sink_c()
    framing = blocks.stream_to_tagged_stream(1, 1, 96, "length")
    graph.connect(blocks.vector_source_b(data), framing, digital.ofdm_tx(**key), sent)
    graph.run()
    exact = np.fft.fft(np.reshape(sent.data(), (-1, 80))[:, 16:])
    layout = slm.carrier_layout.ieee80211a()
    block = slm.modulator(slm.codebook(64, 1), shifted=False, evm_db=-17, layout=layout)
    cut = run(exact, block, tags=length_tags([len(exact) // 100] * 100)).values / 64
    peaks = (oracle.papr_db(rows).reshape(100, -1)[:, 3:] for rows in (exact, np.fft.fft(cut)))
    assert -np.diff([np.quantile(each, 0.9) for each in peaks]) > 3

    bursts = np.pad(np.hstack([cut[:, -16:], cut]).reshape(100, -1), ((0, 20), (400, 0))).ravel()
    graph, got = gr.top_block(), blocks.vector_sink_b()
    heard = blocks.vector_source_c(bursts + oracle.noise(rng, len(bursts), -40) * cut.std())
    graph.connect(heard, digital.ofdm_rx(**key), got)
    graph.run()
    # The stock receiver may miss the first packet while it settles.
    assert list(got.data()) in (data, data[96:])
