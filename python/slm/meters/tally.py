# SPDX-License-Identifier: GPL-3.0-or-later
"""The statistics of one input of the live CCDF display."""

import numpy as np

from ..checks import Complex, Floats, Ints
from ..powers import decibels, power
from . import silence, symbols
from .peaks import LEAST_EVENTS, level_histogram

#: Holds 50 of the longest symbols: 2048 carriers and their prefix, at four times the rate.
SNAPSHOT = 2**19
#: What there is time to measure of each snapshot, unless that is too few symbols.
MEASURED_SAMPLES, _MEASURED_SYMBOLS = 2**17, 48
_LEAST_SNAPSHOT = 2**12
_GAP = 64
#: For a signal whose symbols are not found: 802.11a's symbol at four times the rate.
USUAL_WINDOW = 320
# So many values of one signal are hardly ever this far from its distribution, as a share.
_ENOUGH_TO_COMPARE, _CHANGE = 1000, 0.15
# A known size is given up after so many snapshots in a row that it does not fit.
_MOST_MISSES = 5
# Fewer rows, which may be mostly sync words, do not show that the carriers have changed.
_LEAST_ROWS, _MOST_ROWS = 16, 256


class tally:
    """Counts the PAPR of each `window`, or with None, of each symbol.

    `size` is that of the symbols, and `carriers` how many they use; both are None until found.
    """

    def __init__(self, window: int | None, history: int, silence_db: float | None) -> None:
        self._window, self._history, self._silence_db = window, history, silence_db
        self.size: symbols.symbol_size | None = None
        self._counts, self._recent = np.zeros((2, level_histogram.BINS))
        self._spectrum: Floats = np.zeros(0)
        self._is_stale = False
        self._symbol_power, self._misses = 0.0, 0
        # The latest unbroken samples in which no symbols were found, and the place of the next.
        self._held: Complex = np.zeros(0, np.complex64)
        self._next = 0

    @property
    def least_samples(self) -> int:
        """That a snapshot should have."""
        period = self.size.period if self.size else 0
        return max(_LEAST_SNAPSHOT, 2 * (self._window or 0), 8 * period)

    @property
    def carriers(self) -> int | None:
        return symbols.count_carriers(self._spectrum) if self._spectrum.any() else None

    def curve(self) -> tuple[Floats, Floats]:
        return ccdf_curve(self._counts)

    def clear(self) -> None:
        self._counts[:] = self._recent[:] = 0
        self._is_stale = False

    def add(self, first: int, samples: Complex) -> None:
        """Takes a snapshot, whose `first` sample has that place in the stream."""
        if len(samples) == 0:
            return
        found = None if self._window == 1 else self._follow_symbols(first, samples)
        if found:
            self._follow_carriers(found.bodies, found.offset)
        if self._window or not self.size:
            rows = self._windows(first, samples[:MEASURED_SAMPLES], self._window or USUAL_WINDOW)
            if self._window and self._window > 1 and not self.size:
                self._follow_carriers(rows, 0)
            self._count(power(rows))
        elif found:
            self._count(power(found.bodies))

    def _follow_symbols(self, first: int, samples: Complex) -> symbols.found_symbols | None:
        """The snapshot's symbols. Where those of the known size are missing, it seeks another."""
        samples = np.where(np.isfinite(samples), samples, 0)
        held, self._held = self._held if first == self._next else samples[:0], samples[:0]
        self._next = first + len(samples)
        if self.size and (found := self._symbols_of(samples, self.size)):
            return found
        # A slow stream takes many snapshots to show its symbols.
        is_silent = power(samples).mean() < self._symbol_power / 2
        samples = np.concatenate([held, samples])[-SNAPSHOT:]
        size = symbols.find_size(samples) if samples.any() else None
        if size and (found := self._symbols_of(samples, size)):
            self._resize(size)
            return found
        self._held = samples
        if self.size and not is_silent:
            self._misses += 1
            if self._misses == _MOST_MISSES:
                self._resize(None)
        return None

    def _symbols_of(
        self, samples: Complex, size: symbols.symbol_size
    ) -> symbols.found_symbols | None:
        samples = symbols.loudest(samples, max(MEASURED_SAMPLES, _MEASURED_SYMBOLS * size.period))
        found = symbols.find_symbols(samples, size)
        if not found.is_complete:
            return None
        powers = power(found.bodies).mean(axis=1)
        self._symbol_power, self._misses = float(np.median(powers)), 0
        silence_db = self._silence_level_db(power(samples))
        is_heard = decibels(powers) > (-np.inf if silence_db is None else silence_db)
        return found._replace(bodies=found.bodies[is_heard])

    def _resize(self, size: symbols.symbol_size | None) -> None:
        if (size and size.fft_len) != (self.size and self.size.fft_len) and not self._window:
            self.clear()
        if size is None:
            self._spectrum = np.zeros(0)
        self.size = size

    def _follow_carriers(self, rows: Complex, offset: float) -> None:
        if not rows.any():
            return
        spectrum = symbols.carrier_powers(rows[:_MOST_ROWS], offset)
        spectrum *= min(len(rows), _MOST_ROWS) / spectrum.sum()
        if len(spectrum) != len(self._spectrum):
            self._spectrum = spectrum
        elif len(rows) >= _LEAST_ROWS and not (
            2 / 3
            < symbols.count_carriers(spectrum) / symbols.count_carriers(self._spectrum)
            < 3 / 2
        ):
            self._spectrum = spectrum
            self.clear()
        else:
            self._spectrum = self._spectrum * min(1, _MOST_ROWS / self._spectrum.sum()) + spectrum

    def _silence_level_db(self, powers: Floats) -> float | None:
        if self._silence_db is not None:
            return self._silence_db
        return silence.threshold_db(silence.count_levels(powers, _GAP))

    def _windows(self, first: int, samples: Complex, window: int) -> Complex:
        # A stream of whole symbols is then measured symbol by symbol.
        samples = samples[-first % window :]
        samples = samples[np.isfinite(samples)]
        powers = power(samples)
        if (silence_db := self._silence_level_db(powers)) is not None:
            samples = samples[silence.active_samples(np.pad(powers, _GAP - 1), silence_db, _GAP)]
        rows = samples[: len(samples) // window * window].reshape(-1, window)
        return rows[rows.any(axis=1)] if window > 1 else rows

    def _count(self, powers: Floats) -> None:
        if not powers.any():
            return
        fresh = level_histogram()
        mean = powers.mean() if self._window == 1 else powers.mean(axis=1)
        fresh.add(decibels(powers.max(axis=1) / mean))
        # Not at the change itself, as the snapshot that showed it may hold both signals.
        if self._is_stale:
            self.clear()
        self._counts += fresh.counts
        self._recent += fresh.counts
        if self._recent.sum() >= _ENOUGH_TO_COMPARE:
            self._is_stale = _differ(self._recent, self._counts - self._recent)
            self._recent[:] = 0
        share = min(1, self._history / self._counts.sum())
        self._counts *= share
        self._recent *= share


def ccdf_curve(counts: Floats | Ints) -> tuple[Floats, Floats]:
    """Of a level_histogram's counts: levels in dB and the share above, while enough lie above."""
    above = np.cumsum(counts[::-1])[::-1]
    places = np.flatnonzero(above >= LEAST_EVENTS)[1::5]
    return places * level_histogram.STEP_DB, above[places] / max(above[0], 1)


def _differ(counts: Floats, others: Floats) -> bool:
    if others.sum() < _ENOUGH_TO_COMPARE / 2:
        return False
    return bool(np.abs(np.cumsum(counts / counts.sum() - others / others.sum())).max() > _CHANGE)
