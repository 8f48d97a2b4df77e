# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt widget of the link monitor block."""

import html
from collections.abc import Mapping
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets

# isort: split
# Imported after PyQt5, pyqtgraph takes that binding, as GNU Radio does, whatever else is installed.
import pyqtgraph

from ..meters.qt_support import COLOURS, fit_window, new_plot
from . import wording

# Figures that change faster cannot be read.
_REFRESH_MS = 500


class link_view(QtWidgets.QWidget):
    """`source` is the link_monitor."""

    def __init__(self, source: Any, heading: str, shows_channel: bool) -> None:
        super().__init__()
        self._source = source
        self.text = QtWidgets.QLabel(wordWrap=True, alignment=QtCore.Qt.AlignTop)
        # However long its text, it must not move the plots beside it.
        self.text.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
        self.text.setMinimumSize(260, 200)
        grid = QtWidgets.QGridLayout(self)
        grid.addWidget(QtWidgets.QLabel(f"<b>{html.escape(heading)}</b>"), 0, 0)
        grid.addWidget(self.text, 1, 0)
        grid.setRowStretch(1, 1)
        self.line: Any = None
        if shows_channel:
            plot = new_plot("Channel", "Carrier", "Gain (dB)")
            plot.setMinimumSize(300, 210)
            plot.setYRange(-20, 10)
            self.line = plot.plot(pen=pyqtgraph.mkPen(COLOURS[0], width=2), connect="finite")
            grid.addWidget(plot, 0, 1, 2, 1)
            for column in (0, 1):
                grid.setColumnStretch(column, 1)
        self._timer = QtCore.QTimer(self, timeout=self.refresh)
        self._timer.start(_REFRESH_MS)

    def sizeHint(self) -> Any:
        return QtCore.QSize(330 if self.line is None else 1000, 240)

    def hasHeightForWidth(self) -> bool:
        """Else the label that wraps makes the window pass over sizeHint, and scroll."""
        return False

    def showEvent(self, _event: Any) -> None:
        fit_window(self)

    def refresh(self) -> None:
        found = self._source.recent()
        parts = [f"<div>{html.escape(remark)}</div>" for remark in wording.remarks(found)]
        if found["cause"]:
            parts.append(f'<div style="color: #b00000">{html.escape(found["cause"])}</div>')
        self.text.setText(_table(found) + "".join(parts))
        if self.line is not None:
            levels = self._source.channel_db() if found["mode"] else np.zeros(0)
            self.line.setData(np.arange(len(levels)) - len(levels) // 2, levels)


def _table(found: Mapping[str, Any]) -> str:
    """A column for plain OFDM and one for SLM, which are named where both were heard."""
    columns = {
        name: wording.table(found[arm]) for arm, name in wording.ARM_NAMES.items() if found[arm]
    }
    rows = [["", *columns]] if len(columns) > 1 else []
    for row in dict.fromkeys(row for column in columns.values() for row in column):
        rows.append([row, *(column.get(row, "") for column in columns.values())])
    cells = ("".join(f"<td>{cell}&nbsp;&nbsp;&nbsp;</td>" for cell in row) for row in rows)
    return f'<table cellspacing="0">{"".join(f"<tr>{row}</tr>" for row in cells)}</table>'
