# SPDX-License-Identifier: GPL-3.0-or-later
"""Powers and decibels."""

import numpy as np

from .checks import Complex, Floats


def power(samples: Complex) -> Floats:
    return np.square(samples.real, dtype=float) + np.square(samples.imag, dtype=float)


def decibels(ratio: float | Floats) -> Floats:
    """With a floor, so that silence stays a finite number."""
    return 10 * np.log10(np.maximum(ratio, 1e-100))
