# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides a recording's format, and hands it to the reader of that format."""

import stat
import warnings
from os import PathLike
from pathlib import Path

from . import sniffing
from .formats import RAW_FORMATS, format_name, format_of_path
from .matlab import open_matlab
from .npy import open_npy
from .raw import open_raw
from .sigmf import META, open_sigmf
from .stream import recording
from .text import open_text
from .wav import open_wav

_READERS = {"wav": open_wav, "sigmf": open_sigmf, "npy": open_npy, "text": open_text}
_ADVICE = "--format cf32 (GNU Radio), ci16 (UHD), ci8 (HackRF) or cu8 (RTL-SDR)"


def open_recording(
    path: str | PathLike[str], format: str | None = None, variable: str | None = None
) -> recording:
    """Opens I/Q samples for reading. Without `format`, the file's header or extension decides.

    `variable` names the vector in a MATLAB file that has several.
    Raw formats can also come from a pipe, once. What cannot be read for certain raises
    ValueError, here or in `chunks`; what can be read but deserves a look gives a warning.
    """
    file = Path(path)
    name = None if format is None else format_name(format)
    if not file.exists() and Path(f"{file}{META}").exists():
        file = Path(f"{file}{META}")
    mode = file.stat().st_mode
    if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
        name = name or format_of_path(file)
        if name not in RAW_FORMATS:
            raise ValueError(f"{file}: a pipe or device must carry raw samples; give {_ADVICE}")
        return open_raw(file, name)

    with file.open("rb") as opened:
        head = opened.read(sniffing.HEAD_BYTES)
    if not head:
        raise ValueError(f"{file}: the file is empty; record it again")
    name = name or _detect(file, head)
    if name == "mat":
        return open_matlab(file, variable)
    if variable is not None:
        raise ValueError(f"{file}: only a MATLAB file has variables, so leave out --variable")
    if name in _READERS:
        return _READERS[name](file)
    if other := sniffing.likelier_format(head, name):
        warnings.warn(
            f"{file}: read as {name}, but it looks like {other}; if so, give --format {other}",
            stacklevel=2,
        )
    return open_raw(file, name)


def _detect(file: Path, head: bytes) -> str:
    by_extension = format_of_path(file)
    if by_extension == "sigmf":
        return by_extension
    if foreign := sniffing.foreign_format(head):
        raise ValueError(f"{file}: the file is {foreign}")
    if name := sniffing.marked_format(head) or by_extension:
        return name
    if sniffing.looks_like_text(head):
        return "text"
    raise ValueError(
        f"{file}: the format is unclear, for neither a header nor the extension names it; "
        f"give {_ADVICE}"
    )
