# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks the arguments that the function, the block and the command share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .. import slm_python as native

LOOKAHEAD: int = native.reducer_settings().lookahead
MIN_LOOKAHEAD: int = native.reducer_settings.min_lookahead
MAX_LOOKAHEAD: int = native.reducer_settings.max_lookahead
MAX_FULL_SCALE = 1e9


def settings(
    evm_db: float,
    bands: ArrayLike | None,
    rate: float,
    full_scale: float | None,
    lookahead: int,
) -> Any:
    made = native.reducer_settings()
    made.evm_db = checks.evm_db(evm_db, "")
    made.bands = band_edges(bands, rate)
    made.full_scale = amplitude(full_scale)
    made.lookahead = checks.integer("lookahead", lookahead, MIN_LOOKAHEAD, MAX_LOOKAHEAD)
    return made


def amplitude(full_scale: float | None) -> float:
    """As the core takes it."""
    if full_scale is None:
        return 0.0
    return checks.real("full_scale", full_scale, 1 / MAX_FULL_SCALE, MAX_FULL_SCALE)


def band_edges(bands: ArrayLike | None, rate: float) -> list[tuple[float, float]]:
    """In cycles a sample."""
    half = checks.real("rate", rate, 1e-3, 1e15) / 2
    edges = checks.numeric("bands", [] if bands is None else bands)
    if edges.size == 0:
        return []
    if edges.dtype.kind == "c" or edges.ndim not in (1, 2) or edges.shape[-1] != 2:
        raise ValueError(
            "bands must be pairs of a lower and an upper edge, such as [(-0.4, 0.4)], "
            f"not {bands!r}"
        )
    pairs = np.atleast_2d(edges).tolist()
    for low, high in pairs:
        if not low < high:
            raise ValueError(
                f"bands must have the lower edge first, but one is {low:g} to {high:g}"
            )
        if low < -half or high > half:
            raise ValueError(
                f"bands must lie from {-half:g} to {half:g}, which is half the sample rate, but "
                f"one is {low:g} to {high:g}; for edges in hertz, give the sample rate too"
            )
    return [(low / rate, high / rate) for low, high in pairs]
