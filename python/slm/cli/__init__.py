# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr-slm command. It parses the line, runs one of `commands`, and words its errors."""

import argparse
import errno
import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from . import advice

COMMANDS = {
    "demo": "send a file through the transmitter, a simulated channel and the receiver",
    "analyze": "measure the PAPR, CCDF, cubic metric and spectrum of a recording",
    "reduce": "lower the peaks of any recording, for a receiver that you cannot change",
    "ccdf": "simulate the PAPR distribution for any size, layout, modulation and codebook",
    "fit": "fit an amplifier model to recordings of its input and output",
    "link": "simulate output power, error rates and spectrum through an amplifier",
    "codebook": "print, check, save or load a codebook",
    "paper": "repeat the experiments of the paper",
    "tx": "send a file or a test pattern through a radio, or into a recording",
    "rx": "receive a file, or measure the test pattern, from a radio or a recording",
    "loop": "send and receive at once on one full-duplex radio, through an attenuator",
    "net": "make a network interface, and join it to its peer over a full-duplex radio",
    "sweep": "measure what each scheme gains through your own amplifier, and fit its model",
    "doctor": "check the installation, and print a mend for each fault",
    "register": "make GNU Radio Companion find a copy installed by pip or in a home folder",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser, command = _parsers(words[0] if words else "")
    if command is not parser:
        advice.refuse_misspelt_flags(command, words[1:])
    elif words and (meant := advice.nearest(words[0], COMMANDS)):
        parser.error(f"there is no command {words[0]}; did you mean {meant}?")
    arguments = parser.parse_args(words)
    prefix = f"gr-slm {arguments.command}: warning: "
    warnings.formatwarning = lambda message, *_, **__: f"{prefix}{message}\n"
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has left, as `head` does; Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError) as error:
        print(f"gr-slm {arguments.command}: {_describe(error, command)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return status


def _parsers(chosen: str) -> tuple[argparse.ArgumentParser, argparse.ArgumentParser]:
    """The whole, and the chosen command's. Only that is imported, so that each starts fast."""
    parser = argparse.ArgumentParser(prog="gr-slm", description="Low-PAPR OFDM for GNU Radio.")
    parser.add_argument("--version", action="version", version=f"gr-slm {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if name == chosen:
            module = importlib.import_module(f".commands.{name}", __name__)
            command.description = module.__doc__
            command.set_defaults(run=module.run)
            module.add_arguments(command)
    return parser, commands.choices.get(chosen, parser)


def _describe(error: Exception, command: argparse.ArgumentParser) -> str:
    if isinstance(error, OSError):
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        mend = "; free some space, or write to another disk" if is_full else ""
        if error.filename is not None:
            return f"{error.filename}: {error.strerror}{mend}"
        if is_full:
            return f"{error.strerror}{mend}"
    return advice.with_flags(str(error), command)
