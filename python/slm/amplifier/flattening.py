# SPDX-License-Identifier: GPL-3.0-or-later
"""Solves a fit so that its gain outside the band of its input stays near the gain inside.

A capture says next to nothing of the gain where its input has no power. Least squares spends that
freedom on the last tenths of a dB, and the model then inflates the sidelobes of any other signal.
"""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..checks import Floats
from ..powers import decibels, power

Wide = NDArray[Any]

MOST_GAP_DB, MOST_COST_DB = 3, 1
# The aims leave room, as other frequencies and other captures differ a little.
_AIM_GAP_DB, _AIM_COST_DB = 2.7, 0.8
_FLAT_DB = 1
# Fitting one unknown to noise gains a share of one sample's error. Flatness fixes about this many.
_FREE_UNKNOWNS = 20
# If flatness costs more NMSE than this, the capture does show that gain: there is a filter.
_FILTER_COST_DB = 4
# A small tone is tried alone, and beside the input at these shares of its amplitude. Held only
# when alone, the wild gain moves into the higher powers.
_DRIVES = (0, 0.5, 1)
# How hard the gain is pulled, as a share of the input's power.
_PULLS = (*np.logspace(-1, -8, 29), 0)
_ROUNDS = 30
_BINS = 256
# The band ends where the input's spectrum is 15 dB under its usual height.
_BAND_EDGE = 0.03
# A narrow input leaves some mixes of taps all but free. This much shrinkage keeps them solvable.
_RIDGE = 1e-7


class equations(NamedTuple):
    """The normal equations of a fit, and the energy of the output that it should match."""

    gram: Wide
    target: Wide
    energy: float

    def error(self, solution: Wide) -> float:
        """With a floor, under which no cost counts."""
        gained = np.vdot(solution, 2 * self.target - self.gram @ solution).real
        return float(max(self.energy - gained, _RIDGE * self.energy))


class _trial(NamedTuple):
    solution: Wide
    cost_db: float
    highest_db: float
    gap_db: float


def flat_solution(normal: equations, unit: Wide, mixes: Wide, ahead: int) -> Wide:
    """The unknowns are the taps of each column of `mixes`, a mix of the powers of `unit`."""
    trials = list(_trials(normal, unit, mixes, ahead))
    flat = [one for one in trials if one.gap_db <= _AIM_GAP_DB and one.cost_db <= _FILTER_COST_DB]
    # What the capture does show is kept, as a predistorter's wide signal depends on it.
    by_chance_db = float(decibels(1 + _FREE_UNKNOWNS / len(unit)))
    if free := [one for one in flat if one.cost_db <= by_chance_db]:
        return min(free, key=lambda one: one.gap_db).solution
    if cheap := [one for one in flat if one.cost_db <= _AIM_COST_DB]:
        return min(cheap, key=lambda one: (max(one.gap_db, _FLAT_DB), one.cost_db)).solution
    # Too much gain gives wrong leakage, which is worse than a looser fit.
    tame = flat or [one for one in trials if one.highest_db <= _AIM_GAP_DB] or trials[:1]
    best = min(tame, key=lambda one: one.cost_db)
    if best.gap_db > MOST_GAP_DB or best.cost_db > MOST_COST_DB:
        warnings.warn(
            f"the model's gain outside the band of the input is within {best.gap_db:.1f} dB of "
            f"that inside, at a cost of {best.cost_db:.1f} dB of NMSE; the amplifier has a filter "
            "or a longer memory, so try more taps, or capture a wider signal",
            stacklevel=4,
        )
    return best.solution


def _trials(normal: equations, unit: Wide, mixes: Wide, ahead: int) -> Iterator[_trial]:
    """From the hardest pull to none at all. An input that fills the band needs none."""
    taps = len(normal.target) // len(mixes)
    probes = np.kron(_tone_weights(unit, len(mixes)) @ mixes, np.eye(taps))
    ridge = _RIDGE * normal.gram.diagonal().real.max() * np.eye(len(normal.target))
    solved = np.linalg.solve(normal.gram + ridge, np.column_stack([normal.target, probes.T]))
    # The columns of `moves` are the cheapest ways to change the taps that a tone meets.
    free, moves = solved[:, 0], solved[:, 1:]
    shares = _spectrum(unit)
    ranked = np.sort(shares)
    outside = shares < _BAND_EDGE * ranked[np.searchsorted(np.cumsum(ranked), 0.5)]
    if not outside.any():
        yield _trial(free, 0, 0, 0)
        return
    response = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(_BINS), np.arange(taps) - ahead))

    def gains(solution: Wide) -> Wide:
        return (probes @ solution).reshape(-1, taps) @ response.T

    beyond, count = np.kron(np.eye(len(_DRIVES)), response[outside]), np.count_nonzero(outside)
    start, reach = gains(free)[:, outside].ravel(), beyond @ (probes @ moves)
    sizes = np.repeat(np.sqrt(power(gains(free)) @ shares), count)
    # The first aim is a plain wire. From there only the size is held, as a delay turns the phase.
    now = np.repeat(gains(free) @ shares, count)
    for pull in _PULLS:
        back = pull * power(unit).sum() / (_BINS * len(_DRIVES)) * beyond.conj().T
        solver = np.linalg.solve(np.eye(len(back)) + back @ reach, back)
        for _ in range(_ROUNDS):
            push = solver @ (sizes * np.exp(1j * np.angle(now)) - start)
            now = start + reach @ push
        solution = free + moves @ push
        powers = power(gains(solution))
        gaps_db = decibels(powers[:, outside]) - decibels(powers @ shares)[:, None]
        cost_db = float(decibels(normal.error(solution) / normal.error(free)))
        yield _trial(solution, cost_db, gaps_db.max(), np.abs(gaps_db).max())


def _tone_weights(unit: Wide, order: int) -> Floats:
    """At each drive, the gain of u |u|^k for a small tone beside u: the mean of (1 + k/2) |u|^k."""
    exponents, amplitudes = np.arange(order), np.abs(unit)
    moments = np.array([np.mean(amplitudes**k) for k in exponents])
    return np.array(_DRIVES)[:, None] ** exponents * (1 + exponents / 2) * moments


def _spectrum(unit: Wide) -> Floats:
    """Each bin's share of the power, in FFT order."""
    length = min(_BINS, max(len(unit) // 8, 1))
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    segments = sliding_window_view(unit, length)[:: max(length // 2, 1)] * window
    summed = (np.abs(np.fft.fft(segments, _BINS)) ** 2).sum(axis=0)
    return summed / summed.sum()
