# SPDX-License-Identifier: GPL-3.0-or-later
"""The live CCDF block. Its statistics are in tally.py, and its widget is in live_ccdf_view.py."""

import threading
from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from .. import checks
from .. import slm_python as native
from ..checks import Floats
from .tally import MEASURED_SAMPLES, SNAPSHOT, USUAL_WINDOW, tally
from .theory import theory_curves

MAX_INPUTS = 10


class ccdf_display(gr.hier_block2):
    """Plots for each input how often its power exceeds each level over the mean.

    The level is the PAPR of each OFDM symbol, which is found by its cyclic prefix. If there is
    none, the widget says so, and takes stretches of 320 samples. A `window` sets such a length, and
    with 1, the level is that of each sample. Silence between bursts and samples that are not finite
    are left out; the power of silence is found, unless `silence_db` gives it. Old values fade once
    `history` are counted, and go if the signal changes.

    The theory curves are for plain OFDM and for the best of `candidates`. They follow the first
    input's number of carriers and its oversampling, unless `carriers` or `oversampled` is given.

    The block only copies snapshots, and drops what the display has no time for.
    """

    def __init__(
        self,
        inputs: int = 1,
        window: int | None = None,
        *,
        labels: Sequence[str] = (),
        title: str = "",
        carriers: int | None = None,
        candidates: int = 1,
        oversampled: bool | None = None,
        theory: bool = True,
        history: int = 100_000,
        silence_db: float | None = None,
    ) -> None:
        inputs = checks.integer("inputs", inputs, 1, MAX_INPUTS)
        if isinstance(labels, str):
            raise TypeError(f"labels must be a list with one name per input, not {labels!r}")
        ports = gr.io_signature(inputs, inputs, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "slm_ccdf_display", ports, gr.io_signature(0, 0, 0))
        if window is not None:
            window = checks.integer("window", window, 1, MEASURED_SAMPLES // 2)
        history = checks.integer("history", history, 100, 10**12)
        silence_db = silence_db and checks.real("silence_db", silence_db, -600, 240)
        self._tallies = [tally(window, history, silence_db) for _ in range(inputs)]
        self._unit = "Sample power over the mean" if window == 1 else "PAPR"
        names = ["Signal"] if inputs == 1 else [f"Signal {n + 1}" for n in range(inputs)]
        self._labels = [*map(str, labels), *names[len(labels) :]][:inputs]
        self._title = str(title)
        self._window, self._shows_theory = window, bool(theory)
        self._carriers = None if carriers is None else checks.integer("carriers", carriers, 1)
        self._candidates = checks.integer("candidates", candidates, 1)
        self._oversampled = None if oversampled is None else bool(oversampled)
        self._sinks = [native.snapshot_sink(SNAPSHOT) for _ in range(inputs)]
        for port, sink in enumerate(self._sinks):
            self.connect((self, port), sink)
        self._lock = threading.Lock()
        self._view: Any = None

    def qwidget(self) -> Any:
        """The Qt widget, which refreshes itself."""
        if self._view is None:
            from .live_ccdf_view import ccdf_view  # Flowgraphs without a screen need no Qt.

            self._view = ccdf_view(self, self._title, self._unit, self._labels)
        return self._view

    def curves(self) -> list[tuple[Floats, Floats]]:
        """Takes in what has arrived, and gives per input the levels in dB and the share above."""
        with self._lock:
            for sink, each in zip(self._sinks, self._tallies, strict=True):
                each.add(*sink.take(each.least_samples))
            return [each.curve() for each in self._tallies]

    def reset(self) -> None:
        """Forgets all that has arrived so far."""
        with self._lock:
            for sink, each in zip(self._sinks, self._tallies, strict=True):
                sink.take(0)
                each.clear()

    def _theory(self) -> dict[str, tuple[Floats, Floats]]:
        """The theory curves by name; none while the number of carriers is unknown."""
        with self._lock:
            first = next((each for each in self._tallies if each.carriers), self._tallies[0])
            carriers = 1 if self._window == 1 else self._carriers or first.carriers
            samples = first.size.fft_len if first.size else self._window or USUAL_WINDOW
        if not self._shows_theory or carriers is None:
            return {}
        return theory_curves(samples, carriers, self._candidates, self._oversampled)

    def _findings(self) -> str:
        """What was found of the symbols, in a line for each kind of input."""
        if self._window:
            return ""
        names: dict[str, list[str]] = {}
        with self._lock:
            for label, each in zip(self._labels, self._tallies, strict=True):
                if each.size and each.carriers:
                    text = f"Symbols of {each.size.fft_len} samples, {each.carriers} carriers"
                elif len(each.curve()[0]):
                    text = (
                        "Cannot tell the symbols' length, so this is the PAPR of "
                        f"{USUAL_WINDOW} samples. Set Window to that length."
                    )
                else:
                    continue
                names.setdefault(text, []).append(label)
        return "\n".join(
            text if len(own) == len(self._labels) else f"{', '.join(own)}: {text}"
            for text, own in names.items()
        )
