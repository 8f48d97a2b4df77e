# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's speed in a flowgraph: scripts/env python3 bench/link_speed.py

200-byte packets back to back. The flowgraphs run in turn, nine times over. A rate is samples a
second of processor time, and counts all of its flowgraph, source and sink included. Then the
receiver alone gets 1e8 samples of each kind of interference. Last, transmitter.send is timed
against liquid-dsp's transmitter: xargs -a scripts/packages/bench.txt sudo apt-get install
"""

import time
from collections.abc import Callable, Iterable
from functools import partial

import liquid
import machine
import numpy as np
from flowgraphs import ITEM, STOCK, Samples, bursts_of, feeding, noise, sending, stock_bursts, timed
from gnuradio import blocks, digital, gr, slm
from gnuradio.slm import slm_python as native

PACKET_BYTES, RECORDED = 200, 1000
ROUNDS = 9
INTERFERENCE_SAMPLES = 10**8
# Candidates, modulation, code, and the EVM budget.
SENT = [
    (8, "qpsk", "none", None),
    (256, "qpsk", "none", None),
    (8, "qpsk", "none", "auto"),
    (8, "qpsk", "ldpc12", None),
    (8, "qpsk", "ldpc12", "auto"),
    (8, "64qam", "ldpc34", "auto"),
    (256, "64qam", "ldpc34", "auto"),
]
# Likewise, but the last is the SNR; None is 2 dB over what the mode needs.
RECEIVED = [
    (8, "qpsk", "none", 30),
    (256, "qpsk", "none", 30),
    (8, "qpsk", "conv", None),
    (8, "qpsk", "ldpc12", None),
    (8, "64qam", "conv", None),
    (8, "64qam", "ldpc12", None),
    (8, "256qam", "ldpc56", None),
]


def transmitter(candidates: int, *mode: str, evm_db: str | None = None) -> gr.basic_block:
    return slm.ofdm_tx(slm.waveform(candidates=candidates), *mode, input="tagged", evm_db=evm_db)


def transmitting(make: Callable[[], gr.basic_block]) -> float:
    sink = blocks.null_sink(ITEM)
    return timed(sending(make(), 10_000, PACKET_BYTES, sink), lambda: sink.nitems_read(0))


def noisy(bursts: Samples, snr_db: float) -> Samples:
    return bursts.ravel() + noise(bursts.size) * np.float32(10 ** (-snr_db / 20))


def receiving(wave: slm.waveform | None, samples: Samples, least_samples: float) -> float:
    """Without a waveform, the stock receiver."""
    repeats = int(least_samples / len(samples)) + 1
    receiver = slm.ofdm_rx(wave) if wave else digital.ofdm_rx(**STOCK)
    graph, sink = feeding(samples, repeats * len(samples), receiver), blocks.null_sink(1)
    if not wave:
        graph.connect(receiver, sink)
    rate = timed(graph, lambda: repeats * len(samples))
    got = receiver.counters()["packets"] if wave else sink.nitems_read(0) / PACKET_BYTES
    if got < 0.8 * RECORDED * repeats:
        raise RuntimeError(f"only {got} of {RECORDED * repeats} packets were delivered")
    return rate


def compare(runs: dict[str, Callable[[], float]]) -> None:
    """With the first."""
    rates = np.array([[run() for run in runs.values()] for _ in range(ROUNDS)])
    for place, name in enumerate(runs):
        ratio = machine.spread(rates[:, place] / rates[:, 0], 2) if place else ""
        print(f"| {name} | {np.median(rates[:, place]) / 1e6:.1f} | {ratio} |", flush=True)


def compare_transmitters() -> None:
    runs = {"digital.ofdm_tx": partial(transmitting, partial(digital.ofdm_tx, **STOCK))}
    for count, modulation, fec, evm_db in SENT:
        make = partial(transmitter, count, modulation, fec, evm_db=evm_db)
        runs[f"U = {count}, {modulation} {fec}, {evm_db}"] = partial(transmitting, make)
    compare(runs)


def compare_receivers() -> None:
    stock = noisy(stock_bursts(RECORDED, PACKET_BYTES), 30)
    runs = {"digital.ofdm_rx": partial(receiving, None, stock, 3e6)}
    for count, modulation, fec, given_db in RECEIVED:
        snr_db = given_db or native.needed_snr_db(modulation, fec) + 2
        bursts = bursts_of(transmitter(count, modulation, fec), RECORDED, PACKET_BYTES)
        runs[f"U = {count}, {modulation} {fec}, {snr_db:.1f} dB"] = partial(
            receiving, slm.waveform(candidates=count), noisy(bursts, snr_db), 2e7
        )
    compare(runs)


def compare_with_liquid() -> None:
    """Both are called from Python, once for each 1000-byte packet."""
    random, source = np.random.default_rng(0), slm.transmitter(slm.waveform())
    packets = [random.bytes(1000) for _ in range(300)]

    def rate(bursts: Iterable[Samples]) -> float:
        start = time.process_time()
        return sum(map(len, bursts)) / (time.process_time() - start)

    send = partial(source.send, modulation="qpsk", fec="ldpc12", evm_db="auto")
    compare(
        {
            "liquid-dsp, QPSK with Golay": lambda: rate(liquid.frames(packets, "qpsk", "g2412")),
            "transmitter.send, qpsk ldpc12, auto": lambda: rate(map(send, packets)),
        }
    )


def interference() -> None:
    turns = np.arange(2**20) * (2j * np.pi * 123_457 / 2**20)
    coded = transmitter(8, "qpsk", "ldpc56")
    kinds = {
        "Our packets": noisy(bursts_of(transmitter(8), RECORDED, PACKET_BYTES), 30),
        "Noise": noise(2**22),
        "DC in noise": 1 + noise(2**22) / 10,
        "A tone": np.exp(turns),
        "Two tones": np.exp(turns) + np.exp(-3 * turns),
        "Stock OFDM": noisy(stock_bursts(RECORDED, PACKET_BYTES), 30),
        "LDPC packets that all fail": noisy(bursts_of(coded, RECORDED, PACKET_BYTES), 2),
    }
    print("| Input | Time against our packets | Bursts | Packets |\n|---|---|---|---|")
    rates = []
    for name, samples in kinds.items():
        receiver = slm.ofdm_rx(slm.waveform())
        graph = feeding(samples, INTERFERENCE_SAMPLES, receiver)
        rates.append(timed(graph, lambda: INTERFERENCE_SAMPLES))
        seen = receiver.counters()
        print(f"| {name} | {rates[0] / rates[-1]:.2f} | {seen['bursts']:,} | {seen['packets']:,} |")


if __name__ == "__main__":
    print(machine.describe())
    print("| Block | MS/s a core | Times the stock block |\n|---|---|---|")
    compare_transmitters()
    compare_receivers()
    interference()
    print("| Transmitter | MS/s a core | Times liquid-dsp |\n|---|---|---|")
    compare_with_liquid()
