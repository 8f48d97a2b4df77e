# SPDX-License-Identifier: GPL-3.0-or-later
"""Sets each method for its lowest peaks on bare symbols, and measures what it costs there."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from ...checks import Complex, Floats
from ...powers import decibels, power
from .methods import clipping, companding, method, to_time

#: How much of its power companding may put outside the channel: the usual limit on leakage.
SPILL_DB = -30
_CLIP_LEVELS_DB = np.arange(0, 14, 0.05).round(2)
_MUS = np.arange(8, 0, -0.05).round(2)
_TUNED_SHARE = 0.995


class costs(NamedTuple):
    """`evm_db` is None without distortion; `extra_power_db` is the power that carries no data."""

    evm_db: float | None = None
    extra_power_db: float = 0.0
    rate_lost: float = 0.0


def best_setting(settings: Sequence[float], merit: Callable[[float], float]) -> float:
    """The best of a list that has one summit, or of the values halfway to its neighbours."""
    merit = cache(merit)
    place = len(settings) // 2
    for step in (-1, 1):
        while 0 <= place + step < len(settings) and (
            merit(settings[place + step]) >= merit(settings[place])
        ):
            place += step
    near = settings[max(place - 1, 0) : place + 2]
    return max((round((settings[place] + other) / 2, 6) for other in near), key=merit)


def for_lowest_peaks(way: method, symbols: Complex, evm_db: float) -> method:
    """Peaks count against the power of the data, so that adding power is no way to win."""
    plain = vacated(way, symbols)

    def lowness(setting: float) -> float:
        peaks = np.abs(to_time(replace(way, setting=setting).changed(plain))).max(axis=1)
        return -float(np.quantile(peaks, _TUNED_SHARE))

    if isinstance(way, clipping):
        return _first(way, _CLIP_LEVELS_DB, lambda one: _error_db(one, plain) <= evm_db)
    if isinstance(way, companding):
        return _first(way, _MUS, lambda one: _spill_db(one, plain) <= SPILL_DB)
    return replace(way, setting=best_setting(way.SETTINGS, lowness)) if way.SETTINGS else way


def costs_of(way: method, symbols: Complex) -> costs:
    plain = vacated(way, symbols)
    extra_db = float(decibels(power(way.changed(plain)).sum() / power(plain).sum()))
    error_db = _error_db(way, plain) if way.DISTORTS else None
    return costs(error_db, max(0.0, round(extra_db, 3)), way.rate_lost)


def vacated(way: method, symbols: Complex) -> Complex:
    """Without data on the carriers that the method takes."""
    emptied = symbols.copy()
    emptied[:, np.setdiff1d(way.layout.data, way.data_layout.data)] = 0
    return emptied


def sent_samples(way: method, symbols: Complex, oversample: int) -> Complex:
    samples = to_time(way.changed(vacated(way, symbols)), oversample)
    return way.compressed(samples * np.float32(power(samples).mean() ** -0.5))


def _first(way: method, settings: Floats, is_clean: Callable[[method], bool]) -> method:
    """By bisection, as the settings run from harsh to mild; the last serves if none is clean."""
    harsh, mild = -1, len(settings) - 1
    while mild - harsh > 1:
        middle = (harsh + mild) // 2
        if is_clean(replace(way, setting=float(settings[middle]))):
            mild = middle
        else:
            harsh = middle
    return replace(way, setting=float(settings[mild]))


def _error_db(way: method, plain: Complex) -> float:
    """Once the common gain is taken out, as clipping shrinks the whole symbol."""
    sent, got = (rows[:, way.carriers].astype(complex) for rows in (plain, way.changed(plain)))
    gain = np.vdot(sent, got) / np.vdot(sent, sent)
    return float(decibels(power(got / gain - sent).sum() / power(sent).sum()))


def _spill_db(way: method, plain: Complex) -> float:
    powers = power(scipy.fft.fft(sent_samples(way, plain, 4))).sum(axis=0)
    half = way.layout.fft_len // 2
    return float(decibels(powers[half:-half].sum() / powers.sum()))
