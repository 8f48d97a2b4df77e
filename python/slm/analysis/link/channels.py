# SPDX-License-Identifier: GPL-3.0-or-later
"""Radio channels for simulations: fading paths, phase noise, tones and noise.

Time is in samples and frequency in cycles per sample, but for `channel`, which has a sample rate.
Samples are a vector, or rows of which each gets a channel of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft

from ... import checks
from ...checks import Complex, Floats

USUAL_RATE = 2e6
#: Delays in ns and powers in dB, from annex B of 3GPP TS 38.101-4.
PROFILES = {
    "tdl-a30": (
        (0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290),
        (-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11.0, -16.2, -16.6, -26.2),
    ),
    "tdl-b100": (
        (0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480),
        (0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1),
    ),
    "tdl-c300": (
        (0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595),
        (-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8.0, -6.6, -7.1, -13.0, -14.2, -16.0),
    ),
}
#: In cycles per sample: most of a carrier's spacing at N = 64, and far past any use of OFDM.
MOST_DOPPLER = 0.01
_RAYS = 32
# Straight lines between gains this many radians of Doppler apart are right to -70 dB.
_KNOT_RADIANS = 0.05
# A delay of part of a sample rings to both sides. This much silence keeps a row's ends apart.
_RINGING = 64


class paths(NamedTuple):
    """Delays in samples, which need not be whole, and mean powers that sum to 1."""

    delays: Floats
    powers: Floats


class tone(NamedTuple):
    """A steady interferer: Hz from the centre, and dB over the signal's mean power."""

    frequency: float
    level_db: float = 0.0


def tdl(profile: str, rate: float = USUAL_RATE) -> paths:
    """One of `PROFILES`, at `rate` samples a second."""
    delays_ns, powers_db = PROFILES[checks.choice("profile", profile, PROFILES)]
    powers = 10 ** (np.array(powers_db) / 10)
    return paths(np.array(delays_ns) * 1e-9 * checks.real("rate", rate, 1), powers / powers.sum())


def exponential(delay_spread: float) -> paths:
    """A path at each sample, with powers that fall exponentially and have this RMS spread."""
    variance = checks.real("delay_spread", delay_spread, 0) ** 2
    decay = 2 * variance / (2 * variance + 1 + np.sqrt(4 * variance + 1))
    delays = np.arange(1 + np.ceil(10 * delay_spread))
    return paths(delays, decay**delays / (decay**delays).sum())


def noise(shape: tuple[int, ...], random: np.random.Generator) -> Complex:
    """White and Gaussian, of power 1."""
    parts = random.standard_normal((*shape, 2), np.float32) * np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]


def jakes(count: int, length: int, doppler: float, random: np.random.Generator) -> Complex:
    """Rows of Rayleigh gains of mean power 1, whose autocorrelation is J0(2 pi doppler lag).

    Each is a sum of rays, one from each sector of a half circle, with Gaussian amplitudes.
    """
    turn = 2 * np.pi * checks.real("doppler", doppler, 0, MOST_DOPPLER)
    angles = np.pi * (np.arange(_RAYS) + random.random((count, _RAYS))) / _RAYS
    amplitudes = noise((count, _RAYS), random) * _RAYS**-0.5
    step = max(int(min(_KNOT_RADIANS / turn, length) if turn else length), 1)
    times = step * np.arange(-(-length // step) + 1)
    knots = np.zeros((count, len(times)), np.complex64)
    for angle, amplitude in zip(angles.T, amplitudes.T, strict=True):
        knots += amplitude[:, None] * np.exp(1j * turn * np.outer(np.cos(angle), times))
    between = np.arange(step, dtype=np.float32) / np.float32(step)
    gains = knots[:, :-1, None] + np.diff(knots)[:, :, None] * between
    return gains.reshape(count, -1)[:, :length]


def fade(samples: Complex, through: paths, doppler: float, random: np.random.Generator) -> Complex:
    """Each path fades by itself. What is delayed past the end is lost, so end with silence."""
    rows = np.atleast_2d(checks.complex_array("samples", samples))
    count, length = rows.shape
    size = scipy.fft.next_fast_len(length + int(through.delays.max()) + _RINGING)
    spectrum, frequencies = scipy.fft.fft(rows, size), np.fft.fftfreq(size)
    faded = np.zeros_like(rows)
    for delay, power in zip(*through, strict=True):
        response = np.sqrt(power) * np.exp(-2j * np.pi * frequencies * delay)
        late = scipy.fft.ifft(spectrum * response.astype(np.complex64))[:, :length]
        faded += late * jakes(count, length, doppler, random)
    return faded.reshape(np.shape(samples))


def phase_noise(samples: Complex, variance: float, random: np.random.Generator) -> Complex:
    """A free-running oscillator, whose phase takes a step of this variance in rad² each sample.

    Its line is variance * rate / (2 pi) Hz wide at half power.
    """
    steps = random.normal(0, np.sqrt(checks.real("variance", variance, 0)), np.shape(samples))
    return (samples * np.exp(1j * np.cumsum(steps, axis=-1))).astype(np.complex64)


def tones(length: int, each: Sequence[tone], rate: float, random: np.random.Generator) -> Complex:
    """Their sum, at random phases, for a signal of power 1."""
    total = np.zeros(length, np.complex64)
    for frequency, level_db in each:
        cycles = checks.real("a tone's frequency", frequency, -rate / 2, rate / 2) / rate
        phases = 2 * np.pi * (cycles * np.arange(length) + random.random())
        total += 10 ** (level_db / 20) * np.exp(1j * phases)
    return total


@dataclass(frozen=True)
class channel:
    """All but the white noise. `doppler` is the largest shift in Hz; alone, it is flat fading.

    The paths are a `profile`, or else fall exponentially with `delay_spread` in samples.
    """

    profile: str | None = None
    delay_spread: float | None = None
    doppler: float = 0.0
    phase_noise: float = 0.0
    tones: Sequence[tone] = ()
    rate: float = USUAL_RATE

    @property
    def paths(self) -> paths | None:
        if self.profile is not None:
            return tdl(self.profile, self.rate)
        if self.delay_spread is not None or self.doppler:
            return exponential(self.delay_spread or 0)
        return None

    def __call__(self, samples: Complex, random: np.random.Generator, power: float = 1) -> Complex:
        """`power` is the signal's mean, which the tones count from. They run on from row to row."""
        if through := self.paths:
            samples = fade(samples, through, self.doppler / self.rate, random)
        if self.tones:
            added = tones(samples.size, self.tones, self.rate, random).reshape(samples.shape)
            samples = samples + added * np.float32(power**0.5)
        if self.phase_noise:
            samples = phase_noise(samples.ravel(), self.phase_noise, random).reshape(samples.shape)
        return samples
