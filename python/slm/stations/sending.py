# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraph that takes a payload to a radio, for tx and loop."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from gnuradio import gr

from ..link.blocks import ofdm_tx
from ..link.modem import INTERPOLATIONS
from ..radio.blocks.sink import radio_sink
from ..radio.watchdog import radio_stopped
from ..transfer import outgoing_stream
from ..transfer.source import paced_source
from .running import running
from .settings import payload, transmission


def interpolation_for(rate: float, radio_rate: float) -> int:
    """The resampler's filter would reach into a signal that is not oversampled already."""
    ratio = radio_rate / rate
    return next((each for each in INTERPOLATIONS if each >= ratio * (1 - 1e-6)), INTERPOLATIONS[-1])


class sending:
    def __init__(self, radio: radio_sink, how: transmission, load: payload) -> None:
        self._radio, self._load = radio, load
        interpolation = interpolation_for(how.rate, radio.radio_rate())
        radio.set_interpolation(interpolation)
        radio._prints_faults = False
        radio._feed.set_log_level("error")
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
        self._graph = gr.top_block()
        self._graph.msg_connect(self._source, "pdus", self._modulator, "pdus")
        self._graph.connect(self._modulator, radio)
        self._graph.msg_connect(radio, "sent", self._source, "sent")
        self._ended = threading.Event()

    @contextlib.contextmanager
    def started(self, say: Callable[[str], None]) -> Iterator[None]:
        """`say` is told at the end what was sent."""
        try:
            with running(self._graph) as self._ended:
                if self._load.is_stream:
                    threading.Thread(target=self._poll_stream, daemon=True).start()
                yield
        finally:
            say(f"sent {self.progress()}")
            if self._radio.underruns():
                say("each underrun tears a packet; lower --rate at both ends, or close programs")
            if self._radio.sequence_errors():
                say("each sequence error tears a packet; check the radio's cable to the computer")

    def is_done(self) -> bool:
        """Raises if the radio or the input has failed."""
        ended = self._ended.is_set()
        if ended and (failure := self._source.failure()):
            raise failure
        if self._radio.radio_has_stopped() or (ended and not self._source.is_exhausted()):
            raise radio_stopped
        return ended

    def has_torn_packets(self) -> bool:
        return bool(self._radio.underruns() or self._radio.sequence_errors())

    def progress(self) -> str:
        of_total = f" of {self._load.total}" if self._load.total else ""
        underruns, sequence_errors = self._radio.underruns(), self._radio.sequence_errors()
        parts = [f"{self._source.sent()}{of_total} packets"]
        if underruns != 0:
            parts.append(f"with {underruns} underruns" if underruns else "underruns unknown")
        if sequence_errors:
            parts.append(f"with {sequence_errors} sequence errors")
        return ", ".join(parts)

    def _poll_stream(self) -> None:
        ended = self._ended
        while not (ended.wait(outgoing_stream.POLL_SECONDS) or self._source.is_exhausted()):
            self._source.wake()
