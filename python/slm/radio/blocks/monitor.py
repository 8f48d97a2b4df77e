# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a hierarchical block when its flowgraph runs, which GNU Radio does not."""

import threading
from typing import Any, Protocol

import pmt
from gnuradio import gr

_POLL_SECONDS = 0.1
_LOOP, _RUNNING, _SYSTEM = map(pmt.intern, ("loop", "running", "system"))


class monitored(Protocol):
    def _on_start(self) -> None:
        """The flowgraph is starting, and no sample has moved yet."""

    def _on_running(self) -> None:
        """Every block has started."""

    def _poll(self) -> bool:
        """Returns whether the stream has ended."""

    def _on_stop(self) -> None: ...


class monitor(gr.basic_block):
    """Has no stream, and ends with its owner's so that the flowgraph can end too."""

    def __init__(self, owner: monitored) -> None:
        gr.basic_block.__init__(self, name="slm_radio_monitor", in_sig=None, out_sig=None)
        self._owner = owner
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self.message_port_register_out(_LOOP)
        self.message_port_register_in(_RUNNING)
        self.set_msg_handler(_RUNNING, self._on_running)

    def join(self, parent: gr.hier_block2) -> None:
        """GNU Radio runs only blocks that have a connection, so it is connected to itself."""
        parent.msg_connect(self, _LOOP, self, _RUNNING)

    def start(self) -> bool:
        # The news of its own end in an earlier run would end this one.
        while self.nmsgs(_SYSTEM):
            self.delete_head_nowait(_SYSTEM)
        self._stopping.clear()
        self._owner._on_start()
        # Messages are handled only once all blocks have started.
        self._post(_RUNNING, pmt.PMT_T)
        return True

    def stop(self) -> bool:
        self._stopping.set()
        self._owner._on_stop()
        if self._thread:
            self._thread.join()
        self._thread = None
        return True

    def _on_running(self, _message: Any) -> None:
        # In the block's own thread, starting a driver could swallow the request to stop.
        if self._thread is None:
            self._thread = threading.Thread(target=self._watch, daemon=True)
            self._thread.start()

    def _watch(self) -> None:
        self._owner._on_running()
        while not self._stopping.wait(_POLL_SECONDS):
            if self._owner._poll():
                self._post(_SYSTEM, pmt.cons(pmt.intern("done"), pmt.from_long(1)))
                return
