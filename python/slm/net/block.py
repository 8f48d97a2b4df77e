# SPDX-License-Identifier: GPL-3.0-or-later
"""The IP link as a GNU Radio block, which gives the protocol its clock, ports and interface."""

import contextlib
import gc
import itertools
import math
import os
import random
import select
import sys
import threading
import time
import weakref
from collections import Counter, deque
from collections.abc import Iterator
from typing import Any

import pmt
from gnuradio import gr

from .. import checks
from ..link.waveforms import waveform
from ..radio.streams import MAX_RATE
from ..transfer.pdus import bytes_of, pdu_of
from . import wording
from .connection import connection
from .endpoint import endpoint
from .interface import interface as tun_interface
from .modes import EVM_BUDGET, link_modes

MAX_LINK_ID = 65535
_LABEL = "SLM IP Link"
_PDUS, _PACKETS, _SNR = map(pmt.intern, ("pdus", "packets", "snr_db"))
_LEAST_RATE = 1e3
# A flood on the interface must leave time for the bursts.
_READS_AT_ONCE = 64
_STATUS_SECONDS = 1


class ip_link(gr.basic_block):
    """One end of a two-way link that repeats what is lost, keeps the order, and picks its mode.

    Its output "pdus" goes to an ofdm_tx, and its input "pdus" comes from an ofdm_rx. `wave` and
    `rate` are theirs, and set its pace. It connects to a peer with the same `link_id`.

    It carries the packets of the TUN `interface`, which gets the `address`, such as "10.77.0.1/24",
    if there is one. With no interface, it carries the PDUs of its two ports "packets". An interface
    that cannot be opened raises ValueError.
    """

    def __init__(
        self,
        wave: waveform,
        rate: float,
        interface: str = "",
        address: str = "",
        *,
        link_id: int = 0,
        transmit: bool = True,
    ) -> None:
        gr.basic_block.__init__(self, name="slm_ip_link", in_sig=None, out_sig=None)
        self._wave = checks.instance("wave", wave, waveform)
        self._link_id = checks.integer("link_id", link_id, 0, MAX_LINK_ID)
        self._begin(rate)
        self.set_transmit(transmit)
        if address and not interface:
            raise ValueError("address is for an interface; name one, or leave the address empty")
        if interface:
            # A block that was stopped and dropped may still have it.
            gc.collect()
        self._interface = tun_interface(interface, address) if interface else None
        if self._interface:
            weakref.finalize(self, self._interface.close)
        self._woken, self._waker = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        for descriptor in (self._woken, self._waker):
            weakref.finalize(self, os.close, descriptor)
        #: What its lines on standard error begin with.
        self._prefix = f"{_LABEL} {interface}".strip() + ": "
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._is_running = False
        self._told_once: set[str] = set()
        self._wake_at = math.inf
        self._told: connection | None = None
        self._failure: str | None = None
        self._moments = deque([(time.monotonic(), Counter[str]())])
        self._view: Any = None
        for port, handler in ((_PDUS, self._on_burst), (_PACKETS, self._on_packet)):
            self.message_port_register_out(port)
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)

    @classmethod
    def open_or_exit(cls, *arguments: Any, **options: Any) -> "ip_link":
        """For GRC's programs: without the interface, they end with one line and no traceback."""
        try:
            return cls(*arguments, **options)
        except ValueError as error:
            sys.exit(f"{_LABEL}: {error}")

    def set_rate(self, rate: float) -> None:
        """A new rate begins a new connection."""
        with self._serving():
            if rate != self._rate:
                counts = self._end.counts
                self._begin(rate)
                self._end.counts.update(counts)

    def set_transmit(self, transmit: bool) -> None:
        """Off makes no bursts, which would pile up before a radio sink that is off."""
        self._transmit = bool(transmit)

    def is_up(self) -> bool:
        return self._end.connection is not None

    def counters(self) -> dict[str, int]:
        """Since the start; docs/blocks.md says what each counts."""
        with self._lock:
            return dict(self._end.counts)

    def status(self) -> str:
        """The mode, SNR, loss and throughput of about the last second, or why the link is down."""
        with self._lock:
            now, counts = time.monotonic(), self._end.counts.copy()
            while len(self._moments) > 1 and self._moments[1][0] <= now - _STATUS_SECONDS:
                self._moments.popleft()
            then, earlier = self._moments[0]
            self._moments.append((now, counts))
            if self._failure:
                return f"down: {self._failure}"
            return wording.state(self._end, counts - earlier, now - then, now)

    def failure(self) -> str | None:
        """Why it no longer has its interface, if so."""
        return self._failure

    def qwidget(self) -> Any:
        """A Qt widget that shows the status and the totals."""
        if self._view is None:
            from .view import link_panel  # Flowgraphs without a screen need no Qt.

            self._view = link_panel(self)
        return self._view

    def start(self) -> bool:
        self._tell(wording.OPEN_TO_ALL)
        self._is_running = True
        self._thread = threading.Thread(target=self._keep_time, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._is_running = False
        self._wake()
        if self._thread:
            self._thread.join()
        return True

    def _begin(self, rate: float) -> None:
        self._rate = checks.real("rate", rate, _LEAST_RATE, MAX_RATE)
        modes = link_modes(self._wave, self._rate)
        self._end = endpoint(modes, self._link_id, random.SystemRandom())
        self._metadata = {
            mode: pmt.to_pmt(
                {"modulation": mode.names[0], "fec": mode.names[1], "evm_db": EVM_BUDGET}
            )
            for mode in modes
        }

    def _on_burst(self, message: Any) -> None:
        with self._serving() as now:
            for packet in self._end.receive(bytes_of(message) or b"", _snr_of(message), now):
                if self._interface is None:
                    self.message_port_pub(_PACKETS, pdu_of(pmt.PMT_NIL, packet))
                    continue
                if self._interface.has_own_source(packet):
                    self._tell_once(wording.SAME_ADDRESS)
                self._end.counts["refused"] += not self._interface.write(packet)

    def _on_packet(self, message: Any) -> None:
        with self._serving() as now:
            self._end.send(bytes_of(message) or b"", now)

    def _keep_time(self) -> None:
        """Sends what falls due, and reads the interface."""
        watched = select.poll()
        watched.register(self._woken, select.POLLIN)
        if self._interface:
            watched.register(self._interface, select.POLLIN)
        while self._is_running:
            with self._lock:
                self._serve(time.monotonic())
                self._wake_at = self._end.next_time()
            for descriptor, _ in watched.poll(1e3 * max(self._wake_at - time.monotonic(), 0)):
                if descriptor == self._woken:
                    os.read(descriptor, 4096)
                elif self._interface and not self._read(self._interface):
                    watched.unregister(descriptor)

    def _read(self, interface: tun_interface) -> bool:
        """Returns whether it is still there."""
        try:
            packets = list(itertools.islice(iter(interface.read, None), _READS_AT_ONCE))
        except OSError:
            self._failure = f"the interface {interface.name} was deleted; start again to make it"
            self._tell(self._failure)
            return False
        with self._lock:
            for packet in packets:
                self._end.send(packet, time.monotonic())
        return True

    @contextlib.contextmanager
    def _serving(self) -> Iterator[float]:
        """For a change from another thread than the timekeeper's. Gives the time."""
        with self._lock:
            yield time.monotonic()
            if self._is_running:
                self._serve(time.monotonic())
                if self._end.next_time() < self._wake_at:
                    self._wake()

    def _serve(self, now: float) -> None:
        while burst := self._end.next_burst(now):
            if self._transmit:
                self.message_port_pub(_PDUS, pdu_of(self._metadata[burst.mode], burst.data))
        if self._told is not self._end.connection:
            if self._told:
                self._tell(wording.DOWN)
            self._told = self._end.connection
            if self._told:
                self._tell(wording.UP)
        if self._end.counts["oversized"]:
            self._tell_once(wording.OVERSIZED)

    def _wake(self) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._waker, b"\0")

    def _tell_once(self, line: str) -> None:
        if line not in self._told_once:
            self._told_once.add(line)
            self._tell(line)

    def _tell(self, line: str) -> None:
        # A closed terminal must not stop the link.
        with contextlib.suppress(OSError):
            print(self._prefix + line, file=sys.stderr, flush=True)


def _snr_of(message: Any) -> float:
    try:
        return float(pmt.to_double(pmt.dict_ref(pmt.car(message), _SNR, pmt.PMT_NIL)))
    except (ValueError, RuntimeError):  # it has no such number
        return math.nan
