# SPDX-License-Identifier: GPL-3.0-or-later
"""Other users of the band, for simulations. Each has unit power, and `count` samples at `rate`."""

import numpy as np
from gnuradio.slm.checks import Complex, Floats


def voice(count: int, rate: float, frequency: float, random: np.random.Generator) -> Complex:
    """FM that fills a 25 kHz channel: 3 kHz of audio, and a deviation of up to 9.5 kHz."""
    deviation = np.clip(3.5e3 * _audio(count, rate, 3e3, random), -9.5e3, 9.5e3)
    return _modulated(frequency + deviation, rate)


def pager(count: int, rate: float, frequency: float, random: np.random.Generator) -> Complex:
    """POCSAG's FSK: 2400 bits a second, 4.5 kHz either way."""
    bit_numbers = (np.arange(count) * 2400 / rate).astype(int)
    signs = random.choice([-1.0, 1.0], bit_numbers[-1] + 1)
    return _modulated(frequency + 4.5e3 * signs[bit_numbers], rate)


def broadcast(count: int, rate: float, frequency: float, random: np.random.Generator) -> Complex:
    """Broadcast FM: 15 kHz of audio, whose peaks reach a deviation of about 75 kHz."""
    return _modulated(frequency + 25e3 * _audio(count, rate, 15e3, random), rate)


def _audio(count: int, rate: float, highest: float, random: np.random.Generator) -> Floats:
    """Gaussian noise of unit power, up to the `highest` frequency."""
    size = 1 << (count - 1).bit_length()
    lines = random.standard_normal(2 * int(highest / rate * size + 2)).view(complex)
    audio = np.fft.irfft(lines, size)[:count]
    return audio / audio.std()


def _modulated(frequencies: Floats, rate: float) -> Complex:
    return np.exp(2j * np.pi * np.cumsum(frequencies / rate)).astype(np.complex64)
