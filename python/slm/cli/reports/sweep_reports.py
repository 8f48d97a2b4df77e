# SPDX-License-Identifier: GPL-3.0-or-later
"""How `sweep` sets out its results."""

import argparse
import shlex
from functools import partial
from typing import Any

from ...analysis.peaks.methods import RATE
from ...radio.units import hertz
from ...sweep import plot
from ...sweep.curves import point
from ...sweep.radios import radio_bench
from ...sweep.schemes import CURVE_BATCHES, plan
from ...sweep.verdicts import findings, result
from .reporting import report, table

Record = dict[str, Any]
_COLUMNS = (
    *("scheme", "predistorted", "budget_db", "at_limit", "packets", *point._fields),
    *("evm_floor_db", "leakage_floor_db", "gain_db", "gain_db_low", "gain_db_high", "limited_by"),
)


def setting_of(radios: radio_bench, arguments: argparse.Namespace) -> Record:
    """Taken before the transmitter is turned down."""
    return {
        "radio": radios.sink._radio.name,
        "rx_radio": radios.source._radio.name,
        "virtual": radios.sink._is_virtual,
        "frequency": arguments.frequency,
        "gain": radios.gain,
        "amp": arguments.amp,
        "rx_gain": radios.rx_gain,
        "rate": radios.sample_rate / RATE,
        "radio_rate": radios.sink.radio_rate(),
    }


def sweep(found: findings, given: plan, setting: Record, arguments: argparse.Namespace) -> report:
    records = [_record(one, found, given, setting, arguments) for one in found.results]
    fields = setting | {
        "fft_len": given.fft_len,
        "candidates": given.candidates,
        **vars(given.load),
        "seed": given.seed,
        "evm_limit_db": given.wanted.evm_db,
        "leakage_limit_db": given.wanted.leakage_db,
        "compression_db": found.stairs.compression_db,
        "most_output_dbfs": found.stairs.most_db,
        "droop_db": found.receiver.droop_db,
        "drift_db": found.drift_db,
        "nmse_db": found.nmse_db,
        "warnings": found.warnings,
        "results": records,
    }
    rows = [[row.get(key) for key in _COLUMNS] for record in records for row in _rows(record)]
    title = (
        f"{'Virtual ' * setting['virtual']}{setting['radio']} to {setting['rx_radio']} at "
        f"{hertz(setting['frequency'])}, gain {setting['gain']:g} dB"
        f"{' and the amplifier' * setting['amp']}, link at {hertz(setting['rate'], 'S/s')}, "
        f"{given.load.modulation}"
    )
    text = "\n\n".join([_table(title, found, given), *_closing(found, records, arguments)])
    return report(text, fields, _COLUMNS, rows, partial(plot.draw, found, given.wanted, title))


def _record(
    one: result, found: findings, given: plan, setting: Record, arguments: argparse.Namespace
) -> Record:
    def fields(at: point, batches: int) -> Record:
        level_db = found.stairs.most_db + at.output_db
        return at._asdict() | {
            "packets": batches * given.batch_packets,
            "evm_floor_db": max(found.receiver.evm_floors_db(level_db).values()),
            "leakage_floor_db": found.receiver.leakage_floor_db(level_db),
        }

    return {
        "scheme": one.name,
        "predistorted": one.predistorted,
        "budget_db": one.budget_db,
        "output_db": one.output_db,
        "gain_db": one.gain_db,
        "limited_by": one.limited_by,
        "at_limit": one.best and fields(one.best, given.batches),
        "tx_options": one.best and _tx_options(one, one.best, setting, arguments),
        "points": [fields(at, CURVE_BATCHES) for at in one.curve],
    }


def _tx_options(
    one: result, best: point, setting: Record, arguments: argparse.Namespace
) -> list[str]:
    """Those with which `gr-slm tx` sends what was measured."""
    options = {
        "radio": arguments.radio,
        "device": arguments.device or None,
        "virtual": arguments.virtual or None,
        "antenna": arguments.antenna,
        "frequency": f"{setting['frequency'] / 1e6:.12g}M",
        "gain": f"{setting['gain']:g}",
        "amp": arguments.amp or None,
        "rate": f"{setting['rate'] / 1e3:.12g}k",
        "radio-rate": f"{setting['radio_rate'] / 1e6:.12g}M",
        "fft-len": None if arguments.fft_len == 64 else arguments.fft_len,
        "candidates": None if arguments.candidates == 8 else arguments.candidates,
        "modulation": arguments.modulation,
        "fec": None if arguments.fec == "none" else arguments.fec,
        "no-slm": not one.selects or None,
        "evm": one.budget_db and f"{one.budget_db:g}",
        "backoff-db": f"{best.backoff_db:.2f}",
        "predistort": (arguments.save or "MODEL") if one.predistorted else None,
    }
    pairs = ((f"--{name}", value) for name, value in options.items() if value is not None)
    return [str(word) for pair in pairs for word in pair if word is not True]


def _rows(record: Record) -> list[Record]:
    """The points of its curve, and then that at the limits."""
    shared = {key: record[key] for key in ("scheme", "predistorted", "budget_db", "limited_by")}
    rows = [shared | at | {"at_limit": False} for at in record["points"]]
    if record["at_limit"]:
        gain = dict(zip(_COLUMNS[-4:], record["gain_db"] or (), strict=False))
        rows.append(shared | record["at_limit"] | {"at_limit": True} | gain)
    return rows


def _table(title: str, found: findings, given: plan) -> str:
    header = ("Scheme", "Gain (95% interval)", "Output", "Back-off", "EVM", "Leakage", "PAPR")
    rows = [(one.name, one.gain_db or one.absence, *_figures(one.best)) for one in found.results]
    return (
        f"{title}\nMost output power within EVM {given.wanted.evm_db:g} dB and leakage "
        f"{given.wanted.leakage_db:g} dB\n\n{table((*header, 'Lost'), rows)}\n\n"
        "Gain is output power over no SLM. Output counts from the amplifier's most, and back-off\n"
        "from the transmitter's full scale. All are in dB but the share of the packets lost."
    )


def _figures(at: point | None) -> list[str | None]:
    if at is None:
        return [None] * len(point._fields)
    others = (at.backoff_db, at.evm_db, at.leakage_db, at.papr_db)
    return [f"{at.output_db:.2f}", *(f"{db:.1f}" for db in others), f"{at.packet_loss:.0%}"]


def _closing(found: findings, records: list[Record], arguments: argparse.Namespace) -> list[str]:
    kept = f"is in {arguments.save}" if arguments.save else "was not kept; give --save FILE"
    parts = [f"The amplifier's model fits to {found.nmse_db:.1f} dB of NMSE, and {kept}."]
    usable = [
        one for one in records if one["at_limit"] and (arguments.save or not one["predistorted"])
    ]
    if best := max(usable, key=lambda one: one["output_db"].value, default=None):
        line = shlex.join(["gr-slm", "tx", *best["tx_options"], "FILE"])
        parts.append(f'To send as "{best["scheme"]}":\n    {line}')
    return parts
