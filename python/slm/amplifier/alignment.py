# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines up captures of an amplifier's input and output."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Complex

MAX_SAMPLES = 2**21
_LEAST_CORRELATION = 0.5


def aligned(x: ArrayLike, y: ArrayLike) -> tuple[Complex, Complex, int]:
    """The parts that overlap, and by how many samples `y` was late."""
    sent, received = _capture("x", x), _capture("y", y)
    size = 1 << (len(sent) + len(received)).bit_length()
    spectra = (np.fft.fft(one / np.abs(one).max(), size) for one in (received, sent))
    match = np.abs(np.fft.ifft(next(spectra) * next(spectra).conj()))
    place = int(match.argmax())
    delay = place if place < len(received) else place - size
    sent, received = sent[max(-delay, 0) :], received[max(delay, 0) :]
    count = min(len(sent), len(received))
    sent, received = sent[:count], received[:count]
    first, second = sent.astype(complex), received.astype(complex)
    correlation = abs(np.vdot(first, second)) / (np.linalg.norm(first) * np.linalg.norm(second))
    if correlation < _LEAST_CORRELATION:
        raise ValueError(
            f"the output does not follow the input at any delay (correlation {correlation:.2f}); "
            "capture both at one sample rate and carrier frequency, with I and Q in one order"
        )
    return sent, received, delay


def _capture(name: str, values: ArrayLike) -> Complex:
    samples = checks.complex_array(name, values)
    if samples.ndim != 1 or not 1 <= len(samples) <= MAX_SAMPLES:
        raise ValueError(
            f"{name} must be a vector of 1 to {MAX_SAMPLES} samples, not of shape {samples.shape}"
        )
    finite = np.isfinite(samples)
    if not finite.all():
        raise ValueError(f"{name} has NaN or infinity at sample {finite.argmin()}")
    if not 1e-12 <= np.abs(samples).max() <= 1e12:
        raise ValueError(f"{name} is silent or off the scale: its peak must be 1e-12 to 1e12")
    return samples
