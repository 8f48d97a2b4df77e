# SPDX-License-Identifier: GPL-3.0-or-later
"""Names the machine that a benchmark ran on, and words how much its timings varied."""

import os
import platform
import re
from pathlib import Path

import numpy as np
from gnuradio import gr, slm
from numpy.typing import ArrayLike


def describe() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    settings = Path(os.environ["GR_SLM_BUILD_DIR"]).glob("CMakeFiles/*/CMakeCXXCompiler.cmake")
    compiler = re.findall(r'CMAKE_CXX_COMPILER_(?:ID|VERSION) "(.*)"', next(settings).read_text())
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{slm.vector_target()}, {' '.join(compiler)}, GNU Radio {gr.version()}"
    )


def spread(ratios: ArrayLike, digits: int = 1) -> str:
    """The median and the quartiles."""
    low, median, high = (f"{value:.{digits}f}" for value in np.percentile(ratios, [25, 50, 75]))
    return f"{median} ({low} to {high})"
