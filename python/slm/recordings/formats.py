# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample formats, and the names and extensions that they go by."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import Complex


@dataclass(frozen=True)
class raw_format:
    """Interleaved I and Q. Each is stored as `value * full_scale + zero`, in the type `dtype`."""

    dtype: np.dtype[Any]
    full_scale: float = 1.0
    zero: float = 0.0

    @classmethod
    def of(cls, dtype: Any) -> "raw_format":
        """Integers span their whole range; an unsigned zero lies between the two middle codes."""
        kind = np.dtype(dtype)
        half = 1.0 if kind.kind == "f" else 2.0 ** (8 * kind.itemsize - 1)
        return cls(kind, half, half - 0.5 if kind.kind == "u" else 0.0)

    @property
    def sample_bytes(self) -> int:
        return 2 * self.dtype.itemsize

    def decode(self, stored: bytes) -> Complex:
        return self.scale(np.frombuffer(stored, self.dtype))

    def scale(self, stored: NDArray[Any]) -> Complex:
        with np.errstate(over="ignore", invalid="ignore"):
            values = (stored - self.zero if self.zero else stored).astype(np.float32, order="C")
            values *= np.float32(1 / self.full_scale)
        return values.reshape(-1).view(np.complex64)


RAW_FORMATS = {
    "cf32": raw_format.of("<f4"),
    "cf64": raw_format.of("<f8"),
    "ci16": raw_format.of("<i2"),
    "ci8": raw_format.of("i1"),
    "cu8": raw_format.of("u1"),
}

# Each of these serves as a name and as an extension.
_OTHER_NAMES = {
    "cf32": ("fc32", "cf32_le", "cfile", "complex", "complex64"),
    "cf64": ("fc64", "cf64_le", "complex128"),
    "ci16": ("sc16", "cs16", "ci16_le", "complex32s"),
    "ci8": ("sc8", "cs8", "complex16s"),
    "cu8": ("uc8", "complex16u"),
    "wav": ("wave", "rf64"),
    "sigmf": ("sigmf-meta", "sigmf-data"),
    "npy": (),
    "mat": ("matlab",),
    "text": ("txt", "csv", "tsv"),
}
FORMAT_NAMES = tuple(_OTHER_NAMES)
_BY_NAME = {other: name for name, others in _OTHER_NAMES.items() for other in (name, *others)}


def format_name(name: str) -> str:
    """The main name of a format: "ci16" for "sc16"."""
    try:
        return _BY_NAME[str(name).lower().lstrip(".")]
    except KeyError:
        raise ValueError(f"format must be one of {', '.join(FORMAT_NAMES)}, not {name!r}") from None


def format_of_path(path: str | PathLike[str]) -> str | None:
    """The format that the extension stands for; None for those like .bin and .iq that name none."""
    return _BY_NAME.get(Path(path).suffix.lower().lstrip("."))
