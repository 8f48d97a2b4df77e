# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives a file or a stream, or measures the test pattern, from a radio or a recording.

The exit status is 1 if the file is incomplete, the stream has gaps or its end never came, or
nothing was heard.
"""

import argparse
import time
from functools import partial

from ...recordings import open_recording
from ...stations.listening import listening
from ...stations.playback import playback
from ...stations.running import POLL_SECONDS
from ...stations.settings import outcome, reception
from ...transfer import wording
from ...transfer.listener import listener
from ..options import radio_options
from ..reports.results import add_result_options, hear_and_tell
from ..terminal import drivers_off_stdout, say, stop_on_signals, ticker


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_options(parser)
    parser.add_argument("--stream", action="store_true", help="pass on what tx --stream sends")
    radio_options.add_radio_options(parser, "rx")


def run(arguments: argparse.Namespace) -> int:
    radio_options.check_radio_options(arguments)
    radio_options.check_apart(arguments.iq, arguments.output)
    wave = radio_options.chosen_waveform(arguments)
    stop_on_signals()
    return hear_and_tell(arguments, wave, partial(_play if arguments.iq else _listen, arguments))


def _listen(arguments: argparse.Namespace, how: reception, heard: listener) -> outcome:
    with drivers_off_stdout():
        radio = radio_options.chosen_source(arguments)
        ear, progress = listening(radio, how, heard), ticker(arguments.quiet)
        with ear.started(lambda: say(f"listening on {radio.describe()}")):
            while not ear.is_done():
                time.sleep(POLL_SECONDS)
                if progress.is_due():
                    say(ear.progress())
        return ear.outcome()


def _play(arguments: argparse.Namespace, how: reception, heard: listener) -> outcome:
    piped = arguments.iq == "-"
    # Standard input has the format that tx writes to standard output.
    samples = open_recording(
        "/dev/stdin" if piped else arguments.iq, arguments.format or ("cf32" if piped else None)
    )
    source = playback(samples, how, arguments.frequency, arguments.radio_rate, arguments.offset)
    progress = ticker(arguments.quiet)

    def show_progress() -> None:
        if progress.is_due():
            say(" | ".join(wording.recent_lines(heard)))

    return source.play(heard, show_progress)
