# SPDX-License-Identifier: GPL-3.0-or-later
"""The peaks of whole bursts: scripts/env python3 bench/link_peaks.py

200-byte QPSK packets at the Nyquist rate, interpolated ideally to 4x. The figure is the peak that
one symbol period in 1,000 exceeds, over the mean power of the whole stream.
"""

import numpy as np
from gnuradio import slm
from scipy import signal

PACKETS, MARGIN = 10_000, 64


def peak_db(wave: slm.waveform, zeros: bool) -> float:
    source, random = slm.transmitter(wave), np.random.default_rng(0)
    peaks, powers = [], []
    for _ in range(PACKETS):
        burst = source.send(bytes(200) if zeros else random.bytes(200), backoff_db=20)
        smooth = signal.resample(np.pad(burst, MARGIN), 4 * (len(burst) + 2 * MARGIN))
        periods = np.abs(smooth[4 * MARGIN : -4 * (MARGIN + wave.window)]) ** 2
        peaks.append(periods.reshape(-1, 4 * wave.symbol_len).max(axis=1))
        powers.append(periods.mean())
    return float(10 * np.log10(np.quantile(peaks, 0.999) / np.mean(powers)))


if __name__ == "__main__":
    print("| U | Random payload | All zeros | Default back-off |\n|---|---|---|---|")
    for count in (1, 8, 64, 256):
        wave = slm.waveform(candidates=count)
        figures = peak_db(wave, False), peak_db(wave, True), wave.mode().backoff_db
        print(f"| {count} |", *(f"{figure:.2f} |" for figure in figures), flush=True)
