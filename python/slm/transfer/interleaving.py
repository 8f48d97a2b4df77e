# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of a file's packets belong to which group of the erasure code."""

import hashlib

import numpy as np

from ..checks import Ints

# A file is complete when its unluckiest group is, and larger groups differ less. At 30% loss, 15%
# more packets than pieces are 4.6 standard deviations for a group of this size, but 3.2 for the
# best Reed-Solomon group. The time to invert a matrix grows with the cube of the size.
_MOST_PIECES = 320


class interleaver:
    """Packets go in rounds of one for each group, so an outage costs all groups alike.

    Each round begins at a pseudo-random group, so that periodic losses do too.
    """

    def __init__(self, pieces: int) -> None:
        self.groups = -(-pieces // _MOST_PIECES)
        #: The pieces of a group. Those past the file's end count as zeros.
        self.size = -(-pieces // self.groups)
        self._pieces = pieces
        self._first_groups = np.array([self._first_group(n) for n in range(self.size)])

    def members(self, group: int) -> Ints:
        """The numbers of its pieces in the file."""
        numbers = self.groups * np.arange(self.size) + (group - self._first_groups) % self.groups
        return numbers[numbers < self._pieces]

    def group_of_piece(self, number: int) -> int:
        return int(number + self._first_groups[number // self.groups]) % self.groups

    def group_and_row(self, serial: int) -> tuple[int, int]:
        """Of a repair packet. Their serial numbers follow those of the pieces."""
        row, place = divmod(serial - self._pieces, self.groups)
        return (place + self._first_group(self.size + row)) % self.groups, row

    def _first_group(self, round_number: int) -> int:
        drawn = hashlib.shake_128(b"SLM round" + round_number.to_bytes(8, "big")).digest(4)
        return int.from_bytes(drawn, "big") % self.groups
