# SPDX-License-Identifier: GPL-3.0-or-later
"""The distribution of PAPR over random symbols, for several schemes on the same symbols."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...checks import Complex, Floats
from ...meters.peaks import level_histogram, peak_to_mean_db
from ...selection.arrays import select
from ...selection.codebooks import codebook
from ...selection.layouts import carrier_layout
from .. import estimates
from ..estimates import estimate
from ..parallel import generator, ordered_map
from . import method_tuning
from .methods import method

_BATCH_VALUES = 2**18
_TUNING_VALUES, _LEAST_TUNING_SYMBOLS = 2**17, 32


@dataclass(frozen=True)
class scheme:
    """Several `books` are draws, which share the symbols. PAPR is taken at `oversample`."""

    name: str
    books: Sequence[codebook]
    oversample: int
    #: Select on the plain samples, as the paper does, and only measure oversampled.
    selects_at_nyquist: bool = False
    #: What is done to the symbols after selection.
    way: method | None = None

    def papr_db(self, symbols: Complex, group: int) -> Floats:
        book = self.books[group % len(self.books)]
        if self.way:
            selected = select(symbols, book, self.oversample).symbols
            return peak_to_mean_db(method_tuning.sent_samples(self.way, selected, self.oversample))
        if self.selects_at_nyquist:
            symbols, book = select(symbols, book, 1).symbols, book.leading(1)
        return select(symbols, book, self.oversample).papr_db


@dataclass(frozen=True)
class outcome:
    """The PAPRs under one scheme: in all, and in each group of symbols."""

    scheme: scheme
    groups: list[level_histogram]

    @property
    def levels(self) -> level_histogram:
        pooled = level_histogram()
        for group in self.groups:
            pooled.counts += group.counts
        return pooled

    def tail(self, probability: float) -> estimate | None:
        """Where draws differ by more than chance, the interval widens to match."""
        pooled = self.levels
        found = estimates.tail(pooled, probability)
        if found is None or len(self.scheme.books) == 1:
            return found
        events = np.array([estimates.count_above(group, found.value) for group in self.groups])
        clustering = events.var(ddof=1) / (events.mean() * (1 - probability))
        return estimates.tail(pooled, probability, max(float(clustering), 1))

    def group_levels(self, probability: float) -> Floats | None:
        """The tail level of each group, or None if the groups are too small for it."""
        levels = np.array([group.exceeded_by(probability) for group in self.groups])
        return None if np.isnan(levels).any() else levels


def random_draws(fft_len: int, candidates: int, seed: int, draws: int) -> list[codebook]:
    return [codebook(fft_len, candidates, "random", seed=seed + draw) for draw in range(draws)]


def full_layout(fft_len: int) -> carrier_layout:
    """Data on every carrier, as in the paper."""
    return carrier_layout(fft_len, np.arange(fft_len))


def random_symbols(
    layout: carrier_layout, points: Complex, count: int, random: np.random.Generator, first: int = 0
) -> Complex:
    data = np.take(points, random.integers(len(points), size=(count, len(layout.data))))
    return data if len(layout.data) == layout.fft_len else layout.allocate(data, first % 2**30)


def tuned(
    one: scheme, evm_db: float, symbols: int, seed: int
) -> tuple[scheme, method_tuning.costs]:
    """Set for its lowest peaks on symbols of its own, so that luck does not favour it."""
    if one.way is None:
        return one, method_tuning.costs()
    layout, book = one.way.layout, one.books[0]
    count = max(min(_TUNING_VALUES // layout.fft_len, symbols), _LEAST_TUNING_SYMBOLS)
    drawn = random_symbols(layout, one.way.points, count, generator(seed, 0))
    selected = select(drawn, book, one.oversample).symbols
    way = method_tuning.for_lowest_peaks(one.way, selected, evm_db)
    name = one.name if way.setting is None else f"{one.name} {way.SETTING.format(way.setting)}"
    return replace(one, name=name, way=way), method_tuning.costs_of(way, selected)


def simulate(
    layout: carrier_layout,
    points: Complex,
    schemes: Sequence[scheme],
    symbols: int,
    seed: int,
    workers: int,
    advance: Callable[[int], object],
) -> list[outcome]:
    """The symbols fall into one group for each draw. `advance` is told how many are done."""
    groups = max(len(one.books) for one in schemes)
    outcomes = [outcome(one, [level_histogram() for _ in range(groups)]) for one in schemes]
    batches = _batches(symbols, groups, max(_BATCH_VALUES // layout.fft_len, 1))
    work = partial(_measure, layout, points, schemes, seed)
    for group, paprs in ordered_map(work, batches, workers):
        for result, levels in zip(outcomes, paprs, strict=True):
            result.groups[group].add(levels)
        advance(len(paprs[0]))
    return outcomes


def _batches(symbols: int, groups: int, most: int) -> Iterator[tuple[int, int, int]]:
    """The group, first symbol and length of each."""
    for group in range(groups):
        end = symbols * (group + 1) // groups
        for first in range(symbols * group // groups, end, most):
            yield group, first, min(most, end - first)


def _measure(
    layout: carrier_layout,
    points: Complex,
    schemes: Sequence[scheme],
    seed: int,
    batch: tuple[int, int, int],
) -> tuple[int, list[Floats]]:
    group, first, count = batch
    symbols = random_symbols(layout, points, count, generator(seed, layout.fft_len, first), first)
    return group, [one.papr_db(symbols, group) for one in schemes]
