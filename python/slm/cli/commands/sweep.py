# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures through your own amplifier how much output power each scheme gives within limits on
EVM and leakage: plain OFDM, selection, selection with peak cancellation, and each predistorted.

Join the transmitter to the receiver by a cable with attenuators, never by antennas: the sweep
distorts on purpose, and fills three channels. The exit status is 1 if no gain could be measured.
"""

import argparse
import re
import sys
import warnings
from pathlib import Path
from typing import Any

from ... import outputs
from ...amplifier import polynomial
from ...analysis.link.signals import traffic
from ...analysis.peaks.methods import RATE
from ...link.plans import FECS, MODULATIONS
from ...link.waveforms import MAX_CANDIDATES, MAX_PACKET, waveform
from ...radio.blocks.base import radio_fault
from ...radio.blocks.sink import radio_sink
from ...radio.blocks.source import radio_source
from ...radio.kinds import kind_of
from ...radio.opening import KINDS
from ...radio.units import hertz
from ...sweep import procedure
from ...sweep.bench import unmeasurable
from ...sweep.curves import limits
from ...sweep.radios import radio_bench
from ...sweep.schemes import plan
from ..options.values import add_candidates, add_fft_len, whole, within
from ..reports import reporting, sweep_reports
from ..terminal import drivers_off_stdout, say, stop_on_signals

# Four times this fits an RTL-SDR, and sixteen times is a HackRF's least rate.
_USUAL_RATE, _LEAST_RATE = 500e3, 50e3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("radios").add_argument
    add("--radio", choices=KINDS, type=str.lower, required=True, help="the transmitter")
    add("--rx-radio", choices=KINDS, type=str.lower, help="the receiver (default: the same radio)")
    add("--frequency", type=within(1, 1e12), required=True, metavar="HZ", help="such as 915M")
    add(
        "--max-gain",
        type=within(-100, 200),
        required=True,
        metavar="DB",
        help="the highest transmit gain that is safe for your amplifier and receiver",
    )
    add("--amp", action="store_true", help="switch a HackRF transmitter's amplifier on as well")
    add("--device", default="", metavar="ARGS", help="the transmitter's, such as serial=1234")
    add("--rx-device", default="", metavar="ARGS", help="the same for --rx-radio")
    add("--antenna", metavar="NAME", help="the transmitter's port, such as TX/RX")
    add("--rx-antenna", metavar="NAME", help="the receiver's (default on one USRP: RX2)")
    add("--virtual", action="store_true", help="a dry run, through simulated radios")
    add(
        "--rate",
        type=within(_LEAST_RATE, 1e8),
        help="the link's; the receiver needs four times it (default: 500k, or less if it must)",
    )

    group = parser.add_argument_group("packets and limits")
    add = group.add_argument
    add("--evm", type=within(-80, 0), default=-20.0, metavar="DB", help="the limit (default: -20)")
    add("--leakage", type=within(-100, 0), default=-35.0, metavar="DB", help="(default: -35)")
    add_fft_len(group)
    add_candidates(group, type=whole(2, MAX_CANDIDATES))
    add("--modulation", choices=MODULATIONS, default="16qam", help="(default: 16qam)")
    add("--fec", choices=FECS, default="none", help="(default: none)")
    add("--size", type=whole(100, MAX_PACKET), default=1000, help="bytes a packet (default: 1000)")
    add("--packets", type=whole(4, 1000), default=48, help="for each gain (default: 48)")
    parser.add_argument(
        "--save", type=Path, metavar="FILE", help="the amplifier's model, for tx --predistort"
    )
    reporting.add_run_arguments(parser)
    reporting.add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    reporting.check_outputs(arguments, saved=arguments.save)
    if arguments.save:
        outputs.check(arguments.save, polynomial.KIND)
    given = _plan(arguments)
    stop_on_signals()
    with drivers_off_stdout():
        radios = _bench(arguments)
        _announce(radios, arguments)
        try:
            with radios.started():
                found = procedure.measure(radios, given, arguments.workers)
                setting = sweep_reports.setting_of(radios, arguments)
        except unmeasurable as error:
            say(f"gr-slm sweep: {error}")
            return 1
    # The measurement took long, so a fault in one output must not cost the others.
    try:
        if arguments.save:
            found.model.save(arguments.save)
    finally:
        reporting.deliver(arguments, sweep_reports.sweep(found, given, setting, arguments))
    for warning in found.warnings:
        warnings.warn(warning, stacklevel=1)
    return 0 if any(one.gain_db for one in found.results[1:]) else 1


def _plan(arguments: argparse.Namespace) -> plan:
    # A size that has no waveform is refused before a radio is opened.
    waveform(arguments.fft_len, arguments.candidates)
    return plan(
        traffic(arguments.modulation, arguments.fec, arguments.size),
        limits(arguments.evm, arguments.leakage),
        arguments.fft_len,
        arguments.candidates,
        arguments.packets,
        arguments.seed,
    )


def _bench(arguments: argparse.Namespace) -> radio_bench:
    is_duplex = arguments.rx_radio is None
    source = _source(arguments, is_duplex)
    try:
        sink = radio_sink(
            arguments.radio,
            None,
            source._rate,
            arguments.device,
            arguments.virtual,
            transmit=False,
            amplifier=arguments.amp,
            antenna=arguments.antenna,
            duplex=is_duplex,
        )
    except radio_fault as error:
        raise _reworded(error, "--") from None
    return radio_bench(sink, source, arguments.frequency, arguments.max_gain)


def _source(arguments: argparse.Namespace, is_duplex: bool) -> radio_source:
    """At the highest rate, up to the usual one, at which it sees both neighbouring channels."""
    kind, device = _receiver(arguments)
    rate = arguments.rate or _USUAL_RATE
    if RATE * rate > (most := kind_of(kind).most_rate):
        raise ValueError(
            f"this receiver gives at most {hertz(most, 'S/s')}, which cannot hold both "
            f"neighbouring channels at that --rate; give at most {most / RATE / 1e3:g}k"
        )
    options: dict[str, Any] = {"antenna": arguments.rx_antenna, "duplex": is_duplex}
    while True:
        try:
            return radio_source(
                kind, arguments.frequency, RATE * rate, device, arguments.virtual, **options
            )
        except radio_fault as error:
            is_too_fast = re.search("too (slow|narrow) for a link", error.for_commands)
            if not is_too_fast or arguments.rate or rate / 2 < _LEAST_RATE:
                raise _reworded(error, "--rx-") from None
        rate /= 2


def _receiver(arguments: argparse.Namespace) -> tuple[str, str]:
    """Its kind and its device arguments."""
    if arguments.rx_radio is None:
        if arguments.rx_device:
            raise ValueError("--rx-device is for a second radio; give --rx-radio, or leave it out")
        return arguments.radio, arguments.device
    if (arguments.rx_radio, arguments.rx_device) != (arguments.radio, arguments.device):
        return arguments.rx_radio, arguments.rx_device
    if arguments.virtual:
        return arguments.rx_radio, ",".join(filter(None, [arguments.device, "serial=receiver"]))
    raise ValueError(
        "both ends name the same radio; tell two apart by --device serial=... and --rx-device "
        "serial=..., or leave out --rx-radio for one that sends and receives at once"
    )


def _reworded(error: radio_fault, prefix: str) -> ValueError:
    """The radios' advice is in the options of tx and rx."""
    text = re.sub("^the antenna(?= must)", f"{prefix}antenna", error.for_commands)
    text = text.replace("use two radios", "name a second radio with --rx-radio")
    text = re.sub("(?<=for )a link at", "a link and its neighbouring channels, which take", text)
    return ValueError(text.replace("give both ends", "give").replace("--device", f"{prefix}device"))


def _announce(radios: radio_bench, arguments: argparse.Namespace) -> None:
    say(
        f"Join the transmitter to the receiver through at least {radios.attenuation_db()} dB of "
        "attenuation, plus the gain of any\namplifier that you have added. The attenuators must "
        f"bear its full power. The gain will rise from\n{radios.gain:g} dB to at most "
        f"{radios.gain_range[1]:g} dB, at {hertz(arguments.frequency)}. Nothing has been sent yet."
    )
    if sys.stdin and sys.stdin.isatty() and not arguments.virtual:
        say("Press Enter to transmit, or Ctrl-C to stop.")
        if not sys.stdin.readline():
            raise KeyboardInterrupt
