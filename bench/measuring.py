# SPDX-License-Identifier: GPL-3.0-or-later
"""What the measuring tools cost: scripts/env python3 bench/measuring.py

The speed of an unthrottled flowgraph that ends in the CCDF display, over that of one that ends in
a null sink, in turns; and the memory of gr-slm analyze on a long recording, over a short one.
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import machine
import numpy as np
from gnuradio import analog, blocks, gr, slm
from PyQt5 import QtCore, QtWidgets

ROUNDS = 9


def samples_per_second(sink: gr.basic_block) -> float:
    graph, source = gr.top_block(), analog.fastnoise_source_c(analog.GR_GAUSSIAN, 1)
    graph.connect(source, sink)
    loop = QtCore.QEventLoop()
    QtCore.QTimer.singleShot(1000, loop.quit)
    start = time.monotonic()
    graph.start()
    loop.exec()
    rate = source.nitems_written(0) / (time.monotonic() - start)
    graph.stop()
    graph.wait()
    graph.disconnect_all()
    return rate


def display_speed() -> str:
    application = QtWidgets.QApplication(["bench", "-platform", "offscreen"])
    display = slm.ccdf_display()
    display.qwidget().show()
    rates = np.array(
        [
            [samples_per_second(sink) for sink in (display, blocks.null_sink(8))]
            for _ in range(ROUNDS)
        ]
    )
    application.closeAllWindows()
    ratio = machine.spread(rates[:, 0] / rates[:, 1], 2)
    return f"{ratio} of {np.median(rates[:, 1]) / 1e6:.0f} MS/s"


def analyze_cost(mebibytes: int) -> tuple[float, float]:
    """Peak memory in MiB, and samples per second of processor time."""
    block = np.random.default_rng(0).normal(0, 3000, 2**19).astype("<i2").tobytes()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "noise.ci16")
        with path.open("wb") as file:
            file.writelines([block] * mebibytes)
        process = subprocess.Popen(["gr-slm", "analyze", path], stdout=subprocess.DEVNULL)
        _, status, used = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError("gr-slm analyze failed")
    return used.ru_maxrss / 1024, mebibytes * 2**18 / (used.ru_utime + used.ru_stime)


def main() -> None:
    print(machine.describe())
    (short, _), (long, rate) = analyze_cost(32), analyze_cost(1024)
    print(f"analyze: 1 GiB takes {long / short:.2f} of the memory of 32 MiB ({short:.0f} MiB),")
    print(f"at {rate / 1e6:.0f} million samples per processor second")
    print(f"Flowgraph with the CCDF display against a null sink: {display_speed()}")


if __name__ == "__main__":
    main()
