# SPDX-License-Identifier: GPL-3.0-or-later
"""The erasure code of a group of pieces. ISA-L does its arithmetic.

Repair row r of a group is the sum of coefficient[r, c] times piece c, bytewise in GF(256). Any
k of the pieces and rows give back a group of k pieces.
"""

import functools
import hashlib
import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from .. import slm_python as native

Bytes = NDArray[np.uint8]

MOST_PERCENT = 1000
#: Chance weighs more in a group with fewer pieces than this, so it gets more than its share.
FULL_GROUP = 20
_FIELD_SIZE = 256


def repair_count(pieces: int, percent: int) -> int:
    """The number of losses scatters with the root of the group's size, and so does a small group's
    repair. At 50% and a packet loss of 10%, no size then leaves over 0.03% of its pieces lost."""
    return math.ceil(percent * math.sqrt(pieces * max(pieces, FULL_GROUP)) / 100)


def padded(lines: Iterable[bytes], count: int, width: int) -> Bytes:
    """The matrix of `count` lines that begins with these, each cut or filled with zeros."""
    data = b"".join(line[:width].ljust(width, b"\0") for line in lines)
    return np.frombuffer(data.ljust(count * width, b"\0"), np.uint8).reshape(count, width)


def encode(pieces: Bytes, rows: Sequence[int]) -> Bytes:
    """`pieces` has a line for each piece, and the result one for each of the `rows`."""
    return native.gf_product(_coefficients(len(pieces), rows), pieces)


def rebuild(
    pieces: Bytes, lost: Sequence[int], rows: Sequence[int], repairs: Bytes
) -> Bytes | None:
    """The `lost` lines of `pieces`, which hold zeros, from as many `repairs`.

    None if those rows are not independent, which happens to 1 in 255 sets with random rows.
    """
    coefficients = _coefficients(len(pieces), rows)
    inverse = native.gf_inverse(coefficients.take(lost, axis=1))
    if inverse is None:
        return None
    return native.gf_product(inverse, repairs ^ native.gf_product(coefficients, pieces))


def _coefficients(pieces: int, rows: Sequence[int]) -> Bytes:
    """A Reed-Solomon code ends at 256 packets, so a random linear code continues it."""
    lines = b"".join(
        _reed_solomon(pieces)[row].tobytes()
        if pieces + row < _FIELD_SIZE
        else hashlib.shake_128(b"SLM row" + row.to_bytes(8, "big")).digest(pieces)
        for row in rows
    )
    return np.frombuffer(lines, np.uint8).reshape(len(rows), pieces)


@functools.lru_cache(maxsize=8)
def _reed_solomon(pieces: int) -> Bytes:
    return native.gf_generator(pieces)[pieces:]
