# SPDX-License-Identifier: GPL-3.0-or-later
"""What tx and loop send: their options for it, and its packets."""

import argparse
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from ... import checks
from ...link.modem import checked_backoff
from ...link.plans import FECS, MODULATIONS
from ...link.waveforms import waveform
from ...stations.settings import payload, transmission
from ...transfer import erasure, packets
from ...transfer.outgoing_file import outgoing_file
from ...transfer.outgoing_stream import repair_plan, stream_packets
from ..terminal import say
from .radio_options import chosen_waveform
from .values import add_evm, count, whole

_REPEATS_ON_THE_AIR = 3
_USUAL_PATTERN = 1000


def add_payload_options(parser: argparse.ArgumentParser, command: str) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("file", nargs="?", metavar="FILE", help="what to send; - is standard input")
    what.add_argument("--pattern", action="store_true", help="send the test pattern")
    what.add_argument("--ab", action="store_true", help="the pattern, plain and with SLM in turn")
    repeats, counts = f"{_REPEATS_ON_THE_AIR}; --repair: 1", f"{_USUAL_PATTERN}"
    if command == "tx":
        repeats, counts = f"{_REPEATS_ON_THE_AIR}; --repair or --iq: 1", f"0; --iq: {counts}"
    add = parser.add_argument
    add("--stream", action="store_true", help="send FILE's bytes as they come, once, without end")
    add(
        "--repair",
        type=_percent,
        default=0,
        metavar="PERCENT",
        help="add this share of repair packets, from which rx rebuilds lost ones (default: 0)",
    )
    add(
        "--repeat",
        type=count,
        metavar="N",
        help=f"times to send the file; 0: without end (default: {repeats})",
    )
    add(
        "--count",
        type=count,
        metavar="N",
        help=f"packets of the pattern; 0: without end (default: {counts})",
    )

    group = parser.add_argument_group("packets; the receiver follows by itself")
    add = group.add_argument
    add("--modulation", choices=MODULATIONS, default="qpsk", type=str.lower, help="default: qpsk")
    add("--fec", choices=FECS, default="none", type=str.lower, help="default: none")
    add(
        "--packet-size",
        type=count,
        default=packets.DEFAULT_SIZE,
        metavar="BYTES",
        help="default: 1024",
    )
    add("--no-slm", action="store_true", help="send plain OFDM, at the same peak level")
    add_evm(group)
    add("--backoff-db", type=float, metavar="DB", help="mean power below full scale")
    add(
        "--plain-backoff-db",
        type=float,
        metavar="DB",
        help="the same for the plain packets of --ab; at 6.5 they clip, and leak about -35 dB",
    )


def chosen_payload(arguments: argparse.Namespace) -> payload:
    _check(arguments)
    if arguments.stream:
        return _stream(arguments)
    return _file(arguments) if arguments.file else _pattern(arguments)


def chosen_transmission(arguments: argparse.Namespace, wave: waveform) -> transmission:
    mode = arguments.modulation, arguments.fec, arguments.backoff_db, arguments.evm
    return transmission(wave, arguments.rate, *mode, selection=not arguments.no_slm)


def _percent(text: str) -> int:
    return whole(0, erasure.MOST_PERCENT)(text.removesuffix("%"))


def _check(arguments: argparse.Namespace) -> None:
    checks.integer("--packet-size", arguments.packet_size, packets.LEAST_SIZE, packets.MOST_SIZE)
    checked_backoff(arguments.backoff_db)
    checked_backoff(arguments.plain_backoff_db, "plain_backoff_db")
    if arguments.plain_backoff_db is not None and not arguments.ab:
        raise ValueError("--plain-backoff-db is for the A/B test; give --ab, or leave it out")
    if arguments.file == "":
        raise ValueError("the file's name is empty; name one, or give - for standard input")
    if arguments.file == "-" and sys.stdin is None:
        raise ValueError("standard input is closed; pipe the bytes in, or name a file")
    if arguments.stream and (not arguments.file or arguments.repeat is not None):
        raise ValueError("--stream sends a file or - once; leave out --pattern, --ab and --repeat")
    if arguments.file and arguments.count is not None:
        raise ValueError("--count is for the pattern; for a file, give --repeat")
    if not arguments.file and arguments.repeat is not None:
        raise ValueError("--repeat is for a file; for the pattern, give --count")
    if not arguments.file and arguments.repair:
        raise ValueError("--repair is for a file or a stream; with the pattern, leave it out")
    if arguments.ab and arguments.no_slm:
        raise ValueError("--ab switches SLM by itself; leave --no-slm out")


def _amount(arguments: argparse.Namespace, name: str, on_the_air: int, recorded: int) -> int:
    given = getattr(arguments, name)
    if given is None:
        return recorded if arguments.iq else on_the_air
    if given == 0 and arguments.iq not in (None, "-") and not Path(arguments.iq).is_fifo():
        raise ValueError(f"--{name} 0 has no end, and would fill the disk; give another number")
    return checks.integer(f"--{name}", given, 0)


def _file(arguments: argparse.Namespace) -> payload:
    repeat = _amount(arguments, "repeat", 1 if arguments.repair else _REPEATS_ON_THE_AIR, 1)
    settings = arguments.packet_size, arguments.repair
    if arguments.file == "-":
        file = outgoing_file(sys.stdin.buffer, "standard input", *settings)
    else:
        file = outgoing_file.at(arguments.file, *settings)

    def announced() -> Iterator[packets.outgoing]:
        say(f"sending {file.identity.size} bytes, SHA-256 {file.sha256}")
        if file.repair_packets:
            say(f"pieces: {file.identity.pieces}; repair packets after them: {file.repair_packets}")
        yield from file.packets(repeat)

    return payload(announced(), repeat * file.packet_count)


def _stream(arguments: argparse.Namespace) -> payload:
    if Path(arguments.file).is_dir():
        raise ValueError(f"{arguments.file} is a folder; name a file or a pipe, or give -")
    descriptor = 0 if arguments.file == "-" else os.open(arguments.file, os.O_RDONLY)
    plan = _repair_plan(arguments) if arguments.repair else None
    source = stream_packets(descriptor, arguments.packet_size, bool(arguments.iq), plan)
    return payload(source, 0, is_stream=True)


def _repair_plan(arguments: argparse.Namespace) -> repair_plan:
    how = chosen_transmission(arguments, chosen_waveform(arguments))
    plan = repair_plan(arguments.repair, arguments.packet_size, how.air_time)
    if plan.is_too_slow:
        say(
            f"on so slow a link, repaired bytes may come {plan.seconds:.2f} s late; a faster mode, "
            "a higher --rate or a lower --repair shortens that"
        )
    if plan.packet_size < arguments.packet_size:
        say(f"packets have at most {plan.packet_size} bytes, so that their repair comes soon")
    return plan


def _pattern(arguments: argparse.Namespace) -> payload:
    on_the_air = _USUAL_PATTERN if arguments.command == "loop" else 0
    total = _amount(arguments, "count", on_the_air, _USUAL_PATTERN)
    settings = arguments.packet_size, total, arguments.ab, arguments.plain_backoff_db
    return payload(packets.pattern_packets(*settings), total)
