# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file or the test pattern from one radio to itself, and reports as rx does.

Join its transmit port (TX/RX on a USRP) to its receive port (RX2) through 40 dB of attenuation,
never by a bare cable. The exit status is 1 if the file is incomplete, or if nothing was heard.
"""

import argparse
import time
from functools import partial

from ...radio.diagnosis.findings import findings
from ...stations.listening import listening
from ...stations.running import POLL_SECONDS
from ...stations.sending import sending
from ...stations.settings import outcome, payload, reception
from ...transfer.listener import listener
from ..options import radio_options
from ..options.payloads import add_payload_options, chosen_payload, chosen_transmission
from ..reports.results import add_result_options, hear_and_tell
from ..terminal import drivers_off_stdout, say, stop_on_signals, ticker

# Longer than the receiver's queues take to empty.
_SECONDS_AFTER_SENDING = 2
_CHECK_CABLE = "check the cable from the transmit port to the receive port"
_LEAST_GOOD_PEAK_DB = -20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_payload_options(parser, "loop")
    add_result_options(parser)
    radio_options.add_radio_options(parser, "loop")


def run(arguments: argparse.Namespace) -> int:
    radio_options.check_radio_options(arguments)
    radio_options.check_apart(arguments.file, arguments.output)
    if arguments.output and not arguments.file:
        raise ValueError("--output is for a file; name one to send, or leave it out")
    wave = radio_options.chosen_waveform(arguments)
    stop_on_signals()
    load = chosen_payload(arguments)
    return hear_and_tell(arguments, wave, partial(_loop, arguments, load))


def _loop(arguments: argparse.Namespace, load: payload, how: reception, heard: listener) -> outcome:
    with drivers_off_stdout():
        source = radio_options.chosen_source(arguments)
        ear = listening(source, how, heard, is_loop=True)
        sink, progress = radio_options.chosen_sink(arguments), ticker(arguments.quiet)
        sender = sending(sink, chosen_transmission(arguments, how.wave), load)

        def announce() -> None:
            say(f"listening on {source.describe()}")
            say(f"transmitting on {sink.describe()}")

        with ear.started(announce), sender.started(say):
            while not ear.is_done():
                time.sleep(POLL_SECONDS)
                if sender.is_done():
                    ear.expect_no_more_than(_SECONDS_AFTER_SENDING)
                if progress.is_due():
                    say(ear.progress())
        return ear.outcome()._replace(if_silent=_advice_on_silence)


def _advice_on_silence(found: findings) -> str:
    peak_db = found.peak_db
    if peak_db is None or peak_db >= _LEAST_GOOD_PEAK_DB:
        return _CHECK_CABLE
    return (
        f"the peak was only {peak_db:.0f} dBFS, so {_CHECK_CABLE}, and raise --gain or --rx-gain "
        f"until the peak is between {_LEAST_GOOD_PEAK_DB} and -6 dBFS"
    )
