# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a driver's sink only while the radio is meant to transmit.

gr-soapy keys a radio from the start of its block to its stop, and GNU Radio starts and stops only
whole flowgraphs. So the driver's block gets a flowgraph of its own, and the rest of the user's can
go on. A socket pair joins the two, which keeps Python out of the samples' way. Tags do not cross,
but only UHD would read them, and it needs no keying.
"""

import math
import os
import socket
import threading
import time
from typing import Any

from gnuradio import blocks, gr

# A driver's queue is empty when it is keyed, and any pause would tear a packet until it has filled.
_HEAD_START_SECONDS = 0.1
_MOST_WAIT_SECONDS = 0.5
# The socket and the buffer after it each hold at most this much, so they add little delay.
_BUFFER_SECONDS = 0.016
_USUAL_BUFFER_SAMPLES = 8192


def _buffer_samples(radio_rate: float) -> int:
    return 1 << int(math.log2(max(1024, _BUFFER_SECONDS * radio_rate)))


class keyed_driver:
    """Connect the radio feed to `inlet`, which takes nothing while the radio is not keyed."""

    def __init__(self, driver: Any) -> None:
        self._driver = driver
        # The inlet owns this descriptor, and each run puts a new socket behind it.
        self._descriptor = os.open(os.devnull, os.O_WRONLY)
        self.inlet = blocks.file_descriptor_sink(gr.sizeof_gr_complex, self._descriptor)
        # A socket that is shut is how it is stopped, and no error.
        self.inlet.set_log_level("off")
        self._socket: socket.socket | None = None
        self._ended = threading.Event()

    def open(self, radio_rate: float) -> None:
        """Comes before each run of the user's flowgraph."""
        if self._socket:
            self._socket.close()
        self._socket, far_end = socket.socketpair()
        samples = _buffer_samples(radio_rate)
        # Linux doubles the size that is asked for.
        self._socket.setsockopt(
            socket.SOL_SOCKET, socket.SO_SNDBUF, samples * gr.sizeof_gr_complex // 2
        )
        os.dup2(self._socket.fileno(), self._descriptor, inheritable=False)
        self._outlet = blocks.file_descriptor_source(gr.sizeof_gr_complex, far_end.detach())
        self._graph = gr.top_block("slm_keyed_driver")
        self._graph.connect(self._outlet, self._driver)

    def close(self) -> None:
        """Wakes the blocks at both ends, as GNU Radio cannot interrupt them."""
        if self._socket:
            self._socket.shutdown(socket.SHUT_RDWR)

    def key(self, radio_rate: float) -> None:
        """Returns once the driver has a head start, so the feed must be giving zeros."""
        self._ended.clear()
        # GNU Radio heeds only one of the two sizes, and overwrites the most at each start.
        samples = _buffer_samples(radio_rate)
        self._outlet.set_min_output_buffer(0, samples)
        self._outlet.set_max_output_buffer(0, samples if samples < _USUAL_BUFFER_SAMPLES else -1)
        self._graph.start()
        threading.Thread(target=self._wait, daemon=True).start()
        deadline = time.monotonic() + _MOST_WAIT_SECONDS
        while self._outlet.nitems_written(0) < _HEAD_START_SECONDS * radio_rate:
            if self._ended.wait(0.002) or time.monotonic() > deadline:
                break

    def unkey(self) -> None:
        """What is still in the driver's queue is not sent."""
        self._graph.stop()
        while not self._ended.wait(0.01):
            self.has_ended()

    def has_ended(self) -> bool:
        """Passes on the end of the stream; true once the driver has taken all of it."""
        if not (self._socket and self.inlet.detail().done()):
            return False
        self._socket.shutdown(socket.SHUT_WR)
        return self._ended.is_set()

    def _wait(self) -> None:
        self._graph.wait()
        self._ended.set()
