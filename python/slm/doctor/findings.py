# SPDX-License-Identifier: GPL-3.0-or-later
"""What a check reports."""

from typing import Literal, NamedTuple


class finding(NamedTuple):
    verdict: Literal["ok", "note", "FAULT"]
    subject: str
    text: str
    mend: str = ""


def install(*packages: str) -> str:
    return f"on Debian or Ubuntu: sudo apt-get install {' '.join(packages)}"
