# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that are stored as an array: a complex vector, or I and Q as two columns or two rows."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import Complex
from .formats import raw_format


def as_samples(array: NDArray[Any]) -> NDArray[Any] | None:
    """With one sample to a row, or None if the array has another shape."""
    if array.dtype.kind == "c" and array.size in (0, max(array.shape, default=1)):
        return array.reshape(-1)
    if array.dtype.kind in "iuf" and array.ndim == 2 and 2 in array.shape:
        return array if array.shape[1] == 2 else array.T
    return None


def chunks_of(samples: Callable[[], NDArray[Any]], count: int, size: int) -> Iterator[Complex]:
    """`samples` is called for each chunk, and gives what `as_samples` does."""
    for first in range(0, count, size):
        part = np.asarray(samples()[first : first + size])
        if part.dtype.kind == "c":
            part = np.column_stack([part.real, part.imag])
        # Wide integers are NumPy's default type, not a converter's range.
        yield raw_format.of(part.dtype if part.itemsize <= 2 else float).scale(part)
