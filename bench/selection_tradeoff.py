# SPDX-License-Identifier: GPL-3.0-or-later
"""PAPR against processor time: scripts/env python3 bench/selection_tradeoff.py [PLOT]

The 802.11a layout with QPSK, at 4x. The PAPR is that of one symbol in 1,000, among 200,000, and
each time is that of the fastest of selection.py's rounds, as the rows cannot take turns.
"""

import sys

import machine
import numpy as np
from gnuradio import slm
from gnuradio.slm.selection.arrays import selection
from matplotlib.figure import Figure
from selection import time_rounds

COUNTS = (2, 4, 8, 16, 32, 64, 128, 256, 512, 1024)
MOST_CONVENTIONAL = 256
TARGETS_DB = {8: 7.5, 64: 6.3, 256: 6.0}
SYMBOLS = 200_000
LAYOUT = slm.carrier_layout.ieee80211a()


def tail_db(chosen: selection) -> float:
    return float(np.quantile(chosen.papr_db, 0.999))


def measure() -> dict[str, list[tuple[int, float, float]]]:
    """Per scheme, rows of U, microseconds and PAPR."""
    data = np.random.default_rng(0).choice(slm.constellation_points("qpsk"), (SYMBOLS, 48))
    symbols = LAYOUT.allocate(data)
    curves: dict[str, list] = {"Class III": [], "Class III with a target": [], "Conventional": []}
    print(f"Without SLM: {tail_db(slm.select(symbols, slm.codebook(64, 1))):.2f} dB")
    print("| U | Target | PAPR | Tried | µs | Conventional: PAPR | µs |\n" + "|---" * 7 + "|")
    for count in COUNTS:
        book = slm.codebook(64, count, "extended", layout=LAYOUT)
        for target_db in [None, *([TARGETS_DB[count]] if count in TARGETS_DB else [])]:
            ours, theirs, _ = time_rounds(book, LAYOUT, target_db).min(axis=1) / 1e3
            chosen = slm.select(symbols, book, target_db=target_db, threads=2)
            name = "Class III" if target_db is None else "Class III with a target"
            curves[name].append((count, ours, tail_db(chosen)))
            rival = " | "
            if target_db is None and count <= MOST_CONVENTIONAL:
                level = tail_db(
                    slm.select(symbols, slm.codebook(64, count, "conventional"), threads=2)
                )
                curves["Conventional"].append((count, theirs, level))
                rival = f"{level:.2f} | {theirs:.1f}"
            print(
                f"| {count} | {target_db or ''} | {tail_db(chosen):.2f} "
                f"| {chosen.tried.mean():.1f} | {ours:.2f} | {rival} |",
                flush=True,
            )
    return curves


def plot(curves: dict[str, list[tuple[int, float, float]]], path: str) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for (name, rows), style in zip(curves.items(), ("C0o-", "C2s", "C1o--"), strict=True):
        axes.semilogx(*np.array(rows).T[1:], style, label=name, markersize=4)
        for count, *point in rows:
            offset = (-4, -11) if style == "C2s" else (4, 4)
            axes.annotate(count, point, offset, textcoords="offset points", fontsize=8)
    axes.axvline(4, color="gray", linestyle=":", label="A symbol's length at 20 MS/s")
    axes.set(
        xlabel="Processor time per symbol (µs)",
        ylabel="PAPR of one symbol in 1,000 (dB, 4x)",
        title="802.11a layout, QPSK; the labels are U",
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    print(machine.describe())
    measured = measure()
    if sys.argv[1:]:
        plot(measured, sys.argv[1])
