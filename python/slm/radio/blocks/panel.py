# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt widget of SLM Radio Sink and SLM Radio Source."""

import math
from typing import Any

from PyQt5 import QtCore, QtWidgets

from ...meters.qt_support import fit_window

_REFRESH_MS = 500


class radio_panel(QtWidgets.QWidget):
    """Only the open radio knows its default gain and its `gains`, so no GRC slider could."""

    def __init__(self, block: Any, gains: tuple[float, float] | None) -> None:
        super().__init__()
        self._block = block
        self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Fixed)
        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(1, 1)
        self.settings, self.status = QtWidgets.QLabel(), QtWidgets.QLabel()
        for row, label in enumerate((self.settings, self.status), start=1):
            # However long its text, it must not widen the window.
            label.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
            grid.addWidget(label, row, 0, 1, 3)
        if gains:
            self._add_gain(grid, math.ceil(gains[0]), math.floor(gains[1]))
        self._timer = QtCore.QTimer(self, timeout=self.refresh)
        self._timer.start(_REFRESH_MS)
        self.refresh()

    def showEvent(self, _event: Any) -> None:
        fit_window(self)

    def refresh(self) -> None:
        self.settings.setText(f"Radio: {self._block.describe()}")
        self.status.setText(f"Status: {self._block.status()}")
        for label in (self.settings, self.status):
            label.setToolTip(label.text())

    def _add_gain(self, grid: QtWidgets.QGridLayout, least: int, most: int) -> None:
        slider = QtWidgets.QSlider(QtCore.Qt.Horizontal, pageStep=1)
        self.gain = QtWidgets.QSpinBox(keyboardTracking=False)
        for control in (slider, self.gain):
            control.setRange(least, most)
            control.setValue(round(self._block.gain()))
        slider.valueChanged.connect(self.gain.setValue)
        self.gain.valueChanged.connect(slider.setValue)
        self.gain.valueChanged.connect(lambda gain: self._block.set_gain(gain))
        name = "Transmit" if self._block.input_signature().max_streams() else "Receive"
        for column, widget in enumerate((QtWidgets.QLabel(f"{name} gain (dB)"), slider, self.gain)):
            grid.addWidget(widget, 0, column)
