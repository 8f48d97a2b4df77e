# SPDX-License-Identifier: GPL-3.0-or-later
"""What rx and loop do with what they hear: their options for it, and the report."""

import argparse
import json
import math
import sys
from collections.abc import Callable
from typing import NamedTuple

from ..link.ladder import LADDER, MARGIN_DB, fastest_mode
from ..link.waveforms import waveform
from ..radio.watchdog import STOPPED
from ..transfer import wording
from ..transfer.listener import listener
from .destinations import listener_with_output
from .values import seconds

_USUAL_TIMEOUT = 5


class outcome(NamedTuple):
    #: None for a recording.
    overflows: int | None = None
    radio_stopped: bool = False
    #: Why no packet was intact, should that be so and the cause be found.
    advice: Callable[[], str | None] = lambda: None


def add_result_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="where to save the file; - is standard output")
    add("--overwrite", action="store_true", help="replace the output if it exists")
    add("--json", action="store_true", help="print the final report as JSON")
    add("--quiet", action="store_true", help="show no live figures")
    add(
        "--timeout",
        type=seconds,
        metavar="SECONDS",
        help="stop this long after the latest packet (default: 5; none with --stream)",
    )
    add(
        "--duration",
        type=seconds,
        default=math.inf,
        metavar="SECONDS",
        help="stop after this long, even if nothing has come",
    )


def hear_and_tell(
    arguments: argparse.Namespace, wave: waveform, hear: Callable[[listener], outcome]
) -> int:
    """Returns the exit status."""
    if arguments.output == "-" and arguments.json:
        raise ValueError("the file and --json cannot share standard output; name a file after -o")
    if arguments.timeout is None:
        arguments.timeout = math.inf if arguments.stream else _USUAL_TIMEOUT
    with listener_with_output(arguments, wave) as heard:
        ending = hear(heard)
    if heard.stream and heard.stream.failure:
        raise heard.stream.failure
    _tell(arguments, heard, ending)
    if ending.radio_stopped:
        raise ValueError(STOPPED)
    return 0 if heard.has_succeeded else 1


def _tell(arguments: argparse.Namespace, heard: listener, ending: outcome) -> None:
    report = {**heard.report(), "overflows": ending.overflows, "replayed": heard.replayed}
    if heard.file and heard.file.complete:
        report["file"]["path"] = arguments.output
    lines = wording.final_lines(report)
    if figures := report["slm"] or report["plain"]:
        lines += _mode_advice(figures["snr_db"])
    cause = None if heard.heard_intact or ending.radio_stopped else ending.advice()
    if not heard.heard and not ending.radio_stopped:
        cause = cause or "do both ends have the same --frequency and --rate?"
        lines.append(f"no packets were heard; {cause}")
    elif cause:
        lines.append(f"no packet was intact; {cause}")
    if heard.heard_file and heard.file is None:
        mend = "leave out --stream" if heard.stream else "give --output"
        lines.append(f"the packets held a file; to save it, {mend}")
    if heard.heard_stream and heard.stream is None:
        lines.append("the packets held a stream; to pass it on, give --stream and --output")
    if overflows := report["overflows"]:
        lines.append(f"the radio overflowed {overflows} times; lower --rate at both ends")
    if arguments.json:
        print(json.dumps(report, indent=2))
    streams_are_taken = arguments.json or arguments.output == "-"
    print("\n".join(lines), file=sys.stderr if streams_are_taken else sys.stdout)


def _mode_advice(snr_db: float | None) -> list[str]:
    if snr_db is None:
        return []
    mode = fastest_mode(snr_db)
    options = "--modulation {} --fec {}".format(*mode or LADDER[0])
    if mode:
        return [f"the fastest mode for this SNR, with {MARGIN_DB} dB to spare: {options}"]
    return [f"this SNR is low for any mode; the most robust is {options} --evm auto"]
