# SPDX-License-Identifier: GPL-3.0-or-later
"""How every command reads its numbers, and the size of its waveform."""

import argparse
import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from ... import slm_python as native

# Nobody means millihertz, so m is mega too.
_QUANTITY = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*([kmg]?)(?:hz|s/s|sps)?", re.IGNORECASE
)
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


def _exact(text: str) -> Decimal | None:
    match = _QUANTITY.fullmatch(text.strip().replace("_", ""))
    return Decimal(match[1]) * _PREFIXES[match[2].lower()] if match else None


def quantity(text: str) -> float:
    if (value := _exact(text)) is None:
        raise argparse.ArgumentTypeError(f"write it as in 915M, 433.92MHz or 2.4e9, not {text!r}")
    return float(value)


def count(text: str) -> int:
    """A whole number, such as 2000, 2k or 2e3."""
    if (value := _exact(text)) is None or value != int(value):
        raise argparse.ArgumentTypeError(f"must be a whole number, not {text!r}")
    return int(value)


def whole(least: int, most: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if (value := _exact(text)) is None or value != int(value) or not least <= value <= most:
            raise argparse.ArgumentTypeError(f"must be a whole number from {least} to {most}")
        return int(value)

    return whole_number


def within(least: float, most: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if (value := _exact(text)) is None or not least <= float(value) <= most:
            raise argparse.ArgumentTypeError(f"must be a number from {least:g} to {most:g}")
        return float(value)

    return number


def seconds(text: str) -> float:
    value = float(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"give a positive number of seconds, not {text}")
    return value


def add_fft_len(parser: Any, **changes: Any) -> None:
    usual = {"type": count, "default": 64, "help": "FFT length (default: 64)"}
    parser.add_argument("-N", "--fft-len", metavar="N", **usual | changes)


def add_candidates(parser: Any, **changes: Any) -> None:
    usual = {"type": count, "default": 8, "help": "more give lower peaks (default: 8)"}
    parser.add_argument("-U", "--candidates", metavar="U", **usual | changes)


def add_evm(parser: Any) -> None:
    def budget(text: str) -> float | str:
        value = _exact(text)
        if text.lower() != "auto" and (value is None or value > native.max_evm_db):
            raise argparse.ArgumentTypeError(
                f"must be auto, or a number of dB up to {native.max_evm_db:g}, such as -20"
            )
        return "auto" if value is None else float(value)

    parser.add_argument(
        "--evm",
        type=budget,
        metavar="DB",
        help="cancel peaks within this much error; auto suits the mode (default: none)",
    )


def usual_kind(fft_len: int, candidates: int) -> str:
    """The kind of codebook that a waveform of this size has."""
    fits = candidates <= native.codebook.deterministic_limit(fft_len)
    return "deterministic" if fits else "extended"
