# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's .mat files up to version 7, which SciPy reads one whole variable at a time."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from .arrays import as_samples, chunks_of
from .stream import recording

_NUMBERS = ("double", "single", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)))
# What people call the sample rate, in lower case and without underscores.
_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate")
_OWN = "save the samples as a variable of their own, outside any struct or cell"
_ADVICE = "in MATLAB, save it again with save('FILE.mat', 'x', '-v7')"


def open_matlab(path: Path, variable: str | None = None) -> recording:
    from scipy import io  # Slow to import, and seldom needed.

    listed = _read(io.whosmat, path)
    numeric = {name: shape for name, shape, kind in listed if kind in _NUMBERS}
    nested = [name for name, _, kind in listed if kind in ("struct", "cell")]
    name = _chosen(path, numeric, [name for name, *_ in listed], nested, variable)
    rates = [
        each
        for each, shape in numeric.items()
        if math.prod(shape) == 1 and each.lower().replace("_", "") in _RATE_NAMES
    ]
    values = _read(partial(io.loadmat, variable_names=[name, *rates]), path)
    array = values[name]
    # MATLAB may store whole doubles as small integers, which are then no converter's counts.
    if next(kind for each, _, kind in listed if each == name) in _NUMBERS[:2]:
        array = array if array.dtype.kind in "fc" else array.astype(float)
    if array.dtype.kind != "c" and _is_vector(array.shape):
        # MATLAB drops an imaginary part that is all zero.
        warnings.warn(f"{path}: {name} is real, so its Q is taken as zero", stacklevel=2)
        array = array + 0j
    samples = as_samples(array)
    if samples is None:
        raise ValueError(
            f"{path}: {_described(name, array.shape)} is not one signal; in MATLAB, save "
            f"{name}(:) if its columns follow each other, or else one column"
        )
    given = {abs(values[each].item()) for each in rates}
    rate = float(given.pop()) if len(given) == 1 else math.nan
    return recording(
        path,
        "mat",
        partial(chunks_of, lambda: samples, len(samples)),
        len(samples),
        rate if 0 < rate < math.inf else None,
    )


def _read(reader: Callable[[Any], Any], path: Path) -> Any:
    with path.open("rb") as file:
        head = file.read(16)
        if head.startswith(b"MATLAB 7.3"):
            raise ValueError(
                f"{path}: the file is of version 7.3, which is HDF5 and cannot be read; {_ADVICE}"
            )
        file.seek(0)
        try:
            return reader(file)
        except Exception as error:  # SciPy raises nearly every kind for a damaged file.
            raise ValueError(
                f"{path}: cut off, or not a binary MATLAB file ({error}); {_ADVICE}, "
                "which Octave knows too"
            ) from None


def _chosen(
    path: Path,
    numeric: dict[str, tuple[int, ...]],
    names: list[str],
    nested: list[str],
    variable: str | None,
) -> str:
    arrays = [name for name, shape in numeric.items() if math.prod(shape) > 1]
    signals = [name for name in arrays if _is_vector(numeric[name]) or 2 in numeric[name]] or arrays
    if variable is not None and variable in arrays:
        return variable
    unread = f"; {', '.join(nested)} cannot be looked into, so if the signal is there, {_OWN}"
    unread = unread if nested else ""
    if variable is None and len(signals) == 1:
        # A complex double has 16 bytes, so most of such a file is something else.
        if nested and path.stat().st_size > 2 * 16 * math.prod(numeric[signals[0]]):
            warnings.warn(f"{path}: {signals[0]} is taken for the signal{unread}", stacklevel=3)
        return signals[0]
    if not signals:
        raise ValueError(
            f"{path}: the file has no vector of numbers, only {', '.join(names) or 'nothing'}; "
            f"{_OWN}"
        )
    fault = "has several vectors" if variable is None else f"has no vector {variable}"
    choices = ", ".join(_described(name, numeric[name]) for name in signals)
    raise ValueError(f"{path}: the file {fault}; choose with --variable from {choices}{unread}")


def _is_vector(shape: tuple[int, ...]) -> bool:
    return math.prod(shape) == max(shape)


def _described(name: str, shape: tuple[int, ...]) -> str:
    return f"{name} ({'x'.join(map(str, shape))})"
