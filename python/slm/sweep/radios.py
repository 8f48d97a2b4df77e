# SPDX-License-Identifier: GPL-3.0-or-later
"""The bench of two real or virtual radios, and the limits that keep them safe."""

import contextlib
import math
import queue
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import slm_python as native
from ..amplifier import memory_polynomial
from ..analysis.peaks.methods import RATE
from ..checks import Complex
from ..outputs import signals_deferred
from ..radio.blocks.base import radio_block
from ..radio.blocks.sink import radio_sink
from ..radio.blocks.source import radio_source
from ..radio.watchdog import radio_stopped
from ..stations.running import running

# No radio that gr-slm knows gives more at its highest gain, and each receiver is linear at the
# second level, which is at least 15 dB under what would damage it.
_MOST_OUTPUT_DBM, _MOST_INPUT_DBM = 20, -30
_LEAST_ATTENUATION_DB = 30
_POLL_SECONDS = 0.02
# Two seconds at the usual rate, in case this process is held up.
_KEPT_SAMPLES = 2**22


class radio_bench:
    """Both blocks are opened for four times the link's rate, and `sink` without a frequency.

    That holds it at its least gain, and off the air, until it is first `sending`.
    """

    def __init__(
        self, sink: radio_sink, source: radio_source, frequency: float, most_gain: float
    ) -> None:
        self.sink, self.source, self._frequency = sink, source, frequency
        self.sample_rate = source._rate
        sink._prints_faults = source._prints_faults = False
        sink.set_transmit(False)
        sink._feed.set_log_level("error")
        # The radio keeps its rate and its filter, which leave room for predistortion.
        sink._rate = self.sample_rate / RATE
        sink.set_interpolation(RATE)
        self._most_allowed = most_gain
        self._bursts, self._kept = _burst_source(), native.snapshot_sink(_KEPT_SAMPLES)
        self._ended = threading.Event()
        self.set_gain(-math.inf)

    @property
    def gain(self) -> float:
        return self.sink.gain()

    @property
    def gain_range(self) -> tuple[float, float]:
        least, most = self.sink._radio._gain_range()
        if least > self._most_allowed:
            raise ValueError(f"--max-gain must be at least {least:g} dB, this radio's least gain")
        return least, min(most, self._most_allowed)

    @property
    def rx_gain(self) -> float:
        return self.source.gain()

    @property
    def rx_gain_range(self) -> tuple[float, float]:
        return self.source._radio._gain_range()

    def attenuation_db(self) -> int:
        """What the cable needs, if the radio has no amplifier behind it."""
        unused_db = self.sink._radio._gain_range()[1] - self.gain_range[1]
        needed_db = 10 * math.ceil((_MOST_OUTPUT_DBM - unused_db - _MOST_INPUT_DBM) / 10)
        return max(needed_db, _LEAST_ATTENUATION_DB)

    @contextlib.contextmanager
    def started(self) -> Iterator[None]:
        """However it ends, the transmitter is stopped and turned down."""
        graph = gr.top_block()
        graph.connect(self._bursts, self.sink)
        graph.connect(self.source, self._kept)
        try:
            self.sink.set_frequency(self._frequency)
            _raise_fault(self.sink)
            with running(graph) as self._ended:
                yield
        finally:
            # A USRP's oscillator leaks out at its gain, even between bursts.
            with contextlib.suppress(ValueError):
                self.sink._radio.set_gain(self.gain_range[0])

    def set_gain(self, gain: float) -> None:
        """Drivers round to their own steps, some of them upwards, but all know whole decibels.

        The transmitter is off, so a gain that reads back too high is mended before it is used.
        """
        least, most = self.gain_range
        asked = math.floor(min(max(gain, least), most))
        while True:
            self.sink.set_gain(max(asked, least))
            _raise_fault(self.sink)
            if self.gain <= self._most_allowed:
                return
            if asked <= least:
                raise ValueError(f"--max-gain must be at least {self.gain:g} dB on this radio")
            asked -= 1

    def set_rx_gain(self, gain: float) -> None:
        least, most = self.rx_gain_range
        self.source.set_gain(min(max(round(gain), least), most))
        _raise_fault(self.source)

    def retune(self, offset: float) -> None:
        present = self.source._radio.frequency or self._frequency
        self.source.set_frequency(present + offset * self.sample_rate)
        _raise_fault(self.source)

    def label(self, model: memory_polynomial) -> None:
        model.measurement = replace(self.sink.measurement(), sample_rate=self.sample_rate)

    def set_predistortion(self, model: memory_polynomial | None) -> None:
        self.sink.set_predistort(model)
        _raise_fault(self.sink)
        for caution in self.sink.cautions():
            warnings.warn(caution, stacklevel=1)

    @contextlib.contextmanager
    def sending(self, bursts: Sequence[Complex]) -> Iterator[None]:
        try:
            # A radio that is half keyed could not be switched off.
            with signals_deferred():
                self.sink.set_transmit(True)
            _raise_fault(self.sink)
            for burst in bursts:
                self._bursts.waiting.put(burst)
            yield
        finally:
            self.sink.set_transmit(False)

    def is_sending(self) -> bool:
        return self._bursts.waiting.unfinished_tasks > 0

    def receive(self) -> Complex:
        time.sleep(_POLL_SECONDS)
        if self._ended.is_set() or self.sink.radio_has_stopped() or self.source.radio_has_stopped():
            raise radio_stopped
        return self._kept.take(0)[1]

    def peak_db(self) -> float:
        return self.source._tuner.peak_db()


def _raise_fault(block: radio_block) -> None:
    if fault := block._fault():
        raise ValueError(fault)


class _burst_source(gr.sync_block):
    """Gives each array that is put into `waiting`, with a length tag."""

    def __init__(self) -> None:
        gr.sync_block.__init__(self, "slm_burst_source", None, [np.complex64])
        self.set_log_level("error")
        self.set_min_output_buffer(2**17)
        self.waiting: queue.Queue[Complex] = queue.Queue()
        self._rest: Complex = np.zeros(0, np.complex64)

    def work(self, _input_items: list[Any], output_items: list[Any]) -> int:
        if not len(self._rest):
            try:
                self._rest = self.waiting.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                return 0
            length = pmt.from_long(len(self._rest))
            self.add_item_tag(0, self.nitems_written(0), pmt.intern("packet_len"), length)
        count = min(len(self._rest), len(output_items[0]))
        output_items[0][:count], self._rest = self._rest[:count], self._rest[count:]
        if not len(self._rest):
            self.waiting.task_done()
        return count
