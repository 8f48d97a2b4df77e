# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that name a recording to be read."""

import argparse

from ...recordings.formats import FORMAT_NAMES
from .values import within


def add_recording_arguments(parser: argparse.ArgumentParser, use_of_rate: str) -> None:
    parser.add_argument("file", metavar="FILE", help="the recording")
    parser.add_argument(
        "--format", help=f"{', '.join(FORMAT_NAMES)} (default: by the header or extension)"
    )
    parser.add_argument(
        "--variable", metavar="NAME", help="the vector in a MATLAB file (default: the only one)"
    )
    parser.add_argument(
        "--sample-rate",
        type=within(1e-3, 1e15),
        metavar="RATE",
        help=f"samples per second, {use_of_rate} (default: the file's own, if any)",
    )
