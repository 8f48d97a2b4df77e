# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as the packets that carry it: its pieces, and repair packets."""

import hashlib
import itertools
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from . import erasure, packets
from .interleaving import interleaver
from .packets import file_identity, file_piece, file_repair, outgoing
from .scratch import scratch_file

_CHUNK_BYTES = 2**20
# A group's pieces lie all over the file, so each reading of them serves this many rows.
_ROWS_AT_ONCE = 32


class outgoing_file:
    """Copies `source` to the disk, as the hash and every packet must see the same bytes."""

    def __init__(self, source: BinaryIO, name: str, packet_size: int, repair: int = 0) -> None:
        self._copy, digest, size = scratch_file(), hashlib.sha256(), 0
        while chunk := source.read(_CHUNK_BYTES):
            _check_size(size + len(chunk), name)
            self._copy.write(size, chunk)
            digest.update(chunk)
            size += len(chunk)
        self.sha256 = digest.hexdigest()
        self.identity = file_identity(
            size, packet_size - file_piece.HEADER_BYTES, digest.digest()[: packets.DIGEST_BYTES]
        )
        self.repair_packets = erasure.repair_count(self.identity.pieces, repair)
        #: In one pass over the file.
        self.packet_count = self.identity.pieces + self.repair_packets
        self._order = interleaver(self.identity.pieces)
        # A full disk shows now, and not in the middle of the transmission.
        for group in range(self._order.groups if repair else 0):
            self._copy.write(self._place(group, 0), bytes(_ROWS_AT_ONCE * self.identity.piece_size))

    @classmethod
    def at(cls, path: str | PathLike[str], packet_size: int, repair: int = 0) -> "outgoing_file":
        _check_size(Path(path).stat().st_size, str(path))
        with Path(path).open("rb") as source:
            return cls(source, str(path), packet_size, repair)

    def packets(self, repeat: int) -> Iterator[outgoing]:
        """`repeat` passes, or no end of them for 0.

        With repair, the later passes have only new repair packets: each of those is of use to every
        receiver, whereas a piece that comes again helps only those that lost it.
        """
        file = self.identity
        for serial in range(repeat * self.packet_count) if repeat else itertools.count():
            if self.repair_packets and serial >= file.pieces:
                yield outgoing(file_repair(file, serial, self._repair(serial)).packet())
            else:
                yield outgoing(file_piece(file, serial, self._piece(serial % file.pieces)).packet())

    def _piece(self, number: int) -> bytes:
        start, end = self.identity.span(number)
        return self._copy.read(start, end - start)

    def _repair(self, serial: int) -> bytes:
        """Each group's rows must be asked for in order."""
        group, row = self._order.group_and_row(serial)
        if row % _ROWS_AT_ONCE == 0:
            members = map(self._piece, self._order.members(group).tolist())
            pieces = erasure.padded(members, self._order.size, self.identity.piece_size)
            repairs = erasure.encode(pieces, range(row, row + _ROWS_AT_ONCE))
            self._copy.write(self._place(group, row), repairs.tobytes())
        return self._copy.read(self._place(group, row), self.identity.piece_size)

    def _place(self, group: int, row: int) -> int:
        """The repair rows that wait for their turn lie behind the copy."""
        slot = group * _ROWS_AT_ONCE + row % _ROWS_AT_ONCE
        return self.identity.size + slot * self.identity.piece_size


def _check_size(size: int, name: str) -> None:
    if size > packets.MOST_FILE_BYTES:
        most = packets.MOST_FILE_BYTES >> 30
        raise ValueError(f"{name}: at most {most} GiB can be sent; split it")
