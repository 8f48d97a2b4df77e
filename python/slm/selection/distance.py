# SPDX-License-Identifier: GPL-3.0-or-later
"""How far apart a codebook's candidates look to the receiver.

The distance of two candidates is what the detector's score gains when it assumes the wrong one
of a noiseless symbol, under the common phase that hides the most: the squared error on the known
carriers plus the mean squared error to the nearest point on the data carriers.

Over-the-air tables are chosen by these figures, so they are sums of integers: angles are rounded
to 1/ANGLES of a turn, and distances to 1/UNIT.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import slm_python as native
from ..checks import Complex, Ints, frozen
from .tables import candidate_table, carrier_table, phase_steps

ANGLES = 256
UNIT = 4096
# In units of the known symbols' power. Telling such a pair apart takes more than 30 dB of SNR.
LEAST_USABLE = 0.02


class closest_pair(NamedTuple):
    distance: float
    first: int
    second: int


def angle_steps(steps: Ints, fft_len: int) -> Ints:
    """Rounds angles from 1/fft_len to 1/ANGLES of a turn."""
    return (2 * ANGLES * steps + fft_len) // (2 * fft_len) % ANGLES


def turn_costs(points: Complex) -> Ints:
    """For each angle, the mean squared distance of the turned points to their nearest."""
    return _turn_costs(points.astype(complex).tobytes())


@lru_cache(maxsize=16)
def _turn_costs(points: bytes) -> Ints:
    exact = np.frombuffer(points, complex)
    turns = np.exp(2j * np.pi * np.arange(ANGLES) / ANGLES)
    costs = [np.mean(np.abs(turn * exact[:, None] - exact).min(axis=1) ** 2) for turn in turns]
    return frozen(np.rint(UNIT * np.array(costs)).astype(np.int64))


KNOWN_COSTS = turn_costs(np.ones(1, np.complex64))


def known_strengths(layout: carrier_table) -> Ints:
    """The least power of each known carrier over its cycle, in sixteenths."""
    exact = layout.known_symbols.astype(complex)
    return np.rint(16 * (exact.real**2 + exact.imag**2).min(axis=0)).astype(np.int64)


class pair_costs:
    """Distances as functions of the common phase, on the carriers that the detector examines."""

    def __init__(self, layout: carrier_table, points: Complex) -> None:
        self.fft_len = layout.fft_len
        self._groups = [self._examined(layout.known, known_strengths(layout), KNOWN_COSTS)]
        if len(points):
            strengths = np.full(len(layout.data), 16)
            self._groups.append(self._examined(layout.data, strengths, turn_costs(points)))

    def of_steps(self, steps: Ints) -> Ints:
        """(rows, ANGLES), for rows of phase differences per bin in 1/fft_len of a turn."""
        return sum(
            (self._convolve(steps[:, bins], *group) for bins, *group in self._groups),
            np.zeros((len(steps), ANGLES), np.int64),
        )

    def of_shifts(self, comb: int, differences: Ints) -> Ints:
        """(rows, ANGLES): one comb's part, for differences of its shift."""
        total = np.zeros((len(differences), ANGLES), np.int64)
        for bins, strengths, costs in self._groups:
            own = bins % 4 == comb
            total += self._convolve(-np.outer(differences, bins[own]), strengths[own], costs)
        return total

    def _examined(self, carriers: Ints, strengths: Ints, costs: Ints) -> tuple[Ints, Ints, Ints]:
        bins = carriers % self.fft_len
        places = np.array(native.examined(bins.tolist()), dtype=np.int64)
        return bins[places], strengths[places], costs

    def _convolve(self, steps: Ints, strengths: Ints, costs: Ints) -> Ints:
        slots = angle_steps(steps, self.fft_len) + ANGLES * np.arange(len(steps))[:, None]
        weights = np.broadcast_to(strengths, slots.shape).ravel()
        counts = np.bincount(slots.ravel(), weights, ANGLES * len(steps)).reshape(-1, ANGLES)
        # The true sums are integers, far larger than the FFT's error, so rounding makes them exact.
        sums = np.fft.irfft(np.fft.rfft(counts).conj() * np.fft.rfft(costs), ANGLES)
        return np.rint(sums).astype(np.int64) // 16


class comb_tables:
    """Distances between Class III rows, which depend only on the rows' differences."""

    def __init__(self, costs: pair_costs, shifts: Ints, stride: int = 1) -> None:
        """Covers any two rows of `shifts`, at every `stride`-th common phase."""
        self._reach = shifts.max(axis=0) - shifts.min(axis=0)
        self._tables = []
        self._floors = []
        for comb, reach in enumerate(self._reach):
            table = costs.of_shifts(comb, np.arange(-reach, reach + 1))[:, ::stride]
            table = np.minimum(table, 2**28).astype(np.int32)
            count = table.shape[1]
            # A rotation only moves the common phase: [difference, quarter turns, phase].
            windows = sliding_window_view(np.hstack([table, table]), count, axis=1)
            self._tables.append(windows[:, : count : count // 4])
            self._floors.append(table.min(axis=1))

    def floor(self, shift_differences: Ints) -> Ints:
        """A lower bound: each comb under a common phase of its own."""
        places = shift_differences + self._reach
        return sum(floor[places[:, comb]] for comb, floor in enumerate(self._floors))

    def distance(self, shift_differences: Ints, turn_differences: Ints) -> Ints:
        places, turns = shift_differences + self._reach, turn_differences % 4
        total = self._tables[0][places[:, 0], turns[:, 0]]
        for comb in (1, 2, 3):
            total += self._tables[comb][places[:, comb], turns[:, comb]]
        return total.min(axis=1)


def least_distance(book: candidate_table, layout: carrier_table, points: Complex) -> closest_pair:
    return _least_distance(book, layout, points.tobytes())


def usable(distance: float, points: Complex) -> bool:
    power = float(np.mean(np.abs(points) ** 2)) if len(points) else 1.0
    return distance >= LEAST_USABLE * min(power, 1)


def require_distinct(book: candidate_table, layout: carrier_table, points: Complex) -> None:
    """Refuses a codebook with two candidates that the receiver could not tell apart."""
    distance, first, second = least_distance(book, layout, points)
    if usable(distance, points):
        return
    if np.array_equal(*phase_steps(book, [first, second], np.arange(book.fft_len))):
        mend = "They are the same row: drop one, or take another seed."
    else:
        blind = "" if len(points) else "give the constellation so that the data counts too, "
        mend = f"Reserve carriers with layout.reserve(book, 4), {blind}or use fewer candidates."
    raise ValueError(
        f"candidates {first} and {second} of the codebook cannot be told apart on this layout "
        f"(distance {distance:.3f}). {mend}"
    )


@lru_cache(maxsize=64)
def _least_distance(book: candidate_table, layout: carrier_table, points: bytes) -> closest_pair:
    costs = pair_costs(layout, np.frombuffer(points, np.complex64))
    tables = None if book.shifts is None else comb_tables(costs, book.shifts)
    steps = phase_steps(
        book, np.arange(len(book) if tables is None else 0), np.arange(book.fft_len)
    )
    best = closest_pair(np.inf, 0, 0)
    for second in range(1, len(book)):
        earlier: Ints = np.arange(second)
        if tables is None or book.shifts is None:
            distances = costs.of_steps(steps[second] - steps[:second]).min(axis=1)
        else:
            shifts = book.shifts[second] - book.shifts[:second]
            earlier = earlier[tables.floor(shifts) < best.distance * UNIT]
            turns = book.quarter_turns[second] - book.quarter_turns[earlier]
            distances = tables.distance(shifts[earlier], turns)
        if len(earlier) and distances.min() < best.distance * UNIT:
            best = closest_pair(
                int(distances.min()) / UNIT, int(earlier[distances.argmin()]), second
            )
    return best
