# SPDX-License-Identifier: GPL-3.0-or-later
"""Names the machine that a benchmark ran on."""

import os
import platform
import re
from pathlib import Path

from gnuradio import gr, slm


def describe() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    settings = Path(os.environ["GR_SLM_BUILD_DIR"]).glob("CMakeFiles/*/CMakeCXXCompiler.cmake")
    compiler = re.findall(r'CMAKE_CXX_COMPILER_(?:ID|VERSION) "(.*)"', next(settings).read_text())
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{slm.vector_target()}, {' '.join(compiler)}, GNU Radio {gr.version()}"
    )
