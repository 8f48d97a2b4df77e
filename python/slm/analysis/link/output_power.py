# SPDX-License-Identifier: GPL-3.0-or-later
"""The most output power that each scheme gets from an amplifier, within limits on its quality."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ... import slm_python as native
from ...amplifier import model
from ...checks import Floats
from ...meters.peaks import level_histogram
from .. import estimates
from ..estimates import estimate
from ..parallel import generator, ordered_map, progress
from ..peaks.method_tuning import best_setting
from .quality import analyser, reading
from .signals import emission, make_batch, scheme, traffic

BACKOFFS_DB = (-6, 0, 3, 6, 9, 12, 16, 20, 25, 30)
LEAST_BATCHES = 8
_CLIP_LEVELS_DB = range(1, 11)
# How far the canceller's budget stays under the limit on EVM; the amplifier gets the rest.
_SPARED_DB = (0, 0.5, 1, 2, 3, 5, 8, 12, 18)
_TOLERANCE_DB = 0.005
# Near the limits, distortion falls by about this many dB for each dB of back-off.
_USUAL_SLOPE = 2
_MOST_STEPS, _LONGEST_STEP_DB = 6, 1.5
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
    #: Per batch, the power that a scheme adds to move peaks. It does not count as a gain.
    extras_db: Floats
    peaks: level_histogram

    @property
    def output_db(self) -> estimate:
        return estimates.mean(self.outputs_db)

    def gain_db(self, over: "operating_point") -> estimate:
        return estimates.mean(self.outputs_db - self.extras_db - over.outputs_db)


class _batch_result(NamedTuple):
    backoff_db: float
    quality: reading
    extra_db: float
    peaks_db: Floats


def compare(
    schemes: Sequence[scheme], given: conditions, packets: int, workers: int
) -> list[tuple[scheme, operating_point | None]]:
    """Each scheme with its best setting, if it has none, and where it meets the limits."""
    count = max(given.load.batch_packets(schemes[0].wave), 2)
    batches = max(-(-packets // count), LEAST_BATCHES)

    def begun(one: scheme) -> tuple[scheme, _batch_result | None]:
        one = _tuned(given, count, one)
        return one, _batch_limit(given, count, one, None, 0)

    results = []
    for one, first in list(
        progress("Settings", len(schemes), ordered_map(begun, schemes, workers))
    ):
        # The first batch's back-off is near those of the others.
        work = partial(_batch_limit, given, count, one, first.backoff_db if first else None)
        limits = chain([first], ordered_map(work, range(1, batches), workers))
        with progress(one.name, batches, limits) as counted:
            results.append((one, _gathered(counted)))
    return results


def _tuned(given: conditions, count: int, one: scheme) -> scheme:
    """The setting is chosen on packets of its own, so that luck does not favour it."""
    if not ((one.clips and one.clip_db is None) or one.cancels or (one.way and one.way.SETTINGS)):
        return one
    plain = make_batch(one.wave, given.load, count, generator(given.seed, _TUNING_BATCH))

    def set_to(setting: float | None) -> scheme:
        if one.way:
            return replace(one, way=replace(one.way, setting=setting))
        return replace(one, budget_db=setting) if one.cancels else replace(one, clip_db=setting)

    guess_db = None

    @cache
    def output_db(setting: float | None) -> float:
        nonlocal guess_db
        emitted = set_to(setting).emission_of(plain, given.load)
        found = _limit(given, one, emitted, guess_db)
        guess_db = found[0] if found else guess_db
        return found[1].output_db - emitted.extra_db if found else -np.inf

    if one.clips:
        coarse = max(_CLIP_LEVELS_DB, key=output_db)
        best = max((coarse + quarters / 4 for quarters in range(-2, 3)), key=output_db)
    else:
        budgets = [min(given.evm_db, native.max_evm_db) - spared for spared in _SPARED_DB]
        best = best_setting(one.way.SETTINGS if one.way else budgets, output_db)
    return set_to(best) if output_db(best) > output_db(None) + 0.01 else one


def _gathered(
    found: Iterable[_batch_result | None],
) -> operating_point | None:
    backoffs, outputs, extras, peaks = [], [], [], level_histogram()
    total: reading | None = None
    for limit in found:
        if limit is None:
            return None
        backoff_db, quality, extra_db, peaks_db = limit
        extras.append(extra_db)
        peaks.add(peaks_db)
        backoffs.append(backoff_db)
        outputs.append(quality.output_db)
        total = total + quality if total else quality
    assert total is not None
    return operating_point(
        float(np.mean(backoffs)), np.array(outputs), total, np.array(extras), peaks
    )


def _batch_limit(
    given: conditions, count: int, one: scheme, guess_db: float | None, number: int
) -> _batch_result | None:
    emitted = one.send(given.load, count, generator(given.seed, number))
    found = _limit(given, one, emitted, guess_db)
    return found and _batch_result(*found, emitted.extra_db, emitted.peaks_db())


def _limit(
    given: conditions, one: scheme, emitted: emission, guess_db: float | None
) -> tuple[float, reading] | None:
    """The least back-off that meets the limits. Some amplifiers get worse again at low drive."""
    meter, rows = analyser(emitted.plain, given.load, emitted.knowing), emitted.rows

    @cache
    def read(backoff_db: float) -> reading:
        return meter.amplify(rows, one.through(given.amplifier), backoff_db)[1]

    def excess_db(backoff_db: float) -> float:
        return given.excess_db(read(backoff_db))

    if guess_db is not None and (near := _crossing_near(excess_db, guess_db)) is not None:
        return near, read(near)
    # No amplifier mends a signal that is well out of bounds by itself.
    if given.excess_db(meter.amplify(rows, None, 0)[1]) > 3:
        return None
    for place, enough in enumerate(BACKOFFS_DB):
        if excess_db(enough) <= 0:
            least = (
                optimize.brentq(excess_db, BACKOFFS_DB[place - 1], enough, xtol=_TOLERANCE_DB)
                if place
                else enough
            )
            return least, read(least)
    return None


def _crossing_near(excess_db: Callable[[float], float], guess_db: float) -> float | None:
    """By the secant method; None unless the excess falls steadily through 0 near the guess."""
    backoff_db, slope = guess_db, float(_USUAL_SLOPE)
    for number in range(_MOST_STEPS):
        step = float(np.clip(excess_db(backoff_db) / slope, -_LONGEST_STEP_DB, _LONGEST_STEP_DB))
        if abs(step) < _TOLERANCE_DB / (1 if number else 10):
            return backoff_db
        if not BACKOFFS_DB[0] < backoff_db + step < BACKOFFS_DB[-1]:
            break
        slope = (excess_db(backoff_db) - excess_db(backoff_db + step)) / step
        if slope <= 0:
            break
        backoff_db += step
    return None
