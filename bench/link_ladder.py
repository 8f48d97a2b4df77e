# SPDX-License-Identifier: GPL-3.0-or-later
"""Range, against the rivals and by mode: scripts/env python3 bench/link_ladder.py [--plot FILE]

Every link has the same limiter and channel, and the back-off that serves it best within a limit on
its leakage. Figures are peak SNRs in dB, with the back-off in brackets. One rival is liquid-dsp:
xargs -a scripts/packages/bench.txt sudo apt-get install
"""

import argparse
import itertools
import time
from dataclasses import dataclass, replace

import liquid
import numpy as np
from gnuradio import gr
from gnuradio.slm.link.ladder import LADDER
from gnuradio.slm.link.plans import FECS, MODULATIONS
from links import LINEAR_DB, link, liquid_dsp, ours, stock
from thresholds import best, measure, threshold, unclipped

LEAKAGE_DB, STRICT_LEAKAGE_DB = -35, -45
#: It carries as many bits a sample as the stock link.
MODE = ("16qam", "ldpc12")
#: "auto" leaves the rarest peaks to the limiter. Where that may hardly act, this budget is better.
STRICT_EVM_DB = -17
#: Candidates and evm_db.
SCHEMES = {
    "Plain OFDM": (1, None),
    "Selection, U = 8": (8, None),
    "Cancellation alone": (1, "auto"),
    "Both, U = 8": (8, "auto"),
    "Both, U = 256": (256, "auto"),
}
STOCK, LIQUID, UNCODED = "Stock blocks, QPSK", "liquid-dsp, QPSK", "Our receiver, QPSK"


@dataclass(frozen=True)
class point:
    bits_a_sample: float
    found: threshold

    @property
    def xy(self) -> tuple[float, float]:
        return self.found.peak_snr_db, self.bits_a_sample


def row(*cells: object) -> None:
    def worded(cell: object) -> str:
        if isinstance(cell, threshold):
            return f"{cell.peak_snr_db:.1f} ({cell.backoff_db:.1f})"
        return f"{cell:.2f}" if isinstance(cell, float) else str(cell)

    print("|", " | ".join(map(worded, cells)), "|", flush=True)


def best_filtered(tried: ours, leakage_db: float) -> threshold:
    filtered = replace(tried, filtered=True)
    return best(filtered, leakage_db, unclipped(filtered))


def compare(name: str, tried: link) -> point:
    """Prints a link's row. Ours interpolates by itself, so it is also tried without the filter."""
    strict = tried
    if isinstance(tried, ours) and tried.evm_db == "auto":
        strict = replace(tried, evm_db=STRICT_EVM_DB)
    clean = unclipped(strict)
    found = best(tried, LEAKAGE_DB, clean if strict is tried else unclipped(tried))
    if isinstance(tried, ours) and isinstance(strict, ours):
        others = [best_filtered(tried, LEAKAGE_DB), best_filtered(strict, STRICT_LEAKAGE_DB)]
    else:
        others = [found, best(tried, STRICT_LEAKAGE_DB, clean)]
    row(name, tried.bits_a_sample, clean.snr_db, found, *others, clean)
    return point(tried.bits_a_sample, found)


def compare_links() -> dict[str, point]:
    print(f"GNU Radio {gr.version()}, liquid-dsp {liquid.version()}")
    limits = f"{LEAKAGE_DB} dB", f"{LEAKAGE_DB} dB, filtered", f"{STRICT_LEAKAGE_DB} dB, filtered"
    row("Link", "Bits a sample", "SNR", *limits, "No clipping")
    points = {
        STOCK: compare(STOCK, stock()),
        LIQUID: compare(LIQUID, liquid_dsp("qpsk", "none")),
    }
    compare("liquid-dsp, 16-QAM with Golay", liquid_dsp("qam16", "g2412"))
    points[UNCODED] = compare(UNCODED, ours("qpsk", "none", 1))
    for name, scheme in SCHEMES.items():
        points[name] = compare(name, ours(*MODE, *scheme))
    return points


def compare_modes() -> dict[str, list[point]]:
    curves: dict[str, list[point]] = {name: [] for name in SCHEMES if "alone" not in name}
    asides = "SNR", "Default back-off", "In multipath"
    row("Mode", "Bits a sample", *curves, "Its bits", *(f"Both, U = 8: {each}" for each in asides))
    for mode in LADDER:
        for name, points in curves.items():
            tried = ours(*mode, *SCHEMES[name])
            if name == "Both, U = 8":
                default = measure(tried, tried.default_backoff_db)
                found = best(tried, LEAKAGE_DB, default)
                echoes = measure(tried, found.backoff_db, multipath=True, packets=2000)
                bits, cells = tried.bits_a_sample, (found.snr_db, default, echoes)
            else:
                found = best(tried, LEAKAGE_DB, unclipped(tried))
            points.append(point(tried.bits_a_sample, found))
        last = [points[-1] for points in curves.values()]
        row(" ".join(mode), bits, *(each.found for each in last), last[-1].bits_a_sample, *cells)
    return curves


def measure_receiver() -> None:
    """SNRs without a limiter. The first table is the one behind `needed_snr_db` in C++."""

    def snr_db(tried: ours) -> float:
        return measure(tried, LINEAR_DB, packets=4000).snr_db

    row("SNR", *FECS)
    for modulation in MODULATIONS:
        row(modulation, *(snr_db(ours(modulation, fec)) for fec in FECS))
    row("bpsk ldpc12, once the header is read", snr_db(ours("bpsk", "ldpc12", payload_only=True)))
    row("Cost of finding the index", "U = 8", "U = 256")
    for mode in LADDER:
        finding = (ours(*mode, count, "auto") for count in (8, 256))
        row(" ".join(mode), *(snr_db(each) - snr_db(replace(each, told=True)) for each in finding))


def plot(links: dict[str, point], curves: dict[str, list[point]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5.5), layout="constrained")
    axes = figure.subplots()
    snrs_db = np.linspace(0, 15, 50)
    shannon = np.log2(1 + 10 ** (snrs_db / 10))
    axes.plot(snrs_db, shannon, "k:", label="Shannon's limit, at mean power")
    for name, style, label in (
        ("Both, U = 256", "C1.--", "gr-slm, U = 256, peaks cancelled"),
        ("Both, U = 8", "C0o-", "gr-slm, U = 8, peaks cancelled"),
        ("Plain OFDM", "C7.-", "gr-slm, plain OFDM"),
    ):
        axes.plot(*np.transpose([each.xy for each in curves[name]]), style, label=label)
    for mode, each in zip(LADDER, curves["Both, U = 256"], strict=True):
        axes.annotate(
            " ".join(mode), each.xy, (-9, 5), textcoords="offset points", ha="right", size=8
        )
    axes.plot(*links[UNCODED].xy, "C7s", ms=6, label="gr-slm, plain and uncoded QPSK")
    axes.plot(*links[LIQUID].xy, "C2D", ms=7, label=LIQUID)
    axes.plot(*links[STOCK].xy, "C3X", ms=10, label=STOCK)
    steps = [links[name].xy for name in (STOCK, UNCODED, "Plain OFDM", "Both, U = 8")]
    causes = "Receiver", "Code", "Selection and\ncancellation"
    for cause, ((start, bits), (end, _)) in zip(causes, itertools.pairwise(steps), strict=True):
        below = bits - 0.3
        arrow = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "color": "k"}
        axes.annotate("", (end, below), (start, below), arrowprops=arrow)
        axes.vlines([start, end], below, bits, "k", lw=0.5)
        words = f"{start - end:.1f} dB\n{cause}"
        axes.text((start + end) / 2, below - 0.06, words, ha="center", va="top", size=9)
    axes.set(xlim=(-4, 32), ylim=(0, 4), ylabel="Payload bits a sample")
    axes.set_title(f"Each link at its best back-off, with leakage under {LEAKAGE_DB} dB", size=11)
    axes.set_xlabel("Peak SNR for 1% packet loss (dB); 6 dB less is twice the range in free space")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", fontsize=9)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--plot", metavar="FILE")
    choice.add_argument(
        "--receiver",
        action="store_true",
        help="measure instead the SNR that each mode needs, and the cost of finding the index",
    )
    arguments = parser.parse_args()
    # The stock receiver logs each header that it cannot read.
    gr.logging().set_default_level(gr.log_levels.err)
    if arguments.receiver:
        measure_receiver()
    else:
        links, curves = compare_links(), compare_modes()
        if arguments.plot:
            plot(links, curves, arguments.plot)
    print(f"{time.process_time() / 60:.1f} minutes of processor time")


if __name__ == "__main__":
    main()
