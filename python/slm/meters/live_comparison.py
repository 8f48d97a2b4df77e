# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that draws the paper's CCDFs live. Its widget is that of the live CCDF block."""

import threading
from typing import Any

from gnuradio import gr

from .. import checks
from .. import slm_python as native
from ..checks import Floats
from ..selection.arrays import select
from ..selection.codebooks import codebook
from .paper_schemes import DRAWS, SHIFT_STEPS, stepped
from .peaks import level_histogram
from .tally import ccdf_curve

_LABELS = ("Plain OFDM", "Conventional SLM", "Random Class III", "Deterministic", "SEL1", "SEL2")
_SNAPSHOT = 2**18
# Conventional SLM takes an IFFT per candidate, so with more than these, fewer symbols are measured.
_USUAL_CANDIDATES = 10
_MAX_FFT_LEN = 4096


class scheme_comparison(gr.hier_block2):
    """Takes constellation points, and plots the CCDF of their PAPR under the paper's schemes.

    Each `fft_len` points fill all carriers of one symbol. The same symbols go through plain OFDM,
    conventional SLM, random Class III and the deterministic set, and with `poorer_sets` through
    SEL1 and SEL2. The block only copies snapshots, and drops what the display has no time for.
    """

    def __init__(
        self,
        fft_len: int = 256,
        candidates: int = 10,
        *,
        poorer_sets: bool = False,
        oversample: int = 4,
    ) -> None:
        port = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "slm_scheme_comparison", port, gr.io_signature(0, 0, 0))
        self._oversample = checks.choice("oversample", oversample, checks.OVERSAMPLINGS)
        self._books = _books(fft_len, candidates, poorer_sets)
        self._fault = ""
        self._sink = native.snapshot_sink(_SNAPSHOT)
        self.connect(self, self._sink)
        self._lock = threading.RLock()
        self._view: Any = None
        self.reset()

    def qwidget(self) -> Any:
        """The Qt widget, which refreshes itself."""
        if self._view is None:
            from .live_ccdf_view import ccdf_view  # Flowgraphs without a screen need no Qt.

            self._view = ccdf_view(self, "", "PAPR", _LABELS, levels_db=(5.5, 12.5))
        return self._view

    def set_schemes(self, fft_len: int, candidates: int, poorer_sets: bool = False) -> None:
        """Starts the curves again. With values that cannot be used, it draws none and says why."""
        try:
            books, fault = _books(fft_len, candidates, poorer_sets), ""
        except (TypeError, ValueError) as error:
            # Raised under one of Qt's controls, it would end the program.
            books, fault = [], f"Nothing is measured: {error}"
            gr.logger("slm_scheme_comparison").error(fault)
        with self._lock:
            self._books, self._fault = books, fault
            self.reset()

    def curves(self) -> list[tuple[Floats, Floats]]:
        """Takes in what has arrived, and gives per scheme the levels in dB and the share above."""
        with self._lock:
            if self._books:
                self._measure()
            return [ccdf_curve(levels.counts) for levels in self._levels]

    def reset(self) -> None:
        """Forgets all that has arrived so far."""
        with self._lock:
            self._sink.take(0)
            self._levels = [level_histogram() for _ in self._books]
            self._snapshots = 0

    def _measure(self) -> None:
        book = self._books[-1][0]
        _, points = self._sink.take(book.fft_len)
        count = min(len(points), _SNAPSHOT * _USUAL_CANDIDATES // len(book)) // book.fft_len
        if count == 0:
            return
        symbols = points[: count * book.fft_len].reshape(count, -1)
        symbols = symbols[symbols.any(axis=1)]
        for draws, levels in zip(self._books, self._levels, strict=True):
            draw = draws[self._snapshots % len(draws)]
            levels.add(select(symbols, draw, self._oversample).papr_db)
        self._snapshots += 1

    def _theory(self) -> dict[str, tuple[Floats, Floats]]:
        return {}

    def _findings(self) -> str:
        with self._lock:
            if self._fault:
                return self._fault
            book = self._books[-1][0]
            return (
                f"{self._levels[0].total:,} symbols of {book.fft_len} carriers, "
                f"{len(book)} candidates, oversampling {self._oversample}"
            )


def _books(fft_len: int, candidates: int, poorer_sets: bool) -> list[list[codebook]]:
    """In the order of the labels, each scheme's draws."""
    checks.integer("fft_len", fft_len, native.codebook.min_fft_len, _MAX_FFT_LEN)
    deterministic = codebook(fft_len, candidates)
    poorer = ("SEL1", "SEL2") if poorer_sets else ()
    return [
        [codebook(fft_len, 1)],
        [codebook(fft_len, candidates, "conventional")],
        [codebook(fft_len, candidates, "random", seed=draw) for draw in range(DRAWS)],
        [deterministic],
        *([stepped(fft_len, candidates, SHIFT_STEPS[name])] for name in poorer),
    ]
