# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines up the captures of an amplifier's input and output, which two radios may have made.

Input sample n lies at n + delay + clock * n in the output, turned by a phase that grows with n.
Both lines are fitted to estimates from short blocks. The blocks are compared with the input as a
static curve would bend it, so that the amplifier's own phase is not taken for the oscillator's.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Complex, Floats, Ints
from ..powers import power
from .acquisition import PIECE, acquire, match, overlap

MAX_SAMPLES = 2**21
# Interpolation is not to be trusted this near the ends of the output.
_MARGIN = 16
_LEAST_BLOCKS, _MOST_TIMED_BLOCKS = 16, 64
_LEAST_BLOCK, _MOST_BLOCK = 16, 512
# A block with less than this share of the strongest one's weight is silence.
_SILENCE = 1e-3
_AMPLITUDE_BINS = 32
_MOST_STEPS = 8
# In samples or radians: a drift under this leaves an error below -60 dB.
_NEGLIGIBLE = 2e-3
# A drift counts if it is this many times its standard error.
_SIGNIFICANT = 5
# The central difference of the eighth order.
_DIFFERENTIATOR = (4 / 5, -1 / 5, 4 / 105, -1 / 280)


class pair(NamedTuple):
    """The input from sample `first` on, and the output on the input's clock and carrier.

    `delay` is where the input's first sample lies in the output's capture. `frequency_offset` is
    in cycles per sample. It and `clock_ppm` are 0 if the captures show none.
    """

    sent: Complex
    received: Complex
    first: int
    delay: float
    frequency_offset: float = 0.0
    clock_ppm: float = 0.0


class _line(NamedTuple):
    """A value that grows by `slope` at each sample of the input."""

    start: float
    slope: float

    def __call__(self, places: Ints | Floats) -> Floats:
        return self.start + self.slope * places


def aligned(x: ArrayLike, y: ArrayLike) -> tuple[Complex, Complex, int]:
    """The parts that overlap, and by how many samples `y` was late.

    Captures that share their clock and carrier are only shifted by whole samples.
    """
    sent, received = _capture("x", x), _capture("y", y)
    found = synchronized(sent, received)
    if not (found.frequency_offset or found.clock_ppm):
        found = _shifted(sent, received, round(found.delay))
    return found.sent, found.received, round(found.delay)


def synchronized(x: ArrayLike, y: ArrayLike) -> pair:
    """Takes out the delay of `y`, its fraction too, and the offsets of its clock and carrier.

    With a frequency offset, the receiver's DC and the slow wander of its phase go as well.
    """
    sent, received = _capture("x", x), _capture("y", y)
    found = acquire(sent, received)
    first, end = overlap(len(sent), len(received), found.delay)
    if end - first < _LEAST_BLOCKS * _LEAST_BLOCK + 4 * _MARGIN:
        return _shifted(sent, received, found.delay)
    output = _interpolator(received, found.frequency)
    delay = _delay(sent, output, found)
    places = _covered(len(sent), output, delay)
    sent, heard = sent[places], output(places + delay(places))
    # The turn by which the interpolator has moved the output.
    removed = 2 * np.pi * found.frequency * (places + delay(places))
    heard = heard * _phasors(removed)
    phases, frequency = _carrier(sent, heard, removed)
    if frequency:
        heard, spike = heard * _phasors(-phases), _phasors(-phases)
        heard -= spike * np.mean((heard - _bent(sent, heard)) * spike.conj())
    return pair(sent, heard, int(places[0]), delay.start, frequency, 1e6 * delay.slope)


class _interpolator:
    """The output between its samples, less a frequency offset: a spline at twice its rate."""

    def __init__(self, samples: Complex, frequency: float) -> None:
        import scipy.fft  # Importing slm should not take SciPy's time.
        from scipy import ndimage

        self.length, size = len(samples), scipy.fft.next_fast_len(len(samples))
        places = np.arange(self.length)
        # An abrupt end would ring far into the capture.
        fade = np.sin(np.pi / 2 * np.minimum(np.minimum(places, places[::-1]) / _MARGIN, 1)) ** 2
        centred = samples * fade.astype(np.float32) * _phasors(-2 * np.pi * frequency * places)
        lower, upper = np.split(scipy.fft.fft(centred, size), [(size + 1) // 2])
        doubled = 2 * scipy.fft.ifft(np.concatenate([lower, np.zeros(size, np.complex64), upper]))
        self._spline = ndimage.spline_filter1d(doubled, 5, output=np.complex64)

    def __call__(self, places: Floats) -> Complex:
        from scipy import ndimage

        return ndimage.map_coordinates(self._spline, [2 * places], order=5, prefilter=False)


def _shifted(sent: Complex, received: Complex, delay: int) -> pair:
    first, end = overlap(len(sent), len(received), delay)
    return pair(sent[first:end], received[first + delay : end + delay], first, delay)


def _covered(count: int, output: _interpolator, delay: _line) -> Ints:
    """The input's samples that the output holds."""
    ends = np.array([_MARGIN, output.length - 1 - _MARGIN])
    first, last = (ends - delay.start) / (1 + delay.slope)
    return np.arange(max(int(np.ceil(first)), 0), min(int(last) + 1, count))


def _delay(sent: Complex, output: _interpolator, found: match) -> _line:
    """By Gauss-Newton steps, over ever more of the captures, so that no block is far out."""
    delay, reach = _line(found.delay, 0), PIECE // 2
    while True:
        places = _covered(len(sent), output, delay)
        blocks = _in_blocks(places[np.abs(places - found.centre) <= reach])
        if len(blocks) > _MOST_TIMED_BLOCKS:
            strengths = power(sent[blocks]).sum(axis=1)
            groups = np.array_split(np.arange(len(blocks)), _MOST_TIMED_BLOCKS)
            blocks = blocks[[group[strengths[group].argmax()] for group in groups]]
        middles = blocks.mean(axis=1)
        for _ in range(_MOST_STEPS):
            lateness, weights = _lateness(sent[blocks], output(blocks + delay(blocks)))
            before = delay(middles)
            delay = _fitted_line(middles, before + lateness, weights)
            if np.abs(delay(middles) - before).max() < _NEGLIGIBLE / 10:
                break
        if reach >= len(sent):
            return delay
        reach *= 4


def _lateness(sent: Complex, heard: Complex) -> tuple[Floats, Floats]:
    """Of each block, and its weight. A signal s that is t late is about s - t s'."""
    expected, phases = _block_phases(sent, heard)
    error = heard * _phasors(-phases)[:, None] - expected
    inner = slice(len(_DIFFERENTIATOR), -len(_DIFFERENTIATOR))
    slope = sum(
        weight * (np.roll(expected, -lag, axis=1) - np.roll(expected, lag, axis=1))
        for lag, weight in enumerate(_DIFFERENTIATOR, 1)
    )
    slope, expected, error = (
        np.asarray(one, complex)[:, inner] for one in (slope, expected, error)
    )
    # The part of the slope that only turns the block has gone with the block's phase.
    along = (slope * expected.conj()).sum(axis=1) / (power(expected).sum(axis=1) + 1e-100)
    slope -= along[:, None] * expected
    weights = power(slope).sum(axis=1) + 1e-6 * power(expected).sum(axis=1) + 1e-100
    return np.clip(-(error * slope.conj()).real.sum(axis=1) / weights, -1, 1), weights


def _carrier(sent: Complex, heard: Complex, rough: Floats) -> tuple[Floats, float]:
    """The phase at each sample, of which `rough` is a first estimate, and the mean frequency."""
    places = np.arange(len(sent))
    blocks = _in_blocks(places)
    weights = power(sent[blocks]).sum(axis=1)
    audible = weights >= _SILENCE * weights.max()
    blocks, weights = blocks[audible], weights[audible]
    middles = blocks.mean(axis=1)
    _, rest = _block_phases(sent[blocks], (heard * _phasors(-rough))[blocks])
    phases = np.unwrap(rest) + rough[blocks].mean(axis=1)
    line = _fitted_line(middles, phases, weights)
    wander = phases - line(middles)
    # The errors of the estimates are white, so their steps have twice their variance.
    scaled = wander * np.sqrt(weights)
    if len(wander) < _LEAST_BLOCKS or np.var(scaled) < np.mean(np.diff(scaled) ** 2):
        wander[:] = 0
    return line(places) + np.interp(places, middles, wander), line.slope / (2 * np.pi)


def _block_phases(sent: Complex, heard: Complex) -> tuple[Complex, Floats]:
    """The output that a static curve explains, and each row's angle from it."""
    expected = sent
    for _ in range(3):
        phases = np.angle((heard * expected.conj()).sum(axis=1))
        expected = _bent(sent, heard * _phasors(-phases)[:, None])
    return expected, np.angle((heard * expected.conj()).sum(axis=1))


def _bent(sent: Complex, heard: Complex) -> Complex:
    """`sent` times the mean gain that `heard` shows at each amplitude."""
    amplitudes = np.abs(sent)
    bins = (amplitudes * (_AMPLITUDE_BINS / (amplitudes.max() + 1e-30))).astype(int).ravel()
    product, squares = heard * sent.conj(), power(sent)
    energy, moment, real, imag = (
        np.bincount(bins, values.ravel())
        for values in (squares, squares * amplitudes, product.real, product.imag)
    )
    used = energy > 0
    if not used.any():
        return sent
    gains = (real + 1j * imag)[used] / energy[used]
    return (sent * np.interp(amplitudes, moment[used] / energy[used], gains)).astype(np.complex64)


def _fitted_line(places: Floats, values: Floats, weights: Floats) -> _line:
    """By weighted least squares. It is level unless the values prove a slope."""
    shares = weights / weights.sum()
    middle, mean = shares @ places, shares @ values
    spread = shares @ (places - middle) ** 2
    count = np.count_nonzero(weights >= _SILENCE * weights.max())
    if count < 3:
        return _line(float(mean), 0.0)
    slope = shares @ ((places - middle) * (values - mean)) / spread
    scatter = shares @ (values - mean - slope * (places - middle)) ** 2
    error = np.sqrt(scatter / spread / (count - 2))
    if abs(slope) < max(_SIGNIFICANT * error, _NEGLIGIBLE / np.ptp(places)):
        slope = 0
    return _line(float(mean - slope * middle), float(slope))


def _in_blocks(places: Ints) -> Ints:
    length = int(np.clip(len(places) // _LEAST_BLOCKS, _LEAST_BLOCK, _MOST_BLOCK))
    return places[: len(places) // length * length].reshape(-1, length)


def _phasors(radians: Floats) -> Complex:
    return np.exp(1j * radians).astype(np.complex64)


def _capture(name: str, values: ArrayLike) -> Complex:
    samples = checks.complex_array(name, values)
    if samples.ndim != 1 or not 1 <= len(samples) <= MAX_SAMPLES:
        raise ValueError(
            f"{name} must be a vector of 1 to {MAX_SAMPLES} samples, not of shape {samples.shape}"
        )
    finite = np.isfinite(samples)
    if not finite.all():
        raise ValueError(f"{name} has NaN or infinity at sample {finite.argmin()}")
    if not 1e-12 <= np.abs(samples).max() <= 1e12:
        raise ValueError(f"{name} is silent or off the scale: its peak must be 1e-12 to 1e12")
    return samples
