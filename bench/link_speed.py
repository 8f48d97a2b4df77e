# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's speed in a flowgraph: scripts/env python3 bench/link_speed.py

Uncoded QPSK, 200-byte packets back to back, 30 dB SNR at the receivers. The flowgraphs run in
turn, seven times over. A rate counts all of its flowgraph, source and sink included, and the stock
blocks may use every core. Then the receiver alone gets 1e8 samples of each kind of interference.
"""

import time
from collections.abc import Callable
from functools import partial

import machine
import numpy as np
from gnuradio import blocks, digital, gr, pdu, slm
from numpy.typing import NDArray

PACKET_BYTES = 200
ROUNDS = 7
INTERFERENCE_SAMPLES = 10**8
ITEM = gr.sizeof_gr_complex
STOCK = {"packet_length_tag_key": "packet_len", "bps_payload": 2}

Samples = NDArray[np.complex64]
#: Samples a second, and samples a second of processor time.
Rates = tuple[float, float]


def timed(graph: gr.top_block, count: Callable[[], int]) -> Rates:
    wall, processor = time.perf_counter(), time.process_time()
    graph.run()
    return count() / (time.perf_counter() - wall), count() / (time.process_time() - processor)


def transmitting(wave: slm.waveform | None, packets: int, sink: gr.basic_block) -> Rates:
    """Without a waveform, the stock transmitter."""
    graph = gr.top_block()
    data = np.random.default_rng(0).integers(256, size=100_003).tolist()
    chain = [
        blocks.vector_source_b(data, True),
        blocks.head(1, packets * PACKET_BYTES),
        blocks.stream_to_tagged_stream(1, 1, PACKET_BYTES, "packet_len"),
    ]
    if wave is None:
        transmitter = digital.ofdm_tx(**STOCK)
        graph.connect(*chain, transmitter, sink)
    else:
        to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
        transmitter = slm.ofdm_tx(wave)
        graph.connect(*chain, to_pdus)
        graph.msg_connect(to_pdus, "pdus", transmitter, "pdus")
        graph.connect(transmitter, sink)
    return timed(graph, lambda: sink.nitems_read(0))


def noise(count: int) -> Samples:
    return np.random.default_rng(1).standard_normal(2 * count, "f").view("F") * np.float32(0.5**0.5)


def recording(wave: slm.waveform | None, packets: int) -> Samples:
    sink = blocks.vector_sink_c()
    transmitting(wave, packets, sink)
    samples = np.array(sink.data(), np.complex64)
    return samples / samples.std() + noise(len(samples)) * np.float32(10 ** (-30 / 20))


def feeding(samples: Samples, count: int, receiver: gr.basic_block) -> gr.top_block:
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples, True), blocks.head(ITEM, count), receiver)
    return graph


def receiving(wave: slm.waveform | None, samples: Samples, packets: int, repeats: int) -> Rates:
    count = len(samples) * repeats
    if wave is None:
        receiver, sink = digital.ofdm_rx(**STOCK), blocks.null_sink(1)
        graph = feeding(samples, count, receiver)
        graph.connect(receiver, sink)
    else:
        receiver = slm.ofdm_rx(wave)
        graph = feeding(samples, count, receiver)
    rates = timed(graph, lambda: count)
    got = sink.nitems_read(0) / PACKET_BYTES if wave is None else receiver.counters()["packets"]
    if got < 0.8 * packets * repeats:
        raise RuntimeError(f"only {got} of {packets * repeats} packets were delivered")
    return rates


def compare(stock: str, runs: dict[str, Callable[[], Rates]]) -> None:
    rates = np.array([[run() for run in runs.values()] for _ in range(ROUNDS)])
    for place, name in enumerate(runs):
        wall, processor = np.median(rates[:, place], axis=0) / 1e6
        ratio = machine.spread(rates[:, place, 0] / rates[:, 0, 0]) if name != stock else ""
        print(f"| {name} | {wall:.1f} | {processor:.1f} | {ratio} |", flush=True)


def interference(wave: slm.waveform, packets: Samples, stock: Samples) -> None:
    turns = np.arange(2**20) * (2j * np.pi * 123_457 / 2**20)
    kinds = {
        "Our packets": packets,
        "Noise": noise(2**22),
        "DC in noise": 1 + noise(2**22) / 10,
        "A tone": np.exp(turns),
        "Two tones": np.exp(turns) + np.exp(-3 * turns),
        "Stock OFDM": stock,
    }
    print("| Input | Time against our packets | Bursts | Packets |\n|---|---|---|---|")
    rates = []
    for name, samples in kinds.items():
        receiver = slm.ofdm_rx(wave)
        graph = feeding(samples, INTERFERENCE_SAMPLES, receiver)
        rates.append(timed(graph, lambda: INTERFERENCE_SAMPLES)[1])
        seen = receiver.counters()
        print(f"| {name} | {rates[0] / rates[-1]:.2f} | {seen['bursts']:,} | {seen['packets']:,} |")


def main() -> None:
    print(machine.describe())
    waves = {f"U = {count}": slm.waveform(candidates=count) for count in (8, 256)}
    print("| Block | MS/s | MS/s per core | Times the stock block |\n|---|---|---|---|")
    runs = {"digital.ofdm_tx": partial(transmitting, None, 10_000, blocks.null_sink(ITEM))}
    for name, wave in waves.items():
        runs[f"slm.ofdm_tx, {name}"] = partial(transmitting, wave, 10_000, blocks.null_sink(ITEM))
    compare("digital.ofdm_tx", runs)

    stock = recording(None, 1000)
    ours = {name: recording(wave, 1000) for name, wave in waves.items()}
    runs = {"digital.ofdm_rx": partial(receiving, None, stock, 1000, 2)}
    for name, wave in waves.items():
        runs[f"slm.ofdm_rx, {name}"] = partial(receiving, wave, ours[name], 1000, 10)
    compare("digital.ofdm_rx", runs)
    interference(waves["U = 8"], ours["U = 8"], stock)


if __name__ == "__main__":
    main()
