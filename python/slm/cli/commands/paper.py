# SPDX-License-Identifier: GPL-3.0-or-later
"""Repeats the experiments of "Deterministic Selection of Phase Sequences in Low Complexity SLM
Scheme" (Woo, Joo, Kim, No and Shin): its CCDFs, its correlation analysis and the case U = N/8."""

import argparse
from functools import partial
from typing import Any

import numpy as np

from ...analysis import estimates, plots
from ...analysis.peaks import claims, paper
from ...analysis.peaks.paper import OPT, OVERSAMPLINGS, RANDOM
from ..options.values import whole
from ..reports import papr_reports, reporting
from ..reports.papr_reports import DRAW_PROBABILITY
from ..reports.reporting import one_in, table

_PROBABILITIES = (1e-2, 1e-3, 1e-4)
_MAIN_SCHEMES = (paper.PLAIN, paper.CONVENTIONAL, RANDOM, *paper.SHIFT_STEPS)
_LIMIT_LENGTHS = (32, 64, 256, 512, 1024, 1536)
Records = list[dict[str, Any]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--symbols",
        type=whole(1000, 10**10),
        default=200_000,
        help="for each curve; a probability p needs 10/p of them (default: 200000)",
    )
    reporting.add_run_arguments(parser)
    reporting.add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    reporting.check_outputs(arguments)
    cases = paper.run(arguments.symbols, arguments.seed, arguments.workers)
    correlations = paper.correlations(arguments.seed)
    draws = [
        record for case in cases for factor in OVERSAMPLINGS if (record := _draws(case, factor))
    ]
    limits = [{"fft_len": n, "candidates": paper.most_optimal_rows(n)} for n in _LIMIT_LENGTHS]
    curves = [papr_reports.fields(one) for case in cases for one in case.outcomes]
    fields = {
        "modulation": "16qam",
        "seed": arguments.seed,
        "curves": curves,
        "draws": draws,
        "correlation": [vars(one) for one in correlations],
        "optimal_limits": limits,
    }
    parts = [
        "16-QAM on all carriers. PAPR in dB that one symbol in so many exceeds (95% interval).\n"
        f"Random schemes are averaged over {paper.DRAWS} draws. OPT is the paper's deterministic\n"
        "set, and SEL1 and SEL2 are its two poorer ones.",
        *(_case_table(case, factor) for case in cases for factor in OVERSAMPLINGS),
        _draws_table(draws),
        _correlation_table(correlations),
        "Most rows of OPT that meet the optimal condition\n"
        + table(("N", *map(str, _LIMIT_LENGTHS)), [("U", *(one["candidates"] for one in limits))]),
        _verdict_table(claims.verdicts(cases, correlations)),
    ]
    draw = partial(_draw, cases, draws, correlations)
    rows = papr_reports.rows(curves)
    result = reporting.report("\n\n".join(parts), fields, papr_reports.COLUMNS, rows, draw)
    return reporting.deliver(arguments, result)


def _draws(case: paper.case, oversample: int) -> dict[str, Any] | None:
    """Each draw against OPT on the same symbols; OPT's own scatter is the sampling noise."""
    drawn = case.find(RANDOM, oversample)
    random = drawn.group_levels(DRAW_PROBABILITY)
    fixed = case.find(OPT, oversample).group_levels(DRAW_PROBABILITY)
    if random is None or fixed is None:
        return None
    return {
        "fft_len": case.fft_len,
        "candidates": case.candidates,
        "oversample": oversample,
        "probability": DRAW_PROBABILITY,
        "random_db": random,
        "opt_db": fixed,
        "opt_lead_db": estimates.mean(random - fixed),
        "optimal_draws": sum(book.optimal_violation() is None for book in drawn.scheme.books),
    }


def _title(fft_len: int, candidates: int, oversample: int) -> str:
    return f"N = {fft_len}, U = {candidates}, {oversample}x"


def _case_table(case: paper.case, oversample: int) -> str:
    chosen = [one for one in case.outcomes if one.scheme.oversample == oversample]
    title = _title(case.fft_len, case.candidates, oversample)
    return papr_reports.tail_table(title, chosen, _PROBABILITIES)


def _draws_table(draws: Records) -> str:
    if not draws:
        return "The draws have too few symbols each to show their spread."
    rows = [
        (
            _title(one["fft_len"], one["candidates"], one["oversample"]),
            *(f"{min(one[key]):.2f} to {max(one[key]):.2f}" for key in ("random_db", "opt_db")),
            "{:+.3f} ({:+.3f} to {:+.3f})".format(*one["opt_lead_db"]),
            f"{one['optimal_draws']} of {paper.DRAWS}",
        )
        for one in draws
    ]
    return (
        f"Spread of the random draws at {one_in(DRAW_PROBABILITY)}, in dB. OPT is measured on the "
        "same symbols,\nso its range is the sampling noise.\n"
        + table(("Case", "Random", "OPT", "Mean lead of OPT", "Optimal draws"), rows)
    )


def _correlation_table(correlations: list[paper.correlation]) -> str:
    rows = [
        (
            one.name,
            f"{one.variance:.2e}",
            f"{one.predicted.max():.4f}",
            f"{one.measured.max():.4f}",
            f"{np.abs(one.measured - one.predicted).max():.4f}",
        )
        for one in correlations
    ]
    header = ("Scheme", "Variance, all pairs", "Peak, formula", "Peak, simulated", "Largest error")
    title = "Correlation of sample powers at N = {}, U = {}; peaks are of rows 1 and 2\n"
    return title.format(*paper.STUDY_CASE) + table(header, rows)


def _verdict_table(verdicts: list[claims.verdict]) -> str:
    words = {True: "holds", False: "does not hold", None: "open"}
    rows = [(one.claim, words[one.holds], one.measured) for one in verdicts]
    title = f"Verdicts, by the PAPR of {one_in(claims.PROBABILITY)} at 4x\n"
    return title + table(("The paper says", "Verdict", "Measured"), rows, labels=3)


def _draw(
    cases: list[paper.case], draws: Records, correlations: list[paper.correlation], figure: Any
) -> None:
    figure.set_size_inches(13, 11)
    grid = figure.subplots(3, 3)
    by_size = {(case.fft_len, case.candidates): case for case in cases}
    panels = [(size, factor) for factor in OVERSAMPLINGS for size in paper.FIGURE_CASES]
    for axes, (size, factor) in zip(grid.flat, [*panels, ((64, 8), 4)], strict=False):
        outcomes = [by_size[size].find(name, factor) for name in _MAIN_SCHEMES]
        plots.draw_ccdfs(axes, _title(*size, factor), outcomes)
        axes.set_xlim((6, 13) if size in paper.FIGURE_CASES else (5, 12))
    grid[0, 0].legend(fontsize="small", loc="upper right")
    _draw_spread(grid[2, 1], [one for one in draws if one["oversample"] == 4])
    _draw_correlation(grid[2, 2], [one for one in correlations if one.name in paper.SHIFT_STEPS])


def _draw_spread(axes: Any, draws: Records) -> None:
    draws = sorted(draws, key=lambda one: (one["fft_len"], one["candidates"]))
    for key, name, side, colour in (("random_db", RANDOM, -1, "C2"), ("opt_db", OPT, 1, "C3")):
        places = np.repeat(np.arange(len(draws)) + 0.15 * side, paper.DRAWS)
        levels = np.ravel([one[key] - one["opt_db"].mean() for one in draws])
        axes.plot(places, levels, ".", color=colour, alpha=0.5, label=name)
    axes.set_xticks(range(len(draws)), [f"{one['fft_len']}\n{one['candidates']}" for one in draws])
    axes.legend()
    title = f"Each draw at {one_in(DRAW_PROBABILITY)}, 4x"
    plots.label(axes, title, "N and U", "PAPR over the mean of OPT (dB)")


def _draw_correlation(axes: Any, correlations: list[paper.correlation]) -> None:
    for one in reversed(correlations):
        colour = f"C{_MAIN_SCHEMES.index(one.name)}"
        lags = np.flatnonzero(one.predicted > 1e-6)
        axes.plot(one.predicted, color=colour, linewidth=1, label=one.name)
        axes.plot(lags, one.measured[lags], ".", color=colour)
    axes.legend()
    title = "Correlation: formula and simulation (dots)"
    plots.label(axes, title, f"Lag (samples of {paper.STUDY_CASE[0]})", "Correlation coefficient")
