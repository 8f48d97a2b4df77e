# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the size and the places of an OFDM signal's symbols from their cyclic prefixes."""

from typing import Any, NamedTuple

import numpy as np

from ..checks import Complex, Floats, Ints
from ..powers import power
from .silence import moving_sum

_SHORTEST, _LONGEST = 32, 8192
_CORRELATED_SAMPLES = 2**17
_PREFIX_SHARES, _SHORTEST_PREFIX = (4, 8, 16, 32), 4
_TRIAL_SYMBOLS, _LEAST_SYMBOLS = 40, 4
# A size is right if its symbols fill this share of the time in which the signal is on.
_LEAST_COVERAGE = 0.7
# Between a prefix and its original. Pilots alone stay under the first, which is an SNR of -2 dB.
_LEAST_CORRELATION, _MOST_CORRELATION = 0.4, 0.99
# In nats. By chance, a symbol gains x nats with the probability exp(-x).
_COST_OF_SYMBOL, _COST_OF_NEW_TIMING = 3, 12


class symbol_size(NamedTuple):
    """In samples, so oversampling multiplies both."""

    fft_len: int
    prefix: int

    @property
    def period(self) -> int:
        return self.fft_len + self.prefix


class found_symbols(NamedTuple):
    """`bodies` has one row of fft_len samples for each symbol; `offset` is in carriers."""

    bodies: Complex
    offset: float
    #: Whether they account for the signal, as they do at the right size only.
    is_complete: bool


def find_size(samples: Complex) -> symbol_size | None:
    """None if the finite `samples` have no clear prefixes. The prefix is the nearest usual one."""
    for fft_len in _repeat_lags(_without_dc(loudest(samples, _CORRELATED_SAMPLES))):
        trial = loudest(samples, _TRIAL_SYMBOLS * fft_len)
        prefixes = [fft_len // share for share in _PREFIX_SHARES]
        sizes = [symbol_size(fft_len, each) for each in prefixes if each >= _SHORTEST_PREFIX]
        found = [find_symbols(trial, size) for size in sizes]
        # A part of a prefix matches as well as the whole does, so the longest that fits is right.
        least = max(0.85 * max(len(each.bodies) for each in found), _LEAST_SYMBOLS)
        for size, each in zip(sizes, found, strict=True):
            if each.is_complete and len(each.bodies) >= least:
                return size
    return None


def find_symbols(samples: Complex, size: symbol_size) -> found_symbols:
    """The whole symbols among the finite `samples`, whatever gaps lie between them."""
    if len(samples) < size.period or not samples.any():
        return found_symbols(np.zeros((0, size.fft_len), np.complex64), 0, False)
    signal = _without_dc(samples)
    powers = power(signal)
    matches = moving_sum(signal[size.fft_len :] * signal[: -size.fft_len].conj(), size.prefix)
    energies = moving_sum(powers[size.fft_len :] + powers[: -size.fft_len], size.prefix) / 2
    # For K independent pairs with the correlation r, the log-likelihood ratio of a prefix to
    # chance is -(K - 1) ln(1 - r^2).
    squared = power(matches) / np.square(energies + 1e-9 * energies.max() + 1e-100)
    unmatched = (1 - np.minimum(squared, _MOST_CORRELATION**2)) / (1 - _LEAST_CORRELATION**2)
    pairs = max(size.prefix * _occupied_share(signal) - 1, 0)
    starts = _likeliest_starts(-pairs * np.log(unmatched) - _COST_OF_SYMBOL, size.period)

    # From the middle of the prefix on, so that an error in the timing does no harm.
    bodies = samples[starts[:, None] + size.prefix // 2 + np.arange(size.fft_len)]
    if len(starts) == 0:
        return found_symbols(bodies, 0, False)
    stretches = moving_sum(powers, size.fft_len)
    time_on = np.count_nonzero(stretches > np.median(stretches[starts]) / 2)
    offset = float(np.angle(matches[starts].sum())) / (2 * np.pi)
    # Matches that each stand alone are the preambles of successive bursts.
    is_in_runs = 2 * np.count_nonzero(np.diff(starts) < 1.1 * size.period) >= len(starts) - 1
    covers = len(starts) * size.period >= _LEAST_COVERAGE * time_on
    return found_symbols(bodies, offset, bool(covers and is_in_runs))


def carrier_powers(bodies: Complex, offset: float) -> Floats:
    """The power in each FFT bin, added up over the rows."""
    turns = np.exp(-2j * np.pi * offset * np.arange(bodies.shape[1]) / bodies.shape[1])
    return power(_fft().fft(bodies * turns)).sum(axis=0)


def count_carriers(powers: Floats) -> int:
    """Those within 5 dB of the typical one: the mean of the powers, each weighted by itself."""
    shares = powers / powers.sum()
    return int(np.count_nonzero(shares > 0.3 * np.square(shares).sum()))


def loudest(samples: Complex, length: int) -> Complex:
    """About the stretch of `length` samples that has the most energy."""
    if len(samples) <= length:
        return samples
    parts, step = 8, length // 8
    rows = samples[: len(samples) // step * step].reshape(-1, step)
    first = step * int(np.argmax(moving_sum(power(rows).sum(axis=1), parts)))
    return samples[first : first + length]


def _without_dc(samples: Complex) -> Any:
    """In doubles. Exact silence stays silent."""
    signal, is_on = samples.astype(complex), samples != 0
    return signal - is_on * (signal.sum() / max(np.count_nonzero(is_on), 1))


def _occupied_share(signal: Complex) -> float:
    """The share of the band that a flat spectrum with as many independent samples would fill."""
    bins = min(256, len(signal))
    rows = loudest(signal, 64 * bins)
    rows = rows[: len(rows) // bins * bins].reshape(-1, bins)
    spectrum = power(_fft().fft(rows)).sum(axis=0) + 1e-100
    return float(spectrum.mean() ** 2 / np.square(spectrum).mean())


def _repeat_lags(signal: Complex) -> list[int]:
    """The lags at which the autocorrelation stands out, shortest first.

    Sync words and pilots repeat too, and can be stronger than the prefixes. So the strongest lags
    are joined by every power of two that shows at all.
    """
    longest = min(_LONGEST, len(signal) // _LEAST_SYMBOLS)
    if longest < _SHORTEST:
        return []
    spectrum = power(_fft().fft(signal, _fft().next_fast_len(len(signal) + longest + 1)))
    match = np.abs(_fft().rfft(spectrum)[: longest + 2])
    lags = np.arange(_SHORTEST, longest + 1)
    is_peak = match[lags] >= np.maximum(match[lags - 1], match[lags + 1])
    # Prefixes are at most a fifth of a signal. What matches much better is a repeated burst.
    is_peak &= match[lags] < 0.45 * match[0]
    peaks = lags[is_peak & (match[lags] > 3 * np.median(match))]
    strongest = peaks[np.argsort(match[peaks])[-6:]]
    clear = strongest[match[strongest] > 5 * np.median(match)]
    return sorted({*clear.tolist(), *peaks[peaks & (peaks - 1) == 0].tolist()})


def _likeliest_starts(gains: Floats, period: int) -> Ints:
    """Viterbi's search for the symbols with the most gain in all, given that of each start.

    A symbol follows the last one at once, or at any later time for the cost of a new timing.
    """
    # The best totals of the sequences that end with a symbol at each start, and at or before it.
    rows = np.pad(gains, (period, -len(gains) % period), constant_values=-np.inf).reshape(
        -1, period
    )
    totals: Floats = rows.copy()
    best: Floats = np.zeros_like(rows)
    for row in range(1, len(rows)):
        totals[row] += np.maximum(totals[row - 1], best[row - 1] - _COST_OF_NEW_TIMING)
        np.maximum(np.maximum.accumulate(totals[row]), best[row - 1, -1], out=best[row])
    totals, best = totals.ravel(), best.ravel()
    starts, place = [], int(np.searchsorted(best, best[-1]))
    while place >= period:
        starts.append(place - period)
        place -= period
        if totals[place] < best[place] - _COST_OF_NEW_TIMING:
            place = int(np.searchsorted(best, best[place]))
    chosen = np.array(starts[::-1], np.int64)
    # A gap of a whole symbol keeps the timing, and is no symbol.
    return chosen[gains[chosen] > 0]


def _fft() -> Any:
    import scipy.fft  # Slow to import, and a flowgraph without a display needs no SciPy.

    return scipy.fft
