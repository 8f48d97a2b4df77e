# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes and reads the settings of an IIO radio, through the connection that gr-iio holds.

A radio on USB takes one connection, which gr-iio shares among all its blocks with that address but
does not give out. Each access therefore makes a block of its own.
"""

import contextlib
import struct
import threading
import time
from collections.abc import Iterator
from typing import Any

from gnuradio import blocks, gr

_DOUBLE = struct.Struct("d")
_POLL_MILLISECONDS = 2
_LOG_LOCK = threading.Lock()


class attributes:
    def __init__(self, iio: Any, address: str, device: str) -> None:
        self._iio, self._address, self._device = iio, address, device

    def write(self, name: str, value: float | str) -> None:
        """`name` is that of the attribute's file. gr-iio does not say if the radio refuses."""
        setting = [self._iio.iio_param_t(f"{name}={value}")]
        with _without_warnings():
            # The channels that this switches on are those of a device that has no samples.
            self._iio.device_source(self._address, "ad9361-phy", [], self._device, setting)

    def read(self, channel: str, name: str, is_output: bool) -> float:
        """Gives 0 if the radio does not answer."""
        kinds = self._iio.data_type_t.DOUBLE, self._iio.attr_type_t.CHANNEL
        place = self._address, self._device, channel, name
        with _without_warnings():
            source = self._iio.attr_source(*place, _POLL_MILLISECONDS, 1, *kinds, is_output, 0)
        # GNU Radio has no sink for doubles, so they pass as bytes.
        graph, sink = gr.top_block(), blocks.vector_sink_b(_DOUBLE.size)
        graph.connect(source, sink)
        graph.start()
        try:
            # libiio's own time-out ends a read that the radio does not answer.
            while not sink.data():
                time.sleep(_POLL_MILLISECONDS / 1000)
        finally:
            graph.stop()
            graph.wait()
        return _DOUBLE.unpack_from(bytes(sink.data()))[0]


@contextlib.contextmanager
def _without_warnings() -> Iterator[None]:
    """gr-iio's give an error's number; the caller reads the setting back, and says it in words."""
    with _LOG_LOCK:
        level = gr.logging().default_level()
        gr.logging().set_default_level(gr.log_levels.err)
        try:
            yield
        finally:
            gr.logging().set_default_level(level)
