# SPDX-License-Identifier: GPL-3.0-or-later
"""What the samples show without being decoded: clipping, and where a signal stands out."""

import numpy as np

from ...checks import Complex, Floats
from ...powers import decibels, power

_BLOCK = 512
# Fewer could be one impulse. A smaller share distorts by less than -40 dB.
_LEAST_CLIPPED = 100
_LEAST_CLIPPED_SHARE = 1e-3
# A signal of a few converter steps also piles up at its largest value.
_LEAST_LEVELS = 32
# The top code of 8 bits is 127/128.
_NEAR_FULL_SCALE = 0.99
# In link rates from the signal's centre: the carriers end at 26/64, and the guard band follows.
_CARRIERS_END, _GUARD_START, _GUARD_END = 0.4, 0.44, 0.5
_BINS_IN_LINK = 64
_MOST_SEGMENTS = 512


def clipped_share(samples: Complex, full_scale: float | None) -> float:
    """The share of the bursts' samples in which I or Q was clipped, or 0 if it is negligible.

    Clipping piles I and Q up at their extremes, whatever the scale. A radio's filters may smear
    that pile, so values at a known `full_scale` count as well.
    """
    blocks = _loud_blocks(samples, _BLOCK).ravel()
    if not len(blocks):
        return 0
    parts = blocks.real, blocks.imag
    clipped = np.logical_or.reduce([(part == part.max()) | (part == part.min()) for part in parts])
    largest = np.maximum(*map(np.abs, parts))
    at_full_scale = largest >= _NEAR_FULL_SCALE * (full_scale or np.inf)
    clipped |= at_full_scale
    count = int(clipped.sum())
    if count < max(_LEAST_CLIPPED, _LEAST_CLIPPED_SHARE * len(blocks)):
        return 0
    # A transmitter's limiter holds the magnitude, so it never fills the corners of the I/Q square.
    fills_corners = np.mean(np.abs(blocks[clipped]) > 1.05 * largest.max()) > 0.1
    if at_full_scale.any() or (fills_corners and len(np.unique(samples.real)) >= _LEAST_LEVELS):
        return count / len(blocks)
    return 0


def peak_db(samples: Complex) -> float:
    """The largest I or Q value against 1, without the radio's DC."""
    return float(decibels(float(np.abs((samples - samples.mean()).view(np.float32)).max()) ** 2))


def loudest_part(samples: Complex, length: int) -> Complex:
    if len(samples) <= length:
        return samples
    sums = np.cumsum(np.append(0, _block_powers(samples, _BLOCK)))
    span = length // _BLOCK
    # One block earlier, as a burst's preamble may begin within the block before.
    start = max(0, int(np.argmax(sums[span:] - sums[:-span])) - 1) * _BLOCK
    return samples[start : start + length]


class spectrum:
    """Of the loud parts of some samples, seen by a link whose rate is 1/`ratio` of theirs.

    Frequencies are in link rates.
    """

    def __init__(self, samples: Complex, ratio: float) -> None:
        size = 2 ** int(np.ceil(np.log2(_BINS_IN_LINK * ratio)))
        segments = _loud_blocks(np.pad(samples, (0, max(0, size - len(samples)))), size)
        segments = segments[:: 1 + len(segments) // _MOST_SEGMENTS]
        centred = segments - segments.mean(axis=1, keepdims=True)
        self._powers = np.mean(np.abs(np.fft.fft(centred * np.hanning(size))) ** 2, axis=0)
        self._frequencies = np.fft.fftfreq(size) * ratio
        self._ratio = ratio

    def centres(self, most: int) -> list[tuple[float, float]]:
        """Where a link's band stands highest over its two guard bands, and by how many dB."""
        levels, distances = decibels(self._powers), self._distances(0)

        def mean_over(bins: Floats) -> Floats:
            return np.fft.ifft(np.fft.fft(levels) * np.fft.fft(bins / bins.sum()).conj()).real

        guard = (distances >= _GUARD_START) & (distances <= _GUARD_END)
        above = self._frequencies > 0
        guards = [mean_over(1.0 * (guard & side)) for side in (above, ~above)]
        heights = mean_over(1.0 * (distances <= _CARRIERS_END)) - np.maximum(*guards)
        found = []
        for _ in range(most):
            centre = float(self._frequencies[best := np.argmax(heights)])
            found.append((centre, float(heights[best])))
            heights[self._distances(centre) < _CARRIERS_END] = -np.inf
        return found

    def snr_db(self, centre: float) -> float:
        """With the guard bands taken for noise. The symbols' own sidelobes limit it to 25 dB."""
        distances = self._distances(centre)
        noise = np.median(self._powers[(distances >= _GUARD_START) & (distances <= _GUARD_END)])
        whole = self._powers[distances <= _GUARD_END].mean()
        return float(decibels(whole - noise) - decibels(noise))

    def _distances(self, centre: float) -> Floats:
        half = self._ratio / 2
        return np.abs((self._frequencies - centre + half) % self._ratio - half)


def _block_powers(samples: Complex, size: int) -> Floats:
    """Without DC."""
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    values = blocks.view(np.float32)
    return np.einsum("ij,ij->i", values, values) / size - power(blocks.mean(axis=1))


def _loud_blocks(samples: Complex, size: int) -> Complex:
    """Those within 6 dB of the third loudest, since an impulse may fill two."""
    powers = np.maximum(_block_powers(samples, size), 0)
    blocks = samples[: len(powers) * size].reshape(-1, size)
    return blocks[powers >= np.sort(powers)[-3:].min(initial=np.inf) / 4]
