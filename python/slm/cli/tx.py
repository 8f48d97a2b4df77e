# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file, a stream or a test pattern through a radio, or into a recording.

The exit status is 1 if the radio ran out of samples.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import slm_python as native
from ..checks import Complex
from ..link.modem import transmitter
from ..link.waveforms import waveform
from ..radio import devices
from ..radio.units import hertz
from ..recordings import format_name
from ..recordings.writer import raw_format_named, write_recording, write_samples
from . import radio_options
from .payloads import add_payload_options, chosen_payload, payload
from .running import POLL_SECONDS, drivers_off_stdout, say, stop_on_signals, ticker
from .sending import interpolation_for, sending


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
    wave = radio_options.chosen_waveform(arguments)
    stop_on_signals()
    load = chosen_payload(arguments)
    if arguments.iq:
        _record(arguments, wave, load)
        return 0
    with drivers_off_stdout():
        return _transmit(arguments, wave, load)


def _transmit(arguments: argparse.Namespace, wave: waveform, load: payload) -> int:
    sender, progress = sending(arguments, wave, load), ticker(arguments.quiet)
    try:
        with sender.started():
            while not sender.is_done():
                time.sleep(POLL_SECONDS)
                if progress.is_due():
                    say(sender.progress())
    except KeyboardInterrupt:
        if load.total:
            return 130
    return int(sender.underruns > 0)


def _record(arguments: argparse.Namespace, wave: waveform, load: payload) -> None:
    rate = arguments.radio_rate or arguments.rate
    devices.check_band(arguments.rate, rate, 0)
    bursts = _bursts(arguments, wave, load, rate)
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


def _bursts(
    arguments: argparse.Namespace, wave: waveform, load: payload, rate: float
) -> Iterator[Complex]:
    interpolation = interpolation_for(arguments.rate, rate)
    modulator = transmitter(wave, interpolation)
    converter = native.rate_converter(interpolation * arguments.rate, rate, 0)
    for packet in filter(None, load.packets):
        burst = modulator.send(
            packet.data,
            arguments.modulation,
            arguments.fec,
            backoff_db=arguments.backoff_db if packet.backoff_db is None else packet.backoff_db,
            evm_db=None if packet.selection is False else arguments.evm,
            enabled=not arguments.no_slm if packet.selection is None else packet.selection,
        )
        if arguments.stream:
            # The receiver's filter would hold the end of this burst until the next one comes.
            burst = np.pad(burst, (0, interpolation * wave.symbol_len))
        # Resampling finds peaks between the samples.
        yield native.held_to_full_scale(converter.process(burst, True))
