# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the parts of this installation are."""

import shlex
import shutil
import sys
from pathlib import Path

# Not resolved: in the build tree, this folder is a link to the sources.
PACKAGE = Path(__file__).absolute().parent.parent
PACKAGES = PACKAGE.parent.parent
BLOCK_FILES = "slm_*.block.yml"


def blocks() -> Path | None:
    folders = (above / "share/gnuradio/grc/blocks" for above in PACKAGE.resolve().parents)
    return next((folder for folder in folders if any(folder.glob(BLOCK_FILES))), None)


def companion_python() -> str | None:
    """The Python that runs GRC and its flowgraphs, or None if GRC is not on PATH."""
    program = shutil.which("gnuradio-companion")
    if program is None:
        return None
    with Path(program).open("rb") as script:
        words = script.readline(1000).decode(errors="replace").removeprefix("#!").split()
    pythons = (shutil.which(word) for word in words if Path(word).name.startswith("python"))
    return next(filter(None, pythons), sys.executable)


def export(variable: str, folder: Path) -> str:
    return f'export {variable}={shlex.quote(str(folder))}"${{{variable}:+:${variable}}}"'
