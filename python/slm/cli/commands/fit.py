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
from ...amplifier.alignment import MAX_SAMPLES, aligned
from ...analysis import plots, spectra
from ...checks import Complex
from ...powers import decibels
from ...recordings import open_recording
from ...recordings.sigmf import files_of
from ..reports import reporting

_DRAWN_SAMPLES = 5000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sent", metavar="INPUT", help="what went into the amplifier")
    add("received", metavar="OUTPUT", help="what came out, at the same sample rate")
    add("--save", type=Path, metavar="FILE", help="the model, for the block and for gr-slm link")
    add("--test", nargs=2, metavar=("INPUT", "OUTPUT"), help="another pair, to judge the fit on")
    add("--format", help="of the recordings, as for analyze (default: by header or extension)")
    add("--order", type=int, default=7, help="the highest power (default: 7)")
    add("--taps", type=int, default=11, help="1 is a model without memory (default: 11)")
    add("--ahead", type=int, help="taps on later samples (default: a third of them)")
    reporting.add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    inputs = [arguments.sent, arguments.received, *(arguments.test or ())]
    files = [file for name in inputs for file in files_of(name)]
    reporting.check_outputs(arguments, files, arguments.save)
    if arguments.save:
        outputs.check(arguments.save, polynomial.KIND)
    pair = _read_pair(inputs[:2], arguments.format)
    judged = _read_pair(inputs[2:], arguments.format) if arguments.test else pair
    model = amplifier.fit(*pair, arguments.order, arguments.taps, arguments.ahead)
    fields = {
        "order": arguments.order,
        "taps": arguments.taps,
        "ahead": model.ahead,
        "delay": model.delay,
        "gain_db": decibels(abs(model.gain) ** 2),
        "saturation": model.saturation,
        "peak_output": model.peak_output,
        "nmse_db": model.nmse_db(*pair),
        "test_nmse_db": model.nmse_db(*judged) if arguments.test else None,
    }
    if arguments.save:
        model.save(arguments.save)
    rows = [
        ("Delay of the output", f"{model.delay} samples"),
        ("Linear gain", f"{fields['gain_db']:.2f} dB"),
        ("Largest input amplitude", f"{model.saturation:.4g}"),
        ("NMSE on the fitted pair", f"{fields['nmse_db']:.1f} dB"),
        ("NMSE on the test pair", arguments.test and f"{fields['test_nmse_db']:.1f} dB"),
        ("Saved to", arguments.save or "nowhere; give --save FILE to keep it"),
    ]
    shape = f"order {arguments.order}, {arguments.taps} taps, {model.ahead} of them ahead"
    text = reporting.table(("Memory polynomial", shape), rows, labels=2)
    draw = partial(_draw, model, judged)
    result = reporting.report(text, fields, list(fields), [list(fields.values())], draw)
    return reporting.deliver(arguments, result)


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
