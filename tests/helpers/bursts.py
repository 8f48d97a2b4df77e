# SPDX-License-Identifier: GPL-3.0-or-later
"""Measurements of a transmitter's bursts that use none of the product's code."""

import numpy as np
from scipy import signal


def power_db(values):
    return 10 * np.log10(np.mean(np.abs(values) ** 2))


def carriers(wave, burst):
    """One row for each symbol."""
    rows = burst[: len(burst) - wave.window].reshape(-1, wave.symbol_len)
    return np.fft.fft(rows[:, wave.prefix :])


def leakage_db(samples):
    frequencies, powers = signal.welch(samples, 4, nperseg=1024, return_onesided=False)
    low, own, high = (powers[np.abs(frequencies - centre) < 0.45].sum() for centre in (-1, 0, 1))
    return 10 * np.log10(max(low, high) / own)
