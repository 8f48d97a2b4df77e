# SPDX-License-Identifier: GPL-3.0-or-later
"""The terminal of a command that runs for long: progress, signals and the drivers' logs."""

import contextlib
import math
import os
import signal
import sys
import time
from collections.abc import Iterator
from typing import Any

# `timeout` signals twice in a row, and the second must not cost the report.
_GRACE_SECONDS = 2
_PROGRESS_SECONDS = 1


def say(line: str) -> None:
    # A closed terminal must not keep a radio from being stopped.
    with contextlib.suppress(OSError):
        print(line, file=sys.stderr, flush=True)


class ticker:
    """Says when the next line of progress is due."""

    def __init__(self, quiet: bool) -> None:
        self._next = math.inf if quiet else time.monotonic() + _PROGRESS_SECONDS

    def is_due(self) -> bool:
        if time.monotonic() < self._next:
            return False
        self._next = time.monotonic() + _PROGRESS_SECONDS
        return True


def stop_on_signals() -> None:
    """The first raises KeyboardInterrupt; a later one ends the process, if a driver hangs."""
    first: float | None = None

    def interrupt(number: int, _frame: Any) -> None:
        nonlocal first
        if first is None:
            first = time.monotonic()
            raise KeyboardInterrupt
        if time.monotonic() - first > _GRACE_SECONDS:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    # Either would otherwise leave a transmitter keyed. Under nohup they stay ignored.
    for number in (signal.SIGHUP, signal.SIGQUIT):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, interrupt)


@contextlib.contextmanager
def drivers_off_stdout() -> Iterator[None]:
    """GNU Radio and the drivers log to standard output, where a file or JSON may be going."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
