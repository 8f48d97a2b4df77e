# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraph that takes a radio's samples to a listener, for rx and loop."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator

from gnuradio import blocks, gr

from .. import slm_python as native
from ..link.blocks import ofdm_rx
from ..radio.blocks.source import radio_source
from ..radio.diagnosis.examiner import examiner
from ..radio.diagnosis.findings import origin
from ..radio.watchdog import radio_stopped
from ..transfer.listener import listener
from ..transfer.sink import listening_sink
from .running import POLL_SECONDS, running
from .settings import outcome, reception

# While packets arrive, copying every sample for the diagnosis would only load the computer.
_SECONDS_BETWEEN_SNAPSHOTS = 1


class listening:
    def __init__(
        self, radio: radio_source, how: reception, heard: listener, is_loop: bool = False
    ) -> None:
        self._radio, self._how, self._heard = radio, how, heard
        radio._prints_faults = False
        self._demodulator, self._sink = ofdm_rx(how.wave), listening_sink(heard)
        self._graph = gr.top_block()
        mirror = [blocks.conjugate_cc()] if how.swap_iq else []
        self._graph.connect(radio, *mirror, self._demodulator)
        # Its own advice would be in the terms of a flowgraph.
        self._demodulator.set_log_level("error")
        # The diagnosis looks at the radio's own samples, which may show the signal elsewhere.
        device = radio._radio
        source = origin(device.frequency, is_loop=is_loop, remove_dc=device.dc_in_band)
        self._diagnosis = examiner(how.setting(device.rate, device.offset), source)
        self._snapshots, self._next_snapshot = native.snapshot_sink(self._diagnosis.length), 0.0
        radio.connect(device.block, self._snapshots)
        for port in ("pdus", "damaged"):
            self._graph.msg_connect(self._demodulator, port, self._sink, port)
        self._ended = threading.Event()
        self._count, self._deadline, self._end = 0, math.inf, math.inf
        self._stopped = False

    @contextlib.contextmanager
    def started(self, announce: Callable[[], None]) -> Iterator[None]:
        """Ctrl-C and a failed radio end it quietly, so that what was heard is still reported."""
        try:
            with contextlib.suppress(KeyboardInterrupt), running(self._graph) as self._ended:
                announce()
                self._end = time.monotonic() + self._how.duration
                yield
        except radio_stopped:
            self._stopped = True
        finally:
            self._diagnosis.cancel()

    def is_done(self) -> bool:
        """Raises if the radio or the output has failed."""
        heard, now = self._heard, time.monotonic()
        if heard.has_all or (heard.stream and heard.stream.failure):
            return True
        if heard.heard_intact:
            self._diagnosis.cancel()
        is_due = now >= self._next_snapshot
        if is_due and len(samples := self._snapshots.take(self._diagnosis.length)[1]):
            self._diagnosis.hear(samples)
            self._next_snapshot = now + _SECONDS_BETWEEN_SNAPSHOTS * (heard.heard_intact > 0)
        if failure := self._sink.failure():
            raise failure
        if self._ended.is_set() or self._radio.radio_has_stopped():
            raise radio_stopped
        if heard.heard > self._count:
            self._count, self._deadline = heard.heard, now + self._how.timeout
        is_idle = now > self._deadline and not (heard.file and heard.file.can_repair)
        # A short --timeout must not hide a radio that has just stopped.
        return now > self._end or (is_idle and self._has_samples())

    def expect_no_more_than(self, seconds: float) -> None:
        """Of silence, from now on."""
        self._deadline = min(self._deadline, time.monotonic() + seconds)

    def progress(self) -> str:
        parts = [*self._sink.status().splitlines(), self._radio.status()]
        if not self._heard.heard_intact and (cause := self._diagnosis.so_far().cause()):
            parts.append(cause)
        return " | ".join(parts)

    def outcome(self) -> outcome:
        self._diagnosis.hear(self._snapshots.take(0)[1])
        overflows = self._radio.overflows()
        return outcome(self._diagnosis.conclude, overflows, self._stopped, has_radio=True)

    def _has_samples(self) -> bool:
        before = self._radio._tuner.nitems_read(0)
        time.sleep(POLL_SECONDS)
        return self._radio._tuner.nitems_read(0) > before
