# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives a file or a stream, or measures the test pattern, from a radio or a recording.

The exit status is 1 if the file is incomplete, the stream has gaps, or nothing was heard.
"""

import argparse
import contextlib
import time
from functools import partial

import numpy as np

from ..checks import Complex
from ..link.modem import receiver
from ..link.waveforms import waveform
from ..radio.diagnosis.examiner import examiner
from ..radio.diagnosis.findings import origin
from ..transfer import wording
from ..transfer.listener import listener
from . import radio_options
from .listening import listening
from .playback import playback
from .results import add_result_options, given_setting, hear_and_tell, outcome
from .running import POLL_SECONDS, drivers_off_stdout, say, stop_on_signals, ticker


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_result_options(parser)
    parser.add_argument("--stream", action="store_true", help="pass on what tx --stream sends")
    radio_options.add_radio_options(parser, "rx")


def run(arguments: argparse.Namespace) -> int:
    radio_options.check_radio_options(arguments)
    radio_options.check_apart(arguments.iq, arguments.output)
    wave = radio_options.chosen_waveform(arguments)
    stop_on_signals()
    return hear_and_tell(
        arguments, wave, partial(_play if arguments.iq else _listen, arguments, wave)
    )


def _listen(arguments: argparse.Namespace, wave: waveform, heard: listener) -> outcome:
    with drivers_off_stdout():
        ear, progress = listening(arguments, wave, heard), ticker(arguments.quiet)
        with ear.started():
            while not ear.is_done():
                time.sleep(POLL_SECONDS)
                if progress.is_due():
                    say(ear.progress())
        return ear.outcome()


def _play(arguments: argparse.Namespace, wave: waveform, heard: listener) -> outcome:
    source, demodulator, progress = playback(arguments), receiver(wave), ticker(arguments.quiet)

    def hear(samples: Complex) -> None:
        for got in demodulator.feed(samples):
            heard.hear(got.data, got.intact, vars(got))

    given = given_setting(arguments, source.radio_rate, source.offset)
    # A recording that states no rate is taken to have the link's.
    has_rate = bool(arguments.radio_rate) or source.radio_rate != arguments.rate
    played, diagnosis = 0, examiner(given, origin(has_rate=has_rate))
    with contextlib.suppress(KeyboardInterrupt):
        for recorded, samples in source.chunks():
            hear(samples.conj() if arguments.swap_iq else samples)
            diagnosis.hear(recorded)
            played += len(samples)
            # A recording may hold more than one run of the pattern.
            is_over = heard.has_all and (heard.file or heard.stream)
            has_failed = heard.stream and heard.stream.failure
            if is_over or has_failed or played > arguments.duration * arguments.rate:
                break
            if progress.is_due():
                say(" | ".join(wording.recent_lines(heard)))
        else:
            # A channel's delay may have pushed the end of the last burst out of the recording.
            hear(np.zeros(wave.symbol_len, np.complex64))
    return outcome(diagnosis.conclude)
