# SPDX-License-Identifier: GPL-3.0-or-later
"""How `ccdf` and `paper` set out simulated PAPRs."""

from collections.abc import Sequence
from typing import Any

from ...analysis import estimates
from ...analysis.peaks.papr import outcome
from .reporting import ccdf_fields, one_in, table

COLUMNS = (
    "fft_len",
    "candidates",
    "scheme",
    "oversample",
    "level_db",
    "probability",
    "probability_low",
    "probability_high",
)
#: Draws are compared here, where each has enough symbols.
DRAW_PROBABILITY = 1e-2


def fields(one: outcome) -> dict[str, Any]:
    books = one.scheme.books
    return {
        "fft_len": books[0].fft_len,
        "candidates": getattr(one.scheme.way, "candidates", len(books[0])),
        "scheme": one.scheme.name,
        "oversample": one.scheme.oversample,
        "symbols": one.levels.total,
        "draws": len(books),
        "draw_levels_db": one.group_levels(DRAW_PROBABILITY) if len(books) > 1 else None,
        **ccdf_fields(one.tail, estimates.curve(one.levels)),
    }


def rows(records: Sequence[dict[str, Any]]) -> list[tuple[Any, ...]]:
    return [
        (
            *(record[key] for key in COLUMNS[:4]),
            level,
            *estimates.proportion(share * record["symbols"], record["symbols"]),
        )
        for record in records
        for level, share in zip(record["level_db"], record["probability"], strict=True)
    ]


def cost_table(records: Sequence[dict[str, Any]]) -> str:
    lines = [
        (
            record["scheme"],
            "none" if record["evm_db"] is None else f"{record['evm_db']:.1f}",
            f"{record['extra_power_db']:.2f}",
            f"{record['rate_lost']:.1%}",
        )
        for record in records
    ]
    return table(("What it costs", "EVM (dB)", "Extra power (dB)", "Rate lost"), lines)


def tail_table(title: str, outcomes: Sequence[outcome], probabilities: Sequence[float]) -> str:
    """Leaves out the probabilities that no scheme has enough symbols for."""
    shown = [share for share in probabilities if any(one.tail(share) for one in outcomes)]
    lines = [(one.scheme.name, *map(one.tail, shown)) for one in outcomes]
    return table((title, *map(one_in, shown)), lines)
