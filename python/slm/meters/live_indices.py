# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that compares the indices sent and found. Its widget is in live_indices_view.py."""

import threading
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from .. import checks
from ..checks import Complex, Floats, Ints
from ..selection.arrays import select
from ..selection.codebooks import codebook

MAX_RECEIVERS = 4
RECENT_SYMBOLS = 12
_MOST_CANDIDATES_SHOWN = 256
# After a change of the noise, symbols with the old noise still wait in the buffers. That of an
# SLM Recovery holds 2^16 values, and a stock block's 2^13.
_VALUES_IN_FLIGHT, _LEAST_IN_FLIGHT = 2**17, 64


class decision(NamedTuple):
    """One symbol's index, and per receiver the index found and the confidence, or None."""

    sent: int
    found: list[tuple[int, float] | None]


class index_display(gr.sync_block):
    """Shows which candidate each symbol was sent as, and which one each receiver found.

    Input 0 takes the output of a selector with the same `book`, `oversample` and `shifted`. Each
    further input takes that of a recovery block, with the same symbols in the same order.

    Wrong indices are counted apart for each value of `snr_db`, and plotted against it. The block
    adds no noise and measures none: pass it the value that sets the noise.
    """

    def __init__(
        self,
        book: codebook,
        receivers: int = 1,
        *,
        labels: Sequence[str] = (),
        snr_db: float | None = None,
        oversample: int = 4,
        shifted: bool = True,
    ) -> None:
        self._book = checks.instance("book", book, codebook)
        receivers = checks.integer("receivers", receivers, 1, MAX_RECEIVERS)
        if isinstance(labels, str):
            raise TypeError(f"labels must be a list with one name per receiver, not {labels!r}")
        ports = [(np.complex64, book.fft_len)] * (1 + receivers)
        gr.sync_block.__init__(self, "slm_index_display", ports, None)
        names = [f"Receiver {n + 1}" for n in range(receivers)]
        self._labels = [*map(str, labels), *names[len(labels) :]][:receivers]
        self._oversample = checks.choice("oversample", oversample, checks.OVERSAMPLINGS)
        self._shifted = bool(shifted)
        self._snr_db = _checked_snr(snr_db)
        self._counts: dict[float | None, Ints] = {}
        self._recent: deque[decision] = deque(maxlen=RECENT_SYMBOLS)
        self._newest: Complex = np.zeros(book.fft_len, np.complex64)
        self._to_skip = self._arrived = 0
        self._has_foreign_index = False
        self._lock = threading.Lock()
        self._view: Any = None

    def qwidget(self) -> Any:
        """The Qt widget, which refreshes itself."""
        if self._view is None:
            from .live_indices_view import index_view  # Flowgraphs without a screen need no Qt.

            self._view = index_view(self, self._labels)
        return self._view

    def set_snr_db(self, snr_db: float | None) -> None:
        """Counts under this value, once the symbols that were on their way have passed."""
        snr_db = _checked_snr(snr_db)
        with self._lock:
            if snr_db != self._snr_db:
                self._snr_db = snr_db
                self._to_skip = _VALUES_IN_FLIGHT // self._book.fft_len + _LEAST_IN_FLIGHT

    def counts(self) -> dict[float | None, Ints]:
        """For each `snr_db` so far, a row per receiver: the wrong indices, and the symbols."""
        with self._lock:
            return {snr_db: counts.copy() for snr_db, counts in self._counts.items()}

    def reset(self) -> None:
        """Forgets the counts."""
        with self._lock:
            self._counts.clear()

    def work(self, input_items: Any, _output_items: Any) -> int:
        count = len(input_items[0])
        with self._lock:
            skipped = min(self._to_skip, count)
            self._to_skip -= skipped
            if skipped < count:
                self._compare(input_items[0], skipped, count)
        return count

    def _compare(self, symbols: Complex, first: int, end: int) -> None:
        self._arrived += end - first
        tagged = self._tagged(0, first, end, "slm_index")
        sent = {place: index for place, index in tagged.items() if index in range(len(self._book))}
        self._has_foreign_index |= len(sent) < len(tagged)
        if not sent:
            return
        recent = sorted(sent)[-RECENT_SYMBOLS:]
        decisions = [decision(int(sent[place]), []) for place in recent]
        counts = self._counts.setdefault(self._snr_db, np.zeros((len(self._labels), 2), np.int64))
        for port, row in enumerate(counts, 1):
            found = self._tagged(port, first, end, "slm_found_index")
            both = sent.keys() & found.keys()
            row += (sum(sent[place] != found[place] for place in both), len(both))
            confidences = self._tagged(port, recent[0], end, "slm_confidence")
            for place, one in zip(recent, decisions, strict=True):
                confidence = confidences.get(place, np.nan)
                one.found.append((int(found[place]), confidence) if place in found else None)
        self._recent.extend(decisions)
        self._newest = symbols[recent[-1]].copy()

    def _tagged(self, port: int, first: int, end: int, key: str) -> dict[int, float]:
        """The numbers under a key, by their place in the input."""
        start = self.nitems_read(port)
        numbers = {}
        for tag in self.get_tags_in_range(port, start + first, start + end, pmt.intern(key)):
            value = tag.value
            if pmt.is_integer(value):
                numbers[tag.offset - start] = pmt.to_long(value)
            elif pmt.is_real(value) and np.isfinite(number := pmt.to_double(value)):
                numbers[tag.offset - start] = number
        return numbers

    def _latest(self) -> tuple[list[decision], Ints, Floats]:
        """The recent decisions, and of the newest symbol, the candidates and their PAPRs in dB."""
        with self._lock:
            recent, symbol = list(self._recent), self._newest
        if not recent:
            return [], np.zeros(0, np.int64), np.zeros(0)
        winner = recent[-1].sent
        rows = np.union1d(np.arange(min(len(self._book), _MOST_CANDIDATES_SHOWN)), [winner])
        phases = self._book._core.phases(rows.tolist())
        original = np.fft.ifftshift(symbol) if self._shifted else symbol
        with np.errstate(all="ignore"):
            candidates = original * phases[rows == winner].conj() * phases
        return recent, rows, select(candidates, self._book.leading(1), self._oversample).papr_db

    def _findings(self) -> list[str]:
        """A line for each receiver, or the reason why nothing is counted."""
        with self._lock:
            if self._has_foreign_index:
                return ["An index is not in the codebook. Give this block the selector's codebook."]
            if not self._arrived:
                return ["Waiting for symbols on every input."]
            if not self._recent:
                return ["The first input has no slm_index tags. Connect it to an SLM Selector."]
            if self._snr_db not in self._counts:
                return ["Counting"]
            counts = self._counts[self._snr_db].tolist()
        return [
            f"{label}: {wrong:,} wrong of {total:,} ({100 * wrong / total:.3g}%)"
            if total
            else f"{label} has no slm_found_index tags. Connect it to an SLM Recovery."
            for label, (wrong, total) in zip(self._labels, counts, strict=True)
        ]


def _checked_snr(snr_db: float | None) -> float | None:
    # A slider may reach one value by sums that differ in the last bits.
    return None if snr_db is None else round(checks.real("snr_db", snr_db), 6)
