# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of the IP link: it finds its peer, notices its loss, and paces the radio.

Each end draws a session number, and calls with it until a frame comes back that names it. A session
serves one connection only, so after a restart or an outage no old frame can be taken for a new one.
"""

import math
import random
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from . import frames
from .backlog import backlog
from .connection import HEARTBEAT_SECONDS, QUEUE_SECONDS, TIMEOUT_SECONDS, connection, slowness
from .modes import link_mode

COUNTERS = (
    "sent",
    "resent",
    "delivered",
    "sent_bytes",
    "delivered_bytes",
    "dropped",
    "abandoned",
    "oversized",
    "refused",
    "reported_bursts",
    "lost_bursts",
    "echoes",
    "foreign",
    "malformed",
    "connections",
)
# A burst cannot be recalled or changed, so it is made only this long before the radio is free.
_LEAD_SECONDS = 0.008
# The radio is left idle for this share of the time, so that the bursts that pile up in it during a
# stall of the computer drain away.
_SLACK = 0.015
_SNR_RANGE_DB = (-30, 100)


class burst(NamedTuple):
    data: bytes
    mode: link_mode


class endpoint:
    """Every method takes the time, in seconds. `draws` gives the session numbers.

    After `send` or `receive`, and at `next_time()`, call `next_burst` until it gives None.
    """

    def __init__(self, modes: Sequence[link_mode], link_id: int, draws: random.Random) -> None:
        self._modes, self._link_id, self._draws = modes, link_id, draws
        self._slowness = slowness(modes)
        self.counts = Counter(dict.fromkeys(COUNTERS, 0))
        self._waiting = backlog(self.counts, QUEUE_SECONDS * self._slowness)
        self._busy_until = self._call_at = -math.inf
        #: When a frame of each kind that makes no connection was last heard.
        self._overheard: dict[str, float] = {}
        self.connection: connection | None = None
        self._call = self._new_call()

    def send(self, packet: bytes, now: float) -> None:
        if len(packet) > frames.LARGEST_PACKET:
            self.counts["oversized"] += 1
        elif packet:
            self._waiting.add(packet, now)

    def receive(self, data: bytes, snr_db: float, now: float) -> list[bytes]:
        """Takes the bytes of an intact burst, and gives the peer's packets that are now due."""
        self._check_deadline(now)
        least, most = _SNR_RANGE_DB
        snr_db = min(snr_db, most) if snr_db > least else least
        try:
            packets = self._take(frames.decode(data), snr_db, now)
        except frames.foreign_frame:
            return self._ignore("foreign", now)
        except frames.malformed_frame:
            return self._ignore("malformed", now)
        self.counts["delivered"] += len(packets)
        self.counts["delivered_bytes"] += sum(map(len, packets))
        return packets

    def next_time(self) -> float:
        ready = self._busy_until - _LEAD_SECONDS
        if self.connection is None:
            return max(ready, self._call_at)
        return min(max(ready, self.connection.due()), self.connection.deadline())

    def next_burst(self, now: float) -> burst | None:
        self._check_deadline(now)
        self._waiting.expire(now)
        if now < self.next_time():
            return None
        if self.connection:
            sent, mode = self.connection.next_frame(now)
        else:
            sent, mode = self._call, self._modes[0]
            self._call = sent._replace(number=sent.number + 1)
            self._call_at = now + HEARTBEAT_SECONDS * self._slowness
        data = frames.encode(sent)
        self._busy_until = max(self._busy_until, now) + (1 + _SLACK) * mode.seconds(len(data))
        return burst(data, mode)

    def overheard(self, now: float) -> set[str]:
        """Which of "calls", "strangers", "echoes", "foreign" and "malformed" came lately."""
        since = now - TIMEOUT_SECONDS * self._slowness
        return {kind for kind, time in self._overheard.items() if time > since}

    def _take(self, got: frames.frame, snr_db: float, now: float) -> list[bytes]:
        if got.session == self._call.session:
            return self._ignore("echoes", now)
        if got.link_id != self._link_id:
            return self._ignore("foreign", now)
        names_us = got.peer_session == self._call.session
        if self.connection is None and names_us:
            self.connection = connection(
                self._modes, self._waiting, self.counts, self._call, got, snr_db, now
            )
            self.counts["connections"] += 1
        if self.connection is None and got.heard is None:
            self._call = self._call._replace(peer_session=got.session)
            self._overheard["calls"] = now
            return []
        # A peer that has restarted is a stranger too, until its old session has timed out.
        if self.connection is None or got.session != self.connection.peer_session:
            self._overheard["strangers"] = now
            return self._ignore("foreign", now)
        if not names_us:
            return []
        if self.connection.inbox.contradicts(got):
            self._hang_up(self.connection)
            raise frames.malformed_frame
        return self.connection.receive(got, snr_db, now)

    def _ignore(self, kind: str, now: float) -> list[bytes]:
        self.counts[kind] += 1
        self._overheard[kind] = now
        return []

    def _check_deadline(self, now: float) -> None:
        if self.connection and now >= self.connection.deadline():
            self._hang_up(self.connection)

    def _hang_up(self, ended: connection) -> None:
        """Packets that may have arrived are not sent again, as the peer could not tell."""
        self.counts["abandoned"] += len(ended.outbox)
        self.connection, self._call = None, self._new_call()

    def _new_call(self) -> frames.frame:
        """Its frames and packets are numbered from the session number on."""
        session = self._draws.randrange(1, frames.MODULUS)
        return frames.frame(self._link_id, session, 0, session, session)
