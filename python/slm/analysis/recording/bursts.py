# SPDX-License-Identifier: GPL-3.0-or-later
"""The bursts in a piece of a recording."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...checks import Floats


class burst(NamedTuple):
    """A burst, or the part of one that lies in a piece of the recording."""

    start: int
    length: int
    energy: float
    peak: float

    def joined(self, rest: "burst") -> "burst":
        length, energy = self.length + rest.length, self.energy + rest.energy
        return burst(self.start, length, energy, max(self.peak, rest.peak))


def split(powers: Floats, active: NDArray[np.bool_], first: int) -> list[burst]:
    """`powers` may have several values for each sample of `active`, which starts at `first`."""
    each = len(powers) // len(active)
    edges = np.flatnonzero(np.diff(active, prepend=False, append=False))
    if len(edges) == 0:
        return []
    padded = np.append(powers, 0)
    energies = np.add.reduceat(padded, edges * each)[::2] / each
    peaks = np.maximum.reduceat(padded, edges * each)[::2]
    columns = first + edges[::2], edges[1::2] - edges[::2], energies, peaks
    return list(map(burst, *(column.tolist() for column in columns)))
