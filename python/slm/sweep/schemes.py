# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures one scheme's packets at the back-offs that it takes to find its limit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..amplifier.models import limited
from ..analysis.link import error_rates, signals
from ..analysis.link.quality import analyser
from ..analysis.parallel import generator
from ..checks import Complex
from ..link.waveforms import waveform
from ..powers import decibels, power
from . import curves
from .calibration import calibration
from .curves import limits, point

#: This many batches are measured at every back-off, and the others only around the limit.
CURVE_BATCHES = 2
BACKOFFS_DB = [16.0, 13.0, 10.0, 8.0, 6.0, 4.0, 2.0]


@dataclass(frozen=True)
class plan:
    """What is sent, and what it must meet."""

    load: signals.traffic
    wanted: limits
    fft_len: int = 64
    candidates: int = 8
    packets: int = 48
    seed: int = 0

    @cached_property
    def plain(self) -> signals.scheme:
        return signals.scheme("no SLM", waveform(self.fft_len, 1))

    @property
    def batch_packets(self) -> int:
        """A batch is one transmission. It is half as long as in a simulation, to be seldom torn."""
        most = self.load.batch_packets(self.plain.wave) // 2
        return max(min(most, self.packets // CURVE_BATCHES), 2)

    @property
    def batches(self) -> int:
        return max(-(-self.packets // self.batch_packets), CURVE_BATCHES)


class batch:
    """Some packets under one scheme, and what they gave so far. All schemes get the same ones."""

    def __init__(self, one: signals.scheme, given: plan, number: int) -> None:
        self._scheme, self._load = one, given.load
        random = generator(given.seed, number)
        self._plain = signals.make_batch(one.wave, given.load, given.batch_packets, random)
        self._meter = analyser(self._plain, given.load)
        self._rows = signals._bursts(one.wave, given.load, self._plain.packets, one.budget_db)
        self.length = self._rows.size
        self.curve: list[point] = []

    @cached_property
    def extra_db(self) -> float:
        """The power that cancellation adds, which does not count as a gain."""
        return self._scheme.emission_of(self._plain, self._load).extra_db

    def samples(self, backoff_db: float) -> Complex:
        """As the transmitter gives them at this back-off, through its limiter."""
        return limited(self._rows.ravel() * np.float32(10 ** (-backoff_db / 20)), 1)

    def read(
        self, backoff_db: float, output: Complex, receiver: calibration, most_db: float
    ) -> point:
        """`most_db` is the amplifier's most output, on the scale of `output`."""
        rows = output.reshape(self._rows.shape)
        _, found = self._meter.amplify(rows, None, 0)
        level_db, evm_db, leakage_db = receiver.without_noise(found, rows.size)
        counted = error_rates._count(self._plain, error_rates._at_receiver(rows, None).ravel())
        powers = power(rows[:, : self._plain.length])
        return point(
            backoff_db,
            level_db - most_db,
            evm_db,
            leakage_db,
            float(decibels(powers.max(axis=1) / powers.mean(axis=1)).mean()),
            counted.lost / counted.packets,
        )


class trace:
    """One scheme's batches."""

    def __init__(self, one: signals.scheme, given: plan, predistorted: bool) -> None:
        self.scheme, self.predistorted, self._wanted = one, predistorted, given.wanted
        self.batches = [batch(one, given, number) for number in range(given.batches)]

    def curve(self) -> list[point]:
        """From the least back-off upwards."""
        found = [{at.backoff_db: at for at in one.curve} for one in self.batches[:CURVE_BATCHES]]
        shared = set.intersection(*map(set, found))
        return sorted(curves.mean(one[backoff_db] for one in found) for backoff_db in shared)

    def along_curve(self, backoffs_db: list[float]) -> list[tuple[batch, float]]:
        return [(one, db) for db in backoffs_db for one in self.batches[:CURVE_BATCHES]]

    def still_to_measure(self, most_db: float) -> list[tuple[batch, float]]:
        """First the curve is followed to its limit, and then each batch to its own."""
        if not (curve := self.curve()):
            return self.along_curve(BACKOFFS_DB)
        if (backoff_db := curves.next_backoff(curve, self._wanted, most_db)) is not None:
            return self.along_curve([backoff_db])
        if (near := curves.at_limit(curve, self._wanted)) is None:
            return []
        around = [max(near.backoff_db + side * curves.STEP_DB / 2, 0) for side in (1, -1)]
        steps = [(one, db) for one in self.batches if not one.curve for db in around]
        for one in self.batches:
            if (
                one.curve
                and (db := curves.next_backoff(one.curve, self._wanted, most_db)) is not None
            ):
                steps.append((one, db))
        return steps

    def limit_points(self) -> list[point] | None:
        """One for each batch, or None if a batch misses the limits."""
        found = [curves.at_limit(one.curve, self._wanted) for one in self.batches]
        return [at for at in found if at] if all(found) else None
