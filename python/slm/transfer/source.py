# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that sends a file or the test pattern as PDUs."""

import sys
from collections.abc import Iterator
from os import PathLike
from typing import Any

import pmt
from gnuradio import gr

from .. import checks
from .. import slm_python as native
from ..link.modem import checked_backoff
from . import erasure, packets
from .outgoing_file import outgoing_file
from .pdus import pdu_of

# Enough to keep the transmitter busy, and few enough that a changed setting shows at once.
_PACKETS_IN_FLIGHT = 16


class paced_source(gr.basic_block):
    """Publishes a few packets at the start, and one more for each that has left.

    An SLM transmitter says so on the port "taken" (see lib/blocks/link/pacing.h). With any other,
    messages on the port "sent" do. The `source` gives None while it has nothing yet; `wake()` has
    it asked again.
    """

    def __init__(self, source: Iterator[packets.outgoing | None]) -> None:
        gr.basic_block.__init__(self, name="slm_packet_source", in_sig=None, out_sig=None)
        self._source = source
        self._published = self._sent = self._taken = 0
        self._exhausted = self._has_feed = False
        self._failure: OSError | None = None
        self.message_port_register_out(pmt.intern("pdus"))
        handlers = {"sent": self._on_sent, "taken": self._on_taken, "wake": self._top_up}
        for port, handler in handlers.items():
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def sent(self) -> int:
        """The packets that have left: the radio feed, if that is wired here, or the transmitter."""
        # This block ends before the feed does, and then handles no more messages.
        by_feed = self._sent + self.nmsgs(pmt.intern("sent"))
        if not self._taken:
            return by_feed
        # The feed also reports the bursts of other sources.
        return min(by_feed, self._taken) if self._has_feed else self._taken

    def is_exhausted(self) -> bool:
        """Whether the last packet has been published."""
        return self._exhausted

    def failure(self) -> OSError | None:
        """Why the rest could not be read, if so."""
        return self._failure

    def wake(self) -> None:
        self._post(pmt.intern("wake"), pmt.PMT_T)

    def start(self) -> bool:
        self._has_feed = native.hears_from_a_radio_feed(self.to_basic_block())
        self._top_up()
        return True

    def _on_sent(self, _message: Any) -> None:
        self._sent += 1
        self._top_up()

    def _on_taken(self, origin: Any) -> None:
        if pmt.is_pair(origin) and pmt.is_integer(pmt.cdr(origin)):
            self._taken = min(max(self._taken, pmt.to_long(pmt.cdr(origin)) + 1), self._published)
            self._top_up()

    def _top_up(self, _message: Any = None) -> None:
        gone = self._taken or self._sent
        while not self._exhausted and self._published - gone < _PACKETS_IN_FLIGHT:
            try:
                packet = next(self._source)
            except StopIteration:
                self._exhausted = True
                break
            except OSError as error:
                self._exhausted, self._failure = True, error
                break
            if packet is None:
                return
            self._publish(packet)
        if self._exhausted and gone >= self._published:
            self._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))

    def _publish(self, packet: packets.outgoing) -> None:
        settings = {"slm": packet.selection, "backoff_db": packet.backoff_db}
        metadata = pmt.to_pmt({key: value for key, value in settings.items() if value is not None})
        origin = pmt.cons(pmt.intern(self.symbol_name()), pmt.from_long(self._published))
        metadata = pmt.dict_add(metadata, pmt.intern("slm_source"), origin)
        self.message_port_pub(pmt.intern("pdus"), pdu_of(metadata, packet.data))
        self._published += 1


class packet_source(paced_source):
    """Sends the file at `path`, or without one the test pattern, as PDUs on port "pdus".

    The transmitter sets the pace, and several sources may share one. `count` is how often to send
    the file, or how many packets of the pattern; 0 means without end. With `alternate`, the
    pattern's packets use plain OFDM and SLM in turn. The plain ones then go at `plain_backoff_db`
    below full scale, if that is given, and their peaks are clipped.

    `repair` adds so many percent of repair packets to a file, from which the receiver rebuilds lost
    pieces. Each pass after the first then has only new repair packets.
    """

    def __init__(
        self,
        path: str | PathLike[str] = "",
        *,
        count: int = 0,
        packet_size: int = packets.DEFAULT_SIZE,
        alternate: bool = False,
        plain_backoff_db: float | None = None,
        repair: int = 0,
    ) -> None:
        count = checks.integer("count", count, 0)
        size = checks.integer("packet_size", packet_size, packets.LEAST_SIZE, packets.MOST_SIZE)
        backoff_db = checked_backoff(plain_backoff_db, "plain_backoff_db")
        if backoff_db is not None and not alternate:
            raise ValueError("plain_backoff_db is for the A/B test; set alternate, or leave it out")
        repair = checks.integer("repair", repair, 0, erasure.MOST_PERCENT)
        if repair and not path:
            raise ValueError("repair is for a file; give a path, or leave it out")
        if not path:
            super().__init__(packets.pattern_packets(size, count, bool(alternate), backoff_db))
        elif alternate:
            raise ValueError("only the test pattern can alternate; leave the path empty")
        else:
            super().__init__(outgoing_file.at(path, size, repair).packets(count))

    def stop(self) -> bool:
        if self._failure:
            print(f"cannot read the rest of the file: {self._failure}", file=sys.stderr)
        return True
