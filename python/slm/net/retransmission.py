# SPDX-License-Identifier: GPL-3.0-or-later
"""Selective retransmission, and delivery in order, for one connection.

Frames and packets are numbered apart, and no frame is ever repeated: a lost packet goes again in a
new frame. A report therefore tells the fate of each burst without ambiguity. A radio keeps its
bursts in order, so one that is missing before the newest is lost, and no timer has to guess that.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from .backlog import backlog
from .frames import ENTRY_SIZE, HEADER_SIZE, HISTORY, WINDOW, frame, report, unwrap

#: At 30% loss, 6 packets in a million use up these tries.
MOST_TRIES = 10


@dataclass
class _held_packet:
    data: bytes
    #: The time after which it is not sent again.
    deadline: float
    tries: int = 1


class outbox:
    """Holds each packet that was sent until it has arrived, or is given up."""

    def __init__(self, counts: Counter[str], first: int, lifetime: float) -> None:
        self._counts, self._next, self._lifetime = counts, first, lifetime
        self._held: dict[int, _held_packet] = {}
        #: A heap of the numbers that must go again.
        self._lost: list[int] = []

    def __len__(self) -> int:
        return len(self._held)

    def oldest(self) -> int:
        return next(iter(self._held), self._next)

    def has_losses(self) -> bool:
        return bool(self._lost)

    def has_room(self) -> bool:
        return self._next - self.oldest() < WINDOW

    def fill(self, capacity: int, waiting: backlog, now: float) -> dict[int, bytes]:
        """A frame's packets by number, the lost ones first. One alone may exceed the capacity."""
        chosen: dict[int, bytes] = {}

        def room() -> float:
            return capacity - size - ENTRY_SIZE if chosen else math.inf

        size = HEADER_SIZE
        while self._lost and len((held := self._held[self._lost[0]]).data) <= room():
            chosen[heapq.heappop(self._lost)] = held.data
            size += ENTRY_SIZE + len(held.data)
            held.tries += 1
            self._counts["resent"] += 1
        while not self._lost and self.has_room() and (data := waiting.take(room(), now)):
            chosen[self._next] = data
            size += ENTRY_SIZE + len(data)
            self._held[self._next] = _held_packet(data, now + self._lifetime)
            self._next += 1
            self._counts["sent"] += 1
            self._counts["sent_bytes"] += len(data)
        return chosen

    def settle(self, numbers: Iterable[int], has_arrived: bool, now: float) -> None:
        """Takes the fate of one frame's packets."""
        for number in numbers:
            held = self._held[number]
            if not has_arrived and held.tries < MOST_TRIES and now < held.deadline:
                heapq.heappush(self._lost, number)
            else:
                del self._held[number]
                self._counts["abandoned"] += not has_arrived


class inbox:
    """Puts the peer's packets in order, and keeps the report. It begins with the `first` frame."""

    def __init__(self, first: frame, snr_db: float) -> None:
        self._next = self._oldest = first.oldest
        self._early: dict[int, bytes] = {}
        self.heard = report(first.number, 0, snr_db)

    def is_newest(self, got: frame) -> bool:
        return unwrap(got.number, self.heard.newest) > self.heard.newest

    def contradicts(self, got: frame) -> bool:
        """Whether the peer is back at packets that an earlier frame had passed."""
        return self.is_newest(got) and unwrap(got.oldest, self._oldest) < self._oldest

    def add(self, got: frame, snr_db: float) -> list[bytes]:
        """The packets that are now in order."""
        self._note(unwrap(got.number, self.heard.newest), snr_db)
        oldest = unwrap(got.oldest, self._oldest)
        self._oldest = max(self._oldest, oldest)
        for place, data in got.packets:
            if oldest + place >= self._next:
                self._early[oldest + place] = data
        ready = []
        if oldest > self._next:
            # The peer has given up on the packets that these were waiting for.
            ready = [self._early.pop(number) for number in sorted(self._early) if number < oldest]
            self._next = oldest
        while self._next in self._early:
            ready.append(self._early.pop(self._next))
            self._next += 1
        return ready

    def _note(self, number: int, snr_db: float) -> None:
        ahead, earlier = number - self.heard.newest, self.heard.earlier
        if ahead > 0:
            earlier = (earlier << 1 | 1) << min(ahead - 1, HISTORY)
            self.heard = report(number, earlier % (1 << HISTORY), snr_db)
        elif 0 < -ahead <= HISTORY:
            self.heard = self.heard._replace(earlier=earlier | 1 << (-ahead - 1))
