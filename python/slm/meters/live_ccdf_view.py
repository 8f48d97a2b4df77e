# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt widget of the live CCDF block."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets

# isort: split
# Imported after PyQt5, pyqtgraph takes that binding, as GNU Radio does, whatever else is installed.
import pyqtgraph

from ..checks import Floats
from .qt_support import COLOURS, REFRESH_MS, fit_window, new_plot

_QUOTED = (1e-3, 1e-2, 1e-1)


class ccdf_view(QtWidgets.QWidget):
    """`source` is the ccdf_display or scheme_comparison, whose curves take the first labels."""

    def __init__(
        self,
        source: Any,
        title: str,
        unit: str,
        labels: Sequence[str],
        levels_db: tuple[float, float] = (0, 13),
    ) -> None:
        super().__init__()
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self._source, self._labels = source, labels
        plot = new_plot(title, f"{unit} (dB)", "Share above")
        plot.setMinimumSize(300, 200)
        plot.getAxis("left").setTicks([[(-n, f"1e-{n}" if n else "1") for n in range(13)]])
        plot.setRange(xRange=levels_db, yRange=(-4.2, 0.25), padding=0)
        self._legend = plot.addLegend(
            offset=(5, -5), labelTextColor="k", brush=(255, 255, 255, 200)
        )
        self.lines = [
            plot.plot(name=label, pen=pyqtgraph.mkPen(colour, width=2))
            for label, colour in zip(labels, COLOURS, strict=False)
        ]
        self._listed = len(self.lines)
        self.theory_lines = [
            plot.plot(pen=pyqtgraph.mkPen("dimgray", style=dash))
            for dash in (QtCore.Qt.DashLine, QtCore.Qt.DotLine)
        ]
        self.theory_names: list[str] = []

        self.readout = QtWidgets.QLabel()
        # However long its text, it must not widen the window.
        self.readout.setMinimumWidth(1)
        self.findings = QtWidgets.QLabel(wordWrap=True, visible=False)
        self.reset_button = QtWidgets.QPushButton("Reset")
        self.reset_button.clicked.connect(lambda: source.reset())
        grid = QtWidgets.QGridLayout(self)
        grid.addWidget(plot, 0, 0, 1, 2)
        grid.addWidget(self.readout, 1, 0)
        grid.addWidget(self.reset_button, 1, 1, 2, 1)
        grid.addWidget(self.findings, 2, 0)
        grid.setRowStretch(0, 1)
        grid.setColumnStretch(0, 1)
        self._timer = QtCore.QTimer(self, timeout=self.refresh)
        self._timer.start(REFRESH_MS)

    def sizeHint(self) -> Any:
        return QtCore.QSize(520, 400)

    def hasHeightForWidth(self) -> bool:
        """Else the label that wraps makes the window pass over sizeHint, and scroll."""
        return False

    def showEvent(self, _event: Any) -> None:
        fit_window(self)

    def refresh(self) -> None:
        started = time.perf_counter()
        curves = self._source.curves()
        # However long the symbols, two thirds of the time are left for the rest of the window.
        self._timer.setInterval(max(REFRESH_MS, round(3000 * (time.perf_counter() - started))))
        self._list_lines(len(curves))
        for line, (levels, shares) in zip(self.lines, curves, strict=False):
            line.setData(levels, np.log10(shares))
        self.readout.setText(self._summary(curves))
        self.findings.setText(self._source._findings())
        self.findings.setVisible(bool(self.findings.text()))
        self._draw_theory(self._source._theory())

    def _list_lines(self, count: int) -> None:
        for line in self.lines[count : self._listed]:
            line.setData([], [])
            self._legend.removeItem(line)
        for line in self.lines[self._listed : count]:
            self._legend.addItem(line, line.name())
        self._listed = count

    def _draw_theory(self, theory: dict[str, tuple[Floats, Floats]]) -> None:
        if list(theory) != self.theory_names:
            self.theory_names = list(theory)
            for line in self.theory_lines:
                line.setData([], [])
                self._legend.removeItem(line)
            for line, name in zip(self.theory_lines, theory, strict=False):
                self._legend.addItem(line, name)
        for line, (levels, shares) in zip(self.theory_lines, theory.values(), strict=False):
            shown = shares > 1e-9
            line.setData(levels[shown], np.log10(shares[shown]))

    def _summary(self, curves: list[tuple[Floats, Floats]]) -> str:
        """At the smallest share that every input with a signal has the counts for."""
        live = [
            (name, *curve)
            for name, curve in zip(self._labels, curves, strict=False)
            if len(curve[0])
        ]
        for share in _QUOTED:
            if live and all(shares[-1] <= share for _, _, shares in live):
                figures = (f"{name} {x[np.argmax(y <= share)]:.1f} dB" for name, x, y in live)
                return f"1 in {round(1 / share):,}: {', '.join(figures)}"
        return "Counting" if live else "Waiting for samples"
