# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved binary samples: a whole file, a pipe, or the parts of a container that hold them."""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from ..checks import Complex
from .formats import RAW_FORMATS, raw_format
from .stream import recording


def open_raw(path: Path, name: str) -> recording:
    if not path.is_file():
        return recording(path, name, partial(_read_pipe, path, RAW_FORMATS[name]))
    return open_spans(path, name, RAW_FORMATS[name], [(0, path.stat().st_size)])


def open_spans(
    path: Path,
    name: str,
    stored: raw_format,
    spans: Sequence[tuple[int, int]],
    sample_rate: float | None = None,
) -> recording:
    """Each span is a byte offset and a length in bytes."""
    count = sum(length // stored.sample_bytes for _, length in spans)
    if count == 0:
        raise ValueError(f"{path}: the recording is empty or cut off: it holds no whole sample")
    _warn_if_cut(path, stored, spans[-1][1])
    return recording(path, name, partial(_read_spans, path, stored, spans), count, sample_rate)


def _read_spans(
    path: Path, stored: raw_format, spans: Sequence[tuple[int, int]], size: int
) -> Iterator[Complex]:
    with path.open("rb") as file:
        for offset, length in spans:
            file.seek(offset)
            count = length // stored.sample_bytes
            for first in range(0, count, size):
                wanted = min(size, count - first) * stored.sample_bytes
                data = file.read(wanted)
                if len(data) < wanted:
                    raise ValueError(f"{path}: the file was cut short while it was being read")
                yield stored.decode(data)


def _read_pipe(path: Path, stored: raw_format, size: int) -> Iterator[Complex]:
    rest = b""
    with path.open("rb", buffering=0) as file:
        while arrived := file.read(size * stored.sample_bytes - len(rest)):
            data = rest + arrived
            whole = len(data) - len(data) % stored.sample_bytes
            rest = data[whole:]
            if whole:
                yield stored.decode(data[:whole])
    _warn_if_cut(path, stored, len(rest))


def _warn_if_cut(path: Path, stored: raw_format, length: int) -> None:
    # A recorder that is stopped mid-write leaves this, and the rest of its file is good.
    if extra := length % stored.sample_bytes:
        warnings.warn(
            f"{path}: the last sample is cut off ({extra} of {stored.sample_bytes} bytes) and is "
            "left out; the file is truncated, or has another format",
            stacklevel=2,
        )
