# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio that every link is given: a filter, a limiter at full scale, and a leakage meter.

Bursts are the rows of an array, with four samples for each of the link's. Frequencies are in
units of the link's sample rate, so the neighbouring channels are centred on -1 and 1.
"""

import bisect
import itertools
import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

Samples = NDArray[np.complex64]

INTERPOLATION = 4
#: The middle 18 MHz of a 20 MHz channel, as `gr-slm link` measures leakage.
HALF_BAND = 0.45
#: Enough to meter the leakage of a limiter to about 0.2 dB.
METERED_SAMPLES = 2**20
#: Flat over the 802.11a carriers, which end at 0.41, and 60 dB down where their images begin.
LOW_PASS = signal.firwin(97, 0.5, window=("kaiser", 5.7), fs=INTERPOLATION).astype("f")


def filtered(bursts: Samples) -> Samples:
    return signal.oaconvolve(bursts, LOW_PASS[None], axes=1)


def interpolated(bursts: Samples) -> Samples:
    """For a transmitter that has only the link's rate."""
    stuffed = np.zeros((len(bursts), INTERPOLATION * bursts.shape[1]), np.complex64)
    stuffed[:, ::INTERPOLATION] = bursts * (INTERPOLATION / bursts.std())
    return filtered(stuffed)


def limited(burst: Samples, backoff_db: float) -> Samples:
    """`burst` has unit power. Magnitudes above full scale are cut back, and phases kept."""
    return burst * (1 / np.sqrt(np.maximum(_power(burst), np.float32(10 ** (backoff_db / 10)))))


def leakage_db(bursts: Samples, backoff_db: float) -> float:
    """The power in the worse neighbouring channel, over that in the link's own.

    A burst begins and ends in silence, so its transform needs no window.
    """
    length = fft.next_fast_len(bursts.shape[1] + 256, real=True)
    metered = bursts[: math.ceil(METERED_SAMPLES / length)]
    density = sum(_power(fft.fft(limited(burst, backoff_db), length)) for burst in metered)
    frequencies = fft.fftfreq(length, 1 / INTERPOLATION)
    lower, own, upper = (density[abs(frequencies - at) < HALF_BAND].sum() for at in (-1, 0, 1))
    return 10 * math.log10(max(lower, upper) / own)


def heard(bursts: Samples, backoff_db: float) -> tuple[Samples, float]:
    """The limited bursts at the link's rate, and their mean power where 1 is full scale.

    The receiver's filter is ideal, and the bursts are delayed by each eighth of a sample in turn.
    """
    length = fft.next_fast_len(bursts.shape[1] // INTERPOLATION + 64, real=True)
    bins = np.rint(fft.fftfreq(length, 1 / length)).astype(int)
    delays = np.exp(-2j * np.pi * np.outer(32 + np.arange(8) / 8, bins / length)) / INTERPOLATION
    rows = np.array(
        [
            fft.ifft(fft.fft(limited(burst, backoff_db), INTERPOLATION * length)[bins] * delay)
            for burst, delay in zip(bursts, itertools.cycle(delays.astype("F")))
        ]
    )
    return rows, float(_power(rows).sum()) * INTERPOLATION / bursts.size


def least_backoff_db(bursts: Samples, limit_db: float) -> float:
    """The least back-off, in steps of 0.1 dB, at which the bursts leak no more than the limit."""
    tenths = range(150)
    place = bisect.bisect(tenths, False, key=lambda n: leakage_db(bursts, n / 10) <= limit_db)
    if place == len(tenths):
        raise ValueError(f"these bursts leak more than {limit_db} dB unclipped; filter them")
    return place / 10


def unclipped_backoff_db(bursts: Samples) -> float:
    """At which 99 bursts in 100 never reach the limiter."""
    return 10 * math.log10(np.quantile([_power(burst).max() for burst in bursts], 0.99))


def _power(samples: Samples) -> NDArray[np.float32]:
    return samples.real**2 + samples.imag**2
