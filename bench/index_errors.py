# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the receiver finds the wrong index: scripts/env python3 bench/index_errors.py

The 802.11a layout in white noise, each symbol under a random common phase that the receiver does
not know. Es/N0 is per carrier. A cell is the errors in a million symbols.
"""

import numpy as np
from gnuradio import slm
from numpy.typing import NDArray

ES_N0_DB = (3, 6, 9, 12)
SYMBOLS, BATCH = 1_000_000, 20_000
# Candidates, reserved carriers, and the constellation; without one, the data is Gaussian.
CASES = [(8, 0, "qpsk"), (8, 0, "16qam"), (8, 0, None), (8, 4, None), (8, 4, "qpsk")]
CASES += [(256, 0, "qpsk"), (256, 8, None)]


def gaussian(random: np.random.Generator, rows: int, columns: int) -> NDArray[np.complex64]:
    parts = random.standard_normal((rows, 2 * columns), np.float32)
    return parts.view(np.complex64) * np.float32(0.5**0.5)


def count_errors(candidates: int, reserved: int, constellation: str | None) -> list[int]:
    random = np.random.default_rng(0)
    book = slm.codebook(64, candidates, "extended")
    layout = slm.carrier_layout.ieee80211a().reserve(book, reserved)
    errors = np.zeros(len(ES_N0_DB), int)
    for _ in range(SYMBOLS // BATCH):
        if constellation:
            data = random.choice(slm.constellation_points(constellation), (BATCH, len(layout.data)))
        else:
            data = gaussian(random, BATCH, len(layout.data))
        chosen = slm.select(layout.allocate(data), book)
        sent = chosen.symbols * np.exp(2j * np.pi * random.random((BATCH, 1), np.float32))
        noise = gaussian(random, BATCH, 64)
        for place, level_db in enumerate(ES_N0_DB):
            found = slm.recover(sent + noise * 10 ** (-level_db / 20), book, layout, constellation)
            errors[place] += np.count_nonzero(found.index != chosen.index)
    return errors.tolist()


def main() -> None:
    print("| U | Reserved | Data |", " | ".join(f"{level} dB" for level in ES_N0_DB), "|")
    print("|---" * (3 + len(ES_N0_DB)) + "|")
    for candidates, reserved, constellation in CASES:
        data = f"{constellation}, blind" if constellation else "Gaussian, unused"
        cells = " | ".join(f"{n:,}" for n in count_errors(candidates, reserved, constellation))
        print(f"| {candidates} | {reserved} | {data} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
