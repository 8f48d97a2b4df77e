# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that tx, rx and loop share, and the radio that they name."""

import argparse
import re
from pathlib import Path

from ... import outputs
from ...link.waveforms import waveform
from ...radio import devices
from ...radio.pluto import open_pluto
from ...radio.soapy_devices import open_soapy
from ...radio.streams import MAX_RATE
from ...radio.units import hertz
from ...radio.usrp import open_usrp
from ...recordings.sigmf import files_of
from ...recordings.writer import files_written
from .values import add_candidates, add_fft_len, quantity

_LEAST_RATE = 1e3
_RADIOS = ("usrp", "hackrf", "rtlsdr", "bladerf", "lime", "pluto", "soapy")


def add_radio_options(parser: argparse.ArgumentParser, command: str) -> None:
    transmit = command != "rx"
    group = parser.add_argument_group("radio")
    add = group.add_argument
    if command == "loop":
        add("--radio", choices=_RADIOS, type=str.lower, required=True)
        parser.set_defaults(iq=None, format=None)
    else:
        choice = group.add_mutually_exclusive_group(required=True)
        choice.add_argument("--radio", choices=_RADIOS, type=str.lower)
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
        return
    for name in ("device", "virtual", "gain", "amp", "antenna"):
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


def open_radio(arguments: argparse.Namespace, transmit: bool) -> devices.radio:
    duplex = arguments.command == "loop"
    second = duplex and not transmit
    wanted = devices.request(
        transmit,
        _device_arguments(arguments),
        arguments.frequency,
        arguments.rate,
        arguments.radio_rate,
        None if transmit else arguments.offset,
        arguments.rx_gain if second else arguments.gain,
        arguments.amp,
        arguments.rx_antenna if second else arguments.antenna,
        duplex,
    )
    opener = {"usrp": open_usrp, "pluto": open_pluto}.get(arguments.radio, open_soapy)
    try:
        return opener(wanted)
    except ValueError as error:
        if not second:
            raise
        raise ValueError(re.sub("--(gain|antenna)", r"--rx-\1", str(error))) from None


def describe(radio: devices.radio, arguments: argparse.Namespace) -> str:
    amplifier = " and the amplifier" if arguments.amp else ""
    virtual = (
        "virtual "
        if arguments.virtual or devices.VIRTUAL_DRIVER in (arguments.device or "")
        else ""
    )
    return (
        f"{virtual}{radio.name}, port {radio.antenna}: {hertz(arguments.frequency)}, "
        f"gain {radio.gain:g} dB{amplifier}, link at {hertz(arguments.rate, 'S/s')}, "
        f"radio at {hertz(radio.rate, 'S/s')}"
    )


def is_in_lockstep(arguments: argparse.Namespace) -> bool:
    return "lockstep=1" in (arguments.device or "")


def _device_arguments(arguments: argparse.Namespace) -> str:
    """Of two equal keys the drivers take the last, so a dry run cannot name a real radio."""
    given = [arguments.device] if arguments.device else []
    if arguments.virtual:
        if arguments.radio not in ("usrp", "hackrf", "rtlsdr", "soapy"):
            raise ValueError("--virtual imitates a usrp, hackrf or rtlsdr; give one after --radio")
        devices.use_virtual_radio()
        # Only the USRP's model is full duplex.
        usual = "usrp" if arguments.command == "loop" else "hackrf"
        model = f"model={usual if arguments.radio == 'soapy' else arguments.radio}"
        bridge = ["type=soapy"] if arguments.radio == "usrp" else []
        return ",".join([model, *given, *bridge, f"driver={devices.VIRTUAL_DRIVER}"])
    if arguments.radio == "soapy" and "driver" not in (arguments.device or ""):
        raise ValueError(
            "name the device, as in --device driver=airspy; SoapySDRUtil --find lists all"
        )
    names_itself = arguments.radio in ("usrp", "pluto", "soapy")
    return ",".join(given if names_itself else [f"driver={arguments.radio}", *given])


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
