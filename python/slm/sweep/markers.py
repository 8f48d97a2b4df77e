# SPDX-License-Identifier: GPL-3.0-or-later
"""The markers at the ends of a burst: they tell it from all others, and give its time and carrier.

A marker is random MSK. It stays in the channel, and no amplifier distorts its constant envelope.
"""

import numpy as np
import scipy.fft
from scipy import signal

from ..analysis.parallel import generator
from ..checks import Complex, Floats
from ..powers import power

_BITS, _BIT_LEN, _AMPLITUDE = 512, 8, 0.25
LENGTH = _BITS * _BIT_LEN
_STRIDE = 4
# Another marker matches by about 1 / sqrt(_BITS), and this is eight times that.
_LEAST_MATCH = 0.35
_SEARCHED_AT_ONCE = 2**15
_LAGS = np.arange(-_BIT_LEN, _BIT_LEN + 1)


def marker(number: int) -> Complex:
    bits = generator(0, number).choice([-1, 1], _BITS)
    return _AMPLITUDE * phasors(np.cumsum(np.repeat(bits, _BIT_LEN)) / (4 * _BIT_LEN))


def phasors(cycles: Floats) -> Complex:
    radians = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.cos(radians) + np.complex64(1j) * np.sin(radians)


def find(wanted: Complex, stream: Complex) -> int | None:
    """Where the marker begins, to within a few samples.

    It matches the turn of the phase over a bit, y[n + L] conj(y[n]), which a frequency offset
    changes only by a constant factor.
    """
    pattern = _turns(wanted)
    pattern = (pattern - pattern.mean())[::-1].conj()
    for start in range(0, len(stream) - LENGTH + 1, _SEARCHED_AT_ONCE):
        # The parts overlap, so that a match at the end of one has its summit there too.
        part = stream[start : start + _SEARCHED_AT_ONCE + LENGTH + 4 * _BIT_LEN]
        turns = _turns(part - part.mean())
        sums = np.cumsum(np.append(0, power(turns)))
        # The floor keeps the FFT's rounding from counting in a silence.
        energies = sums[len(pattern) :] - sums[: -len(pattern)] + 1e-9 * sums[-1] + 1e-30
        matches = power(signal.fftconvolve(turns, pattern, "valid")) / energies
        if matches.max() >= _LEAST_MATCH**2 * power(pattern).sum():
            return start + _STRIDE * int(matches.argmax())
    return None


def locate(wanted: Complex, stream: Complex, near: int) -> tuple[float, float]:
    """Its place to a fraction of a sample, and its frequency offset in cycles a sample."""
    tones = power(scipy.fft.fft(stream[near:][:LENGTH] * wanted.conj(), 8 * LENGTH))
    frequency = float(scipy.fft.fftfreq(len(tones))[tones.argmax()])
    # Without its ends, so that the same part of it counts at every lag.
    turned = (wanted * phasors(frequency * np.arange(LENGTH)))[_BIT_LEN:-_BIT_LEN]
    sizes = np.abs(np.correlate(stream[near:][:LENGTH], turned))
    top = int(sizes[1:-1].argmax()) + 1
    before, at, after = sizes[top - 1 : top + 2]
    # The summit of the parabola through the three.
    return near + _LAGS[top] + (before - after) / (
        2 * min(before - 2 * at + after, -1e-30)
    ), frequency


def _turns(samples: Complex) -> Complex:
    return samples[_BIT_LEN::_STRIDE] * samples[:-_BIT_LEN:_STRIDE].conj()
