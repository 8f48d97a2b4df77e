# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals of many kinds, and their peaks, error and spectrum by plain NumPy."""

import numpy as np
from scipy import fft

WIFI = 64, 16, np.r_[-26:0, 1:27]
LTE = 2048, 144, np.r_[-600:0, 1:601]


def unit(signal):
    return (signal / np.sqrt(np.mean(np.abs(signal) ** 2))).astype(np.complex64)


def qam(rng, shape, side=4):
    return (2 * rng.integers(side, size=(*shape, 2)) - side + 1) @ [1, 1j]


def ofdm(rng, symbols, fft_len, prefix, carriers):
    rows = np.zeros((symbols, fft_len), complex)
    rows[:, carriers] = qam(rng, (symbols, len(carriers)))
    bodies = np.fft.ifft(rows)
    return unit(np.hstack([bodies[:, fft_len - prefix :], bodies]).ravel())


def within(bands, frequencies):
    return np.any([(low <= frequencies) & (frequencies <= high) for low, high in bands], axis=0)


def noise(rng, count, *bands):
    """With nothing at all outside the bands."""
    spectrum = rng.standard_normal(2 * count).view(complex)
    return unit(np.fft.ifft(spectrum * within(bands, np.fft.fftfreq(count))))


def single_carrier(rng, symbols, side):
    """QAM with a root-raised-cosine roll-off of 0.22, at 4 samples a symbol."""
    spectrum = np.tile(np.fft.fft(qam(rng, (symbols,), side)), 4)
    slope = (np.abs(4 * np.fft.fftfreq(4 * symbols)) - 0.39) / 0.22
    return unit(np.fft.ifft(spectrum * np.cos(np.pi / 2 * np.clip(slope, 0, 1))))


def powers_at_4x(signal):
    """By ideal interpolation, with silence before and after."""
    length = 2 * fft.next_fast_len(len(signal) // 2 + 2000)
    spectrum = fft.fft(signal / np.abs(signal).max(), length)
    wide = np.zeros(4 * length, spectrum.dtype)
    wide[: length // 2], wide[-length // 2 :] = spectrum[: length // 2], spectrum[length // 2 :]
    points = np.abs(fft.ifft(wide)[: 4 * len(signal)]).astype(float)
    return (4 * points * np.abs(signal).max()) ** 2


def energy(signal):
    return np.sum(np.abs(signal.astype(complex)) ** 2)


def peak_db(signal, part=...):
    """The highest point of a part, over that part's mean."""
    powers = powers_at_4x(signal).reshape(-1, 4)[part]
    return 10 * np.log10(powers.max() / powers.mean())


def evm_db(old, new):
    """With no gain or delay taken out."""
    return 10 * np.log10(energy(new.astype(complex) - old) / energy(old) + 1e-30)


def density(signal, bins=1024):
    """In FFT order, through Blackman windows."""
    parts = np.lib.stride_tricks.sliding_window_view(signal, bins)[:: bins // 2]
    return np.mean(np.abs(fft.fft(parts * np.blackman(bins).astype(np.float32))) ** 2, axis=0)


def rise_db(old, new, bands, bins=1024):
    """The most that a bin outside the bands rose, of those that end above -55 dBc."""
    before, after = density(old, bins), density(new, bins)
    inside = within(bands, np.fft.fftfreq(bins))
    counted = ~inside & (after > 10**-5.5 * np.median(before[inside]))
    return 10 * np.log10(np.max(after[counted] / before[counted], initial=1))
