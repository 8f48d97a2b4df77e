# SPDX-License-Identifier: GPL-3.0-or-later
"""Compares a signal with what the peak reducer makes of it, as both pass by."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ...checks import Complex, Floats
from ...meters.peaks import level_histogram
from ...powers import decibels, power
from .. import estimates, spectra
from .pieces import piece, pieces

OVERSAMPLE = 4
# An OFDM signal's steps between symbols ring far, so the interpolation looks this far each way.
_MARGIN = 2048
# A bin belongs to a band down to this share of the bands' density.
_LEAST_IN_BAND = 0.01
# A rise of the spectrum does not count while it stays under -55 dBc.
_NEGLIGIBLE = 10**-5.5
# The histogram of 60 dB moves up in such steps, to keep the peak in it.
_SHIFT_DB = 10


class signal_figures:
    """Sums over one signal. Exact zeros are silence, and do not count toward its mean."""

    def __init__(self) -> None:
        self.count = self.active = self.peak_at = 0
        self.energy = self.peak = 0.0
        #: The largest I or Q value of a sample.
        self.largest = 0.0
        self.spectrum: Floats = np.zeros(spectra.BINS)
        self._levels = level_histogram()
        self._origin_db = -1000.0

    @property
    def mean(self) -> float:
        return self.energy / self.active

    def add(self, part: piece) -> None:
        samples = part.around()
        self.count += part.count
        is_active = samples != 0
        if not is_active.any():
            return
        self.active += int(is_active.sum())
        self.energy += float(power(samples).sum())
        self.largest = max(self.largest, float(np.abs(samples.view(np.float32)).max()))
        windowed = part.around(after=min(spectra.HOP, part.following))
        if not self.spectrum.any() or len(windowed) >= spectra.BINS:
            self.spectrum += spectra.summed_spectrum(windowed)
        highest = np.square(_envelope(part), dtype=float)
        if highest.max() > self.peak:
            self.peak, self.peak_at = float(highest.max()), part.first + int(highest.argmax())
        self._count_levels(decibels(highest[is_active]))

    def ccdf(self) -> tuple[Floats, Floats]:
        """Levels over the mean in dB, and the share of the samples with a point above each."""
        levels, shares = estimates.curve(self._levels)
        levels = levels + self._origin_db - decibels(self.mean)
        return levels[levels >= 0], shares[levels >= 0]

    def exceeded_by(self, share: float) -> float:
        """The level over the mean, in dB; NaN if the signal is too short to tell."""
        return self._levels.exceeded_by(share) + self._origin_db - float(decibels(self.mean))

    def _count_levels(self, levels_db: Floats) -> None:
        counts, step = self._levels.counts, self._levels.STEP_DB
        while decibels(self.peak) >= self._origin_db + len(counts) * step:
            shift = round(_SHIFT_DB / step)
            counts[shift] += counts[:shift].sum()
            counts[:] = np.append(counts[shift:], np.zeros(shift, counts.dtype))
            self._origin_db += _SHIFT_DB
        self._levels.add(levels_db - self._origin_db)


class comparison:
    """With `rescaled`, the error is what is left after the one best gain."""

    def __init__(self, rescaled: bool) -> None:
        self.before, self.after = signal_figures(), signal_figures()
        self.not_finite = 0
        self.error_spectrum: Floats = np.zeros(spectra.BINS)
        self._rescaled = rescaled
        #: The sums of |new - old|^2 and of Re(new conj(old)).
        self._error = self._correlation = 0.0
        self._waiting: deque[Complex] = deque()

    def watch(
        self, chunks: Iterable[Complex], change: Callable[[Iterable[Complex]], Iterable[Complex]]
    ) -> Iterator[Complex]:
        """Gives `change(chunks)`, and measures what goes in and what comes out."""
        for part in pieces(change(self._inputs(chunks)), _MARGIN):
            self.after.add(part)
            old, new = self._waiting.popleft(), part.around()
            if self._rescaled and new.any():
                self._correlation += np.vdot(new.astype(complex), old).real
                new = new * (self._correlation / self.after.energy)
            error = new - old
            self._error += float(power(error).sum())
            if part.first == 0 or part.count >= spectra.BINS:
                self.error_spectrum += spectra.summed_spectrum(error)
            yield part.around()

    @property
    def evm_db(self) -> float:
        error = self._error
        if self._rescaled:
            error = self.before.energy - self._correlation**2 / self.after.energy
        return float(decibels(error / self.before.energy)) if error > 0 else -np.inf

    def bands(self) -> list[tuple[float, float]]:
        """Where the input's spectrum is within 20 dB of its typical density."""
        inside = self.before.spectrum > _LEAST_IN_BAND * _typical(self.before.spectrum)
        edges = np.flatnonzero(np.diff(inside, prepend=False, append=False))
        frequencies = np.clip((edges - 0.5) / spectra.BINS - 0.5, -0.5, 0.5).tolist()
        return list(zip(frequencies[::2], frequencies[1::2], strict=True))

    def leakage(self, bands: Sequence[tuple[float, float]]) -> tuple[float, float, float]:
        """The power outside the bands in dBc, before and after, and the most that a bin rose."""
        outside: NDArray[np.bool_] = np.ones(spectra.BINS, bool)
        for low, high in bands:
            outside &= (low > spectra.FREQUENCIES) | (high < spectra.FREQUENCIES)
        if not outside.any():
            return np.nan, np.nan, np.nan
        old, new = (each.spectrum / each.spectrum.sum() for each in (self.before, self.after))
        counted = outside & (new > _NEGLIGIBLE * _typical(new))
        rise = np.max(decibels(new[counted]) - decibels(old[counted]), initial=0)
        return float(decibels(old[outside].sum())), float(decibels(new[outside].sum())), float(rise)

    def _inputs(self, chunks: Iterable[Complex]) -> Iterator[Complex]:
        for part in pieces(map(self._finite, chunks), _MARGIN):
            self.before.add(part)
            self._waiting.append(part.around())
            yield part.around()

    def _finite(self, chunk: Complex) -> Complex:
        is_finite = np.isfinite(chunk)
        self.not_finite += len(chunk) - int(is_finite.sum())
        return chunk if is_finite.all() else np.where(is_finite, chunk, np.complex64(0))


@lru_cache(maxsize=1)
def _advance(length: int) -> Complex:
    """The response that advances a signal by one point."""
    return np.exp(2j * np.pi / OVERSAMPLE * np.fft.fftfreq(length)).astype(np.complex64)


def _envelope(part: piece) -> Floats:
    """The highest amplitude from each sample up to the next."""
    length = scipy.fft.next_fast_len(len(part.padded))
    spectrum = scipy.fft.fft(part.padded, length)
    highest = np.abs(part.around())
    for _ in range(OVERSAMPLE - 1):
        spectrum *= _advance(length)
        highest = np.maximum(highest, np.abs(scipy.fft.ifft(spectrum)[_MARGIN:][: part.count]))
    return highest


def _typical(spectrum: Floats) -> float:
    """The density above which half of the power lies, leaving out tones such as a DC offset."""
    ordered = np.sort(np.min([np.roll(spectrum, shift) for shift in range(-2, 3)], axis=0))
    return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])
