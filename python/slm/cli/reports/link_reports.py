# SPDX-License-Identifier: GPL-3.0-or-later
"""How `link` sets out its results."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from ...analysis.estimates import estimate
from ...analysis.link import error_rates, link_plots, output_power, quality
from ...analysis.link.signals import scheme
from ...analysis.peaks import methods
from ...meters.peaks import LEAST_EVENTS
from ..options.channel_options import channel_fields, channel_text
from .reporting import report, table

Record = dict[str, Any]
_FIGURES = ("evm_db", "leakage_db", "mask_margin_db")
# What is left below this is rounding error.
_NO_DISTORTION_DB = -100
_PEAK_PROBABILITY = 1e-3
_INTERVALS = ("output_db", "gain_db", "packet_error_rate", "bit_error_rate")


def power(
    given: output_power.conditions,
    results: Sequence[tuple[scheme, output_power.operating_point | None]],
) -> report:
    plain = results[0][1]
    records = [
        _scheme_fields(one, given)
        | {
            "backoff_db": point and point.backoff_db,
            "output_db": point and point.output_db,
            "gain_db": point and plain and point.gain_db(plain),
        }
        | _quality_fields(point.quality if point else None)
        for one, point in results
    ]
    schemes = [one for one, _ in results]
    if _has_others(schemes):
        for record, (one, point) in zip(records, results, strict=True):
            record |= {"setting": _tuning(one)[0]} | _cost_fields(one, point, record, records[0])
    fields = _setting("output_power", given, results[0][0])
    fields |= {"evm_limit_db": given.evm_db, "leakage_limit_db": given.leakage_db}
    header = ("Scheme", "Gain (95% interval)", "Output", "Back-off", "EVM", "Leakage", "Mask")
    rows = [
        (
            _name(one),
            record["gain_db"] if record["output_db"] else "misses the limits",
            record["output_db"] and f"{record['output_db'].value:.2f}",
            _rounded(record["backoff_db"]),
            *_figures(record),
            *(_costs(record) if "setting" in record else [record["data_carriers"]]),
        )
        for one, record in zip(schemes, records, strict=True)
    ]
    last = ("Peak", "Extra", "Rate lost") if _has_others(schemes) else ("Data carriers",)
    limits = f"EVM {given.evm_db:g} dB and leakage {given.leakage_db:g} dB"
    text = (
        f"{_title(fields)}\nMost output power within {limits}\n\n"
        f"{table((*header, *last), rows)}\n\n"
        "All in dB. Gain is output power over no SLM; output and back-off (of the input) count\n"
        "from saturation; mask is the margin to 802.11a's, and negative fails it."
    )
    if _has_others(schemes):
        text += (
            "\nOne symbol in 1,000 passes the peak, over the mean power. Extra is the power that\n"
            "carries no data; the output includes it, and the gain does not."
        )
    if any(one.undo for one in schemes):
        text += "\nWith a predistorter, the back-off is that of its input, from full scale."
    if not all(point for _, point in results):
        text += (
            "\nA scheme misses the limits if no back-off meets them. Loosen --evm or --leakage;\n"
            "gr-slm link --backoff 30 shows the best that this signal and amplifier can do."
        )
    return _report(text, fields, records, partial(link_plots.draw_power, limits, records))


def sweep(
    given: error_rates.conditions,
    schemes: Sequence[scheme],
    curves: Sequence[Sequence[error_rates.point]],
) -> report:
    grouped = [
        [_point_fields(given, one, point) for point in points]
        for one, points in zip(schemes, curves, strict=True)
    ]
    if _has_others(schemes):
        for one, group in zip(schemes, grouped, strict=True):
            for record in group:
                record["setting"] = _tuning(one)[0]
    fields = _setting("sweep", given, schemes[0])
    fields |= channel_fields(given.channel) | {"fixed_noise": given.fixed_noise}
    channel = channel_text(given.channel)
    header = ["Back-off (dB)", "SNR (dB)", "Packet error rate", "Bit error rate"]
    header += ("Sent EVM (dB)", "Leakage (dB)", "Mask margin (dB)")
    parts = [f"{_title(fields)}\n{channel}; {grouped[0][0]['packets']:,} packets at each point"]
    parts += [
        f"{_name(one)}\n{table(header, map(_sweep_row, group), 0)}"
        for one, group in zip(schemes, grouped, strict=True)
    ]
    parts.append(
        "Rates have 95% intervals; under ten errors give only a bound or a dash. Bits count in\n"
        "packets whose header was read. EVM (the error of the points), leakage and the margin to\n"
        "802.11a's mask are of the signal as sent, before the channel and its noise."
    )
    axis = "backoff_db" if len(given.backoffs_db) > 1 or given.snrs_db == [None] else "snr_db"
    records = [record for group in grouped for record in group]
    draw = partial(link_plots.draw_sweep, axis, grouped)
    return _report("\n\n".join(parts), fields, records, draw)


def _setting(study: str, given: Any, plain: scheme) -> Record:
    return {
        "study": study,
        "fft_len": plain.wave.fft_len,
        **vars(given.load),
        "amplifier": given.amplifier and repr(given.amplifier),
        "seed": given.seed,
    }


def _title(fields: Record) -> str:
    return (
        f"N = {fields['fft_len']}, {fields['modulation']}, FEC {fields['fec']}, "
        f"{fields['size']}-byte packets, amplifier {fields['amplifier'] or 'linear'}"
    )


def _scheme_fields(one: scheme, given: Any) -> Record:
    layout = one.wave.mode(given.load.modulation, given.load.fec).layout
    return {
        "scheme": one.name,
        "clips": one.clips,
        "clip_db": one.clip_db,
        "data_carriers": len(layout.data),
    }


def _has_others(schemes: Sequence[scheme]) -> bool:
    """Only then do the results gain keys and columns."""
    return any(one.cancels or one.way for one in schemes)


def _cost_fields(
    one: scheme, point: output_power.operating_point | None, record: Record, plain: Record
) -> Record:
    peak_db = point.peaks.exceeded_by(_PEAK_PROBABILITY) if point else math.nan
    reserved = 1 - record["data_carriers"] / plain["data_carriers"]
    return {
        "peak_db": None if math.isnan(peak_db) else peak_db,
        "extra_power_db": point and float(point.extras_db.mean()),
        "rate_lost": one.way.rate_lost if one.way else reserved,
    }


def _costs(record: Record) -> list[str | None]:
    extra = None if record["extra_power_db"] is None else f"{record['extra_power_db']:.2f}"
    return [_rounded(record["peak_db"]), extra, f"{record['rate_lost']:.1%}"]


def _quality_fields(found: quality.reading | None) -> Record:
    figures = {key: found and getattr(found, key) for key in (*_FIGURES, "spectrum_dbr")}
    return figures | {"past_data": found and found.overdriven}


def _point_fields(given: error_rates.conditions, one: scheme, point: error_rates.point) -> Record:
    counted = point.errors
    return (
        _scheme_fields(one, given)
        | {
            "backoff_db": given.amplifier and point.backoff_db,
            "snr_db": point.snr_db,
            "mean_output_db": given.amplifier and point.quality.output_db,
            **{key: getattr(counted, key) for key in ("packets", "lost", "bits", "wrong_bits")},
            "packet_error_rate": counted.packet_rate,
            "bit_error_rate": counted.bit_rate,
        }
        | _quality_fields(point.quality)
    )


def _sweep_row(record: Record) -> tuple[str | None, ...]:
    packets, bits = record["packet_error_rate"], record["bit_error_rate"]
    supported = record["lost"] >= LEAST_EVENTS
    return (
        *(None if record[key] is None else f"{record[key]:g}" for key in ("backoff_db", "snr_db")),
        "{:.3g} ({:.2g} to {:.2g})".format(*packets) if supported else f"< {packets.high:.2g}",
        bits and "{:.1e} ({:.1e} to {:.1e})".format(*bits),
        *_figures(record),
    )


def _figures(record: Record) -> list[str | None]:
    evm, *others = (_rounded(record[key]) for key in _FIGURES)
    return ["none" if evm and record["evm_db"] < _NO_DISTORTION_DB else evm, *others]


def _tuning(one: scheme) -> tuple[float | str | None, str]:
    """The scheme's setting, and the way to write it; that is empty if it has none."""
    if one.way:
        return one.way.setting, one.way.SETTING
    if one.cancels:
        return one.budget_db, "({})" if one.budget_db == "auto" else methods.cancellation.SETTING
    return one.clip_db, methods.clipping.SETTING if one.clips else ""


def _name(one: scheme) -> str:
    setting, wording = _tuning(one)
    if wording and setting is None:
        wording = "(no level helps, so not clipped)" if one.clips else "(no setting helps, so off)"
    # The setting belongs to the step before the predistorter.
    name, *predistorted = one.name.partition(", predistort")
    return f"{name} {wording.format(setting)}".rstrip() + "".join(predistorted)


def _rounded(value: float | None) -> str | None:
    return None if value is None else f"{value:.1f}"


def _report(text: str, fields: Record, records: list[Record], draw: Any) -> report:
    flat = [_flattened(record) for record in records]
    fields = fields | {"results": records, "spectrum_mhz": quality.MEGAHERTZ}
    return report(text, fields, list(flat[0]), [list(row.values()) for row in flat], draw)


def _flattened(record: Record) -> Record:
    flat: Record = {}
    for key, value in record.items():
        if key in _INTERVALS:
            ends = value if isinstance(value, estimate) else (None,) * 3
            flat.update(zip((key, f"{key}_low", f"{key}_high"), ends, strict=True))
        elif key != "spectrum_dbr":
            flat[key] = value
    return flat
