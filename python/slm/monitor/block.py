# SPDX-License-Identifier: GPL-3.0-or-later
"""The link monitor block. Its words are in wording.py, and its widget in view.py."""

import time
from collections import Counter, deque
from typing import Any, NamedTuple

import numpy as np
import pmt

from ..checks import Floats
from ..link.blocks import ofdm_rx, receivers
from ..radio.blocks.source import sources_in_use
from ..transfer.listener import figures_between, listener
from ..transfer.sink import file_sinks, sample_rate_sink
from ..transfer.tally import ARMS
from . import wording

_WINDOW_SECONDS = 3
_LEAST_STEP_SECONDS = 0.1


class _moment(NamedTuple):
    time: float
    totals: dict[str, Counter[str]]
    #: The receiver's counters and the samples that it has read; empty without one.
    receiver: Counter[str]


class link_monitor(sample_rate_sink):
    """Shows how the link has done in the last 3 s, from the PDUs on "pdus" and "damaged".

    It counts any packets, by the numbers of their frames. `sample_rate`, that of the receiver's
    input, turns frequency offsets into hertz. With `channel`, it has the ofdm_rx that feeds it add
    the channel estimate to the metadata, and plots that. The faults are those of the program's
    radio sources.
    """

    def __init__(self, sample_rate: float = 2e6, *, title: str = "", channel: bool = True) -> None:
        super().__init__(listener(None, 0, counts_any=True), "slm_link_monitor")
        self.set_sample_rate(sample_rate)
        self._title, self._shows_channel = str(title), bool(channel)
        self._receiver: ofdm_rx | None = None
        self._latest: dict[str, Any] = {}
        self._moments = deque([self._now()])
        self._view: Any = None

    def start(self) -> bool:
        self._receiver = next((each for each in list(receivers) if _feeds(each, self)), None)
        if self._receiver and self._shows_channel:
            self._receiver.set_details(True)
        with self._lock:
            self._moments = deque([self._now()])
        return super().start()

    def recent(self) -> dict[str, Any]:
        """The figures of "plain" and "slm" packets, the "mode", "radio" faults, and a "cause".

        Each is None where there is nothing to say. The figures are those of packet_sink.report(),
        and "throughput", the bits of intact packets per second of the clock. They reach back to
        the latest call that is 3 s old, or else to the start. "repaired" is the number of lost
        pieces that a packet sink on the same receiver has rebuilt since the start.
        """
        with self._lock:
            now = self._now()
            while len(self._moments) > 1 and self._moments[1].time <= now.time - _WINDOW_SECONDS:
                self._moments.popleft()
            then = self._moments[0]
            if now.time - self._moments[-1].time >= _LEAST_STEP_SECONDS:
                self._moments.append(now)
            arms = figures_between(then.totals, now.totals, self._heard.hears_damage)
            mode = self._latest.get("modulation"), self._latest.get("fec")
        seconds = max(now.time - then.time, _LEAST_STEP_SECONDS)
        for arm, figures in arms.items():
            figures["throughput"] = 8 * (now.totals[arm] - then.totals[arm])["bytes"] / seconds
            # Damaged packets after the last intact one are beyond the numbers that were read.
            figures["packets"] = max(figures["packets"], figures["intact"] + figures["damaged"])
            figures["packet_error_rate"] = 1 - figures["intact"] / figures["packets"]
        sources = sources_in_use()
        found: dict[str, Any] = {
            **{arm: arms.get(arm) for arm in ARMS},
            "mode": mode if arms and all(mode) else None,
            "radio": "; ".join(source.faults() for source in sources) or None,
            "repaired": self._repaired(),
            "cause": None,
        }
        if not any(figures["intact"] for figures in arms.values()):
            evidence = wording.evidence(
                next(filter(None, (source._fault() for source in sources)), None),
                self._receiver.warning() if self._receiver else "",
                now.receiver - then.receiver if self._receiver else None,
            )
            found["cause"] = wording.cause(found, evidence)
        return found

    def channel_db(self) -> Floats:
        """The latest packet's channel gain over its mean, from the lowest carrier up.

        Empty carriers have NaN. The array is empty while no estimate has come.
        """
        if (estimate := self._latest.get("channel")) is None:
            return np.zeros(0)
        gains = np.abs(np.array(pmt.c32vector_elements(estimate), complex)) ** 2
        is_used = np.isfinite(gains) & (gains > 0)
        levels = np.full(len(gains), np.nan)
        if is_used.any():
            levels[is_used] = 10 * np.log10(gains[is_used] / gains[is_used].mean())
        return levels

    def status(self) -> str:
        """What the widget says, as lines of text."""
        return "\n".join(wording.lines(self.recent()))

    def qwidget(self) -> Any:
        """The Qt widget, which refreshes itself."""
        if self._view is None:
            from .view import link_view  # Flowgraphs without a screen need no Qt.

            heading = f"{self._title or 'The link'}, last {_WINDOW_SECONDS} s"
            self._view = link_view(self, heading, self._shows_channel)
        return self._view

    def _pass_on(self, data: bytes, intact: bool, metadata: dict[str, Any]) -> None:
        self._latest = metadata
        super()._pass_on(data, intact, metadata)

    def _repaired(self) -> int | None:
        beside = (
            sink for sink in list(file_sinks) if self._receiver and _feeds(self._receiver, sink)
        )
        return max((sink._repaired_pieces() for sink in beside), default=0) or None

    def _now(self) -> _moment:
        counts: Counter[str] = Counter()
        if self._receiver:
            counts.update(self._receiver.counters(), samples=self._receiver.nitems_read(0))
        return _moment(time.monotonic(), self._heard.totals(), counts)


def _feeds(receiver: ofdm_rx, sink: sample_rate_sink) -> bool:
    port = pmt.cons(pmt.intern(sink.alias()), pmt.intern("pdus"))
    readers = receiver.message_subscribers(pmt.intern("pdus"))
    return any(pmt.equal(pmt.nth(n, readers), port) for n in range(pmt.length(readers)))
