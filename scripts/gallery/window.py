# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a program that GRC has made, and saves a picture of its window when told to.

usage: window.py PROGRAM PICTURE

It writes to PICTURE.ready once the flowgraph runs, takes the picture on SIGUSR1, and then goes
on until it is ended, as another window may still need its signal. Each further tab of the window
gets a picture of its own.
"""

import runpy
import signal
import sys
from pathlib import Path
from typing import Any

from PyQt5 import QtCore, QtTest, QtWidgets


def run(program: Path, picture: Path) -> None:
    # GRC puts embedded Python blocks beside the program.
    sys.path.insert(0, str(program.parent))
    names = runpy.run_path(str(program))

    def flowgraph(**parameters: Any) -> Any:
        graph = names[program.stem](**parameters)

        def show_whole() -> None:
            """Enlarges the window by whatever its scroll bars hide."""
            area = graph.top_scroll
            hidden = area.horizontalScrollBar().maximum(), area.verticalScrollBar().maximum()
            # A flowgraph's variable named size would hide the method.
            whole = QtWidgets.QWidget.size(graph) + QtCore.QSize(*hidden)
            graph.resize(whole.boundedTo(area.screen().size()))
            picture.with_suffix(".ready").touch()

        def save() -> None:
            unfinished = picture.with_suffix(".part")
            graph.grab().save(str(unfinished), "PNG")
            tabs = graph.findChild(QtWidgets.QTabWidget)
            for index in range(1, tabs.count() if tabs else 0):
                tabs.setCurrentIndex(index)
                QtTest.QTest.qWait(2000)  # A hidden plot is not kept up to date.
                graph.grab().save(str(picture.with_suffix(f".tab{index + 1}.png")))
            unfinished.rename(picture)

        # The timers put both steps in the event loop, which starts after the flowgraph does.
        signal.signal(signal.SIGUSR1, lambda *_: QtCore.QTimer.singleShot(0, save))
        QtCore.QTimer.singleShot(500, show_whole)
        return graph

    sys.argv = [str(program)]
    names["main"](flowgraph)


if __name__ == "__main__":
    run(*map(Path, sys.argv[1:]))
