# SPDX-License-Identifier: GPL-3.0-or-later
"""The options by which ccdf and codebook describe a carrier layout."""

import argparse

from ... import checks
from ...selection.codebooks import codebook
from ...selection.layouts import carrier_layout
from ...selection.reservation import MAX_RESERVED


def add_layout_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--layout",
        default="default",
        help='"default" (802.11a at N = 64), "full", or data carriers like --layout=-26:-1,1:26',
    )
    add("--pilots", default="", help="pilots among a list of carriers, like --pilots=-21,-7,7,21")
    add("--reserve", type=int, default=0, metavar="COUNT", help="carriers for side information")


def chosen_layout(arguments: argparse.Namespace, fft_len: int) -> carrier_layout:
    """Before any carriers are reserved, which takes a codebook."""
    data, pilots = arguments.layout, arguments.pilots
    if data == "default":
        if pilots:
            raise ValueError("the default layout has its own pilots; give --layout as well")
        return carrier_layout.default(fft_len)
    known = _carriers("--pilots", pilots, fft_len) if pilots else []
    used = range(fft_len) if data == "full" else _carriers("--layout", data, fft_len)
    taken = {carrier % fft_len for carrier in known}
    return carrier_layout(fft_len, [k for k in used if k % fft_len not in taken], known)


def with_reserve(
    arguments: argparse.Namespace, layout: carrier_layout, book: codebook
) -> carrier_layout:
    most = min(MAX_RESERVED, len(layout.data) - 1)
    count = checks.integer("--reserve", arguments.reserve, 0, most)
    return layout.reserve(book, count) if count else layout


def _carriers(option: str, text: str, fft_len: int) -> list[int]:
    carriers: list[int] = []
    for part in text.split(","):
        try:
            ends = [int(end) for end in part.split(":", 1)]
        except ValueError:
            raise ValueError(f"{option} takes carriers like -26:-1,1:26, not {part!r}") from None
        if not -fft_len // 2 <= ends[0] <= ends[-1] < fft_len:
            raise ValueError(
                f"{option}: {part} must rise, within {-fft_len // 2} to {fft_len // 2 - 1}"
            )
        carriers += range(ends[0], ends[-1] + 1)
    return carriers
