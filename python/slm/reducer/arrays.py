# SPDX-License-Identifier: GPL-3.0-or-later
"""The peak reducer on arrays."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .. import slm_python as native
from ..checks import Complex
from .settings import LOOKAHEAD, settings

# Between pieces of this many samples, Ctrl-C gets through.
_PIECE = 2**18


def reduce_peaks(
    samples: ArrayLike,
    evm_db: float,
    *,
    bands: ArrayLike | None = None,
    rate: float = 1.0,
    full_scale: float | None = None,
    lookahead: int = LOOKAHEAD,
) -> Complex:
    """Lowers the peaks of any signal, and keeps its length, rate, scale and timing.

    The error has at most `evm_db` of the signal's power, and stays in the signal's bands. Those
    are found from its spectrum, unless `bands` gives them as (low, high) pairs in the unit of the
    sample `rate`. With `full_scale`, one gain also raises the peaks to that amplitude.
    `lookahead` is the most samples that are judged together. Samples that are NaN or infinite
    become zero, with a warning.
    """
    signal = checks.complex_array("samples", samples)
    if signal.ndim == 0:
        raise ValueError(f"samples must be an array of samples, not the one number {samples!r}")
    if signal.size not in (0, max(signal.shape)):
        raise ValueError(
            f"samples must be one signal, but has the shape {signal.shape}; pass samples.ravel() "
            "if its rows follow each other, or else one row at a time"
        )
    reducer = native.stream_reducer(settings(evm_db, bands, rate, full_scale, lookahead))
    flat = signal.reshape(-1)
    chunks = [flat[n : n + _PIECE] for n in range(0, len(flat), _PIECE)]
    if full_scale is not None:
        find_one_gain(reducer, chunks)
    result = np.empty_like(flat)
    done = 0
    for part in reduced(reducer, chunks):
        result[done : done + len(part)] = part
        done += len(part)
    if count := reducer.counters()["not_finite"]:
        warnings.warn(f"samples has {count:,} NaN or infinite values; they became 0", stacklevel=2)
    return result.reshape(signal.shape)


def find_one_gain(reducer: Any, chunks: Iterable[Complex]) -> None:
    """Makes a first pass, so that the next raises all of the signal to full scale by one gain."""
    for _ in reduced(reducer, chunks):
        pass
    reducer.begin_second_pass()


def reduced(reducer: Any, chunks: Iterable[Complex]) -> Iterator[Complex]:
    """All that a `native.stream_reducer` makes of a signal that comes in chunks."""
    for chunk in chunks:
        yield reducer.process(chunk, False)
    yield reducer.process(np.zeros(0, np.complex64), True)
