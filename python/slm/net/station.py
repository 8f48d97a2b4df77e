# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraph that joins an IP link to a radio, for the command net."""

import contextlib
import threading
from collections.abc import Iterator

from gnuradio import blocks, gr

from ..link.blocks import ofdm_rx, ofdm_tx
from ..radio.blocks.sink import radio_sink
from ..radio.blocks.source import radio_source
from ..radio.watchdog import radio_stopped
from ..stations.running import running
from ..stations.sending import interpolation_for
from ..stations.settings import reception
from .block import ip_link


class station:
    def __init__(
        self, link: ip_link, sink: radio_sink, source: radio_source, how: reception
    ) -> None:
        self._link, self._sink, self._source = link, sink, source
        link._prefix = ""
        sink._prints_faults = source._prints_faults = False
        interpolation = interpolation_for(how.rate, sink.radio_rate())
        sink.set_interpolation(interpolation)
        self._modulator = ofdm_tx(how.wave, interpolation=interpolation)
        self._demodulator = ofdm_rx(how.wave)
        # Their own advice would be in the terms of a flowgraph.
        for block in (sink._feed, self._demodulator):
            block.set_log_level("error")
        self._graph = gr.top_block()
        self._graph.msg_connect(link, "pdus", self._modulator, "pdus")
        self._graph.connect(self._modulator, sink)
        mirror = [blocks.conjugate_cc()] if how.swap_iq else []
        self._graph.connect(source, *mirror, self._demodulator)
        self._graph.msg_connect(self._demodulator, "pdus", link, "pdus")
        self._ended = threading.Event()
        self._undecoded = 0

    @contextlib.contextmanager
    def started(self) -> Iterator[None]:
        with running(self._graph) as self._ended:
            yield

    def has_its_interface(self) -> bool:
        """Raises if the radio has failed."""
        radios = self._sink, self._source
        if self._ended.is_set() or any(radio.radio_has_stopped() for radio in radios):
            raise radio_stopped
        return self._link.failure() is None

    def progress(self) -> str:
        parts = [self._link.status(), self._source.status()]
        if underruns := self._sink.underruns():
            parts.append(f"{underruns} underruns: lower the rate")
        counts = self._demodulator.counters()
        before, self._undecoded = self._undecoded, counts["bursts"] - counts["packets"]
        if not self._link.is_up() and self._undecoded > before + 1:
            parts.append(
                "bursts arrive but do not decode; check the gains, and that both ends have the "
                "same --fft-len and --candidates"
            )
        return " | ".join(parts)
