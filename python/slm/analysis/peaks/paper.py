# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments of Woo, Joo, Kim, No and Shin, and those that their claims call for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...checks import Floats
from ...meters.paper_schemes import DRAWS as DRAWS
from ...meters.paper_schemes import SHIFT_STEPS as SHIFT_STEPS
from ...meters.paper_schemes import stepped
from ...selection.codebooks import codebook
from ...selection.constellations import constellation_points
from ..parallel import generator, progress
from . import papr
from .papr import outcome, scheme

PLAIN, CONVENTIONAL, RANDOM, OPT = "no SLM", "conventional", "random Class III", "OPT"
OVERSAMPLINGS = (1, 4)
FIGURE_CASES = ((256, 10), (512, 10), (1024, 10))
LIMIT_CASES = ((32, 4), (64, 8), (256, 32), (1024, 128))
#: Here the parts of the scheme are taken apart, and the correlation is examined.
STUDY_CASE = (256, 10)
# Short symbols cost little and differ most between draws; the largest case is the opposite.
_SHARES = {(32, 4): 3, (64, 8): 3, (1024, 128): 0.5}
_POINTS = constellation_points("16qam")
_CORRELATED_SYMBOLS = 4000


@dataclass(frozen=True)
class case:
    fft_len: int
    candidates: int
    outcomes: list[outcome]

    def find(self, name: str, oversample: int) -> outcome:
        return next(
            one
            for one in self.outcomes
            if (one.scheme.name, one.scheme.oversample) == (name, oversample)
        )


@dataclass(frozen=True)
class correlation:
    """Between the sample powers of rows 1 and 2 at each lag, and the variance over all pairs."""

    name: str
    predicted: Floats
    measured: Floats
    variance: float


def run(symbols: int, seed: int, workers: int) -> list[case]:
    plan = [(*size, int(symbols * _SHARES.get(size, 1))) for size in FIGURE_CASES + LIMIT_CASES]
    cases = []
    with progress("CCDFs", sum(fft_len * count for fft_len, _, count in plan)) as bar:
        for fft_len, candidates, count in plan:
            outcomes = papr.simulate(
                papr.full_layout(fft_len),
                _POINTS,
                list(_schemes(fft_len, candidates, seed)),
                count,
                seed,
                workers,
                lambda done, size=fft_len: bar.update(done * size),  # type: ignore[misc]
            )
            cases.append(case(fft_len, candidates, outcomes))
    return cases


def most_optimal_rows(fft_len: int) -> int:
    """How many rows of the deterministic set meet the optimal condition."""
    broken = stepped(fft_len, fft_len // 4 + 1, SHIFT_STEPS[OPT]).optimal_violation()
    assert broken is not None
    return broken.second


def correlations(seed: int) -> list[correlation]:
    fft_len, candidates = STUDY_CASE
    layout = papr.full_layout(fft_len)
    symbols = papr.random_symbols(layout, _POINTS, _CORRELATED_SYMBOLS, generator(seed))
    found = []
    for name, books in _books(fft_len, candidates, seed).items():
        powers = np.abs(np.fft.ifft(symbols * books[0].phases[1:3, None])) ** 2
        first, second = np.fft.fft((powers - powers.mean()) / powers.std())
        measured = np.fft.fft(np.mean(first * second.conj(), axis=0)).real / fft_len**2
        variance = float(np.mean([book.correlation_variance() for book in books]))
        found.append(correlation(name, books[0].correlation(1, 2), measured, variance))
    return found


def _books(fft_len: int, candidates: int, seed: int) -> dict[str, list[codebook]]:
    draws = papr.random_draws(fft_len, candidates, seed, DRAWS)
    books = {RANDOM: draws, OPT: [codebook(fft_len, candidates)]}
    # With more rows, conventional SLM alone would take longer than all the rest.
    if candidates <= 10:
        books = {CONVENTIONAL: [codebook(fft_len, candidates, "conventional", seed=seed)], **books}
        books |= {
            name: [stepped(fft_len, candidates, SHIFT_STEPS[name])] for name in ("SEL1", "SEL2")
        }
    if (fft_len, candidates) == STUDY_CASE:
        table = np.outer(np.arange(candidates), SHIFT_STEPS[OPT])
        for name, shifts in (("OPT, random rotations", table), ("rotations alone", 0 * table)):
            books[name] = [codebook.from_table(fft_len, shifts, draw.rotations) for draw in draws]
    return books


def _schemes(fft_len: int, candidates: int, seed: int) -> Iterator[scheme]:
    books = _books(fft_len, candidates, seed)
    if candidates <= 10:
        books = {PLAIN: [codebook(fft_len, 1)], **books}
    for oversample in OVERSAMPLINGS:
        for name, drawn in books.items():
            yield scheme(name, drawn, oversample)
    if (fft_len, candidates) == STUDY_CASE:
        yield scheme("OPT, selected at 1x", books[OPT], 4, selects_at_nyquist=True)
