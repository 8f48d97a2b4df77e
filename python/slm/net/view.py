# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt widget of SLM IP Link."""

import time
from collections import Counter, deque
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets

# isort: split
# Imported after PyQt5, pyqtgraph takes that binding, as GNU Radio does, whatever else is installed.
import pyqtgraph

from ..meters.qt_support import COLOURS, fit_window, new_plot
from . import wording

_REFRESH_MS = 500
_HISTORY_SECONDS = 30
_CURVES = {"sent_bytes": "Out", "delivered_bytes": "In"}


class link_panel(QtWidgets.QWidget):
    def __init__(self, block: Any) -> None:
        super().__init__()
        self._block = block
        self._history: deque[list[float]] = deque(maxlen=1000 * _HISTORY_SECONDS // _REFRESH_MS + 2)
        self.text = QtWidgets.QLabel(wordWrap=True, alignment=QtCore.Qt.AlignTop)
        # However long its text, it must not move the plots.
        self.text.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        self.text.setFixedHeight(4 * self.fontMetrics().lineSpacing())
        plot = new_plot("Throughput", "Time (s)", "kbit/s")
        plot.setMinimumSize(420, 210)
        plot.setXRange(-_HISTORY_SECONDS, 0)
        plot.setLimits(yMin=0, minYRange=10)
        plot.addLine(y=0)  # keeps 0 in view
        plot.addLegend(labelTextColor="k")
        self.lines = [
            # The first is wider, as pings make the two coincide.
            plot.plot(pen=pyqtgraph.mkPen(COLOURS[n], width=5 - 3 * n), name=name)
            for n, name in enumerate(_CURVES.values())
        ]
        column = QtWidgets.QVBoxLayout(self)
        column.addWidget(self.text)
        column.addWidget(plot)
        self._timer = QtCore.QTimer(self, timeout=self.refresh)
        self._timer.start(_REFRESH_MS)
        self.refresh()

    def sizeHint(self) -> Any:
        return QtCore.QSize(560, 320)

    def hasHeightForWidth(self) -> bool:
        """Else the label that wraps makes the window pass over sizeHint, and scroll."""
        return False

    def showEvent(self, _event: Any) -> None:
        fit_window(self)

    def refresh(self) -> None:
        counts = Counter(self._block.counters())
        totals = wording.totals(counts).capitalize()
        self.text.setText(f"<b>The IP link is {self._block.status()}</b><br>{totals}")
        self._history.append([time.monotonic(), *(counts[name] for name in _CURVES)])
        if len(self._history) < 3:
            # pyqtgraph 0.13 prints a traceback for a wide line that has only one point.
            return
        times, *curves = np.array(self._history).T
        for line, sizes in zip(self.lines, curves, strict=True):
            line.setData(times[1:] - times[-1], 8e-3 * np.diff(sizes) / np.diff(times))
