# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files."""

from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import as_samples, chunks_of
from .stream import recording


def open_npy(path: Path) -> recording:
    count = len(_mapped(path))
    # A mapping that stayed open would hold every page read so far in memory.
    return recording(path, "npy", partial(chunks_of, partial(_mapped, path), count), count)


def _mapped(path: Path) -> NDArray[Any]:
    try:
        array = np.lib.format.open_memmap(path, "r")  # type: ignore[no-untyped-call]
    except (ValueError, SyntaxError, TokenError) as error:
        raise ValueError(f"{path}: cut off, or not a .npy array of numbers ({error})") from None
    if (samples := as_samples(array)) is not None:
        return samples
    raise ValueError(
        f"{path}: the array is {array.dtype} of shape {array.shape}; save a complex vector "
        "(samples.ravel()), or real I and Q in the shape (count, 2)"
    )
