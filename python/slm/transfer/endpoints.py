# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that send and receive a file or the test pattern as PDUs."""

import sys
import threading
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import pmt
from gnuradio import gr

from .. import checks
from .. import slm_python as native
from . import packets, wording
from .collector import collector
from .listener import listener

# Enough to keep the transmitter busy, and few enough that a changed setting shows at once.
_PACKETS_IN_FLIGHT = 16


def read_file(path: str | PathLike[str]) -> bytes:
    packets.check_file_size(Path(path).stat().st_size, str(path))
    with Path(path).open("rb") as file:
        return packets.read_whole(file, str(path))


class paced_source(gr.basic_block):
    """Publishes a few packets at the start, and one more for each that has left.

    Messages on the port "sent" say so, or without them, the transmitter on the port "pdus" does.
    The `source` gives None while it has nothing yet; `wake()` has it asked again.
    """

    def __init__(self, source: Iterator[packets.outgoing | None]) -> None:
        gr.basic_block.__init__(self, name="slm_packet_source", in_sig=None, out_sig=None)
        self._source = source
        self._published = self._sent = self._taken = 0
        self._in_flight = _PACKETS_IN_FLIGHT
        self._exhausted = False
        self.message_port_register_out(pmt.intern("pdus"))
        handlers = {"sent": self._on_sent, "taken": self._on_taken, "wake": self._top_up}
        for port, handler in handlers.items():
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def sent(self) -> int:
        """The packets that have left."""
        return self._sent or self._taken

    def is_exhausted(self) -> bool:
        """Whether the last packet has been published."""
        return self._exhausted

    def wake(self) -> None:
        self._post(pmt.intern("wake"), pmt.PMT_T)

    def start(self) -> bool:
        self._in_flight = min(_PACKETS_IN_FLIGHT, native.pace_by_transmitter(self.to_basic_block()))
        self._top_up()
        return True

    def _on_sent(self, _message: Any) -> None:
        self._sent += 1
        self._top_up()

    def _on_taken(self, waiting: Any) -> None:
        # The transmitter also reports the PDUs of other sources.
        if pmt.is_integer(waiting) and pmt.to_long(waiting) < self._in_flight:
            self._taken = min(self._taken + 1, self._published)
            self._top_up()

    def _top_up(self, _message: Any = None) -> None:
        while not self._exhausted and self._published - self.sent() < self._in_flight:
            try:
                packet = next(self._source)
            except StopIteration:
                self._exhausted = True
                break
            if packet is None:
                return
            metadata = {} if packet.selection is None else {"slm": packet.selection}
            payload = pmt.init_u8vector(len(packet.data), list(packet.data))
            self.message_port_pub(pmt.intern("pdus"), pmt.cons(pmt.to_pmt(metadata), payload))
            self._published += 1
        if self._exhausted and self.sent() >= self._published:
            self._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


class packet_source(paced_source):
    """Sends the file at `path`, or without one the test pattern, as PDUs on port "pdus".

    The transmitter on that port sets the pace, or a radio feed on the port "sent". `count` is how
    often to send the file, or how many packets of the pattern; 0 means without end. With
    `alternate`, the pattern's packets use plain OFDM and SLM in turn.
    """

    def __init__(
        self,
        path: str | PathLike[str] = "",
        *,
        count: int = 0,
        packet_size: int = packets.DEFAULT_SIZE,
        alternate: bool = False,
    ) -> None:
        count = checks.integer("count", count, 0)
        size = checks.integer("packet_size", packet_size, packets.LEAST_SIZE, packets.MOST_SIZE)
        if not path:
            super().__init__(packets.pattern_packets(size, count, bool(alternate)))
        elif alternate:
            raise ValueError("only the test pattern can alternate; leave the path empty")
        else:
            data = read_file(path)
            super().__init__(packets.file_packets(data, packets.identify(data, size), count))


class listening_sink(gr.basic_block):
    """Hands the PDUs on ports "pdus" and "damaged" to a listener."""

    def __init__(self, heard: listener) -> None:
        gr.basic_block.__init__(self, name="slm_packet_sink", in_sig=None, out_sig=None)
        self._heard = heard
        self._lock = threading.Lock()
        self._failure: OSError | None = None
        for port, handler in (("pdus", self._on_intact), ("damaged", self._on_damaged)):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def status(self) -> str:
        """The figures since the last call, a line each for plain OFDM, SLM and the file."""
        with self._lock:
            lines = wording.recent_lines(self._heard)
        return "\n".join([*lines, f"cannot write: {self._failure}"] if self._failure else lines)

    def report(self) -> dict[str, Any]:
        """The figures since the start, as `gr-slm rx --json` gives them."""
        with self._lock:
            return self._heard.report()

    def failure(self) -> OSError | None:
        """Why the file could not be written, if so."""
        return self._failure

    def _on_intact(self, message: Any) -> None:
        self._hear(message, intact=True)

    def _on_damaged(self, message: Any) -> None:
        self._hear(message, intact=False)

    def _hear(self, message: Any, intact: bool) -> None:
        if not pmt.is_pair(message) or not pmt.is_u8vector(pmt.cdr(message)):
            return
        data = bytes(pmt.u8vector_elements(pmt.cdr(message)))
        with self._lock:
            try:
                self._heard.hear(data, intact, _metadata(pmt.car(message)))
            except OSError as error:
                self._failure = error


class packet_sink(listening_sink):
    """Measures the packets on ports "pdus" and "damaged", and saves a file among them at `path`.

    `carrier_spacing`, the sample rate over the FFT length, turns frequency offsets into hertz.
    The file grows in PATH.part, and gets its name once its hash is right. When the flowgraph
    stops, the totals and whatever is missing are printed.
    """

    def __init__(
        self,
        path: str | PathLike[str] = "",
        *,
        overwrite: bool = False,
        carrier_spacing: float = 31250.0,
    ) -> None:
        super().__init__(listener(collector(Path(path), bool(overwrite)) if path else None, 0))
        self.set_carrier_spacing(carrier_spacing)

    def set_carrier_spacing(self, carrier_spacing: float) -> None:
        self._heard.carrier_spacing = checks.real("carrier_spacing", carrier_spacing, 0)

    def stop(self) -> bool:
        for line in wording.final_lines({**self.report(), "replayed": self._heard.replayed}):
            print(line, file=sys.stderr)
        if self._failure:
            print(f"cannot write: {self._failure}", file=sys.stderr)
        return True


def _metadata(fields: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key in ("slm", "snr_db", "evm_db", "frequency_offset", "start", "modulation", "fec"):
        try:
            value = pmt.dict_ref(fields, pmt.intern(key), pmt.PMT_NIL)
        except (ValueError, RuntimeError):  # the metadata is no dictionary
            break
        if pmt.is_bool(value):
            found[key] = pmt.to_bool(value)
        elif pmt.is_symbol(value) and key in ("modulation", "fec"):
            found[key] = pmt.symbol_to_string(value)
        elif pmt.is_real(value) or pmt.is_integer(value):
            found[key] = pmt.to_double(value)
    return found
