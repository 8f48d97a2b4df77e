# SPDX-License-Identifier: GPL-3.0-or-later
"""802.11n's LDPC codes from their parity equations, and a plain decoder.

Of the code under test it reads only the base matrices, which outside words pin.
"""

import math
import re
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np

RATES = {f"ldpc{top}{top + 1}": Fraction(top, top + 1) for top in (1, 2, 3, 5)}
LENGTHS = (648, 1296, 1944)


@cache
def checks(fec, length):
    """For each row of blocks, the bits of its checks: (edges, block size)."""
    text = (Path(__file__).parents[2] / "lib/link/fec/ldpc_tables.h").read_text()
    part = re.search(rf"Rate {RATES[fec]}, length {length}\n(.*?),", text, re.DOTALL)[1]
    block = length // 24
    return [
        np.array([c * block + (np.arange(block) + int(s)) % block for c, s in row if s != "-"])
        for row in (enumerate(line.split()) for line in re.findall('"(.*)"', part))
    ]


def is_word(bits, fec, length):
    return not any((bits[row].sum(axis=0) % 2).any() for row in checks(fec, length))


@cache
def _parity_equations(fec, length):
    """By Gauss and Jordan: the message bits that each parity bit is the sum of, as an integer."""
    size = int(length * RATES[fec])
    rows = [sum(1 << int(bit) for bit in check) for row in checks(fec, length) for check in row.T]
    for n in range(len(rows)):
        pivot = next(m for m in range(n, len(rows)) if rows[m] >> size + n & 1)
        rows[n], rows[pivot] = rows[pivot], rows[n]
        rows = [
            row ^ rows[n] if m != n and row >> size + n & 1 else row for m, row in enumerate(rows)
        ]
    return rows


def parity(message, fec, length):
    number = sum(int(bit) << place for place, bit in enumerate(message))
    return np.array([(row & number).bit_count() % 2 for row in _parity_equations(fec, length)])


def field_bits(message, fec, width):
    """As docs/frame-format.md says, for symbols of `width` bits."""
    rate, size = RATES[fec], len(message)
    rooms = {n: math.ceil(size / (n * rate)) * n * rate for n in reversed(LENGTHS)}
    length = next((n for n in rooms if 4 * size >= 3 * rooms[n]), min(rooms, key=rooms.get))
    words, full, block = (
        int(rooms[length] / (length * rate)),
        int(length * (1 - rate)),
        length // 24,
    )
    least = max(math.ceil(size / rate), size + words * math.ceil(full / 2))
    kept = min(math.ceil(least / width) * width - size, words * full)
    sent, links = [], full // block - 1
    for word, own in enumerate(np.array_split(message, words)):
        punctured = full - (kept + words - 1 - word) // words
        link, lane = np.divmod(np.arange(full - block), block)
        order = lane * links + link
        stays = (order + 1) * punctured // len(order) == order * punctured // len(order)
        sent += [own, parity(own, fec, length)[np.append(np.ones(block, bool), stays)]]
    return np.concatenate(sent)


def decode(beliefs, fec, length, most_rounds):
    """The decoder's arithmetic, one row of blocks at a time. Returns the beliefs and the rounds."""
    beliefs, rows = beliefs.astype(int), checks(fec, length)
    told = [np.zeros_like(row) for row in rows]
    for done in range(most_rounds + 1):
        if is_word(beliefs < 0, fec, length):
            return beliefs, done
        for row, last in zip(rows, told, strict=True) if done < most_rounds else ():
            own = np.clip(beliefs[row] - last, -127, 127)
            least, second = np.sort(abs(own), axis=0)[:2]
            size = np.clip(np.where(abs(own) == least, second, least) - 2, 0, 36)
            last[:] = np.where(((own < 0).sum(axis=0) + (own < 0)) % 2, -size, size)
            beliefs[row] = np.clip(own + last, -128, 127)
    return beliefs, None
