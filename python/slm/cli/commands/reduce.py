# SPDX-License-Identifier: GPL-3.0-or-later
"""Lowers the peaks of a recording of any signal and any length, within a budget of error."""

import argparse
import re
import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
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
from ...reducer.arrays import find_one_gain, reduced
from ..options.recording_options import add_recording_arguments
from ..options.values import quantity, whole, within
from ..reports import reporting

_RARE = 1e-3
_MOST_NAMED_BANDS = 3
_BUDGET_TOLERANCE_DB = 0.1
_MOST_RISE_DB = 1
# From fewer transforms, a bin may rise that much by chance.
_LEAST_SPECTRA = 16
_MOST_OUTSIDE_DB = decibels(0.9)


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
    if arguments.full_scale is not None and not outputs.is_pipe_or_device(source.path):
        find_one_gain(
            reducer, _with_progress(_unless_silent(source), "Finding the gain", source.count)
        )
    seen = comparison(rescaled=arguments.full_scale is not None)
    chunks = _with_progress(_unless_silent(source), "Lowering peaks", source.count)
    result = seen.watch(chunks, partial(reduced, reducer))
    if arguments.destination:
        frequency = source.tunings[0][1] if source.tunings else None
        writer.write_recording(
            arguments.destination, result, None, rate, frequency, arguments.overwrite
        )
    else:
        for _ in result:
            pass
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


def _unless_silent(source: recording) -> Iterator[Complex]:
    """The recording's chunks. It reads up to the first signal at once, and raises without one."""
    chunks = source.chunks(finite=False)
    # Of each silent chunk only its zeros and NaNs are counted, as the silence may be long.
    silences: list[tuple[int, int]] = []
    for chunk in chunks:
        is_finite = np.isfinite(chunk)
        if chunk[is_finite].any():
            values = np.array([0, np.nan], np.complex64)
            return chain((np.repeat(values, counts) for counts in silences), [chunk], chunks)
        silences.append((int(is_finite.sum()), int((~is_finite).sum())))
    kind = "zero, NaN or infinite" if any(bad for _, bad in silences) else "zero"
    raise ValueError(f"{source.path}: every sample is {kind}, so there are no peaks to lower")


def _with_progress(chunks: Iterable[Complex], task: str, count: int | None) -> Iterator[Complex]:
    with progress(task, count) as bar:
        for chunk in chunks:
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
            faults.append(
                f"values beyond 1 were clipped to fit {stored}, so the file is worse than the "
                "figures say; give --full-scale 0.95"
            )
    is_scaled_unevenly = fields["evm_db"] > arguments.evm + _BUDGET_TOLERANCE_DB
    if is_scaled_unevenly:
        cause = (
            f"the signal was turned down around {fields['outliers']:,} peaks that stand too far "
            "above the mean to be cancelled"
            if fields["outliers"]
            else "the gain had to change within the signal, as it does where a pipe is the input"
        )
        faults.append(f"the error is over the budget, because to meet --full-scale {cause}")
    has_spectrum = seen.before.active >= _LEAST_SPECTRA * spectra.BINS
    if fields["leakage_rise_db"] > _MOST_RISE_DB and has_spectrum and not is_scaled_unevenly:
        faults.append(
            f"the spectrum outside the bands rose by {fields['leakage_rise_db']:.1f} dB; choose a "
            "lower --evm, as a signal whose level often changes bears less error"
        )
    if arguments.band and fields["before"]["leakage_db"] > _MOST_OUTSIDE_DB:
        faults.append(
            "over 90% of the signal lies outside --band, so its peaks can hardly be lowered; "
            "check the edges and the sample rate, or leave --band out"
        )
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
        ("Largest rise of the spectrum there", None, *cells([fields["leakage_rise_db"]], "dB")),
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
    left.legend(loc="best")
    right.legend(loc="lower center")
    plots.label(
        left, f"CCDF of the peaks, {OVERSAMPLE}x", "Power over the mean (dB)", "Share above"
    )
    plots.label(right, "Spectrum", f"Frequency ({unit})", "Below the highest bin (dB)")
