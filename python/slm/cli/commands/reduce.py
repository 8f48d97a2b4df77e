# SPDX-License-Identifier: GPL-3.0-or-later
"""Lowers the peaks of a recording of any signal and any length, within a budget of error."""

import argparse
import re
import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ... import outputs
from ... import slm_python as native
from ...analysis import plots, spectra
from ...analysis.parallel import progress
from ...analysis.recording.reduction import OVERSAMPLE, comparison, signal_figures
from ...checks import Complex
from ...powers import decibels
from ...recordings import open_recording, recording, writer
from ...recordings.sigmf import files_of
from ...reducer import settings
from ...reducer.arrays import reduced
from ..options.recording_options import add_recording_arguments
from ..options.values import quantity, whole, within
from ..reports import reporting

_RARE = 1e-3
_MOST_NAMED_BANDS = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser, "for --band, the plot and SigMF")
    # Or argparse would take -3.8M for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add(
        "--evm",
        type=within(-200, native.max_evm_db),
        required=True,
        metavar="DB",
        help="the most error, against the signal's power, such as -22",
    )
    add(
        "--band",
        type=quantity,
        nargs=2,
        action="append",
        metavar=("LOW", "HIGH"),
        help="where the error may go, in Hz if the sample rate is known and else as a share of it; "
        "may be repeated (default: the bands are found from the spectrum)",
    )
    add(
        "--full-scale",
        type=within(1 / settings.MAX_FULL_SCALE, settings.MAX_FULL_SCALE),
        metavar="AMPLITUDE",
        help="also raise the peaks to this amplitude, such as 0.95 (default: keep the scale)",
    )
    add(
        "--lookahead",
        type=whole(settings.MIN_LOOKAHEAD, settings.MAX_LOOKAHEAD),
        default=settings.LOOKAHEAD,
        metavar="SAMPLES",
        help=f"the most samples that are judged together (default: {settings.LOOKAHEAD})",
    )
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        dest="destination",
        type=Path,
        metavar="FILE",
        help="the new recording, raw or SigMF by its extension (default: only report)",
    )
    add("--overwrite", action="store_true", help="replace that recording if it exists")
    add("--json", action="store_true", help="print JSON instead of the table")
    add("--plot", type=Path, action="append", default=[], metavar="FILE", help=".png, .svg or .pdf")
    # To the other measuring commands, and so to `reporting`, an output is a file of results.
    parser.set_defaults(output=[])


def run(arguments: argparse.Namespace) -> int:
    source = open_recording(arguments.file, arguments.format, arguments.variable)
    _check_outputs(arguments)
    rate = arguments.sample_rate or source.sample_rate
    chosen = settings.settings(
        arguments.evm, arguments.band, rate or 1, arguments.full_scale, arguments.lookahead
    )
    reducer = native.stream_reducer(chosen)
    seen = comparison(rescaled=arguments.full_scale is not None)
    result = seen.watch(_with_progress(source), partial(reduced, reducer))
    if arguments.destination:
        frequency = source.tunings[0][1] if source.tunings else None
        writer.write_recording(
            arguments.destination, result, None, rate, frequency, arguments.overwrite
        )
    else:
        for _ in result:
            pass
    if not seen.before.active:
        raise ValueError(f"{source.path}: every sample is zero, so there are no peaks to lower")
    fields = {
        "file": str(source.path),
        "output": arguments.destination and str(arguments.destination),
        "samples": seen.before.count,
        "sample_rate": rate,
        "oversample": OVERSAMPLE,
        "budget_db": arguments.evm,
        **_measured(seen, chosen.bands or seen.bands(), rate or 1),
        **reducer.counters(),
        "not_finite": seen.not_finite,
    }
    _warn(fields, seen, arguments)
    report = reporting.report(_text(fields), fields, (), (), partial(_draw, fields, seen))
    return reporting.deliver(arguments, report)


def _check_outputs(arguments: argparse.Namespace) -> None:
    inputs, path = files_of(arguments.file), arguments.destination
    reporting.check_outputs(arguments, inputs)
    if path is None:
        return
    if str(path) == "-":
        raise ValueError("--output must be a file or a named pipe, as the report is printed")
    outputs.check_apart([*writer.files_written(path, None), *set(arguments.plot)], inputs)


def _with_progress(source: recording) -> Iterator[Complex]:
    with progress("Lowering peaks", source.count) as bar:
        for chunk in source.chunks(finite=False):
            yield chunk
            bar.update(len(chunk))


def _measured(seen: comparison, bands: list[tuple[float, float]], rate: float) -> dict[str, Any]:
    def side(figures: signal_figures, leakage_db: float) -> dict[str, Any]:
        return {
            "peak_to_mean_db": decibels(figures.peak / figures.mean),
            "peak_at": figures.peak_at,
            "one_in_1000_db": figures.exceeded_by(_RARE),
            "peak_dbfs": decibels(figures.peak),
            "mean_dbfs": decibels(figures.mean),
            "leakage_db": leakage_db,
        }

    before, after, rise = seen.leakage(bands)
    return {
        "evm_db": seen.evm_db,
        "bands": [(low * rate, high * rate) for low, high in bands],
        "leakage_rise_db": rise,
        "before": side(seen.before, before),
        "after": side(seen.after, after),
    }


def _warn(fields: dict[str, Any], seen: comparison, arguments: argparse.Namespace) -> None:
    faults = []
    if fields["not_finite"]:
        faults.append(f"{fields['not_finite']:,} samples were NaN or infinite, and became zero")
    if fields["outliers"] and arguments.full_scale is None:
        faults.append(
            f"{fields['outliers']:,} peaks stand too far above the mean to be cancelled, the "
            f"highest at sample {fields['after']['peak_at']:,}; --full-scale turns the signal "
            "down around them"
        )
    if fields["unchanged"] > seen.before.active / 10:
        faults.append(
            f"{fields['unchanged']:,} samples were left as they were: their peaks are low already, "
            "the budget is too small, or no band was found, in which case give --band"
        )
    if arguments.destination and seen.after.largest > 1:
        stored = writer.sample_type_of(arguments.destination, None)
        if writer.raw_format_named(stored).dtype.kind != "f":
            faults.append(f"values beyond 1 were clipped to fit {stored}; give --full-scale 0.95")
    for fault in faults:
        warnings.warn(fault, stacklevel=1)


def _text(fields: dict[str, Any]) -> str:
    def cells(values: Iterable[float], unit: str) -> list[str | None]:
        return [f"{value:.2f} {unit}" if np.isfinite(value) else None for value in values]

    rows = [
        (label, *cells((fields[side][key] for side in ("before", "after")), unit))
        for label, key, unit in (
            ("Highest peak over the mean", "peak_to_mean_db", "dB"),
            (f"Peak of {reporting.one_in(_RARE)} samples", "one_in_1000_db", "dB"),
            ("Highest peak", "peak_dbfs", "dBFS"),
            ("Mean", "mean_dbfs", "dBFS"),
            ("Leakage out of the bands", "leakage_db", "dBc"),
        )
    ]
    rows += [
        ("Its largest rise above -55 dBc", None, *cells([fields["leakage_rise_db"]], "dB")),
        (f"EVM, of a budget of {fields['budget_db']:g} dB", None, *cells([fields["evm_db"]], "dB")),
    ]
    written = fields["output"] and f"Written to {fields['output']}."
    return "\n\n".join(
        [
            f"{fields['file']}: {fields['samples']:,} samples, {_bands_text(fields)}",
            reporting.table((f"Oversampled {OVERSAMPLE}x", "Before", "After"), rows),
            written or "Nothing was written; give --output FILE to keep the result.",
        ]
    )


def _bands_text(fields: dict[str, Any]) -> str:
    scale, unit = (1e-6, "MHz") if fields["sample_rate"] else (1, "of the sample rate")
    bands = np.array(fields["bands"]) * scale
    if len(bands) > _MOST_NAMED_BANDS:
        return f"in {len(bands)} bands from {bands.min():.4g} to {bands.max():.4g} {unit}"
    return " and ".join(f"from {low:.4g} to {high:.4g}" for low, high in bands) + f" {unit}"


def _draw(fields: dict[str, Any], seen: comparison, figure: Any) -> None:
    figure.set_size_inches(10, 4)
    left, right = figure.subplots(1, 2)
    scale, unit = (1e-6, "MHz") if fields["sample_rate"] else (1, "cycles per sample")
    frequencies = spectra.FREQUENCIES * (fields["sample_rate"] or 1) * scale
    top = decibels(seen.before.spectrum.max() / seen.before.energy)
    for name, figures in (("before", seen.before), ("after", seen.after)):
        peak = f"highest peak {fields[name]['peak_to_mean_db']:.1f} dB"
        left.plot(*figures.ccdf(), label=f"{name}: {peak}")
        levels = decibels(figures.spectrum / figures.energy) - top
        plots.draw_spectrum(right, frequencies, levels, label=name)
    error = decibels(seen.error_spectrum / seen.before.energy) - top
    plots.draw_spectrum(right, frequencies, error, label=f"error: {fields['evm_db']:.1f} dB")
    left.set_yscale("log")
    left.legend(loc="upper right")
    right.legend(loc="lower center")
    plots.label(
        left, f"CCDF of the peaks, {OVERSAMPLE}x", "Power over the mean (dB)", "Share above"
    )
    plots.label(right, "Spectrum", f"Frequency ({unit})", "Below the highest bin (dB)")
