# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells bursts from the silence between them, by power alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import Floats, Ints
from ..powers import decibels

# Stretch powers are counted in bins of 1 dB from here upwards; the first bin takes exact silence.
_LOWEST_DB = -600
LEVEL_BINS = 850
_ALWAYS_SILENT_DB = 40
_LEAST_CONTRAST_DB = 8


def moving_sum(values: NDArray[np.generic], width: int) -> NDArray[Any]:
    """In doubles, real or complex."""
    sums = np.zeros(len(values) + 1, np.result_type(values, float))
    np.cumsum(values, out=sums[1:])
    return sums[width:] - sums[:-width]


def count_levels(powers: Floats, gap: int) -> Ints:
    """The histogram of the mean power in overlapping stretches, several to a `gap`."""
    stretch_powers = moving_sum(powers, gap // 2)[:: gap // 8] / (gap // 2)
    places = np.clip(decibels(stretch_powers) - _LOWEST_DB, 0, LEVEL_BINS - 1)
    return np.bincount(places.astype(np.int64), minlength=LEVEL_BINS)


def threshold_db(levels: Ints) -> float | None:
    """The middle of the lowest clear valley among the powers; None if there is no silence."""
    if not levels[1:].any():
        return None
    top = int(np.flatnonzero(levels)[-1])
    floor = max(top - _ALWAYS_SILENT_DB, 0)
    # Everything far down is one kind of silence. A trace of it, such as the zeros that a radio
    # gives as it starts, must not make the noise above it look like a burst.
    deep = int(levels[:floor].sum())
    if deep > 0.02 * levels.sum():
        return float(floor + _LOWEST_DB)
    heights = np.convolve(levels[floor : top + 2], np.ones(3), "full")[1:-1]
    for quiet in range(len(heights) - _LEAST_CONTRAST_DB):
        if heights[quiet] < heights[max(quiet - 3, 0) : quiet + 4].max():
            continue
        for loud in range(quiet + _LEAST_CONTRAST_DB, len(heights)):
            between = heights[quiet:loud]
            if min(heights[quiet], heights[loud]) >= 3 * (between.min() + 1):
                valley = np.flatnonzero(between <= 1.5 * between.min() + 1)
                return float(np.median(valley) + quiet + floor + _LOWEST_DB + 0.5)
    return float(floor + _LOWEST_DB) if deep else None


def active_samples(powers: Floats, silence_db: float, gap: int) -> NDArray[np.bool_]:
    """Whether a sample lies in no quiet stretch of `gap`; for all but `gap - 1` at each end."""
    quiet = moving_sum(powers, gap) < 10 ** (silence_db / 10) * gap
    return moving_sum(quiet, gap) == 0
