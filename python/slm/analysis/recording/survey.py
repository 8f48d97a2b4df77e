# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures a recording in two passes: first as a whole, then without its silence."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...checks import Complex, Floats, Ints
from ...meters import silence
from ...meters.peaks import LEAST_EVENTS, level_histogram
from ...powers import decibels, power
from ...recordings import recording
from .. import estimates, spectra
from ..estimates import estimate
from ..parallel import ordered_map, progress
from . import bursts
from .pieces import piece, pieces

MAX_GAP = 2**15
_FILTER_REACH = 32
# Neighbouring samples peak together, so a block of this many is one piece of evidence.
_BLOCK = 256
# The histograms span 60 dB. They put the recording's peak here, with room for peaks in between.
_PEAK_AT_DB = 50


@dataclass
class whole_figures:
    count: int = 0
    energy: float = 0.0
    peak: float = 0.0
    total: complex = 0j
    spectrum: Floats = field(default_factory=lambda: np.zeros(spectra.BINS))
    levels: Ints = field(default_factory=lambda: np.zeros(silence.LEVEL_BINS, np.int64))

    def add(self, other: "whole_figures") -> None:
        self.count += other.count
        self.energy += other.energy
        self.peak = max(self.peak, other.peak)
        self.total += other.total
        self.spectrum += other.spectrum
        self.levels += other.levels


class burst_figures:
    """Sums over the samples that are not silent, and the PAPR of each burst."""

    def __init__(self, peak: float, shortest: int) -> None:
        self._origin_db = float(decibels(peak)) - _PEAK_AT_DB
        self._shortest = shortest
        self._open: bursts.burst | None = None
        self._samples, self._blocks = level_histogram(), level_histogram()
        self._cubes = 0.0
        self._sum_db = 0.0
        self.all = bursts.burst(0, 0, 0.0, 0.0)
        self.paprs = level_histogram()
        self.worst_db = 0.0
        self.worst_start = 0

    @property
    def mean_power(self) -> float:
        return self.all.energy / self.all.length

    @property
    def mean_papr_db(self) -> float:
        return self._sum_db / self.paprs.total

    @property
    def raw_cubic_metric_db(self) -> float:
        return float(decibels(self._cubes / self.all.length / self.mean_power**3))

    def sample_tail(self, probability: float) -> estimate | None:
        """The power over the mean that this share of the samples exceeds."""
        events = probability * self._samples.total
        blocks = estimates.count_above(self._blocks, self._samples.level_of_rank(events))
        if blocks < LEAST_EVENTS:
            return None
        found = estimates.tail(self._samples, probability, max(events / blocks, 1))
        return found and found.shifted(self._to_mean_db)

    def sample_curve(self) -> tuple[Floats, Floats]:
        levels, shares = estimates.curve(self._samples, self._blocks)
        levels = levels + self._to_mean_db
        return levels[levels >= 0], shares[levels >= 0]

    @property
    def _to_mean_db(self) -> float:
        return self._origin_db - float(decibels(self.mean_power))

    def add(self, parts: list[bursts.burst], levels_db: Floats, each: int, cubes: float) -> None:
        self._cubes += cubes
        if len(levels_db):
            levels = levels_db - self._origin_db
            self._samples.add(levels)
            self._blocks.add(np.maximum.reduceat(levels, np.arange(0, len(levels), _BLOCK * each)))
        finished = []
        for part in parts:
            self.all = self.all.joined(part)
            if self._open and self._open.start + self._open.length == part.start:
                self._open = self._open.joined(part)
            else:
                finished.append(self._open)
                self._open = part
        self._count(finished)

    def finish(self) -> None:
        self._count([self._open])

    def _count(self, found: list[bursts.burst | None]) -> None:
        kept = [one for one in found if one and one.length >= self._shortest and one.energy > 0]
        if not kept:
            return
        paprs = decibels(np.array([one.peak * one.length / one.energy for one in kept]))
        self.paprs.add(paprs)
        self._sum_db += float(paprs.sum())
        if paprs.max() > self.worst_db:
            self.worst_db, self.worst_start = float(paprs.max()), kept[paprs.argmax()].start


def measure_whole(source: recording, gap: int, workers: int) -> whole_figures:
    figures = whole_figures()
    with progress("Levels and spectrum", source.count) as bar:
        parts = pieces(source.chunks(), max(gap, spectra.BINS))
        for part in ordered_map(partial(_whole_piece, gap), parts, workers):
            figures.add(part)
            bar.update(part.count)
    return figures


def measure_bursts(
    source: recording,
    whole: whole_figures,
    threshold_db: float | None,
    gap: int,
    oversample: int,
    workers: int,
) -> burst_figures:
    figures = burst_figures(whole.peak, min(gap // 2, whole.count))
    work = partial(_burst_piece, threshold_db, gap, oversample)
    with progress("Bursts", whole.count) as bar:
        parts = pieces(source.chunks(), max(gap, _FILTER_REACH))
        for count, found, levels_db, cubes in ordered_map(work, parts, workers):
            figures.add(found, levels_db, oversample, cubes)
            bar.update(count)
    figures.finish()
    return figures


def _whole_piece(gap: int, part: piece) -> whole_figures:
    samples = part.around()
    powers = power(part.around(after=min(gap // 2 - 1, part.following)))
    own = powers[: part.count]
    figures = whole_figures(
        part.count, float(own.sum()), float(own.max()), complex(samples.sum(dtype=complex))
    )
    figures.levels = silence.count_levels(powers, gap)
    windowed = part.around(after=min(spectra.HOP, part.following))
    if part.first == 0 or len(windowed) >= spectra.BINS:
        figures.spectrum = spectra.summed_spectrum(windowed)
    return figures


def _burst_piece(
    threshold_db: float | None, gap: int, oversample: int, part: piece
) -> tuple[int, list[bursts.burst], Floats, float]:
    around = power(part.around(gap - 1, gap - 1))
    active = (
        np.ones(part.count, bool)
        if threshold_db is None
        else silence.active_samples(around, threshold_db, gap)
    )
    if oversample == 1:
        powers = around[gap - 1 : gap - 1 + part.count]
    else:
        powers = power(_interpolated(part.around(_FILTER_REACH, _FILTER_REACH), oversample))
    counted = powers[np.repeat(active, oversample)]
    cubes = float(np.sum(counted * counted * counted)) / oversample
    return part.count, bursts.split(powers, active, part.first), decibels(counted), cubes


def _interpolated(samples: Complex, factor: int) -> Complex:
    """Flat over 92% of the band. Uses up `_FILTER_REACH` samples at each end."""
    from scipy import signal  # Slow to import, and seldom needed.

    times = np.arange(-_FILTER_REACH * factor, _FILTER_REACH * factor + 1) / factor
    taps = (np.sinc(times) * np.kaiser(len(times), 7)).astype(np.float32)
    return signal.upfirdn(taps, samples, factor)[len(taps) - 1 : len(samples) * factor]
