# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds an amplifier's input in its output, at any delay and frequency offset."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..checks import Complex
from ..powers import power

#: Clocks that are 300 ppm apart drift by about one sample in this many.
PIECE = 4096
_MOST_PIECES = 6
_LEAST_CORRELATION = 0.5
# Even a hard limiter's output has a correlation of 0.89 with its input.
_SURE_CORRELATION = 0.88
_NEARBY_DELAYS = range(-3, 4)


class match(NamedTuple):
    """About sample `centre` of the input, the output is `delay` samples late.

    `frequency` is its offset, in cycles per sample.
    """

    correlation: float
    centre: int
    delay: int
    frequency: float


def acquire(sent: Complex, received: Complex) -> match:
    sent, received = (one / np.abs(one).max() for one in (sent, received))
    # With one clock and carrier, the whole captures correlate.
    place = int(_correlation(received, sent).argmax())
    delay = place - len(sent) + 1
    first, last = overlap(len(sent), len(received), delay)
    best = _likeness(sent[first:last], received[first + delay : last + delay])
    if best >= _LEAST_CORRELATION:
        return _locked(sent, received, first + _strongest_piece(sent[first:last]), delay)
    found = match(best, 0, delay, 0.0)
    for guess in _guesses(sent, received):
        found = max(found, _locked(sent, received, *guess))
        if found.correlation >= _SURE_CORRELATION:
            break
    if found.correlation < _LEAST_CORRELATION:
        raise ValueError(
            "the output does not follow the input at any delay or frequency offset (correlation "
            f"{found.correlation:.2f}); capture both at one sample rate, with I and Q in one order"
        )
    return found


def overlap(sent: int, received: int, delay: int) -> tuple[int, int]:
    """From the captures' lengths, the first sample of the input that both hold, and the end."""
    return max(-delay, 0), min(sent, received - delay)


def _guesses(sent: Complex, received: Complex) -> Iterator[tuple[int, int]]:
    """Where a piece starts in the input, and its delay. Pieces come from the shorter capture."""
    if len(sent) > len(received):
        yield from ((first + delay, -delay) for first, delay in _guesses(received, sent))
        return
    if len(sent) < PIECE // 16:
        return
    # A frequency offset only turns s[n + 1] conj(s[n]) by a constant angle. The difference takes
    # out that product's mean, which is alike in all bursts.
    short, long = (np.diff(one[1:] * one[:-1].conj()) for one in (sent, received))
    length = min(PIECE, len(short))
    sums = np.append(0, np.cumsum(power(long)))
    energies = sums[length:] - sums[:-length]
    sizes = np.sqrt(energies + 1e-4 * energies.max() + 1e-30)
    count = min(_MOST_PIECES, len(short) // length)
    for region in np.array_split(np.arange(len(short)), count):
        first = region[0] + _strongest_piece(short[region])
        scores = _correlation(long, short[first : first + length])[length - 1 : len(long)] / sizes
        # If the output holds the input several times, the copy that is most nearly whole wins.
        places = np.flatnonzero(scores >= 0.7 * scores.max())
        delays = places - first
        shared = np.minimum(len(short), len(long) - delays) - np.maximum(-delays, 0)
        yield int(first), int(delays[(scores[places] * shared).argmax()])


def _locked(sent: Complex, received: Complex, first: int, guess: int) -> match:
    """The best delay near `guess`, and the best frequency, for the piece from `first` on."""
    found = []
    for delay in (guess + step for step in _NEARBY_DELAYS):
        least, end = overlap(len(sent), len(received), delay)
        start, end = max(first, least), min(first + PIECE, end)
        if delay == guess or end - start >= PIECE // 32:
            piece, heard = sent[start:end], received[start + delay : end + delay]
            tones = np.abs(np.fft.fft(heard * piece.conj(), 8 * PIECE))
            frequency = float(np.fft.fftfreq(len(tones))[tones.argmax()])
            turned = piece * np.exp(2j * np.pi * frequency * np.arange(len(piece)))
            found.append(match(_likeness(turned, heard), (start + end) // 2, delay, frequency))
    return max(found)


def _strongest_piece(samples: Complex) -> int:
    sums = np.append(0, np.cumsum(power(samples)))
    length = min(PIECE, len(samples))
    return int((sums[length:] - sums[:-length]).argmax())


def _likeness(first: Complex, second: Complex) -> float:
    sizes = np.sqrt(power(first).sum() * power(second).sum())
    return float(abs(np.vdot(first.astype(complex), second)) / max(sizes, 1e-100))


def _correlation(long: Complex, short: Complex) -> Complex:
    """Its size at each delay of `long`, from 1 - len(short) on."""
    import scipy.fft  # Importing slm should not take SciPy's time.

    count = len(long) + len(short) - 1
    size = scipy.fft.next_fast_len(count)
    product = scipy.fft.fft(long, size) * scipy.fft.fft(short[::-1].conj(), size)
    return np.abs(scipy.fft.ifft(product)[:count])
