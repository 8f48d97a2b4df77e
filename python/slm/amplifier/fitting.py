# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits a memory polynomial to captures of an amplifier."""

import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Complex
from ..powers import power
from .alignment import aligned
from .flattening import Wide, equations, flat_solution
from .polynomial import MAX_ORDER, MAX_TAPS, memory_polynomial

_SAMPLES_PER_COEFFICIENT = 4
_BLOCK = 2**12
_POOR_FIT_DB = -15


def fit(
    x: ArrayLike, y: ArrayLike, order: int = 7, taps: int = 11, ahead: int | None = None
) -> memory_polynomial:
    """The least-squares model of an amplifier with input `x` and output `y`.

    The captures may differ in length, scale, phase and delay, and `y` may come from another radio,
    with its own clock and carrier. `ahead` of the taps look at later input, which takes up a delay
    of part of a sample; the default is a third of them.
    Outside the band of `x`, the gain for small signals is held within 3 dB of that inside.
    """
    order = checks.integer("order", order, 1, MAX_ORDER)
    taps = checks.integer("taps", taps, 1, MAX_TAPS)
    ahead = taps // 3 if ahead is None else checks.integer("ahead", ahead, 0, taps - 1)
    sent, received, delay = aligned(x, y)
    least = _SAMPLES_PER_COEFFICIENT * order * taps + taps
    if len(sent) < least:
        raise ValueError(
            f"the captures overlap in {len(sent)} samples, but order {order} with {taps} taps "
            f"needs {least}; capture more, or lower those"
        )
    saturation = float(np.abs(sent).max())
    wide = sent.astype(complex)
    fitted = memory_polynomial(
        _solve(wide / saturation, received[taps - 1 - ahead :], order, taps, ahead),
        ahead=ahead,
        saturation=saturation,
        gain=complex(np.vdot(wide, received) / np.vdot(wide, wide)),
        delay=delay,
    )
    fitted.peak_output = float(np.abs(fitted(sent)).max())
    if (error_db := fitted.nmse_db(sent, received)) > _POOR_FIT_DB:
        warnings.warn(
            f"the fit is poor, at {error_db:.1f} dB NMSE; look for noise, lost samples or "
            "clipping in the receiver, or try more taps",
            stacklevel=2,
        )
    return fitted


def _solve(unit: Wide, wanted: Complex, order: int, taps: int, ahead: int) -> Wide:
    """By the normal equations, which can be summed block by block."""
    whitening = _whitening(unit, order)
    size = order * taps
    gram, target = np.zeros((size, size), complex), np.zeros(size, complex)
    for first in range(0, len(unit) - taps + 1, _BLOCK):
        terms = _terms(unit[first : first + _BLOCK + taps - 1], order) @ whitening
        lagged = sliding_window_view(terms, taps, axis=0)[:, :, ::-1].reshape(-1, size)
        adjoint = lagged.conj().T
        gram += adjoint @ lagged
        target += adjoint @ wanted[first : first + len(lagged)]
    energy = power(wanted[: len(unit) - taps + 1]).sum()
    solution = flat_solution(equations(gram, target, energy), unit, whitening, ahead)
    return (whitening @ solution.reshape(order, taps)).T


def _terms(unit: Wide, order: int) -> Wide:
    return np.vander(np.abs(unit), order, increasing=True) * unit[:, None]


def _whitening(unit: Wide, order: int) -> Wide:
    """Mixes the powers of the amplitude, which are nearly alike, into orthogonal terms."""
    amplitudes = np.sort(np.abs(unit))[:: -max(len(unit) // 2**16, 1)]
    _, sizes, mixes = np.linalg.svd(_terms(amplitudes, order), full_matrices=False)
    # A signal of few amplitudes cannot tell all powers apart; those mixes are left out.
    return mixes.T * np.where(sizes > 1e-6 * sizes[0], 1 / np.maximum(sizes, 1e-30), 0)
