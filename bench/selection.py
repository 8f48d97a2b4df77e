# SPDX-License-Identifier: GPL-3.0-or-later
"""Class III selection against conventional SLM and one IFFT: scripts/env python3 bench/selection.py

One core, 4x oversampling, QPSK. The three are timed in turn, 21 times over, and each ratio is the
median of the rounds with its quartiles. An argument, such as AVX2, holds our kernels to that
instruction set.
"""

import subprocess
import sys

import machine
import numpy as np
from gnuradio import slm
from numpy.typing import NDArray


def time_rounds(
    book: slm.codebook, layout: slm.carrier_layout | None = None, target_db: float | None = None
) -> NDArray[np.float64]:
    """Nanoseconds per symbol and round, in rows for Class III, conventional and one IFFT."""
    carriers = np.arange(book.fft_len) if layout is None else np.r_[layout.data, layout.known]
    words = [
        slm.vector_target(),
        book.fft_len,
        len(book),
        "-inf" if target_db is None else target_db,
    ]
    words += [*np.hstack([book.shifts, book.quarter_turns]).ravel()]
    words += [len(carriers), *carriers % book.fft_len]
    request = " ".join(map(str, words))
    reply = subprocess.check_output(["bench-selection"], input=request, text=True)
    return np.loadtxt(reply.splitlines()).T


def report(name: str, rounds: NDArray[np.float64]) -> None:
    class3, conventional, ifft = rounds
    print(
        f"| {name} | {machine.spread(conventional / class3)} | {np.median(class3 / ifft):.1f} "
        f"| {np.median(conventional / ifft):.1f} | {1e9 / np.median(class3):,.0f} |",
        flush=True,
    )


def main() -> None:
    if sys.argv[1:]:
        slm.slm_python.use_vector_target(sys.argv[1])
    print(machine.describe())
    print("| N, U | Times faster | Class III, in IFFTs | Conventional, in IFFTs | Symbols/s |")
    print("|---|---|---|---|---|")
    for fft_len, count in [(64, 8), (256, 10), (1024, 10), (256, 32), (1024, 128)]:
        report(f"{fft_len}, {count}", time_rounds(slm.codebook(fft_len, count)))
    layout = slm.carrier_layout.ieee80211a()
    extended = slm.codebook(64, 256, "extended", layout=layout)
    report("64, 256 extended", time_rounds(extended, layout))
    report("64, 256 extended, target 6 dB", time_rounds(extended, layout, 6))


if __name__ == "__main__":
    main()
