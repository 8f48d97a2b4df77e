# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that tx, rx and loop share, and the radio that they name."""

import argparse
import re
import warnings
from pathlib import Path
from typing import Any, TypeVar

from ... import outputs
from ...link.waveforms import waveform
from ...radio.blocks.base import radio_block, radio_fault
from ...radio.blocks.predistorting import chosen_model
from ...radio.blocks.sink import radio_sink
from ...radio.blocks.source import radio_source
from ...radio.opening import KINDS
from ...radio.streams import MAX_RATE
from ...recordings.sigmf import files_of
from ...recordings.writer import files_written
from .values import add_candidates, add_fft_len, quantity

_LEAST_RATE = 1e3
_block = TypeVar("_block", bound=radio_block)


def add_radio_options(parser: argparse.ArgumentParser, command: str) -> None:
    transmit = command != "rx"
    group = parser.add_argument_group("radio")
    add = group.add_argument
    if command == "loop":
        add("--radio", choices=KINDS, type=str.lower, required=True)
        parser.set_defaults(iq=None, format=None)
    else:
        choice = group.add_mutually_exclusive_group(required=True)
        choice.add_argument("--radio", choices=KINDS, type=str.lower)
        stream = "output" if transmit else "input"
        choice.add_argument(
            "--iq", metavar="FILE", help=f"a recording in place of a radio; - is standard {stream}"
        )
        add("--format", help="of the recording, if its extension does not say: cf32, ci16, ...")
    add("--device", metavar="ARGS", help="such as serial=1234, or driver=airspy for soapy")
    add("--virtual", action="store_true", help="a dry run, through a simulated radio")
    add("--frequency", type=quantity, metavar="HZ", help="such as 915M or 2.45e9")
    add("--gain", type=float, metavar="DB", help=f"default: {'low' if transmit else 'medium'}")
    add("--amp", action="store_true", help="switch a HackRF's amplifier on")
    add("--antenna", metavar="NAME", help="such as TX/RX or RX2")
    add("--radio-rate", type=quantity, metavar="RATE", help="of the radio or the recording")
    if transmit:
        add(
            "--predistort",
            type=Path,
            metavar="FILE",
            help="straighten the amplifier of this model, from gr-slm sweep or fit",
        )
    else:
        parser.set_defaults(predistort=None)
    if command == "loop":
        add(
            "--rx-gain",
            type=float,
            metavar="DB",
            help="the receiver's; --gain is the transmitter's",
        )
        add("--rx-antenna", metavar="NAME", help="likewise (default on a USRP: RX2)")
    if command == "tx":
        parser.set_defaults(offset=None)
    else:
        add("--offset", type=quantity, metavar="HZ", help="of the signal from the radio's tuning")
        add("--swap-iq", action="store_true", help="for a signal whose spectrum is mirrored")

    group = parser.add_argument_group("link; both ends must agree")
    group.add_argument("--rate", type=quantity, default=2e6, help="samples a second (default: 2M)")
    add_fft_len(group)
    add_candidates(group)


def check_radio_options(arguments: argparse.Namespace) -> None:
    for name in ("rate", "radio_rate"):
        rate = getattr(arguments, name)
        if rate is not None and not _LEAST_RATE <= rate <= MAX_RATE:
            raise ValueError(f"{_flag(name)} must be from 1k to 1G, as in 2M, not {rate:g}")
    if arguments.frequency is not None and not 0 < arguments.frequency <= 1e12:
        raise ValueError(
            f"--frequency must be above 0 and at most 1e12, not {arguments.frequency:g}"
        )
    if arguments.radio:
        if arguments.frequency is None:
            raise ValueError("a radio needs --frequency, such as 915M; pick one that you may use")
        if arguments.format:
            raise ValueError("--format is for a recording; leave it out, or give --iq")
        chosen_model(arguments.predistort)
        return
    for name in ("device", "virtual", "gain", "amp", "antenna", "predistort"):
        value = getattr(arguments, name)
        if value is not None and value is not False:
            raise ValueError(f"{_flag(name)} is for a radio; leave it out, or give --radio")
    if arguments.command == "tx" and arguments.iq != "-":
        # Only --format tells that a name without an extension stands for a SigMF pair.
        for path in files_written(Path(arguments.iq), arguments.format):
            check_apart(arguments.file, str(path))


def check_apart(source: str | None, target: str | None) -> None:
    """Either may be "-", which the shell may have redirected to the other's file."""
    if source and target:
        inputs: list[int] | list[Path] = [0] if source == "-" else files_of(source)
        outputs.check_apart([1 if target == "-" else target], inputs)


def chosen_waveform(arguments: argparse.Namespace) -> waveform:
    return waveform(arguments.fft_len, arguments.candidates)


def chosen_sink(arguments: argparse.Namespace) -> radio_sink:
    sink = _opened(radio_sink, arguments, "--", gain=arguments.gain, antenna=arguments.antenna)
    # The block would name its fields, where a command names its options.
    sink._prints_faults = False
    sink.set_predistort(arguments.predistort)
    if fault := sink._fault():
        raise ValueError(fault)
    for caution in sink._cautions:
        warnings.warn(caution, stacklevel=1)
    return sink


def chosen_source(arguments: argparse.Namespace) -> radio_source:
    prefix, gain, antenna = "--", arguments.gain, arguments.antenna
    if arguments.command == "loop":
        prefix, gain, antenna = "--rx-", arguments.rx_gain, arguments.rx_antenna
    offset = arguments.offset
    return _opened(radio_source, arguments, prefix, gain=gain, antenna=antenna, offset=offset)


def _opened(block: type[_block], arguments: argparse.Namespace, prefix: str, **own: Any) -> _block:
    """`prefix` begins the options that gave the gain and the antenna."""
    make: Any = block
    try:
        return make(
            arguments.radio,
            arguments.frequency,
            arguments.rate,
            arguments.device or "",
            arguments.virtual,
            amplifier=arguments.amp,
            radio_rate=arguments.radio_rate,
            duplex=arguments.command == "loop",
            **own,
        )
    except radio_fault as error:
        text = re.sub("^(?:--|the )(gain|antenna)(?= must)", rf"{prefix}\1", error.for_commands)
        raise ValueError(text) from None


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
