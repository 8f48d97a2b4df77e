# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy: a complex vector, or I and Q as two columns or two rows."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import Complex
from .formats import raw_format
from .stream import recording


def open_npy(path: Path) -> recording:
    return recording(path, "npy", partial(_read, path), len(_mapped(path)))


def _mapped(path: Path) -> NDArray[Any]:
    try:
        array = np.lib.format.open_memmap(path, "r")  # type: ignore[no-untyped-call]
    except (ValueError, SyntaxError, TokenError) as error:
        raise ValueError(f"{path}: cut off, or not a .npy array of numbers ({error})") from None
    if array.dtype.kind == "c" and array.size in (0, max(array.shape, default=1)):
        return array.reshape(-1)
    if array.dtype.kind in "iuf" and array.ndim == 2 and 2 in array.shape:
        return array if array.shape[1] == 2 else array.T
    raise ValueError(
        f"{path}: the array is {array.dtype} of shape {array.shape}; save a complex vector "
        "(samples.ravel()), or real I and Q in the shape (count, 2)"
    )


def _read(path: Path, size: int) -> Iterator[Complex]:
    for first in range(0, len(_mapped(path)), size):
        # A mapping that stayed open would hold every page read so far in memory.
        part = np.asarray(_mapped(path)[first : first + size])
        if part.dtype.kind == "c":
            part = np.column_stack([part.real, part.imag])
        # Wide integers are NumPy's default type, not a converter's range.
        yield raw_format.of(part.dtype if part.itemsize <= 2 else float).scale(part)
