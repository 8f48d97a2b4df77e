# SPDX-License-Identifier: GPL-3.0-or-later
"""What the link withstands: scripts/env python3 bench/link_limits.py

QPSK packets at 2 MS/s and a mean SNR of 25 dB, 300 for each figure. Each gets its own fading and
its own step, and the oscillator and the tones run on.
"""

from collections.abc import Callable
from functools import partial

import interferers
import numpy as np
from flowgraphs import STOCK_BYTES, Samples, bursts_of, stock_bursts, stock_deliveries
from gnuradio import gr, slm
from gnuradio.slm.analysis.link import channels

PACKETS, SNR_DB, GAP = 300, 25, 600
# Candidates, code, and bytes. The first is like the stock link.
OURS = [(8, "none", STOCK_BYTES), (8, "conv", 1500), (8, "ldpc12", 1500), (256, "ldpc12", 1500)]

Fault = Callable[[Samples, np.random.Generator], Samples]


def step(size_db: float, degrees: float, rows: Samples, random: np.random.Generator) -> Samples:
    signs = random.choice([-1, 1], (2, len(rows), 1))
    gains = 10 ** (signs[0] * size_db / 20) * np.exp(1j * signs[1] * np.radians(degrees))
    places = random.integers(GAP, rows.shape[1] - GAP, (len(rows), 1))
    return rows * np.where(np.arange(rows.shape[1]) < places, 1, gains).astype("F")


def tones(count: int, level_db: float) -> Fault:
    frequencies = np.random.default_rng(count).uniform(-8e5, 8e5, count)
    each_db = level_db - 10 * np.log10(count)
    return channels.channel(tones=[channels.tone(each, each_db) for each in frequencies])


def other_user(make: Callable[..., Samples], frequency: float, level_db: float) -> Fault:
    """It is made at 8 MS/s, and passes the filter of the Radio Tuner."""

    def add(rows: Samples, random: np.random.Generator) -> Samples:
        wide = make(4 * rows.size, 8e6, frequency, random)
        tuned = slm.slm_python.rate_converter(8e6, 2e6, 0).process(wide, True)[: rows.size]
        return rows + tuned.reshape(rows.shape) * np.float32(10 ** (level_db / 20))

    return add


FAULTS: dict[str, Fault] = {
    "None": channels.channel(),
    **{
        f"TDL-C300, {hz} Hz": channels.channel("tdl-c300", doppler=hz)
        for hz in (30, 100, 300, 1000)
    },
    **{
        f"Phase noise, {size:g}": channels.channel(phase_noise=size)
        for size in (3e-4, 3e-3, 1e-2, 3e-2)
    },
    **{
        f"A step of {db} dB and {turn} degrees": partial(step, db, turn)
        for db, turn in ((6, 60), (12, 120), (20, 180))
    },
    **{
        f"{count} tones, {db} dB": tones(count, db)
        for count, db in ((3, 0), (3, 20), (8, 0), (16, 0))
    },
    "Voice FM, 20 dB": other_user(interferers.voice, 3e5, 20),
    "Pager, 20 dB": other_user(interferers.pager, -5e5, 20),
    "Broadcast FM 1.0 MHz off, 20 dB": other_user(interferers.broadcast, 1e6, 20),
    "Broadcast FM 1.1 MHz off, 30 dB": other_user(interferers.broadcast, 1.1e6, 30),
}


def spoilt(bursts: Samples, fault: Fault) -> Samples:
    random = np.random.default_rng(0)
    samples = np.pad(fault(np.pad(bursts, ((0, 0), (GAP, GAP))), random).ravel(), (0, 20 * GAP))
    return samples + channels.noise(samples.shape, random) * np.float32(10 ** (-SNR_DB / 20))


def main() -> None:
    # The stock receiver logs each header that it cannot read.
    gr.logging().set_default_level(gr.log_levels.warn)
    stock, ours = stock_bursts(PACKETS, STOCK_BYTES), []
    for count, fec, size in OURS:
        wave = slm.waveform(candidates=count)
        block = slm.ofdm_tx(wave, "qpsk", fec, input="tagged")
        ours.append((wave, bursts_of(block, PACKETS, size)))
    print("| Fault | Stock |", *(f"U = {count}, {fec} |" for count, fec, _ in OURS))
    for name, fault in FAULTS.items():
        got = [stock_deliveries(spoilt(stock, fault), STOCK_BYTES)]
        got += [len(slm.receive(spoilt(bursts, fault), wave)) for wave, bursts in ours]
        print(f"| {name} |", *(f"{1 - each / PACKETS:.0%} |" for each in got), flush=True)


if __name__ == "__main__":
    main()
