# SPDX-License-Identifier: GPL-3.0-or-later
"""The plots of `gr-slm link`, from the records of its JSON."""

from typing import Any

import numpy as np

from ...meters.peaks import LEAST_EVENTS
from .. import plots
from . import quality

Record = dict[str, Any]


def draw_power(limits: str, records: list[Record], figure: Any) -> None:
    figure.set_size_inches(11, max(4, len(records) / 3.3))
    bars, spectrum = figure.subplots(1, 2)
    for place, record in enumerate(records):
        gain = record["gain_db"]
        if gain:
            bars.barh(place, gain.value, xerr=gain.high - gain.value, color=plots.colour(place))
        note = f"{gain.value:.2f}" if gain else "-" if record["output_db"] else "misses the limits"
        bars.text(max(gain.high, 0) if gain else 0, place, f" {note}", va="center")
    bars.set_yticks(range(len(records)), [record["scheme"] for record in records])
    bars.set_ylim(len(records) - 0.5, -0.5)
    bars.margins(x=0.15)
    plots.label(bars, f"Within {limits}", "Output power over no SLM (dB)", "")
    _draw_spectra(spectrum, "Spectrum at that power", records)


def draw_sweep(axis: str, curves: list[list[Record]], figure: Any) -> None:
    figure.set_size_inches(11, 7.5)
    (packets, bits), (distortion, spectrum) = figure.subplots(2, 2)
    for number, records in enumerate(curves):
        colour, places = plots.colour(number), [record[axis] for record in records]
        rates = [r["packet_error_rate"] if r["lost"] >= LEAST_EVENTS else None for r in records]
        _draw_rates(packets, places, rates, colour)
        bounds = [
            np.nan if r["lost"] >= LEAST_EVENTS else r["packet_error_rate"].high for r in records
        ]
        packets.semilogy(places, bounds, "v", color=colour, fillstyle="none")
        _draw_rates(bits, places, [record["bit_error_rate"] for record in records], colour)
        for key, line in (("evm_db", ".-"), ("leakage_db", ".--")):
            levels = [max(record[key], -60) for record in records]
            distortion.plot(places, levels, line, color=colour)
    bits.sharex(packets)
    across = "SNR (dB)" if axis == "snr_db" else "Input back-off (dB)"
    plots.label(packets, "Packet error rate (triangles are upper bounds)", across, "")
    plots.label(bits, "Bit error rate", across, "")
    plots.label(distortion, "EVM (solid, down to -60 dB) and leakage (dashed)", across, "dB")
    middle = [records[len(records) // 2] for records in curves]
    backoff_db = middle[0]["backoff_db"]
    title = "Spectrum" + ("" if backoff_db is None else f" at {backoff_db:g} dB back-off")
    _draw_spectra(spectrum, title, middle)
    spectrum.legend(fontsize="small", loc="lower center")


def _draw_rates(axes: Any, places: list[float], rates: list[Any], colour: str) -> None:
    """The line breaks where a rate is None."""
    values, lows, highs = np.array([rate or [np.nan] * 3 for rate in rates]).T
    if any(rates):
        axes.semilogy(places, values, ".-", color=colour)
        axes.vlines(places, lows, highs, color=colour, linewidth=1)


def _draw_spectra(axes: Any, title: str, records: list[Record]) -> None:
    for number, record in enumerate(records):
        if (levels := record["spectrum_dbr"]) is not None:
            style = {"color": plots.colour(number), "label": record["scheme"]}
            plots.draw_spectrum(axes, quality.MEGAHERTZ, levels, **style)
    axes.plot(quality.MEGAHERTZ, quality.MASK_DBR, "k", linewidth=1)
    axes.text(11, -17, " 802.11a mask")
    axes.set_ylim(-70, 3)
    plots.label(axes, title, "Frequency (MHz, at 20 MS/s)", "dBr")
