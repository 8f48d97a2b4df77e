# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraph that takes a payload to a radio, for tx and loop."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from gnuradio import gr

from ..link.blocks import ofdm_tx
from ..link.modem import INTERPOLATIONS
from ..radio import devices
from ..radio.streams import radio_feed
from ..radio.usrp import underrun_counter
from ..radio.watchdog import radio_stopped
from ..transfer.source import paced_source
from .running import running
from .settings import payload, transmission


def interpolation_for(rate: float, radio_rate: float) -> int:
    """The resampler's filter would reach into a signal that is not oversampled already."""
    ratio = radio_rate / rate
    return next((each for each in INTERPOLATIONS if each >= ratio * (1 - 1e-6)), INTERPOLATIONS[-1])


class sending:
    def __init__(
        self, radio: devices.radio, how: transmission, load: payload, lockstep: bool = False
    ) -> None:
        self._radio, self._load, self._lockstep = radio, load, lockstep
        interpolation = interpolation_for(how.rate, radio.rate)
        self._source = paced_source(load.packets)
        self._modulator = ofdm_tx(
            how.wave,
            how.modulation,
            how.fec,
            interpolation=interpolation,
            backoff_db=how.backoff_db,
            evm_db=how.evm_db,
            enabled=how.selection,
        )
        self._feed = radio_feed(radio.feed_mode, interpolation * how.rate, radio.rate)
        self._feed.set_log_level("error")
        self._graph = gr.top_block()
        self._graph.msg_connect(self._source, "pdus", self._modulator, "pdus")
        self._graph.connect(self._modulator, self._feed, radio.block)
        self._graph.msg_connect(self._feed, "sent", self._source, "sent")
        self._gauge: radio_feed | underrun_counter = self._feed
        if radio.feed_mode == "bursts":
            self._gauge = underrun_counter()
            self._graph.msg_connect(radio.block, "async_msgs", self._gauge, "events")
        self._ended = threading.Event()

    @contextlib.contextmanager
    def started(self, say: Callable[[str], None]) -> Iterator[None]:
        """`say` is told at the end what was sent."""
        try:
            with running(self._graph) as self._ended:
                self._radio.after_start()
                yield
        finally:
            say(f"sent {self.progress()}")
            if self.underruns:
                say("each underrun tears a packet; lower --rate at both ends, or close programs")

    def is_done(self) -> bool:
        """Raises if the radio has failed."""
        ended = self._ended.is_set()
        if self._load.is_stream and not self._source.is_exhausted():
            self._source.wake()
        if self._feed.radio_has_stopped() or (ended and not self._source.is_exhausted()):
            raise radio_stopped
        return ended

    @property
    def underruns(self) -> int:
        # A virtual radio in lockstep waits for its samples.
        return 0 if self._lockstep else self._gauge.underruns()

    def progress(self) -> str:
        of_total = f" of {self._load.total}" if self._load.total else ""
        underruns = f", with {self.underruns} underruns" if self.underruns else ""
        return f"{self._source.sent()}{of_total} packets{underruns}"
