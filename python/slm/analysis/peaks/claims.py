# SPDX-License-Identifier: GPL-3.0-or-later
"""Judges each claim of the paper by the experiments just run."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...checks import Floats
from ...meters.peaks import interpolate, peak_to_mean_db
from ...selection.arrays import select
from ...selection.codebooks import codebook
from ...selection.constellations import constellation_points
from .. import estimates
from ..estimates import estimate
from ..parallel import generator
from . import paper, papr
from .paper import CONVENTIONAL, OPT, RANDOM, STUDY_CASE

#: Of the PAPRs compared; every case has enough symbols for it.
PROBABILITY = 1e-2
# Differences that the paper's figures could not show.
_SAME_DB = 0.05
_LEAST_LEAD_DB = 0.015
_Size = tuple[int, int]
_Finding = tuple[bool, str]


class verdict(NamedTuple):
    claim: str
    #: None if the run was too short to say.
    holds: bool | None
    measured: str


class _too_few(Exception):
    pass


class _judge:
    def __init__(
        self, cases: Sequence[paper.case], correlations: Sequence[paper.correlation]
    ) -> None:
        self._cases = {(case.fft_len, case.candidates): case for case in cases}
        self._correlations = {one.name: one for one in correlations}

    def one_ifft(self) -> _Finding:
        book, layout = codebook(*STUDY_CASE), papr.full_layout(STUDY_CASE[0])
        symbols = papr.random_symbols(layout, constellation_points("16qam"), 50, generator(0))
        each = [peak_to_mean_db(interpolate(symbols * row, 4)) for row in book.phases]
        error = np.abs(select(symbols, book).papr_db - np.min(each, axis=0)).max()
        return error < 1e-3, f"within {error:.0e} dB of one IFFT each"

    def formula(self) -> _Finding:
        error = max(np.abs(c.measured - c.predicted).max() for c in self._correlations.values())
        return error < 0.02, f"formula and simulation within {error:.3f}"

    def sixteen_lags(self) -> _Finding:
        lags = np.count_nonzero(self._correlations[OPT].predicted > 1e-6)
        return lags == 16, f"{lags} lags"

    def least_variance(self) -> _Finding:
        class3 = [c.variance for name, c in self._correlations.items() if name != CONVENTIONAL]
        own = self._correlations[OPT].variance
        return own <= min(class3) * 1.001, f"{own:.2e}, against up to {max(class3):.2e}"

    def variance_orders_papr(self) -> _Finding:
        names = sorted(
            (CONVENTIONAL, *paper.SHIFT_STEPS), key=lambda n: self._correlations[n].variance
        )
        levels = [self._level(STUDY_CASE, name) for name in names]
        return levels == sorted(levels), ", ".join(f"{level:.2f}" for level in levels) + " dB"

    def row_limit(self) -> _Finding:
        rows = {size: paper.most_optimal_rows(size) for size in (64, 256, 1024)}
        holds = all(count == size // 8 for size, count in rows.items())
        return holds, f"for powers of two; {paper.most_optimal_rows(1536)} rows at N = 1536"

    def shifts_matter(self) -> _Finding:
        gain = self._level(STUDY_CASE, "rotations alone") - self._level(STUDY_CASE, OPT)
        return gain > _SAME_DB, f"shifts alone lead rotations alone by {gain:.2f} dB"

    def conventional_is_best(self) -> _Finding:
        leads = self._over_opt(CONVENTIONAL)
        return max(leads) < 0, f"by {-max(leads):.2f} to {-min(leads):.2f} dB"

    def sel_is_worse(self) -> _Finding:
        lags = self._over_opt("SEL1") + self._over_opt("SEL2")
        return min(lags) > 0, f"by {min(lags):.2f} to {max(lags):.2f} dB"

    def ties(self, size: _Size) -> _Finding:
        lead = self._lead(size)
        return abs(lead.value) < _SAME_DB, f"OPT leads by {lead.value:+.3f} dB"

    def leads(self, size: _Size) -> _Finding:
        lead = self._lead(size)
        holds = lead.low > 0 and lead.value > _LEAST_LEAD_DB
        return holds, f"OPT leads by {lead.value:+.3f} dB at N = {size[0]}"

    def draws_differ(self) -> _Finding:
        random, fixed = self._draws((32, 4))
        worst = random.max() - fixed.mean()
        return random.max() > fixed.max(), f"the worst draw at N = 32 is {worst:.2f} dB above OPT"

    def _outcome(self, size: _Size, name: str) -> papr.outcome:
        if size not in self._cases:
            raise _too_few
        return self._cases[size].find(name, 4)

    def _level(self, size: _Size, name: str) -> float:
        found = self._outcome(size, name).tail(PROBABILITY)
        if found is None:
            raise _too_few
        return found.value

    def _over_opt(self, name: str) -> list[float]:
        sizes = paper.FIGURE_CASES or (STUDY_CASE,)
        return [self._level(size, name) - self._level(size, OPT) for size in sizes]

    def _draws(self, size: _Size) -> tuple[Floats, Floats]:
        random, fixed = (self._outcome(size, n).group_levels(PROBABILITY) for n in (RANDOM, OPT))
        if random is None or fixed is None:
            raise _too_few
        return random, fixed

    def _lead(self, size: _Size) -> estimate:
        return estimates.mean(np.subtract(*self._draws(size)))


_CLAIMS: dict[str, Callable[[_judge], _Finding]] = {
    "One IFFT gives every candidate": _judge.one_ifft,
    "The phase sequences give the correlation": _judge.formula,
    "The optimal condition spreads it over 16 lags": _judge.sixteen_lags,
    "That gives Class III its lowest variance": _judge.least_variance,
    "A lower variance gives a lower PAPR": _judge.variance_orders_papr,
    "OPT meets the condition up to U = N/8": _judge.row_limit,
    "Shifts matter more than rotations": _judge.shifts_matter,
    "Conventional SLM is best": _judge.conventional_is_best,
    "SEL1 and SEL2 are worse than OPT": _judge.sel_is_worse,
    "At N = 256, OPT and a random set tie": lambda judge: judge.ties((256, 10)),
    "At N = 512, OPT beats a random set": lambda judge: judge.leads((512, 10)),
    "At N = 1024, OPT beats a random set": lambda judge: judge.leads((1024, 10)),
    "At small N, OPT beats a random set": lambda judge: judge.leads((32, 4)),
    "A random set can be a poor one": _judge.draws_differ,
}


def verdicts(
    cases: Sequence[paper.case], correlations: Sequence[paper.correlation]
) -> list[verdict]:
    judge, found = _judge(cases, correlations), []
    for claim, test in _CLAIMS.items():
        try:
            holds, measured = test(judge)
            found.append(verdict(claim, bool(holds), measured))
        except _too_few:
            found.append(verdict(claim, None, "give more --symbols"))
    return found
