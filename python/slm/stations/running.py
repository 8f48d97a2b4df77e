# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph while its caller looks after it."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

POLL_SECONDS = 0.05


@contextlib.contextmanager
def running(graph: Any) -> Iterator[threading.Event]:
    """Gives an event that is set when the flowgraph ends by itself."""
    ended = threading.Event()

    def wait() -> None:
        graph.wait()
        ended.set()

    graph.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        yield ended
    finally:
        graph.stop()
        ended.wait()
