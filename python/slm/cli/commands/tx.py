# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file, a stream or a test pattern through a radio, or into a recording.

The exit status is 1 if the radio ran out of samples, or lost some.
"""

import argparse
import sys
import time
from pathlib import Path

from ...radio import devices
from ...radio.units import hertz
from ...recordings import format_name
from ...recordings.writer import raw_format_named, write_recording, write_samples
from ...stations import recording
from ...stations.running import POLL_SECONDS
from ...stations.sending import sending
from ...stations.settings import payload, transmission
from ..options import radio_options
from ..options.payloads import add_payload_options, chosen_payload, chosen_transmission
from ..terminal import drivers_off_stdout, say, stop_on_signals, ticker


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_payload_options(parser, "tx")
    add = parser.add_argument
    add("--overwrite", action="store_true", help="replace the recording if it exists")
    add("--quiet", action="store_true", help="show no progress")
    radio_options.add_radio_options(parser, "tx")


def run(arguments: argparse.Namespace) -> int:
    radio_options.check_radio_options(arguments)
    radio_options.check_apart(arguments.file, arguments.iq)
    if arguments.iq == "-" and sys.stdout.isatty():
        raise ValueError("samples would flood the terminal; pipe them, or name a file after --iq")
    how = chosen_transmission(arguments, radio_options.chosen_waveform(arguments))
    stop_on_signals()
    load = chosen_payload(arguments)
    if arguments.iq:
        _record(arguments, how, load)
        return 0
    with drivers_off_stdout():
        return _transmit(arguments, how, load)


def _transmit(arguments: argparse.Namespace, how: transmission, load: payload) -> int:
    radio = radio_options.chosen_sink(arguments)
    sender, progress = sending(radio, how, load), ticker(arguments.quiet)
    say(f"transmitting on {radio.describe()}")
    if arguments.file and not arguments.stream and how.fec == "none":
        say(_range_advice(arguments))
    try:
        with sender.started(say):
            while not sender.is_done():
                time.sleep(POLL_SECONDS)
                if progress.is_due():
                    say(sender.progress())
    except KeyboardInterrupt:
        if load.total:
            return 130
    return int(sender.has_torn_packets())


def _range_advice(arguments: argparse.Namespace) -> str:
    options = ["--fec ldpc12"]
    options += ["--modulation qpsk"] if arguments.modulation.endswith("qam") else []
    options += ["--evm auto"] if arguments.evm is None else []
    repair = "" if arguments.repair else ", and --repair 50 to make up for lost packets"
    return f"the packets are uncoded; for more range, give {' '.join(options)}{repair}"


def _record(arguments: argparse.Namespace, how: transmission, load: payload) -> None:
    rate = arguments.radio_rate or arguments.rate
    devices.check_band(arguments.rate, rate, 0)
    bursts = recording.bursts(how, load, rate)
    if arguments.iq == "-":
        stored = raw_format_named(format_name(arguments.format or "cf32"))
        write_samples(sys.stdout.buffer, bursts, stored)
    else:
        path = Path(arguments.iq)
        write_recording(
            path, bursts, arguments.format, rate, arguments.frequency, arguments.overwrite
        )
    what = "the stream" if arguments.stream else f"{load.total} packets"
    say(f"wrote {what} at {hertz(rate, 'S/s')}")
