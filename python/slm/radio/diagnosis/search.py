# SPDX-License-Identifier: GPL-3.0-or-later
"""Looks for the setting under which some samples decode best.

The rate, the place, the FFT length and the swap of I and Q come first: one intact packet proves
those. The candidates, a skew and a small shift can also save a marginal packet by luck, so each of
those must bring a clear gain.
"""

import itertools
import math
import threading
from collections.abc import Iterator, Sequence

from ... import slm_python as native
from ...checks import Complex
from ...link.waveforms import MAX_CANDIDATES
from .levels import loudest_part, spectrum
from .trials import decoder, setting, trial

#: The link samples that a trial reads: two packets of the default size in the slowest mode, and
#: if no burst ends in those, two of the largest size.
SHORT_TRIAL, LONG_TRIAL = 2**16, 2**19
#: Hardly a header can be read under this SNR.
HEADER_SNR_DB = -1
_CANDIDATES = [2**n for n in range(1, MAX_CANDIDATES.bit_length())]
_QUICK_CANDIDATES = 64
# Symbols whose row is not in the codebook raise the EVM at least this far over the noise.
_UNKNOWN_ROWS_DB = 1
_MOST_CENTRES = 3
_MOST_REFINED = 3
# Noise alone stands about half as high over its guard bands.
_LEAST_HEIGHT_DB = 1
# In link samples. A skew of t makes an error of about 20 log10(0.74 t) dB, -45 at the last step.
_SKEWS = (0.5, 1, 1.5, 2, 3)
_SKEW_STEPS = (1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 64)
# A step of 1/32 gains more than this wherever undoing the whole skew would be a clear gain.
_SLOPE_DB = 0.1
_CLEAR_GAIN_DB = 2
_CLEAR_GAIN_PACKETS = 4
# No mode gains from an EVM under this.
_CLEAN_EVM_DB = -35


def best_setting(
    samples: Complex,
    given: setting,
    rates: Sequence[tuple[float, float]],
    reach: bool,
    has_packets: bool,
    cancelled: threading.Event,
) -> tuple[trial, trial]:
    """The trials of `given` and of the best setting, which is another only if packets decoded.

    `rates` are the pairs of radio rate and link rate at which to look for a signal elsewhere. With
    `reach`, an offset that keeps the whole link inside the samples' band is preferred.
    """
    places = list(_places(samples, given, rates))
    for length in (SHORT_TRIAL, LONG_TRIAL):
        trials = decoder(samples, length, cancelled)
        first = trials.attempt(given)
        if has_packets and not first.read:
            # Packets came, so these are longer than the trial, or they are another sender's.
            continue
        starts = [first] if first.intact else _starts(trials, given, places)
        starts = [
            start
            for start in starts
            if start.read or trials.guard_snr_db(start.setting) > HEADER_SNR_DB
        ]
        best = _refined(trials, starts, tries_candidates=bool(rates))
        best = best if best and best.intact else first
        best = _centred(trials, best, given.offset, reach) if rates and best.read else best
        if best.intact:
            is_proven = not _is_within_capture(best, given) or _is_clear_gain(best, first)
            return first, best if is_proven else first
        if length * given.ratio >= len(samples) or not starts or any(one.read for one in starts):
            break
    return first, first


def offset_reach(tried: setting) -> float:
    return max(0, tried.radio_rate - tried.rate) / 2


def _places(
    samples: Complex, given: setting, rates: Sequence[tuple[float, float]]
) -> Iterator[setting]:
    """Where the spectrum shows a band as wide as a link at one of the rates."""
    part = loudest_part(samples, round(SHORT_TRIAL * given.ratio))
    for radio_rate, rate in rates:
        if 1 - 1e-6 <= radio_rate / rate <= native.rate_converter.max_ratio:
            for centre, height_db in spectrum(part, radio_rate / rate).centres(_MOST_CENTRES):
                if height_db > _LEAST_HEIGHT_DB:
                    # Near enough to the given offset, the receiver finds the rest itself.
                    is_near = abs(centre - given.offset / rate) < 1 / 16
                    offset = given.offset if is_near else centre * rate
                    yield given._replace(radio_rate=radio_rate, rate=rate, offset=offset)


def _starts(trials: decoder, given: setting, places: list[setting]) -> list[trial]:
    """The trials that came nearest to decoding, and the given place, where a skew may hide all."""
    found = []
    for place in dict.fromkeys([given, *places]):
        lengths = dict.fromkeys([given.fft_len, trials.preamble_length(place) or given.fft_len])
        for fft_len, swap in itertools.product(lengths, (given.swap_iq, not given.swap_iq)):
            found.append(trials.attempt(place._replace(fft_len=fft_len, swap_iq=swap)))

    def promise(one: trial) -> tuple[int, int, float, bool, int]:
        # The edge of a signal can pass for more bursts than the signal itself has.
        return one.intact, one.read, one.snr_db, _has_preambles(trials, one), one.bursts

    nearest = sorted((one for one in found if one.bursts), key=promise, reverse=True)[
        :_MOST_REFINED
    ]
    here = [trials.attempt(given._replace(swap_iq=swap)) for swap in (False, True)]
    return nearest + [one for one in here if one not in nearest]


def _has_preambles(trials: decoder, one: trial) -> bool:
    return one.bursts > 0 and trials.preamble_length(one.setting) == one.setting.fft_len


def _refined(trials: decoder, starts: list[trial], tries_candidates: bool) -> trial | None:
    """The skew is tried first, as it costs less."""
    best = None
    for start in starts:
        if (best := _with_skew(trials, start)).intact:
            starts = [best]
            break
    # A header that passes its CRC rules out the places where none does.
    starts = [start for start in starts if start.read] or starts
    for candidates, start in itertools.product(_CANDIDATES if tries_candidates else (), starts):
        # The last burst may be cut short.
        if best and best.intact >= max(1, 0.75 * (best.bursts - 1)):
            break
        if candidates <= _most_candidates(trials, start):
            other = trials.attempt(start.setting._replace(candidates=candidates))
            if best and other.intact > best.intact and _is_clear_gain(other, start):
                best = other
    return best


def _most_candidates(trials: decoder, start: trial) -> float:
    """That the sender may have. Long codebooks take seconds to design, so they need evidence."""
    if start.read and start.evm_db < _UNKNOWN_ROWS_DB - start.snr_db:
        return 0
    if start.read:
        # A longer codebook starts with the shorter, so with 1/k of the sender's candidates about
        # 1/k of the headers are read. The 8 allows for ties, which go to the first rows.
        return 8 * start.setting.candidates * start.bursts / start.read
    if _has_preambles(trials, start):
        return MAX_CANDIDATES
    return _QUICK_CANDIDATES if start.bursts else 0


def _with_skew(trials: decoder, start: trial) -> trial:
    if start.intact and start.evm_db < _CLEAN_EVM_DB:
        return start
    ratio = start.setting.ratio

    def best_of(skews: list[float]) -> trial:
        tried = [trials.attempt(start.setting._replace(skew=skew)) for skew in skews]
        return max(tried, key=lambda one: (one.intact > 0, one.read > 0, -one.evm_db))

    # Most signals have none, which a small step each way shows.
    if start.intact and best_of([0, ratio / 32, -ratio / 32]).evm_db > start.evm_db - _SLOPE_DB:
        return start
    coarse = [] if start.intact else [sign * skew * ratio for skew in _SKEWS for sign in (1, -1)]
    best = best_of([0, *coarse])
    for step in _SKEW_STEPS if best.read else ():
        best = best_of([best.setting.skew + sign * step * ratio for sign in (0, 1, -1)])
    # Most skews are whole samples.
    whole = best_of([round(best.setting.skew)])
    best = whole if whole.intact and whole.evm_db < best.evm_db + 0.5 else best
    return best if _is_clear_gain(best, start) else start


def _centred(trials: decoder, start: trial, given_offset: float, reach: bool) -> trial:
    """With the offset that the packets showed, as a round number."""
    tried = start.setting
    step = 10 ** math.floor(math.log10(tried.rate / 200))
    offset = round(start.centre / step) * step
    nearest = math.copysign(min(abs(offset), offset_reach(tried) // step * step), offset) + 0.0
    for choice in [nearest, offset] if reach else [offset]:
        if abs(choice) <= tried.radio_rate / 2:
            other = trials.attempt(tried._replace(offset=choice))
            is_as_good = other.intact >= max(1, start.intact - 1)
            if is_as_good if tried.offset != given_offset else _is_clear_gain(other, start):
                return other
    return start


def _is_within_capture(found: trial, given: setting) -> bool:
    """Whether the given setting finds these bursts too; it takes an eighth of the rate."""
    same = found.setting._replace(offset=given.offset, candidates=given.candidates, skew=0)
    return same == given and abs(found.centre - given.offset) < given.rate / 8


def _is_clear_gain(new: trial, old: trial) -> bool:
    if new.intact < max(1, old.intact):
        return False
    is_past_luck = new.snr_db > new.needed_snr_db + _CLEAR_GAIN_DB
    return new.intact >= 2 * old.intact + _CLEAR_GAIN_PACKETS or (
        is_past_luck and new.evm_db < old.evm_db - _CLEAR_GAIN_DB
    )
