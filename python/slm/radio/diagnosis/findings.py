# SPDX-License-Identifier: GPL-3.0-or-later
"""What is wrong with a stretch of samples, in the words of the commands' options."""

import threading
from collections.abc import Iterator
from typing import NamedTuple

from ...checks import Complex
from ..units import hertz
from . import levels
from .search import HEADER_SNR_DB, SHORT_TRIAL, best_setting, offset_reach
from .trials import setting, trial

_USUAL_RATES = (2e6, 1e6, 4e6, 5e6, 2.5e6, 8e6, 10e6, 20e6, 500e3, 250e3, 200e3, 100e3)
_USUAL_RADIO_RATES = (*_USUAL_RATES, 2.4e6, 2.048e6)
# Within this of the SNR that a mode needs, noise explains its losses.
_NOISE_EXPLAINS_DB = 1
# A receiver takes echoes and distortion for noise too, but they leave the guard bands cleaner.
_MOST_DISAGREEMENT_DB = 5
# Noise passes for a preamble about once in 10^8 samples.
_LEAST_BURSTS = 2


class origin(NamedTuple):
    """Where the samples come from, which decides what can be wrong and how it is mended."""

    #: What a radio was told to listen on, in hertz; None for a recording.
    frequency: float | None = None
    #: Whether the samples' rate is known, and not merely taken to be the link's.
    has_rate: bool = True
    #: Whether the radio hears its own transmitter, so that the two ends cannot disagree.
    is_loop: bool = False
    #: Whether the receiver removes the DC first.
    remove_dc: bool = False


class findings(NamedTuple):
    #: Faults of the receiver or its options, each with its mend. No change of mode cures those.
    faults: tuple[str, ...] = ()
    #: Failing those, what else explains lost packets, if anything does.
    explanation: str | None = None
    #: The largest I or Q value without DC, against full scale.
    peak_db: float | None = None

    def cause(self) -> str | None:
        return "; ".join(self.faults) or self.explanation


def examine(
    samples: Complex, given: setting, source: origin, has_packets: bool, cancelled: threading.Event
) -> findings:
    is_radio = source.frequency is not None
    clipped = levels.clipped_share(samples, 1 if is_radio else None)
    samples = samples - samples.mean() if source.remove_dc else samples
    rates = _rates(given, source, has_packets)
    first, best = best_setting(samples, given, rates, not is_radio, has_packets, cancelled)
    faults = list(_mends(given, best, source))
    if clipped:
        again = "" if is_radio else ", and record again"
        faults.append(
            f"the receiver clipped {clipped:.1%} of the loudest samples; "
            f"lower {_gain(source)} or add attenuation{again}"
        )
    explanation = None if faults else _explanation(samples, first, source)
    return findings(tuple(faults), explanation, levels.peak_db(samples))


def _rates(given: setting, source: origin, has_packets: bool) -> list[tuple[float, float]]:
    if source.is_loop:
        return []
    if has_packets:
        others = []
    elif source.has_rate:
        others = [(given.radio_rate, rate) for rate in (*_USUAL_RATES, given.radio_rate)]
    else:
        others = [(radio_rate, given.rate) for radio_rate in _USUAL_RADIO_RATES]
    return list(dict.fromkeys([(given.radio_rate, given.rate), *others]))


def _mends(given: setting, best: trial, source: origin) -> Iterator[str]:
    found = best.setting
    if found.radio_rate != given.radio_rate:
        yield f"the recording has another rate, so give --radio-rate {_typed(found.radio_rate)}"
    differences = {
        f"--rate {_typed(found.rate)}": found.rate != given.rate,
        f"--fft-len {found.fft_len}": found.fft_len != given.fft_len,
        f"--candidates {found.candidates}": found.candidates != given.candidates,
    }
    if sent := [option for option, differs in differences.items() if differs]:
        yield f"the packets were sent with {' '.join(sent)}, so give that here too"
    if found.offset != given.offset:
        yield _offset_mend(given, found, source)
    if found.swap_iq != given.swap_iq:
        yield "I and Q are swapped, so give --swap-iq" if found.swap_iq else "leave out --swap-iq"
    if found.skew:
        size = f"{abs(found.skew):.2g} sample{'' if abs(found.skew) == 1 else 's'}"
        when, other = ("late", "I") if found.skew > 0 else ("early", "Q")
        yield (
            f"Q is {size} {when} against I, and with that undone the packets decode at an EVM of "
            f"{best.evm_db:.0f} dB; delay {other} by as much where the samples are made"
        )


def _offset_mend(given: setting, found: setting, source: origin) -> str:
    if source.frequency is not None:
        # On a radio, --offset moves the oscillator and the tuner together, and so finds nothing.
        shift = found.offset - given.offset
        mend = f"the signal lies {_beside(shift)} --frequency, so give --frequency "
        mend += _typed(source.frequency + shift)
        if found.swap_iq:
            mend += f" (or {_typed(source.frequency - shift)}, if this radio swaps I and Q)"
        return mend
    if abs(found.offset) <= offset_reach(found):
        return f"the signal lies elsewhere, so give --offset={_typed(found.offset)}"
    return (
        f"the signal lies {_beside(found.offset)} the recording's centre, too near its edge for "
        "--offset; tune the radio to the signal, or raise its sample rate, and record again"
    )


def _explanation(samples: Complex, first: trial, source: origin) -> str | None:
    given = first.setting
    if not first.read and first.bursts < _LEAST_BURSTS:
        return None
    part = levels.loudest_part(samples, round(SHORT_TRIAL * given.ratio))
    centre = first.centre if first.read else given.offset
    guard_snr_db = levels.spectrum(part, given.ratio).snr_db(centre / given.rate)
    stronger = "raise --gain" if source.is_loop else "raise the transmitter's gain"
    stronger += ", or shorten the path"
    if not first.read:
        if guard_snr_db < HEADER_SNR_DB:
            return f"bursts arrive, but too weak for their headers to be read; {stronger}"
        if source.is_loop:
            return "bursts arrive above the noise, but distorted; lower --gain"
        return (
            "bursts arrive above the noise, but no usual setting decodes them; do both ends "
            "have the same --frequency, --rate, --fft-len and --candidates?"
        )
    is_noise = guard_snr_db < first.snr_db + _MOST_DISAGREEMENT_DB
    if is_noise and first.snr_db < first.needed_snr_db + _NOISE_EXPLAINS_DB:
        return (
            f"the signal is too weak for its mode, which needs an SNR of "
            f"{first.needed_snr_db:.1f} dB; {stronger}"
        )
    return None


def _gain(source: origin) -> str:
    if source.frequency is None:
        return "its gain"
    return "--rx-gain" if source.is_loop else "--gain"


def _beside(shift: float) -> str:
    return f"{hertz(abs(shift))} {'above' if shift > 0 else 'below'}"


def _typed(value: float) -> str:
    """As an option takes it, with every digit."""
    scale, prefix = (1e6, "M") if abs(value) >= 1e6 else (1e3, "k")
    return f"{value / scale:.12g}{prefix}" if value else "0"
