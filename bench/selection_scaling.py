# SPDX-License-Identifier: GPL-3.0-or-later
"""Selection on long symbols and on threads: scripts/env python3 bench/selection_scaling.py

The first table divides the time per symbol by N log2 N + N U, against the same at N = 64. The
second has the speed on two threads over that on one, whose outputs must be identical.
"""

import time

import machine
import numpy as np
from gnuradio import blocks, gr, slm
from numpy.typing import NDArray
from selection import time_rounds

ROUNDS = 9
# Enough that a run lasts well beyond starting its threads and planning its FFTs.
SAMPLES = 2**24


def growth() -> None:
    counts = (8, 128)
    print("| N |", " | ".join(f"U = {count}: µs | Relative | In IFFTs" for count in counts), "|")
    print("|---" * (1 + 3 * len(counts)) + "|")
    first: dict[int, float] = {}
    for fft_len in (64, 256, 1024, 4096, 16384, 32768):
        cells = []
        for count in counts:
            kind = "deterministic" if count <= fft_len // 8 else "random"
            nanoseconds, _, ifft = np.median(
                time_rounds(slm.codebook(fft_len, count, kind)), axis=1
            )
            per_unit = nanoseconds / (fft_len * (np.log2(fft_len) + count))
            relative = per_unit / first.setdefault(count, per_unit)
            cells.append(f"{nanoseconds / 1e3:.1f} | {relative:.2f} | {nanoseconds / ifft:.1f}")
        print(f"| {fft_len} | {' | '.join(cells)} |", flush=True)


def on_arrays(symbols: NDArray, book: slm.codebook, threads: int) -> tuple[float, NDArray]:
    start = time.perf_counter()
    chosen = slm.select(symbols, book, threads=threads)
    return time.perf_counter() - start, chosen.symbols


def in_a_flowgraph(symbols: NDArray, book: slm.codebook, threads: int) -> tuple[float, NDArray]:
    """Of the output it gives only the length."""
    graph, size = gr.top_block(), book.fft_len * gr.sizeof_gr_complex
    selector = slm.selector(book, sync_symbols=0, threads=threads)
    source = blocks.vector_source_c(symbols[: len(symbols) // 16].ravel(), True, book.fft_len)
    graph.connect(source, blocks.head(size, len(symbols)), selector, blocks.null_sink(size))
    start = time.perf_counter()
    graph.run()
    return time.perf_counter() - start, np.array(selector.nitems_written(0))


def threads() -> None:
    print("| N, U | slm.select | SLM Selector in a flowgraph |\n|---|---|---|")
    for fft_len, count in [(1024, 128), (4096, 512), (32768, 128)]:
        book = slm.codebook(fft_len, count)
        points = slm.constellation_points("qpsk")
        symbols = np.random.default_rng(0).choice(points, (SAMPLES // fft_len, fft_len))
        cells = []
        for run in (on_arrays, in_a_flowgraph):
            ratios = []
            for _ in range(ROUNDS):
                (alone, expected), (shared, output) = (run(symbols, book, n) for n in (1, 2))
                if not np.array_equal(output, expected):
                    raise RuntimeError("two threads gave another output")
                ratios.append(alone / shared)
            cells.append(machine.spread(ratios, 2))
        print(f"| {fft_len}, {count} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    print(machine.describe())
    growth()
    threads()
