# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the loudest stretch of a receiver's samples, and examines it on request."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ...checks import Complex
from .findings import examine, findings, origin
from .search import LONG_TRIAL
from .trials import setting

_LONGEST_STRETCH = 2**22
_WORTH_ANOTHER_LOOK = 1.2
# Every seventh sample tells the energy well enough, and 7 divides no usual symbol length.
_STRIDE = 7


class examiner:
    def __init__(self, given: setting, source: origin) -> None:
        self._given, self._source = given, source
        #: The samples in a stretch.
        self.length = min(round(LONG_TRIAL * given.ratio), _LONGEST_STRETCH)
        self._parts: list[Complex] = []
        self._count = 0
        self._loudest: list[Complex] = []
        self._energy = self._energy_examined = 0.0
        self._worker = ThreadPoolExecutor(1)
        self._pending: Future[findings] | None = None
        self._cancelled = threading.Event()
        self._latest = findings()

    def hear(self, samples: Complex) -> None:
        """As the radio gave them, before any tuning or resampling."""
        self._parts.append(samples)
        self._count += len(samples)
        if self._count >= self.length:
            self._keep_if_loudest()

    def so_far(self) -> findings:
        """While no packet is intact. It returns at once, and examines in the background."""
        if self._pending and self._pending.done():
            self._latest, self._pending = self._pending.result(), None
        if not self._pending and self._energy > _WORTH_ANOTHER_LOOK * self._energy_examined:
            self._energy_examined, self._cancelled = self._energy, threading.Event()
            self._pending = self._worker.submit(
                self._examine, self._loudest, False, self._cancelled
            )
        return self._latest

    def cancel(self) -> None:
        """Ends the work in the background, and forgets it."""
        self._cancelled.set()
        self._pending = None

    def conclude(self, has_packets: bool) -> findings:
        """With `has_packets`, the given rate and place are known to be right."""
        self.cancel()
        self._keep_if_loudest()
        if not self._loudest:
            return findings()
        return self._examine(self._loudest, has_packets, threading.Event())

    def _examine(
        self, parts: list[Complex], has_packets: bool, cancelled: threading.Event
    ) -> findings:
        return examine(np.concatenate(parts), self._given, self._source, has_packets, cancelled)

    def _keep_if_loudest(self) -> None:
        parts, count = self._parts, self._count
        self._parts, self._count = [], 0
        if count:
            some = np.concatenate([part[::_STRIDE] for part in parts])
            if (energy := count * float(some.var(dtype=complex).real)) > self._energy:
                self._loudest, self._energy = parts, energy
