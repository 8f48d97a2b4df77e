# SPDX-License-Identifier: GPL-3.0-or-later
"""The other ways to lower peaks, in NumPy, to compare with. All work on symbols in FFT order."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
import scipy.fft

from ...amplifier.models import limited
from ...checks import Complex, Floats, Ints
from ...powers import power
from ...selection.arrays import cancel_peaks
from ...selection.layouts import carrier_layout

RATE = 4
CLIP_ROUNDS = 4
# Thirty rounds take only another 0.2 dB off the peaks.
DESCENT_ROUNDS = 12
# About what selection among 256 candidates reserves in its most robust modes.
_TONE_SHARE = 1 / 8
_TONE_DRAWS = 300
# Mu-law leaves this amplitude as it is: 12 dB over the mean, which hardly any peak passes.
_COMPANDING_TOP = 4
_SEARCH_VALUES = 2**17


@dataclass(frozen=True)
class method:
    """For symbols of `points` on `layout`. This base changes nothing."""

    layout: carrier_layout
    points: Complex
    #: What can be tuned, if anything. Until it is set, such a method is off.
    setting: float | None = None

    NAME: ClassVar[str]
    #: How a setting is written, and the ones worth trying.
    SETTING: ClassVar[str] = ""
    SETTINGS: ClassVar[tuple[float, ...]] = ()
    #: Whether the change is an error to the receiver, and whether gr-slm's receiver can read it.
    DISTORTS: ClassVar[bool] = False
    READABLE: ClassVar[bool] = True

    @property
    def data_layout(self) -> carrier_layout:
        """Where the data goes, once the method has taken its own carriers."""
        return self.layout

    @property
    def carriers(self) -> Ints:
        """Those that the receiver decides on."""
        return self.data_layout.data

    @property
    def rate_lost(self) -> float:
        return 1 - len(self.data_layout.data) / len(self.layout.data)

    def changed(self, symbols: Complex) -> Complex:
        return symbols

    def compressed(self, samples: Complex) -> Complex:
        """What is done to the samples, which have mean power 1."""
        return samples

    def expanded(self, samples: Complex) -> Complex:
        """Undoes `compressed`."""
        return samples

    def _ceiling(self) -> float:
        """The setting as a level over the mean power of the plain symbols."""
        assert self.setting is not None
        layout = self.data_layout
        known = power(layout.known_symbols).sum(axis=1).mean()
        mean = len(layout.data) * power(self.points).mean() + known
        return math.sqrt(mean * 10 ** (self.setting / 10))


class cancellation(method):
    """gr-slm's own, with the budget as its setting."""

    NAME, SETTING, DISTORTS = "cancel", "within {:g} dB", True

    def changed(self, symbols: Complex) -> Complex:
        if self.setting is None:
            return symbols
        # As for clipping, the EVM is the only limit.
        return cancel_peaks(symbols, self.layout, self.setting, coded=True)


class clipping(method):
    """Each round clips, and keeps the part of that which falls on the carriers in use."""

    NAME, SETTING, DISTORTS = "clip and filter", "at {:g} dB", True

    def changed(self, symbols: Complex) -> Complex:
        used = np.zeros(self.layout.fft_len, bool)
        used[self.layout.data] = used[self.layout.known] = True
        for _ in range(0 if self.setting is None else CLIP_ROUNDS):
            clipped = limited(to_time(symbols), self._ceiling())
            symbols = used * to_carriers(clipped, len(used))
        return symbols


@dataclass(frozen=True)
class partial_transmit(method):
    """The best signs for blocks of scattered carriers. The pilots' block keeps its sign."""

    candidates: int = 8
    NAME, READABLE = "partial transmit sequences", False

    @property
    def rate_lost(self) -> float:
        """The least: the signs are sent once, as if they were data."""
        return math.log2(self.candidates) / (len(self.layout.data) * math.log2(len(self.points)))

    def changed(self, symbols: Complex) -> Complex:
        data, count = self.layout.data, (self.candidates - 1).bit_length() + 1
        blocks = np.zeros(self.layout.fft_len, int)
        blocks[data] = count - 1 - np.random.default_rng(0).permutation(len(data)) % count
        return with_best_signs(symbols, blocks, self.candidates)


class tone_reservation(method):
    """Some carriers hold no data, but whatever takes the peaks toward the level."""

    NAME, SETTING, SETTINGS = "tone reservation", "at {:g} dB", (2, 3, 4, 5, 6, 7, 8)

    @property
    def data_layout(self) -> carrier_layout:
        return _without_tones(self.layout)

    def changed(self, symbols: Complex) -> Complex:
        if self.setting is None:
            return symbols
        room = np.zeros(self.layout.fft_len, np.float32)
        room[np.setdiff1d(self.layout.data, self.data_layout.data)] = np.inf
        up = np.tile(room.repeat(2), (len(symbols), 1))
        return descended(symbols, -up, up, self._ceiling())


class constellation_extension(method):
    """Points at the edge of a square constellation move outward, away from every other."""

    NAME, SETTING, SETTINGS = "constellation extension", "at {:g} dB", (2, 3, 4, 5, 6, 7, 8)

    def changed(self, symbols: Complex) -> Complex:
        if self.setting is None:
            return symbols
        # BPSK has no extent in Q, which is then free in both directions.
        edges = np.array([self.points.real.max(), self.points.imag.max()]) - 1e-3
        is_data = np.zeros((self.layout.fft_len, 1), bool)
        is_data[self.layout.data] = True
        parts = np.stack([symbols.real, symbols.imag], axis=-1)
        down, up = (
            np.where(is_data & (sign * parts > edges), np.float32(sign * np.inf), np.float32(0))
            for sign in (-1, 1)
        )
        shape = len(symbols), -1
        return descended(symbols, down.reshape(shape), up.reshape(shape), self._ceiling())


class companding(method):
    """Mu-law on the amplitude, with mu as the setting. It is the one that spreads the spectrum."""

    NAME, SETTING, SETTINGS = "mu-law companding", "with mu = {:g}", (0.1, 0.2, 0.4, 0.8, 1.6, 3.2)
    READABLE = False

    def compressed(self, samples: Complex) -> Complex:
        if not (mu := self.setting):
            return samples
        shares = np.maximum(np.abs(samples) / _COMPANDING_TOP, 1e-12)
        return samples * (np.log1p(mu * shares) / (math.log1p(mu) * shares))

    def expanded(self, samples: Complex) -> Complex:
        if not (mu := self.setting):
            return samples
        shares = np.maximum(np.abs(samples) / _COMPANDING_TOP, 1e-12)
        return samples * (np.expm1(math.log1p(mu) * shares) / (mu * shares))


class dft_spreading(method):
    """Pilots are spread with the data, onto carriers without a gap, or the peaks would return."""

    NAME, READABLE = "DFT spreading", False

    @property
    def carriers(self) -> Ints:
        used = self._used()
        return (used[0] + used[-1] + 1 - len(used)) // 2 + np.arange(len(used))

    def changed(self, symbols: Complex) -> Complex:
        spread = np.zeros_like(symbols)
        spread[:, self.carriers] = scipy.fft.fft(symbols[:, self._used()], norm="ortho")
        return spread

    def _used(self) -> Ints:
        return np.union1d(self.layout.data, self.layout.known)


def to_time(symbols: Complex, rate: int = RATE) -> Complex:
    """Unscaled, and in single precision, which halves the time."""
    half = symbols.shape[-1] // 2
    padded = np.zeros((*symbols.shape[:-1], 2 * half * rate), np.complex64)
    padded[..., :half], padded[..., -half:] = symbols[..., :half], symbols[..., half:]
    return scipy.fft.ifft(padded, norm="forward", overwrite_x=True)


def to_carriers(samples: Complex, fft_len: int) -> Complex:
    wide = scipy.fft.fft(samples, norm="forward")
    return np.concatenate([wide[..., : fft_len // 2], wide[..., -(fft_len // 2) :]], axis=-1)


def with_best_signs(symbols: Complex, blocks: Ints, candidates: int) -> Complex:
    """`blocks` numbers the block of each bin; candidate u negates block b + 1 if it has bit b."""
    numbers = np.arange(blocks.max() + 1)
    signs = (1 - 2 * (2 * np.arange(candidates)[:, None] >> numbers & 1)).astype(np.float32)
    length = RATE * symbols.shape[1]
    tries = max(_SEARCH_VALUES // length, 1)
    rows = max(tries // candidates, 1)
    peaks = np.empty((len(symbols), candidates), np.float32)
    for row in range(0, len(symbols), rows):
        parts = to_time(symbols[row : row + rows, None] * (blocks == numbers[:, None]))
        parts = np.concatenate([parts.real, parts.imag], axis=-1)
        for first in range(0, candidates, tries):
            squares = np.square(signs[first : first + tries] @ parts)
            powers = squares[..., :length] + squares[..., length:]
            peaks[row : row + rows, first : first + tries] = powers.max(axis=-1)
    return symbols * signs[peaks.argmin(axis=1)][:, blocks]


def descended(symbols: Complex, down: Floats, up: Floats, ceiling: float) -> Complex:
    """Shrinks the part of the samples above `ceiling`; I and Q may each move from `down` to `up`.

    Each round takes the least-squares step along the allowed part of the gradient.
    """
    start = np.ascontiguousarray(symbols, np.complex64)
    moves = np.zeros_like(start)
    rows: Ints = np.arange(len(start))

    def allowed(wanted: Complex) -> Complex:
        return np.clip(wanted.view(np.float32), down[rows], up[rows]).view(np.complex64)

    for _ in range(DESCENT_ROUNDS):
        samples = to_time(start[rows] + moves[rows])
        cuts = limited(samples, ceiling) - samples
        is_high = cuts.any(axis=1)
        rows, cuts = rows[is_high], cuts[is_high]
        if not len(rows):
            break
        way = allowed(moves[rows] + to_carriers(cuts, start.shape[1])) - moves[rows]
        effects = (to_time(way) * (cuts != 0)).view(np.float32)
        steps = np.einsum("ij,ij->i", effects, cuts.view(np.float32))
        steps /= np.maximum(np.einsum("ij,ij->i", effects, effects), 1e-20)
        moves[rows] = allowed(moves[rows] + steps[:, None] * way)
    return start + moves


@lru_cache(maxsize=8)
def _without_tones(layout: carrier_layout) -> carrier_layout:
    """Of many sets of tones, the one whose pulse has the lowest sidelobes is left out."""
    random, count = np.random.default_rng(0), math.ceil(_TONE_SHARE * len(layout.data))

    def sidelobe(tones: Ints) -> float:
        pulse = np.zeros(layout.fft_len, np.complex64)
        pulse[tones] = 1
        return float(np.abs(to_time(pulse)[RATE : 1 - RATE]).max())

    draws = (random.choice(layout.data, count, replace=False) for _ in range(_TONE_DRAWS))
    data = layout.data[~np.isin(layout.data, min(draws, key=sidelobe))]
    return carrier_layout(
        layout.fft_len, data, layout.pilots, layout.pilot_symbols, layout.reserved
    )
