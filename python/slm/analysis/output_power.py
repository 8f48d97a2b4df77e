# SPDX-License-Identifier: GPL-3.0-or-later
"""The most output power that each scheme gets from an amplifier, within limits on its quality."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy import optimize

from ..amplifier import model
from ..checks import Complex, Floats
from . import estimates
from .estimates import estimate
from .parallel import generator, ordered_map, progress
from .quality import analyser, reading
from .signals import make_batch, scheme, traffic

BACKOFFS_DB = (-6, 0, 3, 6, 9, 12, 16, 20, 25, 30)
LEAST_BATCHES = 8
_CLIP_LEVELS_DB = range(1, 11)
_TUNING_BATCH = 2**32 - 1


@dataclass(frozen=True)
class conditions:
    load: traffic
    amplifier: model
    evm_db: float
    leakage_db: float
    seed: int

    def excess_db(self, found: reading) -> float:
        return max(found.evm_db - self.evm_db, found.leakage_db - self.leakage_db)


@dataclass(frozen=True)
class operating_point:
    """`outputs_db` has one value per batch, and batches hold the same packets in all schemes."""

    backoff_db: float
    outputs_db: Floats
    quality: reading

    @property
    def output_db(self) -> estimate:
        return estimates.mean(self.outputs_db)

    def gain_db(self, over: "operating_point") -> estimate:
        return estimates.mean(self.outputs_db - over.outputs_db)


def compare(
    schemes: Sequence[scheme], given: conditions, packets: int, workers: int
) -> list[tuple[scheme, operating_point | None]]:
    """Each scheme with its best clipping level, if it has none, and where it meets the limits."""
    count = max(given.load.batch_packets(schemes[0].wave), 2)
    batches = max(-(-packets // count), LEAST_BATCHES)
    tuning = ordered_map(partial(_tuned, given, count), schemes, workers)
    results = []
    for one in list(progress("Clipping levels", len(schemes), tuning)):
        limits = ordered_map(partial(_batch_limit, given, count, one), range(batches), workers)
        with progress(one.name, batches, limits) as counted:
            results.append((one, _gathered(counted)))
    return results


def _tuned(given: conditions, count: int, one: scheme) -> scheme:
    """The clipping level is chosen on packets of its own, so that luck does not favour it."""
    if not one.clips or one.clip_db is not None:
        return one
    sent = make_batch(one.wave, given.load, count, generator(given.seed, _TUNING_BATCH))
    meter = analyser(sent, given.load)

    @cache
    def output_db(clip_db: float | None) -> float:
        found = _limit(given, meter, sent.shaped(clip_db))
        return found[1].output_db if found else -np.inf

    coarse = max(_CLIP_LEVELS_DB, key=output_db)
    best = max((coarse + quarters / 4 for quarters in range(-2, 3)), key=output_db)
    return replace(one, clip_db=best) if output_db(best) > output_db(None) + 0.01 else one


def _gathered(found: Iterable[tuple[float, reading] | None]) -> operating_point | None:
    backoffs, outputs = [], []
    total: reading | None = None
    for limit in found:
        if limit is None:
            return None
        backoff_db, quality = limit
        backoffs.append(backoff_db)
        outputs.append(quality.output_db)
        total = total + quality if total else quality
    assert total is not None
    return operating_point(float(np.mean(backoffs)), np.array(outputs), total)


def _batch_limit(
    given: conditions, count: int, one: scheme, number: int
) -> tuple[float, reading] | None:
    sent = make_batch(one.wave, given.load, count, generator(given.seed, number))
    return _limit(given, analyser(sent, given.load), sent.shaped(one.clip_db))


def _limit(given: conditions, meter: analyser, rows: Complex) -> tuple[float, reading] | None:
    """The least back-off that meets the limits. Some amplifiers get worse again at low drive."""

    @cache
    def read(backoff_db: float) -> reading:
        return meter.amplify(rows, given.amplifier, backoff_db)[1]

    def excess_db(backoff_db: float) -> float:
        return given.excess_db(read(backoff_db))

    # No amplifier mends a signal that is well out of bounds by itself.
    if given.excess_db(meter.amplify(rows, None, 0)[1]) > 3:
        return None
    for place, enough in enumerate(BACKOFFS_DB):
        if excess_db(enough) <= 0:
            least = (
                optimize.brentq(excess_db, BACKOFFS_DB[place - 1], enough, xtol=0.005)
                if place
                else enough
            )
            return least, read(least)
    return None
