# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits a memory polynomial to recordings of an amplifier's input and output."""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ... import amplifier, outputs
from ...amplifier import polynomial
from ...amplifier.alignment import MAX_SAMPLES, aligned, synchronized
from ...analysis import plots, spectra
from ...checks import Complex
from ...powers import decibels
from ...radio.units import hertz
from ...recordings import open_recording
from ...recordings.sigmf import files_of
from ..options.values import quantity
from ..reports import reporting

_DRAWN_SAMPLES = 5000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sent", metavar="INPUT", help="what went into the amplifier")
    add("received", metavar="OUTPUT", help="what came out, at the same sample rate")
    add("--save", type=Path, metavar="FILE", help="the model, for the block and for gr-slm link")
    add("--test", nargs=2, metavar=("INPUT", "OUTPUT"), help="another pair, to judge the fit on")
    add("--format", help="of the recordings, as for analyze (default: by header or extension)")
    add("--order", type=int, help="the highest power (default: 7, or more for a hard drive)")
    add("--taps", type=int, default=11, help="1 is a model without memory (default: 11)")
    add("--ahead", type=int, help="taps on later samples (default: a third of them)")
    add = parser.add_argument_group(
        "the transmitter's settings", "the model records them, and --predistort checks them"
    ).add_argument
    add("--radio", metavar="NAME", help="such as hackrf")
    add("--frequency", type=quantity, metavar="HZ", help="such as 915M (default: the recording's)")
    add("--gain", type=float, metavar="DB")
    add("--sample-rate", type=quantity, metavar="RATE", help="of the captures (default: theirs)")
    add("--rate", type=quantity, help="of the link that was sent (default: a quarter of that)")
    reporting.add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    inputs = [arguments.sent, arguments.received, *(arguments.test or ())]
    files = [file for name in inputs for file in files_of(name)]
    reporting.check_outputs(arguments, files, arguments.save)
    if arguments.save:
        outputs.check(arguments.save, polynomial.KIND)
    pair = _read_pair(inputs[:2], arguments.format)
    judged = _read_pair(inputs[2:], arguments.format) if arguments.test else pair
    record = _measurement(arguments)
    model = amplifier.fit(*pair, arguments.order, arguments.taps, arguments.ahead)
    model.measurement, order = record, model.coefficients.shape[1]
    fields = {
        "order": order,
        "taps": arguments.taps,
        "ahead": model.ahead,
        "delay": model.delay,
        "gain_db": decibels(abs(model.gain) ** 2),
        "saturation": model.saturation,
        "peak_output": model.peak_output,
        "nmse_db": model.nmse_db(*pair),
        "test_nmse_db": model.nmse_db(*judged) if arguments.test else None,
    }
    offsets = synchronized(*pair)
    if arguments.save:
        model.save(arguments.save)
    rows = [
        ("Delay of the output", f"{model.delay} samples"),
        *_offset_rows(offsets.frequency_offset, offsets.clock_ppm, record.sample_rate),
        ("Linear gain", f"{fields['gain_db']:.2f} dB"),
        ("Largest input amplitude", f"{model.saturation:.4g}"),
        ("NMSE on the fitted pair", f"{fields['nmse_db']:.1f} dB"),
        ("NMSE on the test pair", arguments.test and f"{fields['test_nmse_db']:.1f} dB"),
        ("Saved to", arguments.save or "nowhere; give --save FILE to keep it"),
    ]
    shape = f"order {order}, {arguments.taps} taps, {model.ahead} of them ahead"
    text = reporting.table(("Memory polynomial", shape), rows, labels=2)
    draw = partial(_draw, model, judged)
    result = reporting.report(text, fields, list(fields), [list(fields.values())], draw)
    return reporting.deliver(arguments, result)


def _measurement(arguments: argparse.Namespace) -> amplifier.measurement:
    sources = [
        open_recording(path, arguments.format) for path in (arguments.sent, arguments.received)
    ]
    rate = arguments.sample_rate or sources[0].sample_rate or sources[1].sample_rate
    if arguments.rate and not (rate and arguments.rate <= rate):
        raise ValueError("--rate needs the captures' rate, which is no lower; give --sample-rate")
    frequency = arguments.frequency or next((tuned for _, tuned in sources[0].tunings), None)
    return amplifier.measurement(
        arguments.radio, frequency or None, arguments.gain, None, rate, arguments.rate
    )


def _offset_rows(frequency: float, clock_ppm: float, rate: float | None) -> list[tuple[str, str]]:
    if not (frequency or clock_ppm):
        return []
    offset = hertz(round(frequency * rate)) if rate else f"{frequency:.4g} cycles a sample"
    return [("Its frequency offset", offset), ("Its clock's offset", f"{clock_ppm:.1f} ppm")]


def _read_pair(paths: list[str], format: str | None) -> tuple[Complex, Complex]:
    sources = [open_recording(path, format) for path in paths]
    if len({source.sample_rate for source in sources} - {None}) > 1:
        raise ValueError(f"{' and '.join(paths)} differ in sample rate; resample one of them")
    sent, received = (source.read(MAX_SAMPLES + 1) for source in sources)
    if max(len(sent), len(received)) > MAX_SAMPLES:
        warnings.warn(f"only the first {MAX_SAMPLES:,} samples are used", stacklevel=1)
    return sent[:MAX_SAMPLES], received[:MAX_SAMPLES]


def _draw(model: amplifier.memory_polynomial, pair: tuple[Complex, Complex], figure: Any) -> None:
    sent, received, _ = aligned(*pair)
    modelled = model(sent)
    figure.set_size_inches(13, 4)
    amplitude, phase, spectrum = figure.subplots(1, 3)
    some = slice(None, None, max(len(sent) // _DRAWN_SAMPLES, 1))
    for name, output in (("measured", received), ("model", modelled)):
        turn = np.angle(output[some] * (model.gain * sent[some]).conj(), deg=True)
        amplitude.plot(abs(sent[some]), abs(output[some]), ".", markersize=1.5, label=name)
        phase.plot(abs(sent[some]), turn, ".", markersize=1.5)
    phase.set_ylim(-45, 45)
    top = decibels(spectra.summed_spectrum(received).max())
    for name, signal in (
        ("measured", received),
        ("model", modelled),
        ("error", modelled - received),
    ):
        levels = decibels(spectra.summed_spectrum(signal)) - top
        plots.draw_spectrum(spectrum, spectra.FREQUENCIES, levels, label=name)
    amplitude.legend(markerscale=6)
    spectrum.legend()
    plots.label(amplitude, "AM/AM", "Input amplitude", "Output amplitude")
    plots.label(phase, "AM/PM", "Input amplitude", "Phase shift (degrees)")
    plots.label(spectrum, "Spectrum", "Frequency (cycles per sample)", "Below the highest bin (dB)")
