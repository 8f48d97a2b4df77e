# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of the IP link while it has a peer: what goes in each frame, when, and in which mode."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

from .adaptation import adaptation
from .backlog import backlog
from .frames import ENTRY_SIZE, HEADER_SIZE, HISTORY, frame, malformed_frame, report, unwrap
from .modes import link_mode
from .retransmission import inbox, outbox

#: The peer is lost when it has reported no new frame for so long.
TIMEOUT_SECONDS = 1.5
#: An idle end sends a frame this often.
HEARTBEAT_SECONDS = 0.1
#: The least target of the queue. CUBIC needs 3/7 of a round trip there to keep the link busy, and
#: retransmissions make a round trip last about 70 ms.
QUEUE_SECONDS = 0.03
# A report waits this long for an answer from the host, with which it can share a burst.
_REPORT_DELAY_SECONDS = 0.003
# When no report has come for this long beyond two bursts, a poll asks for one.
_POLL_SECONDS = 0.025
# A frame with little in it goes in the most robust mode that takes no longer than this.
_SHORT_BURST_SECONDS = 0.002
# So many frames lost in a row suggest that the older reports of SNR no longer hold.
_GAP_FRAMES = 3


def slowness(modes: Sequence[link_mode]) -> float:
    """The factor on the times above: 1, unless the rate is so low that a packet outlasts 0.2 s."""
    return max(1, modes[0].packet_seconds / 0.2)


class _flight(NamedTuple):
    """A frame whose fate is not yet known."""

    number: int
    mode: link_mode
    packets: tuple[int, ...]
    seconds: float
    #: When it would end if it left at once.
    ends_at: float
    #: The peak SNR for which its mode was chosen; None if it was simply sent robustly.
    chosen_for_db: float | None


class connection:
    """`own` is this end's next frame, and `first` the peer's frame that answered the call."""

    def __init__(
        self,
        modes: Sequence[link_mode],
        waiting: backlog,
        counts: Counter[str],
        own: frame,
        first: frame,
        snr_db: float,
        now: float,
    ) -> None:
        self._modes, self._waiting, self._counts = modes, waiting, counts
        self._slowness = slowness(modes)
        self._names, self._number = (own.link_id, own.session, first.session), own.number
        self.peer_session = first.session
        self.choice = adaptation(modes)
        self.inbox = inbox(first, snr_db)
        self.outbox = outbox(counts, own.oldest, TIMEOUT_SECONDS * self._slowness)
        self._flights: deque[_flight] = deque()
        self._trial_number = -1
        #: The least so far, without the frame's own time on the air.
        self._round_trip = math.inf
        #: Of the frames with packets: the air time of those in flight, and of the latest.
        self._seconds_in_flight = self._data_seconds = 0.0
        # This bounds what an outage can take, and the delay behind a transmitter that is slower
        # than its rate says. A report may have to wait for the peer's slowest bursts.
        self._most_in_flight = self._allowance = max(0.1, 3 * modes[0].packet_seconds)
        self._answered_at = self._poll_at = self._report_at = now

    def deadline(self) -> float:
        """When the peer counts as lost."""
        return self._answered_at + TIMEOUT_SECONDS * self._slowness

    def receive(self, got: frame, snr_db: float, now: float) -> list[bytes]:
        """The packets that are now in order."""
        if got.heard and unwrap(got.heard.newest, self._number) >= self._number:
            raise malformed_frame
        if got.heard and self.inbox.is_newest(got):
            self._take_report(got.heard, now)
        if got.packets or got.is_poll:
            self._report_at = min(self._report_at, now + _REPORT_DELAY_SECONDS)
        return self.inbox.add(got, snr_db)

    def due(self) -> float:
        """When it has a frame to send."""
        return -math.inf if self._can_send_packets() else min(self._report_at, self._poll_due())

    def next_frame(self, now: float) -> tuple[frame, link_mode]:
        is_poll, was_idle = now >= self._poll_due(), not self._seconds_in_flight
        mode, chosen_for_db, packets = self._modes[0], None, {}
        if not is_poll and self._can_send_packets():
            mode, chosen_for_db = self._mode_for_packets(), self.choice.peak_snr_db
            packets = self.outbox.fill(mode.capacity, self._waiting, now)
        size = HEADER_SIZE + sum(ENTRY_SIZE + len(data) for data in packets.values())
        if robust := self._more_robust(mode, size):
            mode, chosen_for_db = robust, None
        elif mode is self.choice.trial:
            self._trial_number = self._number
        number, seconds, oldest = self._number, mode.seconds(size), self.outbox.oldest()
        flight = _flight(number, mode, tuple(packets), seconds, now + seconds, chosen_for_db)
        self._flights.append(flight)
        self._number += 1
        self._report_at = now + HEARTBEAT_SECONDS * self._slowness
        if packets:
            self._seconds_in_flight += seconds
            self._data_seconds = seconds
        if is_poll or (packets and was_idle):
            self._put_off_poll(now)
        placed = tuple((each - oldest, data) for each, data in packets.items())
        return frame(*self._names, number, oldest, self.inbox.heard, is_poll, placed), mode

    def _take_report(self, heard: report, now: float) -> None:
        newest = unwrap(heard.newest, self._number)
        settled = []
        while self._flights and self._flights[0].number <= newest:
            settled.append(self._flights.popleft())
        if not settled:
            return
        self._seconds_in_flight = sum(each.seconds for each in self._flights if each.packets)
        arrivals = heard.earlier << 1 | 1
        is_after_gap = len(settled) > _GAP_FRAMES and heard.earlier % (1 << _GAP_FRAMES) == 0
        self.choice.hear(heard.snr_db, settled[-1].mode, is_after_gap)
        fates = [(flight, bool(arrivals >> (newest - flight.number) & 1)) for flight in settled]
        # An outage that takes even the most robust frames says nothing about the modes.
        is_outage = is_after_gap and any(not (came or each.packets) for each, came in fates)
        for flight, has_arrived in fates:
            self.outbox.settle(flight.packets, has_arrived, now)
            if newest - flight.number <= HISTORY:
                self._counts["reported_bursts"] += 1
                self._counts["lost_bursts"] += not has_arrived
                if flight.chosen_for_db is not None and not is_outage:
                    self.choice.learn(flight.mode, flight.chosen_for_db, has_arrived, now)
        self.choice.choose()
        self._follow_round_trip(max(now - settled[-1].ends_at, 0))
        self._answered_at = now
        self._put_off_poll(now)

    def _follow_round_trip(self, round_trip: float) -> None:
        """Some radios queue 0.3 s of samples, and TCP then needs a longer queue here too."""
        self._round_trip = min(round_trip, self._round_trip)
        self._most_in_flight = 2 * self._round_trip + self._allowance
        two_packets = 2 * self.choice.best.packet_seconds
        self._waiting.target = max(QUEUE_SECONDS, two_packets, 3 / 7 * self._round_trip)

    def _can_send_packets(self) -> bool:
        if not (self.outbox.has_losses() or (self._waiting and self.outbox.has_room())):
            return False
        return self._seconds_in_flight < self._most_in_flight

    def _poll_due(self) -> float:
        if self._seconds_in_flight:
            return self._poll_at
        # Heartbeats alone are too few to keep up a link that loses most of them.
        return max(self._poll_at, self._answered_at + TIMEOUT_SECONDS * self._slowness / 4)

    def _put_off_poll(self, now: float) -> None:
        self._poll_at = now + _POLL_SECONDS * self._slowness + 2 * self._data_seconds

    def _mode_for_packets(self) -> link_mode:
        is_on_trial = self._flights and self._flights[0].number <= self._trial_number
        if self.choice.trial and not is_on_trial and not self.outbox.has_losses():
            return self.choice.trial
        return self.choice.best

    def _more_robust(self, mode: link_mode, size: int) -> link_mode | None:
        """Where speed would save next to nothing, as for TCP's acknowledgements."""
        if self._waiting or self.outbox.has_losses():
            return None
        slower = self._modes[: self._modes.index(mode)]
        return next((each for each in slower if each.seconds(size) <= _SHORT_BURST_SECONDS), None)
