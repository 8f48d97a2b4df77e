# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a file's repair packets on the disk until a group has enough, and then rebuilds it."""

from collections.abc import Callable

import numpy as np

from . import erasure
from .interleaving import interleaver
from .packets import file_identity, file_repair
from .scratch import scratch_file

# Each spare row gives another try if the others are not independent, and fails 1 time in 255.
_SPARE_ROWS = 2
_ROW_NUMBER = np.dtype(np.uint64)


class repair_store:
    """`arrived` is the collector's byte for each piece, which is 0 while the piece is missing."""

    def __init__(self, file: file_identity, arrived: bytearray, folder: str) -> None:
        self._piece_size, self._arrived = file.piece_size, np.frombuffer(arrived, np.uint8)
        self._order = interleaver(file.pieces)
        self._slots = self._order.size + _SPARE_ROWS
        self._disk = scratch_file(folder)
        self._held = np.zeros(self._order.groups, np.int32)
        #: The groups that have as many rows as they have lost pieces.
        self.ready: set[int] = set()

    @property
    def held(self) -> int:
        return int(self._held.sum())

    def add(self, repair: file_repair) -> None:
        group, row = self._order.group_and_row(repair.serial)
        lost, held = self._lost(group), int(self._held[group])
        if lost and held < lost + _SPARE_ROWS and row not in self._rows(group):
            self._disk.write(self._data_place(group, held), repair.data)
            self._disk.write(self._row_place(group, held), _ROW_NUMBER.type(row).tobytes())
            self._held[group] += 1
            if held + 1 >= lost:
                self.ready.add(group)

    def note_piece(self, number: int) -> None:
        group = self._order.group_of_piece(number)
        if self._held[group] >= max(1, self._lost(group)):
            self.ready.add(group)

    def rebuild_group(self, read_piece: Callable[[int], bytes]) -> dict[int, bytes]:
        """The lost pieces of a group that is ready, by their numbers, and padded with zeros."""
        group = self.ready.pop()
        members, rows = self._order.members(group), self._rows(group)
        lost = np.flatnonzero(self._arrived[members] == 0).tolist()
        self._held[group] = 0
        if not lost:
            return {}
        known = (
            read_piece(number) if self._arrived[number] else b"" for number in members.tolist()
        )
        pieces = erasure.padded(known, self._order.size, self._piece_size)
        data = self._disk.read(self._data_place(group, 0), len(rows) * self._piece_size)
        repairs = np.frombuffer(data, np.uint8).reshape(len(rows), -1)
        for first in range(len(rows) - len(lost) + 1):
            used = slice(first, first + len(lost))
            if (found := erasure.rebuild(pieces, lost, rows[used], repairs[used])) is not None:
                return dict(zip(members[lost].tolist(), map(bytes, found), strict=True))
        # The next row to arrive takes the place of the last.
        self._held[group] = len(lost) - 1
        return {}

    def close(self) -> None:
        self._disk.close()

    def _lost(self, group: int) -> int:
        return int(np.count_nonzero(self._arrived[self._order.members(group)] == 0))

    def _rows(self, group: int) -> list[int]:
        size = int(self._held[group]) * _ROW_NUMBER.itemsize
        return np.frombuffer(self._disk.read(self._row_place(group, 0), size), _ROW_NUMBER).tolist()

    def _row_place(self, group: int, slot: int) -> int:
        """Each group has the numbers of its rows, and then their data."""
        group_bytes = self._slots * (_ROW_NUMBER.itemsize + self._piece_size)
        return group * group_bytes + slot * _ROW_NUMBER.itemsize

    def _data_place(self, group: int, slot: int) -> int:
        return self._row_place(group, self._slots) + slot * self._piece_size
