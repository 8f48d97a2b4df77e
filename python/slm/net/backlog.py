# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that wait for their first turn on the air."""

import math
from collections import Counter, deque

# TCP sends in rushes, so a wait of this many targets is borne for as long.
_TARGETS_PER_INTERVAL = 4
# A flood fills no more memory than this, which 20 MS/s empty within one interval.
_MOST_BYTES = 1 << 20


class backlog:
    """A queue that drops from its head, by the control law of CoDel (RFC 8289).

    Once every packet of an interval has waited longer than `target` seconds, single packets are
    dropped at a rising rate, which makes TCP slow down. For senders that do not, no packet waits
    longer than an interval.
    """

    def __init__(self, counts: Counter[str], target: float) -> None:
        self.target = target
        self._counts = counts
        self._packets: deque[tuple[float, bytes]] = deque()
        self._bytes = self._drops = 0
        self._next_drop = math.inf

    def __bool__(self) -> bool:
        return bool(self._packets)

    def add(self, packet: bytes, now: float) -> None:
        self._packets.append((now, packet))
        self._bytes += len(packet)
        self.expire(now)

    def expire(self, now: float) -> None:
        too_old = now - _TARGETS_PER_INTERVAL * self.target
        while self._packets and (self._packets[0][0] < too_old or self._bytes > _MOST_BYTES):
            self._drop()

    def take(self, room: float, now: float) -> bytes | None:
        """The next packet, if there is one and it has at most `room` bytes."""
        if not self._packets or len(self._packets[0][1]) > room:
            return None
        interval = _TARGETS_PER_INTERVAL * self.target
        if now - self._packets[0][0] < self.target or len(self._packets) == 1:
            self._next_drop, self._drops = math.inf, 0
        elif self._next_drop == math.inf:
            self._next_drop = now + interval
        elif now >= self._next_drop and not self._head_is_small():
            self._drop()
            self._drops += 1
            self._next_drop = now + interval / math.sqrt(self._drops)
            return self.take(room, now)
        return self._pop()

    def _head_is_small(self) -> bool:
        """A keystroke or a ping is spared, as its sender is not the one that must slow down."""
        return 2 * len(self._packets[0][1]) * len(self._packets) < self._bytes

    def _drop(self) -> None:
        self._pop()
        self._counts["dropped"] += 1

    def _pop(self) -> bytes:
        packet = self._packets.popleft()[1]
        self._bytes -= len(packet)
        return packet
