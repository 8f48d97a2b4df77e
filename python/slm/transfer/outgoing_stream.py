# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes as they come, as the packets that carry them: pieces, and repair packets."""

import itertools
import math
import os
import secrets
import select
import time
from collections.abc import Callable, Iterator

from . import erasure, packets
from .packets import outgoing, stream_piece, stream_repair

#: Whoever takes the packets without waiting must ask for more this often.
POLL_SECONDS = 0.01
# From a group's first piece to its last repair packet. Of the 200 ms that a repaired piece may be
# late, the rest is left for the polling and for the radios' transfers.
_GROUP_SECONDS = 0.15
# Below this, the headers would take most of the air time.
_LEAST_PACKET_SIZE = 128
_END_MARKS = 3


class repair_plan:
    """Fits groups with `percent` of repair packets into their time on the air.

    `air_time` gives the seconds that a packet of some size takes. On a slow link the packets are
    made smaller than `packet_size`, as a few large ones would need far more repair.
    """

    def __init__(self, percent: int, packet_size: int, air_time: Callable[[int], float]) -> None:
        self.percent, self.air_time = percent, air_time
        count = erasure.FULL_GROUP + erasure.repair_count(erasure.FULL_GROUP, percent)
        while packet_size > _LEAST_PACKET_SIZE and count * air_time(packet_size) > _GROUP_SECONDS:
            packet_size = max(_LEAST_PACKET_SIZE, packet_size * 15 // 16)
        self.packet_size, self._packet_seconds = packet_size, air_time(packet_size)
        #: The longest that a group lasts.
        self.seconds = max(_GROUP_SECONDS, count * self._packet_seconds)
        self.is_too_slow = self.seconds > _GROUP_SECONDS

    def latest_start(self, pieces: int) -> float:
        """How long after its start a group that has so many `pieces` can begin another."""
        if pieces == stream_repair.MOST_PIECES:
            return -math.inf
        rest = 1 + erasure.repair_count(pieces + 1, self.percent)
        # Rounding must not cost a group its last piece.
        return self.seconds - (rest - 1e-6) * self._packet_seconds


class _group:
    """The pieces that wait for their repair packets."""

    def __init__(self, plan: repair_plan) -> None:
        self._plan = plan
        self._pieces: list[stream_piece] = []
        # Seconds from the group's start: until its pieces have left, and spent without bytes.
        self._on_air = self._waited = 0.0

    @property
    def patience(self) -> float:
        """How much longer it can wait for bytes; negative once it must be closed."""
        if not self._pieces:
            return math.inf
        latest = self._plan.latest_start(len(self._pieces))
        return -1 if self._on_air > latest else latest - self._waited

    def add(self, piece: stream_piece) -> None:
        self._pieces.append(piece)
        seconds = self._plan.air_time(stream_piece.HEADER_BYTES + len(piece.data))
        self._on_air = max(self._on_air, self._waited) + seconds

    def note_wait(self, seconds: float) -> None:
        self._waited += seconds if self._pieces else 0

    def close(self, serials: Iterator[int]) -> list[outgoing]:
        pieces, self._pieces, self._on_air, self._waited = self._pieces, [], 0, 0
        lines = [piece.as_coded() for piece in pieces]
        rows = range(erasure.repair_count(len(pieces), self._plan.percent))
        repairs = erasure.encode(erasure.padded(lines, len(lines), max(map(len, lines))), rows)
        group = packets.stream_group.of(pieces)
        return [outgoing(stream_repair(group, next(serials), bytes(r)).packet()) for r in repairs]


def stream_packets(
    descriptor: int, packet_size: int, waits: bool, plan: repair_plan | None = None
) -> Iterator[outgoing | None]:
    """Unless it `waits` for bytes, it gives None while there are none."""
    run, place = secrets.randbits(32), 0
    serials = itertools.count(packets.REPAIRED_SERIALS if plan else 0)
    room = (
        plan.packet_size - stream_repair.OVERHEAD
        if plan
        else packet_size - stream_piece.HEADER_BYTES
    )
    group, data = _group(plan) if plan else None, None
    while data != b"":
        if _has_bytes(descriptor, 0):
            data = os.read(descriptor, room)
            piece = stream_piece(run, next(serials), place, data)
            place += len(data)
            yield outgoing(piece.packet())
            if group:
                group.add(piece)
        else:
            began = time.monotonic()
            if waits:
                _has_bytes(descriptor, group.patience if group else math.inf)
            else:
                yield None
            if group:
                group.note_wait(time.monotonic() - began)
        if group and (group.patience < 0 or data == b""):
            yield from group.close(serials)
    for _ in range(_END_MARKS - 1):
        yield outgoing(stream_piece(run, next(serials), place, b"").packet())


def _has_bytes(descriptor: int, patience: float) -> bool:
    return bool(select.select([descriptor], [], [], None if patience == math.inf else patience)[0])
