# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints a codebook with its optimal-condition check, the variance of its correlation, its least
distance at the receiver and the PAPR that it reaches. Saves and loads codebook files.
"""

import argparse
from pathlib import Path

from ... import checks, outputs
from ...analysis import estimates
from ...analysis.parallel import all_cores, progress
from ...analysis.peaks import papr
from ...selection.codebooks import KINDS, codebook
from ...selection.constellations import BITS_PER_POINT, constellation_points, optional_points
from ...selection.distance import usable
from ...selection.layouts import carrier_layout
from ..options.layout_options import add_layout_options, chosen_layout, with_reserve
from ..options.values import add_candidates, add_fft_len, usual_kind, whole
from ..reports import papr_reports, reporting

_ROTATION_NAMES = ("1", "j", "-1", "-j")
_BINS_SHOWN = 64


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        nargs="?",
        metavar="KIND_OR_FILE",
        help=f"{', '.join(KINDS)} or a saved codebook (default: deterministic, "
        "and past its limit extended)",
    )
    add_fft_len(parser, default=None, help="FFT length (default: 64, or the file's)")
    add_candidates(parser, default=None, help="(default: 8, or all rows of the file)")
    add("--seed", type=int, default=0, help="of a random or conventional codebook (default: 0)")
    add_layout_options(parser)
    add("--modulation", choices=BITS_PER_POINT, default="qpsk", help="(default: qpsk)")
    add(
        "--symbols",
        type=whole(100, 10**12),
        help="to simulate for the PAPR (default: 100000, or fewer of a large codebook)",
    )
    add("--save", type=Path, metavar="FILE", help="write the codebook as JSON")


def run(arguments: argparse.Namespace) -> int:
    book, layout = _book_and_layout(arguments)
    layout = with_reserve(arguments, layout, book)
    if arguments.save:
        if arguments.source not in (None, *KINDS):
            outputs.check_apart([arguments.save], [arguments.source])
        book.save(arguments.save)
    print(f"{book.kind} codebook, N = {book.fft_len}, U = {len(book)}\n\n{_rows(book)}\n")
    print(f"Optimal condition: {_optimal_condition(book)}", flush=True)
    print(f"Variance of correlation: {book.correlation_variance():.4g}\n")
    reserved = f" at {layout.reserved.tolist()}" if len(layout.reserved) else ""
    print(
        f"Carriers: {len(layout.data)} data, {len(layout.pilots)} pilots, "
        f"{len(layout.reserved)} reserved{reserved}"
    )
    if len(book) > 1:
        print(f"Least distance on known carriers: {_distance(book, layout, None)}")
        blind = _distance(book, layout, arguments.modulation)
        print(f"Least distance with {arguments.modulation} data too: {blind}", flush=True)
    symbols = arguments.symbols or _default_symbols(book)
    print(f"\n{_expected_papr(book, layout, arguments.modulation, symbols)}")
    return 0


def _book_and_layout(arguments: argparse.Namespace) -> tuple[codebook, carrier_layout]:
    source, fft_len, count = arguments.source, arguments.fft_len, arguments.candidates
    if source in (None, *KINDS):
        fft_len = checks.fft_len(64 if fft_len is None else fft_len)
        layout = chosen_layout(arguments, fft_len)
        count = 8 if count is None else count
        kind = source or usual_kind(fft_len, count)
        return codebook(fft_len, count, kind, seed=arguments.seed, layout=layout), layout
    if not Path(source).exists():
        raise ValueError(f"{source} is no file, nor one of {', '.join(KINDS)}")
    book = codebook.load(source)
    if fft_len not in (None, book.fft_len):
        raise ValueError(f"{source} is for N = {book.fft_len}; leave out --fft-len")
    if count is not None:
        book = book.leading(checks.integer("--candidates", count, 1, len(book)))
    return book, chosen_layout(arguments, book.fft_len)


def _rows(book: codebook) -> str:
    if book.shifts is None:
        more = "..." if book.fft_len > _BINS_SHOWN else ""
        digits = ("".join(map(str, turns[:_BINS_SHOWN])) + more for turns in book.quarter_turns)
        return reporting.table(("Row", "Quarter turns, from bin 0"), enumerate(digits), labels=2)
    width = len(str(book.shifts.max()))
    shifts = (" ".join(f"{shift:{width}}" for shift in row) for row in book.shifts)
    turns = (" ".join(_ROTATION_NAMES[turn].rjust(2) for turn in row) for row in book.quarter_turns)
    rows = zip(range(len(book)), shifts, turns, strict=True)
    return reporting.table(("Row", "Shifts", "Rotations"), rows, labels=0)


def _optimal_condition(book: codebook) -> str:
    if book.shifts is None:
        return "applies to Class III only"
    violation = book.optimal_violation()
    return f"not met; {violation}" if violation else "met"


def _distance(book: codebook, layout: carrier_layout, modulation: str | None) -> str:
    distance, first, second = book.least_distance(layout, modulation)
    advice = "" if usable(distance, optional_points(modulation)) else "; too close, try --reserve"
    return f"{distance:.2f} (rows {first} and {second}{advice})"


def _default_symbols(book: codebook) -> int:
    """As many as take a few seconds; a conventional candidate costs a whole IFFT."""
    cost = book.fft_len * (4 + len(book) / (1 if book.shifts is None else 32))
    return int(min(max(2**27 / cost, 100), 100_000))


def _expected_papr(book: codebook, layout: carrier_layout, modulation: str, symbols: int) -> str:
    schemes = [papr.scheme("no SLM", [codebook(book.fft_len, 1)], 4), papr.scheme("SLM", [book], 4)]
    points = constellation_points(modulation)
    with progress("PAPR", symbols) as bar:
        outcomes = papr.simulate(layout, points, schemes, symbols, 0, all_cores(), bar.update)
    return (
        "PAPR in dB that one symbol in so many exceeds (95% interval); "
        f"{modulation}, 4x oversampling, {symbols:,} symbols\n"
        + papr_reports.tail_table("", outcomes, estimates.TAIL_PROBABILITIES[:3])
    )
