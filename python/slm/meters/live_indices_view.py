# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt widget of the index display."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

# isort: split
# Imported after PyQt5, pyqtgraph takes that binding, as GNU Radio does, whatever else is installed.
import pyqtgraph

from .qt_support import COLOURS, fit_window, new_plot

# Slow enough to read the numbers.
_REFRESH_MS = 700
_WINNER, _LOSER, _WRONG = "orange", "lightgray", "#ffb3b3"
# With no error in n symbols, the rate is under 3 / n with 95% confidence.
_RULE_OF_THREE = 3


class index_view(QtWidgets.QWidget):
    """`source` is the index_display."""

    def __init__(self, source: Any, labels: Sequence[str]) -> None:
        super().__init__()
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self._source = source
        self._add_candidates_plot()
        self._add_rates_plot(labels)
        self._add_table(labels)
        self.readout = QtWidgets.QLabel(wordWrap=True, textFormat=QtCore.Qt.PlainText)
        self.hold_button = QtWidgets.QPushButton("Hold symbols", checkable=True)
        self.reset_button = QtWidgets.QPushButton("Reset")
        self.reset_button.clicked.connect(lambda: source.reset())

        plots, foot = QtWidgets.QHBoxLayout(), QtWidgets.QHBoxLayout()
        for plot in (self._candidates_plot, self._rates_plot):
            plot.setMinimumSize(300, 200)
            plots.addWidget(plot, 1)
        foot.addWidget(self.readout, 1)
        foot.addWidget(self.hold_button)
        foot.addWidget(self.reset_button)
        column = QtWidgets.QVBoxLayout(self)
        column.addLayout(plots, 1)
        column.addWidget(self.table)
        column.addLayout(foot)
        self._timer = QtCore.QTimer(self, timeout=self.refresh)
        self._timer.start(_REFRESH_MS)

    def sizeHint(self) -> Any:
        return QtCore.QSize(960, 480)

    def hasHeightForWidth(self) -> bool:
        """Else the label that wraps makes the window pass over sizeHint, and scroll."""
        return False

    def showEvent(self, _event: Any) -> None:
        self.refresh()
        fit_window(self)

    def refresh(self) -> None:
        if not self.isVisible():
            return
        self.readout.setText(";   ".join(self._source._findings()))
        self._draw_rates()
        if not self.hold_button.isChecked():
            self._draw_symbols()

    def _add_candidates_plot(self) -> None:
        plot = new_plot("The newest symbol's candidates", "Index", "PAPR (dB)")
        plot.showGrid(x=False)
        plot.setYRange(0, 13, padding=0)
        self.bars = pyqtgraph.BarGraphItem(x=[0], height=[0], width=0.8, pen=pyqtgraph.mkPen(None))
        self.winner = pyqtgraph.TextItem(color="k", anchor=(0.5, 1))
        plot.addItem(self.bars)
        plot.addItem(self.winner, ignoreBounds=True)
        self._candidates_plot = plot

    def _add_rates_plot(self, labels: Sequence[str]) -> None:
        plot = new_plot("Index error rate (▽: no error yet)", "SNR (dB)", "Share wrong")
        plot.getAxis("left").setTicks([[(-n, f"1e-{n}" if n else "1") for n in range(13)]])
        plot.setYRange(-5.2, 0.25, padding=0)
        plot.getViewBox().setLimits(minXRange=4)
        plot.addLegend(offset=(-5, 5), labelTextColor="k", brush=(255, 255, 255, 200))
        self.rates, self.bounds = [], []
        for label, colour in zip(labels, COLOURS, strict=False):
            # With a wider pen, pyqtgraph 0.13 fails on a curve of one point.
            pen, marks = pyqtgraph.mkPen(colour), {"symbolPen": colour, "symbolSize": 8}
            self.rates.append(plot.plot(name=label, pen=pen, symbolBrush=colour, **marks))
            self.bounds.append(plot.plot(pen=None, symbol="t", symbolBrush=None, **marks))
        self._snr_line = plot.addLine(x=0, pen=pyqtgraph.mkPen("gray", style=QtCore.Qt.DashLine))
        self._rates_plot = plot

    def _add_table(self, labels: Sequence[str]) -> None:
        names = [f"{label}: {row}" for label in labels for row in ("index found", "confidence")]
        self.table = QtWidgets.QTableWidget(1 + len(names), 0)
        self.table.setVerticalHeaderLabels(["Index sent (the newest is last)", *names])
        self.table.setEditTriggers(QtWidgets.QTableWidget.NoEditTriggers)
        self.table.setSelectionMode(QtWidgets.QTableWidget.NoSelection)
        self.table.horizontalHeader().hide()
        for header in (self.table.horizontalHeader(), self.table.verticalHeader()):
            header.setMinimumSectionSize(1)
            header.setSectionResizeMode(QtWidgets.QHeaderView.Stretch)
        self.table.setFixedHeight(self.table.rowCount() * (self.fontMetrics().height() + 8) + 2)

    def _draw_symbols(self) -> None:
        recent, rows, papr_db = self._source._latest()
        if not recent:
            return
        is_winner, heights = rows == recent[-1].sent, np.nan_to_num(papr_db)
        brushes = [_WINNER if wins else _LOSER for wins in is_winner]
        self.bars.setOpts(x=rows, height=heights, brushes=brushes)
        self.winner.setText(f"sent\n{papr_db[is_winner][0]:.1f} dB")
        self.winner.setPos(recent[-1].sent, heights[is_winner][0])
        ticks = [(row, str(row)) for row in rows[:: (len(rows) + 15) // 16].tolist()]
        self._candidates_plot.getAxis("bottom").setTicks([ticks])

        self.table.setColumnCount(len(recent))
        for column, (sent, found) in enumerate(recent):
            cells = [(str(sent), _WINNER if column == len(recent) - 1 else "white")]
            for one in found:
                texts = (str(one[0]), f"{one[1]:.1f}") if one else ("", "")
                cells += [(text, _WRONG if one and one[0] != sent else "white") for text in texts]
            for row, (text, colour) in enumerate(cells):
                item = QtWidgets.QTableWidgetItem(text)
                item.setTextAlignment(QtCore.Qt.AlignCenter)
                item.setForeground(QtGui.QColor("black"))
                item.setBackground(QtGui.QColor(colour))
                self.table.setItem(row, column, item)

    def _draw_rates(self) -> None:
        snr_db = self._source._snr_db
        self._rates_plot.setVisible(snr_db is not None)
        if snr_db is None:
            return
        self._snr_line.setValue(snr_db)
        counts = self._source.counts()
        snrs = np.array(sorted(snr for snr in counts if snr is not None))
        for receiver, (rate, bound) in enumerate(zip(self.rates, self.bounds, strict=True)):
            wrong, total = np.reshape([counts[snr][receiver] for snr in snrs], (-1, 2)).T
            erred, clean = wrong > 0, (wrong == 0) & (total > _RULE_OF_THREE)
            rate.setData(snrs[erred], np.log10(wrong[erred] / total[erred]))
            bound.setData(snrs[clean], np.log10(_RULE_OF_THREE / total[clean]))
