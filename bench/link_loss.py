# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet loss against SNR: scripts/env python3 bench/link_loss.py [--plot FILE] [MODE ...]

200-byte packets. Each burst gets its own delay, phase and frequency offset (within two carriers),
and in multipath its own channel: 12 Rayleigh taps that fall by 2 dB each, scaled to unit power.
"Told" is the same receiver, on the same samples, given the indices instead of finding them.
"""

import argparse
import itertools
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import stock_loss
from gnuradio import slm
from numpy.typing import NDArray
from scipy import signal, special

PACKET_BYTES = 200
POOL = 2000
MOST_POINTS = 12
MOST_PACKETS = 15_000
ENOUGH_LOSSES = 200
# Per mode: where to start the curve in AWGN and in multipath, in dB.
STARTS = {
    "bpsk/none": (6, 31),
    "bpsk/conv": (-3, 1),
    "qpsk/none": (9, 34),
    "qpsk/conv": (0, 4),
    "16qam/none": (16, 40),
    "16qam/conv": (5.5, 10),
    "64qam/none": (22, 46),
    "64qam/conv": (10.5, 15),
}


@dataclass(frozen=True)
class case:
    mode: str
    candidates: int
    multipath: bool


def bursts(run: case, wave: slm.waveform) -> list[tuple[bytes, list[int], NDArray[np.complex64]]]:
    """Packets, their indices, and their bursts after the channel, at unit power."""
    data, paths = np.random.default_rng(1), np.random.default_rng(2)
    source = slm.transmitter(wave)
    pool = []
    for _ in range(POOL):
        packet = data.bytes(PACKET_BYTES)
        burst = source.send(packet, *run.mode.split("/"))
        pool.append((packet, source.last_indices(), burst))
    scale = np.mean([np.mean(np.abs(burst) ** 2) for *_, burst in pool]) ** -0.5
    for n, (packet, indices, burst) in enumerate(pool):
        taps = (paths.normal(size=12) + 1j * paths.normal(size=12)) * 10 ** (-np.arange(12) / 10)
        taps = taps if run.multipath else taps[:1]
        padded = np.concatenate([np.zeros(paths.integers(20, 100)), burst, np.zeros(20)])
        faded = signal.convolve(padded, scale * taps / np.linalg.norm(taps))
        turn = 2 * np.pi * paths.uniform(-2, 2) / wave.fft_len
        pool[n] = packet, indices, (faded * np.exp(1j * turn * np.arange(len(faded)))).astype("F")
    return pool


def curve(run: case) -> NDArray[np.float64]:
    """Rows of SNR, loss, and loss when told."""
    wave = slm.waveform(candidates=run.candidates)
    pool = bursts(run, wave)
    points: list[tuple[float, float, float]] = []
    for snr_db in itertools.count(STARTS[run.mode][run.multipath], 2 if run.multipath else 0.5):
        losses = np.zeros(2)
        for count, lost in enumerate(trials(wave, pool, snr_db), 1):
            losses += lost
            if losses.min() >= ENOUGH_LOSSES or count == MOST_PACKETS:
                break
        points.append((snr_db, *losses / count))
        if max(points[-1][1:]) < 0.01 or len(points) == MOST_POINTS:
            break
    return np.array(points)


def trials(wave: slm.waveform, pool: list, snr_db: float) -> Iterator[list[bool]]:
    finding, told = slm.receiver(wave), slm.receiver(wave)
    random = np.random.default_rng(3)
    deviation = np.float32(10 ** (-snr_db / 20) / np.sqrt(2))
    for packet, indices, clean in itertools.cycle(pool):
        samples = clean + (deviation * random.standard_normal(2 * len(clean), "f")).view("F")
        told._core.tell_indices(indices)
        sinks = [finding, told] if wave.candidates > 1 else [finding]
        lost = [
            packet not in [got.data for got in sink.feed(samples) if got.intact] for sink in sinks
        ]
        yield [lost[0], lost[-1]]


def snr_at_one_percent(points: NDArray[np.float64], column: int) -> float:
    losses = np.log(np.maximum(points[::-1, column], 1 / MOST_PACKETS))
    return float(np.interp(np.log(0.01), losses, points[::-1, 0], left=np.nan, right=np.nan))


def theory_loss(mode: str, snr_db: NDArray[np.float64]) -> NDArray[np.float64]:
    """Uncoded, on 52 of 64 carriers, with everything known."""
    per_carrier = 10 ** (snr_db / 10) * 64 / 52
    bits = int(np.log2(len(slm.constellation_points(mode.split("/")[0]))))
    levels, axes = (2, 1) if bits == 1 else (2 ** (bits // 2), 2)
    clearance = per_carrier * 3 / (axes * (levels**2 - 1))
    wrong = (1 - 1 / levels) * special.erfc(np.sqrt(clearance))
    return 1 - (1 - wrong) ** (8 * (PACKET_BYTES + 4) * axes / bits)


def plot(curves: dict[case, NDArray[np.float64]], modes: list[str], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5.5), layout="constrained")
    panels = dict(zip(("none", "conv"), figure.subplots(2, sharex=True), strict=True))
    for mode in modes:
        modulation, fec = mode.split("/")
        for candidates, style in ((1, "C7o-"), (8, "C0.-"), (256, "C1.--")):
            points = curves[case(mode, candidates, False)]
            panels[fec].semilogy(points[:, 0], points[:, 1], style, label=f"U = {candidates}")
        panels[fec].text(points[0, 0], 1.3, modulation)
        if fec == "none":
            snr_db = np.linspace(points[0, 0], points[-1, 0])
            panels[fec].semilogy(snr_db, theory_loss(mode, snr_db), "k:", label="Theory")
    panels["none"].semilogy(*stock_loss.curve().T, "C3x-", label="Stock blocks, qpsk")
    for axes, title in zip(panels.values(), ("Uncoded", "Convolutional code"), strict=True):
        axes.set(title=title, ylabel="Packet loss in AWGN", ylim=(2e-3, 3))
        axes.grid(alpha=0.3)
    axes.set_xlabel("SNR in the sampled band (dB)")
    lines = {line.get_label(): line for line in panels["none"].lines}
    panels["none"].legend(lines.values(), lines, loc="lower left")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modes", nargs="*", metavar="MODE", help="such as qpsk/conv")
    parser.add_argument("--plot", metavar="FILE")
    arguments = parser.parse_args()
    modes = arguments.modes or list(STARTS)
    print("| Mode | U=1 | U=8 | U=256 | Index cost, AWGN: U=8, 256 | In multipath: U=8, 256 |")
    print("|---|---|---|---|---|---|")
    curves = {}
    with ProcessPoolExecutor() as workers:
        for mode in modes:
            runs = [case(mode, count, False) for count in (1, 8, 256)]
            runs += [case(mode, count, True) for count in (8, 256)]
            curves |= dict(zip(runs, workers.map(curve, runs), strict=True))
            found = [snr_at_one_percent(curves[run], 1) for run in runs]
            costs = np.subtract(found, [snr_at_one_percent(curves[run], 2) for run in runs])
            print(
                f"| {mode} | {found[0]:.2f} | {found[1]:.2f} | {found[2]:.2f} "
                f"| {costs[1]:.2f}, {costs[2]:.2f} "
                f"| {costs[3]:.2f}, {costs[4]:.2f} (at {found[3]:.1f}, {found[4]:.1f}) |",
                flush=True,
            )
    if arguments.plot:
        plot(curves, modes, arguments.plot)


if __name__ == "__main__":
    main()
