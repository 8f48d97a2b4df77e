# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a stream into pieces that overlap, so that each can be measured on its own."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...checks import Complex

PIECE_SAMPLES = 2**17


@dataclass(frozen=True)
class piece:
    """`count` samples from number `first` on, with a margin on each side: zeros past the ends.

    `following` samples of the later margin are real.
    """

    padded: Complex
    first: int
    count: int
    following: int

    def around(self, before: int = 0, after: int = 0) -> Complex:
        margin = (len(self.padded) - self.count) // 2
        return self.padded[margin - before : margin + self.count + after]


def pieces(chunks: Iterable[Complex], margin: int) -> Iterator[piece]:
    zeros = np.zeros(margin, np.complex64)
    held: Complex = zeros
    first = 0
    for chunk in chunks:
        held = np.concatenate([held, chunk])
        while len(held) >= PIECE_SAMPLES + 2 * margin:
            yield piece(held[: PIECE_SAMPLES + 2 * margin], first, PIECE_SAMPLES, margin)
            held, first = held[PIECE_SAMPLES:], first + PIECE_SAMPLES
    left = len(held) - margin
    held = np.concatenate([held, zeros])
    for start in range(0, left, PIECE_SAMPLES):
        count = min(PIECE_SAMPLES, left - start)
        following = min(margin, left - start - count)
        yield piece(held[start : start + count + 2 * margin], first + start, count, following)
