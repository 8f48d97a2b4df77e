# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits a memory polynomial to captures of an amplifier."""

import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Complex, Floats
from ..powers import power
from .alignment import aligned
from .flattening import Wide, equations, flat_solution
from .polynomial import MAX_ORDER, MAX_TAPS, chebyshev_powers, memory_polynomial

_SAMPLES_PER_COEFFICIENT = 4
_BLOCK = 2**12
_POOR_FIT_DB = -15
USUAL_ORDER = 7
# The error of -48 dB that a static curve may keep adds 0.2 dB to a leakage of -35 dB.
_CURVE_ERROR = 10**-4.8
# So many samples show the amplitudes and the static curve well enough.
_SURVEYED = 2**15


def fit(
    x: ArrayLike, y: ArrayLike, order: int | None = None, taps: int = 11, ahead: int | None = None
) -> memory_polynomial:
    """The least-squares model of an amplifier with input `x` and output `y`.

    The captures may differ in length, scale, phase and delay, and `y` may come from another radio,
    with its own clock and carrier. `ahead` of the taps look at later input, which takes up a delay
    of part of a sample; the default is a third of them.
    The default `order` is 7, or more if the amplifier is driven too hard for that.
    Outside the band of `x`, the gain for small signals is held within 3 dB of that inside.
    """
    is_open = order is None
    order = checks.integer("order", USUAL_ORDER if order is None else order, 1, MAX_ORDER)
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
    if is_open and len(sent) >= _SAMPLES_PER_COEFFICIENT * MAX_ORDER * taps + taps:
        order = _order_needed(wide / saturation, received)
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


def _order_needed(unit: Wide, wanted: Complex) -> int:
    """The least from the usual one on whose static curve is nearly as good as any."""
    some = slice(None, None, max(len(unit) // _SURVEYED, 1))
    unit, wanted = unit[some], wanted[some]
    energy = power(wanted).sum()
    if len(unit) < _SURVEYED // 64:
        return USUAL_ORDER
    # Each column is what one more power adds.
    basis = np.linalg.qr(_chebyshev_terms(np.abs(unit), MAX_ORDER))[0]
    shares = power(basis.T @ (wanted * np.exp(-1j * np.angle(unit)))) / energy
    # Any term explains some noise, which is correlated over a few samples.
    by_chance = 10 * (1 - shares.sum()) / len(unit)
    for order in range(USUAL_ORDER, MAX_ORDER):
        if shares[order:].sum() < _CURVE_ERROR + by_chance * (MAX_ORDER - order):
            return order
    return MAX_ORDER


def _solve(unit: Wide, wanted: Complex, order: int, taps: int, ahead: int) -> Wide:
    """By the normal equations, which can be summed block by block.

    With silence around the input, the product of two taps' terms depends only on the lag between
    them. So only one product for each lag is summed, and the rows with that silence are taken off.
    """
    whitening, count = _whitening(unit, order), len(unit) - taps + 1
    padded, aims = np.pad(unit, (taps - 1, taps - 1)), np.pad(wanted[:count], (taps - 1, taps - 1))
    by_lag, target = np.zeros((taps, order, order), complex), np.zeros((order, taps), complex)
    for first in range(0, len(unit), _BLOCK):
        terms = _terms(padded[first + taps - 1 :][: _BLOCK + taps - 1], whitening)
        own = terms[: len(terms) - taps + 1].conj().T
        for lag in range(taps):
            by_lag[lag] += own @ terms[lag:][: own.shape[1]]
            target[:, lag] += own @ aims[first + lag :][: own.shape[1]]
    products = np.concatenate([by_lag[:0:-1].conj().transpose(0, 2, 1), by_lag])
    lags = np.subtract.outer(np.arange(taps), np.arange(taps))
    gram = products[taps - 1 + lags].transpose(2, 0, 3, 1).reshape(order * taps, -1)
    for end in (padded[: 2 * taps - 2], padded[len(unit) :]) if taps > 1 else ():
        rows = sliding_window_view(_terms(end, whitening), taps, axis=0)[:, :, ::-1]
        rows = rows.reshape(-1, order * taps)
        gram -= rows.conj().T @ rows
    normal = equations(gram, target.ravel(), power(aims).sum())
    return (whitening @ flat_solution(normal, unit, whitening, ahead).reshape(order, taps)).T


def _terms(unit: Wide, whitening: Wide) -> Wide:
    return (np.vander(np.abs(unit), len(whitening), increasing=True) @ whitening) * unit[:, None]


def _chebyshev_terms(amplitudes: Floats, order: int) -> Floats:
    return np.polynomial.chebyshev.chebvander(2 * amplitudes - 1, order - 1) * amplitudes[:, None]


def _whitening(unit: Wide, order: int) -> Wide:
    """Mixes the powers of the amplitude, which are nearly alike, into orthogonal terms."""
    amplitudes = np.sort(np.abs(unit))[:: -max(len(unit) // _SURVEYED, 1)]
    _, sizes, mixes = np.linalg.svd(_chebyshev_terms(amplitudes, order), full_matrices=False)
    # A signal of few amplitudes cannot tell all powers apart; those mixes are left out.
    scales = np.where(sizes > 1e-4 * sizes[0], 1 / np.maximum(sizes, 1e-30), 0)
    return chebyshev_powers(order) @ mixes.T * scales
