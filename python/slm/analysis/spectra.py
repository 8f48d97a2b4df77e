# SPDX-License-Identifier: GPL-3.0-or-later
"""Power spectra by Welch's method. Frequencies are in cycles per sample, from -0.5 upwards."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ..checks import Complex, Floats

BINS = 1024
HOP = BINS // 2
# So many stay in the processor's cache.
_CACHED_SEGMENTS = 16
FREQUENCIES: Floats = np.arange(-BINS // 2, BINS // 2) / BINS


def summed_spectrum(samples: Complex) -> Floats:
    """The power per bin, added up over half-overlapping Hann windows."""
    length = min(BINS, len(samples))
    window = (np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2).astype(np.complex64)
    segments, total = sliding_window_view(samples, length)[::HOP], np.zeros(2 * BINS)
    for first in range(0, len(segments), _CACHED_SEGMENTS):
        some = np.multiply(segments[first : first + _CACHED_SEGMENTS], window, dtype=np.complex64)
        parts = scipy.fft.fft(some, BINS, overwrite_x=True).view(np.float32)
        total += np.einsum("ij,ij->j", parts, parts)
    return np.fft.fftshift(total.reshape(BINS, 2).sum(axis=1))


def band_power(spectrum: Floats, low: float, high: float) -> float:
    """A bin that an edge cuts counts in part."""
    inside = np.minimum(FREQUENCIES + 0.5 / BINS, high) - np.maximum(FREQUENCIES - 0.5 / BINS, low)
    return float(np.sum(spectrum * np.maximum(inside, 0)) * BINS)


def occupied_band(spectrum: Floats) -> tuple[float, float]:
    """The edges between which 99% of the power lies."""
    edges = np.append(FREQUENCIES, 0.5) - 0.5 / BINS
    below = np.append(0, np.cumsum(spectrum))
    low, high = np.interp(np.array([0.005, 0.995]) * below[-1], below, edges)
    return float(low), float(high)
