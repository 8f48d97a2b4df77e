# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the PAPR, CCDF, cubic metric and spectrum of a recording of any length."""

import argparse
from functools import partial
from typing import Any

import numpy as np

from ... import checks
from ...analysis import estimates, plots, spectra
from ...analysis.recording import survey
from ...meters.silence import threshold_db
from ...meters.symbols import find_size
from ...powers import decibels
from ...radio.units import hertz
from ...recordings import open_recording, recording
from ...recordings.sigmf import files_of
from ..options.recording_options import add_recording_arguments
from ..options.values import whole, within
from ..reports import reporting
from ..reports.reporting import one_in, table

# 3GPP's cubic metric: the raw one less that of a W-CDMA voice signal, over an empirical slope.
_REFERENCE_DB, _SLOPE = 1.52, 1.56


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser, "to give frequencies in Hz")
    parser.add_argument(
        "--oversample",
        type=int,
        choices=checks.OVERSAMPLINGS,
        default=1,
        help="interpolate the bursts, to find the peaks between the samples (default: 1)",
    )
    parser.add_argument(
        "--silence",
        type=within(-600, 240),
        metavar="DBFS",
        help="the power below which a stretch is silence (default: found from the recording)",
    )
    parser.add_argument(
        "--min-gap",
        type=whole(8, survey.MAX_GAP),
        metavar="SAMPLES",
        help="the shortest silence between two bursts (default: 64, or more for long symbols)",
    )
    reporting.add_run_arguments(parser, seeded=False)
    reporting.add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    source = open_recording(arguments.file, arguments.format, arguments.variable)
    reporting.check_outputs(arguments, files_of(arguments.file))
    if not source.path.is_file():
        raise ValueError(f"{source.path}: the samples are read twice, so save them to a file first")
    fields = _measure(source, arguments)
    columns = ("curve", "level_db", "probability", "frequency")
    rows: list[tuple[Any, ...]] = []
    for name in ("sample_ccdf", "burst_ccdf"):
        curve = fields[name]
        rows += [
            (name, *point, None)
            for point in zip(curve["level_db"], curve["probability"], strict=True)
        ]
    spectrum = zip(fields["spectrum"]["level_db"], fields["spectrum"]["frequency"], strict=True)
    rows += [("spectrum", level, None, frequency) for level, frequency in spectrum]
    text = _text(fields, [frequency for _, frequency in source.tunings])
    result = reporting.report(text, fields, columns, rows, partial(_draw, fields))
    return reporting.deliver(arguments, result)


def _usual_gap(source: recording) -> int:
    """Long OFDM symbols fade into each other slowly enough to look like a gap of 64 samples."""
    size = find_size(np.nan_to_num(source.read(2**19), posinf=0, neginf=0))
    return max(64, size.fft_len // 16) if size else 64


def _measure(source: recording, arguments: argparse.Namespace) -> dict[str, Any]:
    gap, workers = arguments.min_gap or _usual_gap(source), arguments.workers
    entire = survey.measure_whole(source, gap, workers)
    if entire.peak == 0:
        raise ValueError(f"{source.path}: every sample is zero, so there is no PAPR to measure")
    silence = arguments.silence
    if silence is None:
        silence = threshold_db(entire.levels)
    active = survey.measure_bursts(source, entire, silence, gap, arguments.oversample, workers)
    if active.all.energy == 0:
        raise ValueError(f"{source.path}: all of it is below {silence:g} dBFS; lower --silence")
    mean = entire.energy / entire.count
    rate = arguments.sample_rate or source.sample_rate
    low, high = spectra.occupied_band(entire.spectrum)
    count = active.paprs.total
    return {
        "file": str(source.path),
        "sample_format": source.format,
        "samples": entire.count,
        "sample_rate": rate,
        "mean_dbfs": decibels(mean),
        "peak_dbfs": decibels(entire.peak),
        "peak_to_mean_db": decibels(entire.peak / mean),
        "dc_offset": abs(entire.total) / entire.count,
        "occupied_bandwidth": (high - low) * (rate or 1),
        "bursts": {
            "count": count,
            "silence_dbfs": silence,
            "duty": active.all.length / entire.count,
            "oversample": arguments.oversample,
            "mean_dbfs": decibels(active.mean_power),
            "peak_to_mean_db": decibels(active.all.peak / active.mean_power),
            "mean_papr_db": active.mean_papr_db if count else None,
            "worst_papr_db": active.worst_db if count else None,
            "worst_start": active.worst_start if count else None,
            "raw_cubic_metric_db": active.raw_cubic_metric_db,
            "cubic_metric_db": (active.raw_cubic_metric_db - _REFERENCE_DB) / _SLOPE,
        },
        "sample_ccdf": reporting.ccdf_fields(active.sample_tail, active.sample_curve()),
        "burst_ccdf": reporting.ccdf_fields(
            partial(estimates.tail, active.paprs), estimates.curve(active.paprs)
        ),
        "spectrum": {
            "frequency": spectra.FREQUENCIES * (rate or 1),
            "level_db": decibels(entire.spectrum) - decibels(entire.spectrum.max()),
        },
    }


def _text(fields: dict[str, Any], centres: list[float]) -> str:
    rate, active, width = fields["sample_rate"], fields["bursts"], fields["occupied_bandwidth"]
    length = f", {fields['samples'] / rate:.4g} s at {rate / 1e6:g} MS/s" if rate else ""
    title = f"{fields['file']}: {fields['samples']:,} samples of {fields['sample_format']}{length}"
    if centres:
        title += f", centred on {hertz(centres[0])}{' and then retuned' if centres[1:] else ''}"
    entire = [
        ("  Peak to mean", f"{fields['peak_to_mean_db']:.2f} dB"),
        ("  Peak", f"{fields['peak_dbfs']:.2f} dBFS"),
        ("  Mean", f"{fields['mean_dbfs']:.2f} dBFS"),
        ("  DC offset", f"{fields['dc_offset']:.2g} of full scale"),
        (
            "  99% bandwidth",
            f"{width / 1e6:.4g} MHz" if rate else f"{width:.3f} of the sample rate",
        ),
    ]
    silence = active["silence_dbfs"]
    found = "no silence found" if silence is None else f"silence is below {silence:.1f} dBFS"
    rows = [
        ("  Bursts", f"{active['count']:,}, {active['duty']:.1%} of the time; {found}"),
        ("  Peak to mean", f"{active['peak_to_mean_db']:.2f} dB"),
        ("  Mean", f"{active['mean_dbfs']:.2f} dBFS"),
        (
            "  Cubic metric",
            f"{active['cubic_metric_db']:.2f} dB (raw {active['raw_cubic_metric_db']:.2f} dB)",
        ),
    ]
    if active["count"] > 1:
        worst = f"at worst {active['worst_papr_db']:.2f} dB, from sample {active['worst_start']:,}"
        rows.append(("  PAPR of a burst", f"{active['mean_papr_db']:.2f} dB on average, {worst}"))
    taken = "as sampled" if active["oversample"] == 1 else f"oversampled {active['oversample']}x"
    parts = [
        title,
        table(("Whole recording", "as sampled"), entire, labels=2),
        table(("Without silence", taken), rows, labels=2),
    ]
    for name, what in (("sample_ccdf", "Samples above"), ("burst_ccdf", "Bursts above")):
        tails = [(f"  {one_in(t['probability'])}", t["level_db"]) for t in fields[name]["tails"]]
        if tails:
            parts.append(table((what, "dB over the mean (95% interval)"), tails, labels=2))
    return "\n\n".join(parts)


def _draw(fields: dict[str, Any], figure: Any) -> None:
    figure.set_size_inches(10, 4)
    left, right = figure.subplots(1, 2)
    for name, label in (("sample_ccdf", "samples"), ("burst_ccdf", "bursts (their peaks)")):
        if len(fields[name]["level_db"]):
            left.plot(fields[name]["level_db"], fields[name]["probability"], label=label)
    left.set_yscale("log")
    left.set_ylim(min(left.get_ylim()[0], 0.01), 1.2)
    levels = np.linspace(0, 12, 50)
    left.plot(levels, np.exp(-(10 ** (levels / 10))), "k:", label="samples of Gaussian noise")
    left.legend(loc="lower left")
    title = f"CCDF without silence, {fields['bursts']['oversample']}x"
    plots.label(left, title, "Power over the mean (dB)", "Share above")
    scale, unit = (1e-6, "MHz") if fields["sample_rate"] else (1, "cycles per sample")
    spectrum = fields["spectrum"]
    plots.draw_spectrum(right, spectrum["frequency"] * scale, spectrum["level_db"])
    plots.label(right, "Spectrum", f"Frequency ({unit})", "Below the highest bin (dB)")
