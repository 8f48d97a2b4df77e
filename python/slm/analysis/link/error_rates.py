# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets through amplifier, channel and the real receiver, at each back-off and SNR."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.fft

from ...amplifier import model
from ...checks import Complex
from ...link.modem import receiver
from ...meters.peaks import LEAST_EVENTS
from .. import estimates
from ..estimates import estimate
from ..parallel import generator, ordered_map, progress
from ..peaks.methods import RATE
from . import channels
from .quality import analyser, reading
from .signals import batch, scheme, traffic


@dataclass(frozen=True)
class conditions:
    """An SNR of None is no noise."""

    load: traffic
    amplifier: model | None
    backoffs_db: Sequence[float]
    snrs_db: Sequence[float | None]
    channel: channels.channel
    #: The SNR is that of a saturated output, so that backing off costs SNR.
    fixed_noise: bool
    seed: int


@dataclass(frozen=True)
class errors:
    """Bits count in the packets whose header was read: the intact and the damaged ones."""

    packets: int
    intact: int
    damaged: int
    bits: int
    wrong_bits: int
    wrong_bits_squared: int

    def __add__(self, other: "errors") -> "errors":
        return errors(*(mine + getattr(other, name) for name, mine in vars(self).items()))

    @property
    def lost(self) -> int:
        return self.packets - self.intact

    @property
    def packet_rate(self) -> estimate:
        return estimates.proportion(self.lost, self.packets)

    @property
    def bit_rate(self) -> estimate | None:
        """Wrong bits come a packet at a time, and the interval allows for that."""
        if self.damaged < LEAST_EVENTS or self.wrong_bits == 0:
            return None
        read = self.intact + self.damaged
        clustering = max(self.wrong_bits_squared / self.wrong_bits - self.wrong_bits / read, 1)
        return estimates.proportion(self.wrong_bits / clustering, self.bits / clustering)


@dataclass(frozen=True)
class point:
    backoff_db: float
    snr_db: float | None
    quality: reading
    errors: errors

    def __add__(self, other: "point") -> "point":
        sums = self.quality + other.quality, self.errors + other.errors
        return point(self.backoff_db, self.snr_db, *sums)


def sweep(
    schemes: Sequence[scheme], given: conditions, packets: int, workers: int
) -> list[list[point]]:
    """The points of each scheme. All see the same packets and the same fading."""
    batches = max(min(-(-packets // given.load.batch_packets(schemes[0].wave)), packets // 2), 1)
    curves = []
    with progress("Packets", len(schemes) * batches) as bar:
        for one in schemes:
            shares = ((n, (packets + n) // batches) for n in range(batches))
            total: list[point] = []
            for points in ordered_map(partial(_batch_points, given, one), shares, workers):
                total = [a + b for a, b in zip(total, points, strict=True)] if total else points
                bar.update()
            curves.append(total)
    return curves


def fading_taps(delay_spread: float, count: int, random: np.random.Generator) -> Complex:
    """Rayleigh taps whose mean powers fall exponentially, sum to 1, and have this RMS spread."""
    powers = channels.exponential(delay_spread).powers
    return channels.noise((count, len(powers)), random) * np.sqrt(powers)


def _batch_points(given: conditions, one: scheme, share: tuple[int, int]) -> list[point]:
    number, count = share
    random = generator(given.seed, number)
    emitted = one.send(given.load, count, random)
    sent, rows = emitted.plain, emitted.rows
    meter = analyser(sent, given.load, emitted.knowing)
    air, taps = given.channel, None
    if air.delay_spread is not None and not air.doppler:
        # Still taps at whole samples are one filter, which is much quicker than path by path.
        taps = fading_taps(air.delay_spread, count, random)
        air = replace(air, delay_spread=None)
    noise = channels.noise((count * rows.shape[1] // RATE,), random)
    amplifier, points = given.amplifier and one.through(given.amplifier), []
    for backoff_db in given.backoffs_db:
        amplified, quality = meter.amplify(rows, amplifier, backoff_db)
        same_luck = generator(given.seed, number, 1)
        arriving = air(_at_receiver(amplified, taps), same_luck, quality.output_power).ravel()
        reference = 1 if given.fixed_noise else quality.output_power
        for snr_db in given.snrs_db:
            level = 0 if snr_db is None else np.sqrt(reference) * 10 ** (-snr_db / 20)
            counted = _count(sent, arriving + noise * np.float32(level))
            points.append(point(backoff_db, snr_db, quality, counted))
    return points


def _at_receiver(rows: Complex, taps: Complex | None) -> Complex:
    """An ideal filter down to the Nyquist rate, and each packet through its own channel."""
    length = rows.shape[1] // RATE
    size = scipy.fft.next_fast_len(length)
    wide = scipy.fft.fft(rows, RATE * size)
    narrow = np.hstack([wide[:, : (size + 1) // 2], wide[:, -(size // 2) :]]) / RATE
    if taps is not None:
        narrow *= scipy.fft.fft(taps, size)
    return scipy.fft.ifft(narrow)[:, :length]


def _count(sent: batch, samples: Complex) -> errors:
    size = len(sent.packets[0])
    read = {
        got.sequence: got
        for got in receiver(sent.wave).feed(samples)
        if got.sequence < len(sent.packets) and len(got.data) == size
    }
    wrong = [
        (int.from_bytes(got.data, "big") ^ int.from_bytes(sent.packets[n], "big")).bit_count()
        for n, got in read.items()
    ]
    intact = sum(got.intact and got.data == sent.packets[n] for n, got in read.items())
    squares = sum(count**2 for count in wrong)
    bits = 8 * size * len(read)
    return errors(len(sent.packets), intact, len(read) - intact, bits, sum(wrong), squares)
