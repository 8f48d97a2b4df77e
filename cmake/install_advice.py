"""Prints the settings that an installation still needs, if any."""

import os
import shlex
import site
import sys
from pathlib import Path

from gnuradio import gr

prefix = Path(sys.argv[1]).resolve()
grc_blocks = gr.prefs().get_string("grc", "global_blocks_path", "").split(os.pathsep)
needs = {
    "PYTHONPATH": (prefix / sys.argv[2], [*site.getsitepackages(), site.getusersitepackages()]),
    "GRC_BLOCKS_PATH": (prefix / "share/gnuradio/grc/blocks", grc_blocks),
    "PATH": (prefix / "bin", os.get_exec_path()),
}
for variable, (folder, searched) in needs.items():
    if str(folder) not in searched:
        setting = f'export {variable}={shlex.quote(str(folder))}"${{{variable}:+:${variable}}}"'
        print(f"-- gr-slm needs this line in your shell profile: {setting}")
