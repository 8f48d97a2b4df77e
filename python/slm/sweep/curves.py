# SPDX-License-Identifier: GPL-3.0-or-later
"""A scheme's figures against its back-off, and where they reach the limits."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

#: A limit is found between two back-offs that are at most this far apart.
STEP_DB = 0.75


class point(NamedTuple):
    #: The transmitter's own: the mean power under full scale, before any predistortion.
    backoff_db: float
    #: The mean power against the amplifier's most output.
    output_db: float
    evm_db: float
    leakage_db: float
    #: Of the amplifier's output: a burst's peak over its mean, averaged over the bursts.
    papr_db: float
    packet_loss: float


class limits(NamedTuple):
    evm_db: float
    leakage_db: float

    def excesses_db(self, at: point) -> tuple[float, float]:
        return at.evm_db - self.evm_db, at.leakage_db - self.leakage_db

    def excess_db(self, at: point) -> float:
        return max(self.excesses_db(at))


def mean(points: Iterable[point]) -> point:
    return point(*np.mean(list(points), axis=0).round(9).tolist())


def next_backoff(curve: Sequence[point], wanted: limits, most_db: float) -> float | None:
    """The one to measure next, or None if the limit is found or lies outside 0 to `most_db`."""
    failing, passing = _bracket(curve, wanted)
    backoffs = [one.backoff_db for one in curve]
    stride = min(max(STEP_DB, max(backoffs) - min(backoffs)), 4 * STEP_DB)
    if passing is None:
        return None if max(backoffs) >= most_db else min(max(backoffs) + stride, most_db)
    if failing is None:
        return None if passing.backoff_db <= 0 else max(passing.backoff_db - stride, 0)
    is_found = passing.backoff_db - failing.backoff_db <= STEP_DB + 1e-6
    return None if is_found else (passing.backoff_db + failing.backoff_db) / 2


def at_limit(curve: Sequence[point], wanted: limits) -> point | None:
    """The point of least back-off that meets both limits, by interpolation."""
    failing, passing = _bracket(curve, wanted)
    if passing is None or failing is None:
        return passing
    pairs = zip(wanted.excesses_db(failing), wanted.excesses_db(passing), strict=True)
    share = max(over / (over - under) for over, under in pairs if over > 0)
    between = point(*(a + share * (b - a) for a, b in zip(failing, passing, strict=True)))
    # Packets are counted, and not interpolated.
    return between._replace(packet_loss=(passing if share > 0.5 else failing).packet_loss)


def _bracket(curve: Sequence[point], wanted: limits) -> tuple[point | None, point | None]:
    passing = min((one for one in curve if wanted.excess_db(one) <= 0), default=None)
    louder = (one for one in curve if passing and one.backoff_db < passing.backoff_db)
    return max(louder, default=None), passing
