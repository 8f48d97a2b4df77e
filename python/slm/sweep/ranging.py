# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the two gains at which the whole sweep is then made.

The transmitter's rises from its least until full scale just saturates the amplifier; any more
would waste the bits of its converter. The receiver's puts that output a little under its own
full scale. From then on only the samples are scaled, so no figure rests on a radio's gain steps.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import signal

from ..checks import Floats
from ..powers import decibels, power
from .bench import bench, unmeasurable
from .captures import capture, not_received, recorder

_STAIRS_DB = np.arange(-12, 1)
_STAIR_LEN, _SETTLING = 2048, 128
#: The compression is measured over this much of the input, up to full scale.
TOP_DB = 6
# The amplifier is saturated where 1 dB more input gives less than this.
_FLAT_DB = 0.15
# Several times what noise and an 8-bit converter's rounding make of a linear amplifier.
_LEAST_COMPRESSION_DB = 0.2
# With less, the stairs are too noisy to tell a flat step; with less than the second, to sweep.
_READABLE_SNR_DB, _LEAST_SNR_DB = 15, 25
# The noise that 8 bits add to a signal, in dBFS. A silence may not show it.
_ROUNDING_DB = -50
_RISE_DB, _BLIND_RISE_DB = 6, 10
# Peaks in dBFS: the most that leaves room for a filter's overshoot, and the aims. The second aim
# is for a receiver that compresses before it clips.
_MOST_PEAK_DB, _AIMS_DB, _AIM_TOLERANCE_DB = -1, (-4, -12), 2
_RX_STEP_DB = 8
_MOST_TRIES = 4


class staircase(NamedTuple):
    """What came of a tone that rises to full scale in steps of 1 dB, in dBFS at the receiver."""

    levels_db: Floats
    noise_db: float

    @property
    def most_db(self) -> float:
        return float(self.levels_db.max())

    @property
    def snr_db(self) -> float:
        return self.most_db - self.noise_db

    @property
    def compression_db(self) -> float:
        return float(TOP_DB - (self.levels_db[-1] - self.levels_db[-1 - TOP_DB]))

    @property
    def flat_steps(self) -> int:
        """How many of the last steps the amplifier did not follow."""
        if self.snr_db < _READABLE_SNR_DB:
            return 0
        return int(np.cumprod(np.diff(self.levels_db)[::-1] < _FLAT_DB).sum())


def measure_staircase(tape: recorder) -> staircase:
    amplitudes = np.repeat(np.append(0, 10 ** (_STAIRS_DB / 20)), _STAIR_LEN)
    # Clear of the receiver's DC, and at no simple share of the sample rate.
    tone = amplitudes * np.exp(0.3j * np.arange(len(amplitudes)))

    def read(_number: int, got: capture) -> staircase:
        stairs = got.received[round(got.start) :][: len(tone)].reshape(-1, _STAIR_LEN)
        noise, *levels = power(stairs[:, _SETTLING:-_SETTLING]).mean(axis=1)
        # The median leaves out the carrier leak. For noise, it is ln 2 times the mean.
        silence = stairs[0, _SETTLING:-_SETTLING]
        bins = signal.periodogram(silence, window="hann", return_onesided=False)[1]
        noise_db = float(decibels(np.median(bins) / np.log(2)))
        return staircase(decibels(np.array(levels) - noise), max(noise_db, _ROUNDING_DB))

    return tape.exchange([tone.astype(np.complex64)], read)[0]


def set_gains(radios: bench, tape: recorder, advance: Callable[[], None]) -> staircase:
    """Returns the staircase at the gains that it leaves."""
    for aim_db in _AIMS_DB:
        ranger = _ranger(radios, tape, aim_db, advance)
        ranger.raise_until_saturated()
        seen = ranger.settle_receiver()
        _check(radios, seen)
        if ranger.receiver_is_linear(seen):
            return seen
    raise unmeasurable(
        "the receiver compresses the signal by itself, which would pass for the amplifier's "
        "doing; add 10 dB of attenuation"
    )


def _check(radios: bench, seen: staircase) -> None:
    if seen.snr_db < _LEAST_SNR_DB:
        raise unmeasurable(
            f"the receiver's noise is only {seen.snr_db:.0f} dB under the amplifier's most output, "
            f"at a gain of {radios.gain:g} dB; take out some attenuation, or raise --max-gain"
        )
    if seen.compression_db < _LEAST_COMPRESSION_DB:
        raise unmeasurable(
            f"the amplifier never compressed: at a gain of {radios.gain:g} dB, the last {TOP_DB} "
            f"dB of input still gave {TOP_DB - seen.compression_db:.1f} dB more output, so there "
            "is no gain to measure; raise --max-gain if that is safe, or give a HackRF --amp"
        )


class _ranger:
    def __init__(
        self, radios: bench, tape: recorder, aim_db: float, advance: Callable[[], None]
    ) -> None:
        self._radios, self._tape, self._aim_db, self._advance = radios, tape, aim_db, advance

    def raise_until_saturated(self) -> None:
        radios, tape = self._radios, self._tape
        while True:
            seen, before = self._unclipped(), radios.gain
            if seen and seen.flat_steps:
                radios.set_gain(before - seen.flat_steps + 1)
                return
            rise = min(_RISE_DB if seen else _BLIND_RISE_DB, radios.gain_range[1] - before)
            if rise < 1:
                return
            # The receiver is turned down first, so that the next step cannot clip it.
            room = _MOST_PEAK_DB - tape.peak_db + radios.rx_gain - radios.rx_gain_range[0]
            if room < 1:
                raise _too_strong()
            rise = min(rise, room)
            radios.set_rx_gain(radios.rx_gain + self._aim_db - tape.peak_db - rise)
            radios.set_gain(before + rise)
            if radios.gain <= before:
                return

    def settle_receiver(self) -> staircase:
        radios = self._radios
        for tries_left in reversed(range(_MOST_TRIES)):
            seen, before = self._unclipped(), radios.rx_gain
            error_db = self._aim_db - self._tape.peak_db
            if not tries_left or abs(error_db) <= _AIM_TOLERANCE_DB:
                break
            radios.set_rx_gain(before + error_db)
            if radios.rx_gain == before:
                break
        if seen is None:
            raise not_received(
                f"nothing was received at any gain up to {radios.gain:g} dB; check the cable and "
                "the ports (--antenna, --rx-antenna), and that the attenuation is not far too high"
            )
        return seen

    def receiver_is_linear(self, seen: staircase) -> bool:
        """The amplifier's compression must look the same at a lower gain, if there is one."""
        radios, kept = self._radios, self._radios.rx_gain
        radios.set_rx_gain(kept - _RX_STEP_DB)
        lower = measure_staircase(self._tape) if radios.rx_gain < kept else seen
        radios.set_rx_gain(kept)
        return seen.compression_db - lower.compression_db < _LEAST_COMPRESSION_DB

    def _unclipped(self) -> staircase | None:
        """None if it was not heard. The receiver is turned down until it does not clip."""
        radios = self._radios
        while True:
            try:
                seen = measure_staircase(self._tape)
            except not_received:
                seen = None
            self._advance()
            if self._tape.peak_db <= _MOST_PEAK_DB:
                return seen
            before = radios.rx_gain
            radios.set_rx_gain(before - _RX_STEP_DB)
            if radios.rx_gain >= before:
                raise _too_strong()


def _too_strong() -> unmeasurable:
    return unmeasurable(
        "the signal would clip the receiver even at its least gain; add 20 dB of attenuation"
    )
