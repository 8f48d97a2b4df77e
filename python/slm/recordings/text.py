# SPDX-License-Identifier: GPL-3.0-or-later
"""I/Q samples as text, one to a line."""

from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from ..checks import Complex
from . import sniffing
from .stream import recording
from .text_table import find_table, line, table

_STUDIED_LINES = 2000
_LONGEST_LINE = 2**16
_PLAIN = str.maketrans({"\u2212": "-", "\ufeff": "", "\x1a": "", "\u00a0": " ", "\u202f": " "})


def open_text(path: Path) -> recording:
    with _naming(path), closing(_lines(path)) as lines:
        shape = find_table(list(islice(lines, _STUDIED_LINES)))
    return recording(path, "text", partial(_read, path, shape))


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _lines(path: Path) -> Generator[line, None, None]:
    """Those that hold more than separators."""
    with path.open("rb") as binary:
        encoding = sniffing.text_encoding(binary.read(sniffing.HEAD_BYTES))
    with path.open(encoding=encoding, errors="replace") as file:
        for number, text in enumerate(iter(partial(file.readline, _LONGEST_LINE), ""), 1):
            if len(text) == _LONGEST_LINE:
                raise ValueError(f"line {number} is too long; text must have one sample to a line")
            if not text.isascii() or "\x1a" in text:
                text = text.translate(_PLAIN)
            if text.strip(' \t\n,;|"'):
                yield line(number, text.rstrip())


def _read(path: Path, shape: table, size: int) -> Iterator[Complex]:
    with _naming(path), closing(_lines(path)) as lines:
        samples = (
            shape.sample(row)
            for row in lines
            if row.number >= shape.first_line and not row.is_comment
        )
        while batch := list(islice(samples, size)):
            with np.errstate(over="ignore"):
                chunk = np.array(batch, np.complex64)
            yield chunk
