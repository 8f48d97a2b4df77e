# SPDX-License-Identifier: GPL-3.0-or-later
"""Recognises the files that --output and --plot wrote earlier, as only those may be replaced."""

import re
from pathlib import Path

from ...amplifier import polynomial
from ...outputs import file_kind, json_format
from ...selection import codebook_file

_HEAD_BYTES = 4096


def _is_results(path: Path) -> bool:
    format = json_format(path)
    return format.startswith("gr-slm ") and format not in (codebook_file.FORMAT, polynomial.FORMAT)


def _beginning_with(name: str, pattern: bytes) -> file_kind:
    def matches(path: Path) -> bool:
        with path.open("rb") as file:
            return re.match(pattern, file.read(_HEAD_BYTES)) is not None

    return file_kind(name, matches)


#: By extension. Plots are known by Matplotlib's marks, so that photos and papers are spared.
KINDS = {
    ".json": file_kind("a file of gr-slm's results", _is_results),
    ".csv": _beginning_with("a table of gr-slm's results", rb"(\w+,)+version\r?\n(.*,\d+\r?\n|\Z)"),
    ".png": _beginning_with("a plot", rb"(?s)\x89PNG.*Software\0Matplotlib"),
    ".svg": _beginning_with("a plot", rb"(?s)<\?xml.*<dc:title>Matplotlib"),
    ".pdf": _beginning_with("a plot", rb"%PDF-1\.\d\n%\xac\xdc \xab\xba"),
}
