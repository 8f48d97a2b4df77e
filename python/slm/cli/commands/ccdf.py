# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates the distribution of PAPR, without SLM and with each codebook, on the same symbols.
It can add gr-slm's peak canceller, and the other methods of the literature."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ... import checks
from ...analysis import estimates, plots
from ...analysis.parallel import ordered_map, progress
from ...analysis.peaks import methods, papr
from ...selection.codebooks import KINDS, codebook
from ...selection.constellations import BITS_PER_POINT, constellation_points
from ...selection.layouts import carrier_layout
from ..options.layout_options import add_layout_options, chosen_layout, with_reserve
from ..options.method_options import (
    ALL,
    CANCELLERS,
    REFERENCES,
    checked_budget,
    references,
    spelt_out,
)
from ..options.values import add_candidates, add_fft_len, usual_kind, whole, within
from ..reports import papr_reports, reporting
from ..reports.reporting import one_in

_MOST_SCHEMES = 32
_OTHERS = (*CANCELLERS, "clip", *REFERENCES)
_USUAL_EVM_DB = -20.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_fft_len(parser)
    add_candidates(parser, nargs="+", default=None, help="one or more (default: 8, or a file's)")
    add(
        "--codebook",
        nargs="+",
        default=[],
        help=f"one or more of {', '.join(KINDS)} or a saved codebook (default: deterministic, "
        "and past its limit extended)",
    )
    add(
        "--schemes",
        nargs="+",
        choices=(*_OTHERS, ALL),
        metavar="SCHEME",
        help=f"more to compare with: {ALL}, or some of {', '.join(_OTHERS)}",
    )
    add(
        "--evm",
        type=within(-80, 0),
        metavar="DB",
        help="the error that cancelling and clipping may add; alone, it adds the schemes "
        f"{' and '.join(CANCELLERS)} (default: {_USUAL_EVM_DB:g})",
    )
    add_layout_options(parser)
    add("--modulation", choices=BITS_PER_POINT, default="16qam", help="(default: 16qam)")
    add("--oversample", type=int, choices=checks.OVERSAMPLINGS, default=4, help="(default: 4)")
    add(
        "--symbols",
        type=whole(100, 10**12),
        default=200_000,
        help="a probability p needs 10/p of them (default: 200000)",
    )
    add(
        "--draws",
        type=whole(1, 100),
        default=40,
        help="how many random codebooks share the symbols (default: 40)",
    )
    reporting.add_run_arguments(parser)
    reporting.add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    reporting.check_outputs(arguments, arguments.codebook)
    if max(len(arguments.codebook), 1) * len(arguments.candidates or [1]) > _MOST_SCHEMES:
        raise ValueError(f"compare at most {_MOST_SCHEMES} codebooks in one run")
    layout = chosen_layout(arguments, checks.fft_len(arguments.fft_len))
    schemes = list(_schemes(arguments, layout))
    layout = with_reserve(arguments, layout, schemes[1].books[0])
    points, symbols = constellation_points(arguments.modulation), arguments.symbols
    evm_db = _USUAL_EVM_DB if arguments.evm is None else checked_budget(arguments.evm)
    others = list(_others(arguments, layout, schemes, evm_db))
    tune = partial(papr.tuned, evm_db=evm_db, symbols=symbols, seed=arguments.seed)
    tuned = list(ordered_map(tune, schemes + others, arguments.workers))
    schemes = [one for one, _ in tuned]
    with progress("CCDF", symbols) as bar:
        outcomes = papr.simulate(
            layout, points, schemes, symbols, arguments.seed, arguments.workers, bar.update
        )
    title = f"N = {layout.fft_len}, {arguments.modulation}, {arguments.oversample}x oversampling"
    carriers = {name: getattr(layout, name) for name in ("data", "pilots", "reserved")}
    counts = ", ".join(f"{len(numbers)} {name}" for name, numbers in carriers.items())
    text = [
        f"{title}; carriers: {counts}; {symbols:,} symbols",
        "PAPR in dB that one symbol in so many exceeds (95% interval)\n",
        papr_reports.tail_table("Scheme", outcomes, estimates.TAIL_PROBABILITIES),
    ]
    records = [papr_reports.fields(one) for one in outcomes]
    if others:
        for record, (_, costs) in zip(records, tuned, strict=True):
            record.update(costs._asdict())
        text.append(f"\n{papr_reports.cost_table(records[-len(others) :])}")
    text += [_spread(record) for record in records if record["draw_levels_db"] is not None]

    def draw(figure: Any) -> None:
        figure.set_size_inches(10.5 if others else 8.5, 4.8)
        axes = figure.subplots()
        plots.draw_ccdfs(axes, title, outcomes)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    fields = {
        "modulation": arguments.modulation,
        "carriers": carriers,
        "seed": arguments.seed,
        "curves": records,
    }
    rows = papr_reports.rows(records)
    result = reporting.report("\n".join(text), fields, papr_reports.COLUMNS, rows, draw)
    return reporting.deliver(arguments, result)


def _spread(record: dict[str, Any]) -> str:
    levels = record["draw_levels_db"]
    return (
        f"\n{record['scheme']}: its {len(levels)} draws give {min(levels):.2f} to "
        f"{max(levels):.2f} dB at {one_in(papr_reports.DRAW_PROBABILITY)}, sampling noise included"
    )


def _schemes(arguments: argparse.Namespace, layout: carrier_layout) -> Iterator[papr.scheme]:
    fft_len, seed = layout.fft_len, arguments.seed
    yield papr.scheme("no SLM", [codebook(fft_len, 1)], arguments.oversample)
    for source in arguments.codebook or [None]:
        saved = None if source in (None, *KINDS) else _saved(source, fft_len)
        for count in arguments.candidates or [len(saved) if saved else 8]:
            kind = source or usual_kind(fft_len, count)
            if saved:
                books = [saved.leading(checks.integer("--candidates", count, 1, len(saved)))]
            elif kind == "random":
                books = papr.random_draws(fft_len, count, seed, arguments.draws)
            else:
                books = [codebook(fft_len, count, kind, seed=seed, layout=layout)]
            yield papr.scheme(f"{Path(kind).name}, U = {count}", books, arguments.oversample)


def _others(
    arguments: argparse.Namespace,
    layout: carrier_layout,
    selecting: list[papr.scheme],
    evm_db: float,
) -> Iterator[papr.scheme]:
    """`selecting` has plain OFDM first, and then each codebook."""
    kinds = spelt_out(arguments.schemes or (() if arguments.evm is None else CANCELLERS), _OTHERS)
    if arguments.evm is not None and set(kinds) <= set(REFERENCES):
        raise ValueError("--evm has no effect on these schemes; add cancel, slm+cancel or clip")
    plain, *books = selecting
    points = constellation_points(arguments.modulation)
    canceller = methods.cancellation(layout, points, evm_db)
    for kind in kinds:
        if kind == "slm+cancel":
            yield from (replace(one, name=f"{one.name}, cancel", way=canceller) for one in books)
        elif kind in REFERENCES:
            counts = (len(one.books[0]) for one in books)
            for name, way in references(kind, layout, arguments.modulation, counts):
                yield replace(plain, name=name, way=way)
        else:
            way = canceller if kind == "cancel" else methods.clipping(layout, points)
            yield replace(plain, name=way.NAME, way=way)


def _saved(path: str, fft_len: int) -> codebook:
    if not Path(path).exists():
        raise ValueError(f"--codebook {path} is no file, nor one of {', '.join(KINDS)}")
    book = codebook.load(path)
    if book.fft_len != fft_len:
        raise ValueError(f"{path} is for N = {book.fft_len}; give --fft-len {book.fft_len}")
    return book
