# SPDX-License-Identifier: GPL-3.0-or-later
"""What rx and loop do with what they hear: their options for it, and the report."""

import argparse
import contextlib
import json
import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

from ...link.ladder import HEAVY_LOSS, SOME_LOSS, mode_advice
from ...link.waveforms import waveform
from ...radio.diagnosis.findings import findings
from ...radio.watchdog import STOPPED
from ...stations.settings import outcome, reception
from ...transfer import wording
from ...transfer.listener import listener
from ..options.destinations import listener_with_output
from ..options.values import seconds

_USUAL_TIMEOUT = 5
_ARE_ENDS_ALIKE = "do both ends have the same --frequency and --rate?"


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
    arguments: argparse.Namespace, wave: waveform, hear: Callable[[reception, listener], outcome]
) -> int:
    """Returns the exit status."""
    if arguments.output == "-" and arguments.json:
        raise ValueError("the file and --json cannot share standard output; name a file after -o")
    timeout = arguments.timeout
    if timeout is None:
        timeout = math.inf if arguments.stream else _USUAL_TIMEOUT
    how = reception(wave, arguments.rate, arguments.swap_iq, arguments.duration, timeout)
    with listener_with_output(arguments, wave) as heard:
        ending = hear(how, heard)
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
    if not ending.radio_stopped:
        lines += _advice(heard, report, ending)
    if heard.heard_file and heard.file is None:
        mend = "leave out --stream" if heard.stream else "give --output"
        lines.append(f"the packets held a file; to save it, {mend}")
    if heard.heard_stream and heard.stream is None:
        lines.append("the packets held a stream; to pass it on, give --stream and --output")
    if overflows := report["overflows"]:
        lines.append(f"the radio overflowed {overflows} times; lower --rate at both ends")
    elif overflows is None and ending.has_radio:
        lines.append("overflows: unknown, as this radio's driver does not report them")
    if arguments.json:
        print(json.dumps(report, indent=2))
    streams_are_taken = arguments.json or arguments.output == "-"
    print("\n".join(lines), file=sys.stderr if streams_are_taken else sys.stdout)


def _advice(heard: listener, report: Mapping[str, Any], ending: outcome) -> list[str]:
    found = findings()
    with contextlib.suppress(KeyboardInterrupt):
        found = ending.diagnose(heard.heard_intact > 0)
    cause = found.cause()
    if not heard.heard:
        guess = ending.if_silent(found) if ending.if_silent else _ARE_ENDS_ALIKE
        return [f"no packets were heard; {cause or guess}"]
    figures = report["slm"] or report["plain"]
    loss = _loss(figures, report["foreign_packets"] + report["newer_packets"]) if figures else 0
    if cause and not heard.heard_intact:
        lines = [f"no packet was intact; {cause}"]
    else:
        lines = list(found.faults) or ([cause] if cause and loss > HEAVY_LOSS else [])
    is_measured = figures and heard.modes and None not in (figures["snr_db"], figures["evm_db"])
    # Where a fault loses the packets, the figures do not tell what the link could carry.
    if not is_measured or (found.faults and loss > SOME_LOSS):
        return lines
    [(sent, _)] = heard.modes.most_common(1)
    return lines + mode_advice(sent, figures["snr_db"], figures["evm_db"], loss)


def _loss(figures: Mapping[str, Any], unnumbered: int) -> float:
    """Packets sent before rx began or after it ended say nothing about the link."""
    sent = figures["packets"] - figures.get("before_first", 0) - figures.get("after_last", 0)
    tried = max(sent, figures["intact"] + figures["damaged"])
    return (tried - figures["intact"]) / max(1, tried + unnumbered)
