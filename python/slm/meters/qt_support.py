# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Qt widgets share: the look of a plot, a window that fits, and a clean exit."""

import atexit
import gc
import weakref
from typing import Any

from PyQt5 import QtCore, QtWidgets, sip

# isort: split
# Imported after PyQt5, pyqtgraph takes that binding, as GNU Radio does, whatever else is installed.
import pyqtgraph

REFRESH_MS = 200
#: GNU Radio's own order, so that an input has one colour in all its displays.
COLOURS = ("blue", "red", "green", "black", "cyan", "magenta", "orange", "darkred", "gray", "navy")
# What a screen of 1366 by 768 has left beside its panel and the title bar.
_LAPTOP_ROOM = QtCore.QSize(1360, 690)
_LEAST_PLOT = QtCore.QSize(260, 230)
_LEAST_WINDOW = QtCore.QSize(1000, 640)


def new_plot(title: str, x_label: str, y_label: str) -> Any:
    """A white pyqtgraph.PlotWidget with a grid, which is taken apart when the program ends."""
    plot = pyqtgraph.PlotWidget(background="w")
    if title:
        plot.setTitle(title, color="k", bold=True)
    for side, text in (("bottom", x_label), ("left", y_label)):
        axis = plot.getAxis(side)
        axis.setTextPen("k")
        axis.enableAutoSIPrefix(False)
        if text:
            axis.setLabel(text)
    plot.showGrid(x=True, y=True, alpha=0.3)
    atexit.register(_take_apart, weakref.ref(plot))
    return plot


def fit_window(widget: Any) -> None:
    """Call it from showEvent. GRC's programs open at one small size, whatever they hold."""
    QtCore.QTimer.singleShot(0, lambda: _grow_window(widget))


def _grow_window(widget: Any) -> None:
    if sip.isdeleted(widget):
        return
    window = widget.window()
    # A flowgraph's variable may have taken the name "size".
    size = window.geometry().size()
    if area := window.findChild(QtWidgets.QScrollArea):
        # GNU Radio's plots insist on so much room that two rows of them outgrow a laptop's screen.
        for plot in window.findChildren(QtWidgets.QFrame):
            if plot.inherits("QwtPlot"):
                plot.setMinimumSize(_LEAST_PLOT)
        wanted = area.widget().sizeHint() + size - area.viewport().size()
        room = window.screen().availableSize().boundedTo(_LAPTOP_ROOM)
        window.resize(size.expandedTo(wanted.expandedTo(_LEAST_WINDOW).boundedTo(room)))


def _take_apart(reference: weakref.ref[Any]) -> None:
    """Runs before PyQt5's own clean-up at exit, which now and then crashes on a live plot."""
    plot = reference()
    if plot is not None and not sip.isdeleted(plot):
        plot.close()
        sip.delete(plot)
    gc.collect()
