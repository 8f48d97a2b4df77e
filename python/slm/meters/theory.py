# SPDX-License-Identifier: GPL-3.0-or-later
"""The CCDFs that theory predicts, for the live display."""

import numpy as np

from ..checks import Floats


def theory_curves(
    window: int, carriers: int, candidates: int, oversampled: bool | None
) -> dict[str, tuple[Floats, Floats]]:
    """For Gaussian carriers and independent candidates, by name: levels in dB and shares above.

    A symbol has `window` samples. If `oversampled` is True, the peaks between them count too. If it
    is False, a window of twice the carriers or more counts as one sample for each carrier. A window
    of 1 is a single sample.
    """
    levels = np.linspace(0, 16, 161)
    ratio = 10 ** (levels / 10)
    if window == 1:
        return {"Gaussian noise": (levels, np.exp(-ratio))}
    # Against its own symbol's mean, a sample of K carriers passes r with the chance
    # (1 - r / K)^(K - 1). One of Gaussian noise passes this level as often.
    level = -max(carriers - 1, 1) * np.log(np.maximum(1 - ratio / carriers, 1e-30))
    if oversampled:
        peaks = carriers * np.sqrt(np.pi / 3 * level)  # Rice's count of upward crossings.
    elif window > carriers and (oversampled is None or window < 2 * carriers):
        peaks = window * _share_of_first_samples(level, float(np.sinc(carriers / window)))
    else:
        peaks = np.full_like(level, carriers)
    plain = -np.expm1(peaks * np.log1p(-np.exp(-level)))
    curves = {f"Theory, {carriers} carriers": (levels, plain)}
    if candidates > 1:
        curves[f"Theory, best of {candidates}"] = levels, plain**candidates
    return curves


def _share_of_first_samples(level: Floats, correlation: float) -> Floats:
    """Of the samples above a level, those whose predecessor is below it.

    That is Q(a, c a) - Q(c a, a), with Marcum's Q, the correlation c of neighbouring samples, and
    a^2 = 2 level / (1 - c^2).
    """
    from scipy.special import chndtr  # Slow to import.

    squared = 2 * np.minimum(level, 100) / (1 - correlation**2)
    lesser = squared * correlation**2
    return chndtr(squared, 2, lesser) - chndtr(lesser, 2, squared)
