# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a probe in a process of its own, so that a crash is a finding too."""

import json
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

_PROBES = Path(__file__).with_name("probes.py")
_SECONDS = 120
# As `python probes.py`, but with neither this folder nor the current one on the module path.
# A probe is mostly imports, which are quicker with no garbage collector.
_START = """import gc, sys
gc.disable()
sys.path[:] = filter(None, sys.path)
import runpy
runpy.run_path(sys.argv.pop(1), run_name="__main__")"""


class failure(Exception):
    """The probe raised an error, crashed or hung."""


def ask(probe: str, *arguments: object, python: str = sys.executable) -> Any:
    # Drivers print on both outputs, so the answer comes in a file.
    with tempfile.NamedTemporaryFile("r") as answer:
        command = [python, "-c", _START, str(_PROBES), answer.name, probe, *map(str, arguments)]
        try:
            ended = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS
            )
        except subprocess.TimeoutExpired:
            raise failure(f"no answer in {_SECONDS} seconds") from None
        except OSError as error:
            raise failure(f"{python}: {error.strerror}") from None
        if ended.returncode < 0:
            raise failure(f"crashed: {signal.strsignal(-ended.returncode)}")
        text = answer.read()
    if not text:
        complaint = ended.stderr.decode(errors="replace").strip() or "it gave no answer"
        raise failure(complaint.splitlines()[-1])
    reply = json.loads(text)
    if "error" in reply:
        raise failure(reply["error"])
    return reply["answer"]
