# SPDX-License-Identifier: GPL-3.0-or-later
"""What is asked of a radio, and what it then does."""

import contextlib
import ctypes
import os
import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import checks
from .. import slm_python as native
from .kinds import HACKRF
from .units import hertz

VIRTUAL_DRIVER = "slm_virtual"
#: The signal's centre lies this many link rates from the receiver's oscillator, so that the
#: radio's DC spike falls outside the tuner's filter.
OFFSET_RATES = 0.75
# The nearest that the DC spike may lie to the signal's centre, in link rates.
_LEAST_OFFSET_RATES = 0.6
# A synthesiser's steps are far finer than this.
_MOST_MISTUNING = 1e3
# The carriers take 83% of the link's rate, and a filter's edge is soft.
_LEAST_FILTER_RATES = 0.8

spans = list[tuple[float, float]]


@dataclass(frozen=True)
class request:
    """`rate` is the link's. None leaves a setting to the kind of radio, or the radio untuned."""

    transmit: bool
    arguments: str
    frequency: float | None
    rate: float
    radio_rate: float | None = None
    offset: float | None = None
    gain: float | None = None
    amplifier: bool = False
    antenna: str | None = None
    #: Whether the same radio serves the other direction too.
    duplex: bool = False
    #: Whether a simulated radio takes the place of the real one.
    virtual: bool = False

    def argument(self, key: str) -> str:
        """Of two equal keys the drivers take the last."""
        pairs = (pair.partition("=") for pair in self.arguments.split(","))
        return {name.strip(): value.strip() for name, _, value in pairs}.get(key, "")


class radio(ABC):
    """An open source or sink, whose settings are all read back from the device.

    `tune` and `set_gain` also serve while the flowgraph runs. If a setting does not take, they put
    the previous one back and raise ValueError. An untuned transmitter is held at its least gain,
    and must be given no samples.
    """

    block: Any
    name: str
    rate: float
    antenna: str
    feed_mode = "continuous"
    #: Where the signal lies in its samples.
    offset: float = 0
    #: Whether its DC spike lies among the carriers.
    dc_in_band = False
    #: Whether a count of 0 means that there were none; otherwise the figure is unknown.
    reports_overflows = False
    reports_underruns = False
    #: The step to which its driver cuts the samples towards zero, if that is coarse.
    truncation: float = 0
    #: The most by which its steps move a gain, in dB; an RTL-SDR's are the coarsest.
    _gain_rounding: float = 4
    _tuning_advice = "choose a frequency further inside its range"

    def __init__(self, wanted: request, frequencies: spans) -> None:
        self.frequency: float | None = None
        self.gain = 0.0
        self._wanted, self._frequencies = wanted, frequencies
        self._lock = threading.RLock()

    def tune(self, frequency: float) -> None:
        checked_frequency(checks.real("the frequency", frequency), self._frequencies)
        with self._lock:
            try:
                self._tune_and_check(frequency)
            except ValueError:
                if self.frequency is not None:
                    with contextlib.suppress(ValueError):
                        self._tune_and_check(self.frequency)
                raise
            if self._is_held():
                self.gain = self._set_gain_and_check(self.gain)
                self.frequency = frequency
                self._release()
            self.frequency = frequency

    def set_gain(self, gain: float) -> float:
        """Returns the gain that the radio has, which its steps may have rounded."""
        checked_gain(checks.real("the gain", gain), *self._gain_range())
        with self._lock:
            if self._is_held():
                self.gain = gain
                return gain
            try:
                self.gain = self._set_gain_and_check(gain)
            except ValueError:
                with contextlib.suppress(ValueError):
                    self._set_gain_and_check(self.gain)
                raise
            return self.gain

    def gain_range(self) -> tuple[float, float]:
        return self._gain_range()

    def turn_down(self) -> None:
        """To its least gain, until the next `set_gain`; `gain` stays what it was."""
        with contextlib.suppress(RuntimeError):
            self._set_gain(self._gain_range()[0])

    def set_up_again(self, **changes: Any) -> "radio":
        """The same driver block, set up as if it had been opened with these changes to its request.

        If that fails, the radio may be half set up; call this again with no changes.
        """
        wanted = replace(self._wanted, frequency=self.frequency, gain=self.gain, **changes)
        if self.name != HACKRF.name:
            refuse_amplifier(wanted)
        try:
            return self._with_request(wanted)
        except RuntimeError as error:
            raise self._refusal("its new settings", error) from None

    def after_start(self) -> None:  # noqa: B027
        """Makes the settings that hold only once the stream runs."""

    @abstractmethod
    def _gain_range(self) -> tuple[float, float]:
        """The least and the most, which may depend on the band."""

    @abstractmethod
    def _usual_gain(self) -> float: ...

    @abstractmethod
    def _tune(self, frequency: float) -> float:
        """Sets `offset` and `dc_in_band` too. Returns the signal's frequency, as read back."""

    @abstractmethod
    def _set_gain(self, gain: float) -> float:
        """Returns the gain, as read back."""

    def _with_request(self, wanted: request) -> "radio":
        if wanted.rate != self._wanted.rate:
            raise ValueError(f"a {self.name} cannot change its rate while it is open; start again")
        return self

    def _release(self) -> None:  # noqa: B027
        """Lets a transmitter radiate, now that it has its frequency and gain."""

    def _set_up(self) -> None:
        """A receiver is tuned before its gain is set, and a transmitter is first turned down."""
        wanted = self._wanted
        if wanted.transmit:
            self._set_gain_and_check(self._gain_range()[0])
        elif wanted.frequency is not None:
            self.tune(wanted.frequency)
        gain = self._usual_gain() if wanted.gain is None else wanted.gain
        name = "--gain" if wanted.duplex else "the gain"
        self.gain = checked_gain(gain, *self._gain_range(), name)
        self.set_gain(gain)
        if wanted.transmit and wanted.frequency is not None:
            self.tune(wanted.frequency)

    def _place_signal(self, frequency: float | None, bandwidth: float) -> None:
        """Chooses `offset` for a radio that has no digital mixer of its own."""
        wanted, offset = self._wanted, self._wanted.offset
        if offset is None:
            offset = min(OFFSET_RATES * wanted.rate, (bandwidth - wanted.rate) / 2)
            # A transmitter stays centred: its carrier leak then falls on the unused middle carrier.
            if wanted.transmit or is_among_carriers(offset, wanted.rate):
                offset = 0
            elif frequency is not None and not covers(self._frequencies, frequency - offset):
                offset = -offset
        check_band(wanted.rate, self.rate, offset)
        self.offset, self.dc_in_band = offset, is_among_carriers(offset, wanted.rate)

    def _is_held(self) -> bool:
        return self._wanted.transmit and self.frequency is None

    def _tune_and_check(self, frequency: float) -> None:
        try:
            found = self._tune(frequency)
        except RuntimeError as error:
            raise self._refusal(f"a frequency of {hertz(frequency)}", error) from None
        if is_mistuned(found, frequency):
            raise ValueError(
                f"the {self.name} did not take a frequency of {hertz(frequency)}, and was at "
                f"{hertz(found)}; {self._tuning_advice}"
            )

    def _set_gain_and_check(self, gain: float) -> float:
        try:
            found = self._set_gain(gain)
        except RuntimeError as error:
            raise self._refusal(f"a gain of {gain:g} dB", error) from None
        if not abs(found - gain) <= self._gain_rounding:
            raise ValueError(
                f"the {self.name} did not take a gain of {gain:g} dB, and was at {found:g} dB; "
                "choose another gain"
            )
        return found

    def _refusal(self, setting: str, error: Exception) -> ValueError:
        return ValueError(
            f"the {self.name} did not take {setting} ({first_line(error)}); choose another, or "
            "check its cable"
        )


def use_virtual_radio() -> None:
    """Loads the module, which registers itself; SoapySDR reads its own path only once."""
    known = os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(os.pathsep)
    # The same module from two folders would be an error, so the user's own comes first.
    folders = [*map(Path, filter(None, known)), Path(native.__file__).parent / "soapy"]
    module = next(
        (module for folder in folders for module in folder.glob("libslm-virtual-radio.*")), None
    )
    if module is None:
        raise ValueError("there is no virtual radio; install libsoapysdr-dev, and build again")
    ctypes.CDLL(str(module))


def covers(ranges: spans, value: float) -> bool:
    return any(least <= value <= most for least, most in ranges)


def is_mistuned(found: float, frequency: float) -> bool:
    return not abs(found - frequency) <= _MOST_MISTUNING


def is_among_carriers(offset: float, rate: float) -> bool:
    return abs(offset) < _LEAST_OFFSET_RATES * rate


def checked_frequency(frequency: float, ranges: spans) -> float:
    if ranges and not covers(ranges, frequency):
        bands = ", ".join(f"{hertz(least)} to {hertz(most)}" for least, most in ranges)
        raise ValueError(
            f"this radio tunes from {bands}, not to {hertz(frequency)}; write it as in 915e6"
        )
    return frequency


def checked_gain(gain: float, least: float, most: float, name: str = "the gain") -> float:
    if not least <= gain <= most:
        raise ValueError(
            f"{name} must be from {least:g} to {most:g} dB on this radio, not {gain:g}"
        )
    return gain


def checked_antenna(antenna: str, antennas: list[str]) -> str:
    if antenna not in antennas:
        raise ValueError(f"the antenna must be one of {', '.join(antennas)}, not {antenna!r}")
    return antenna


def check_antenna_took(antenna: str | None, found: str) -> None:
    if antenna not in (None, found):
        raise ValueError(f"the radio stayed on the antenna {found}, not {antenna}; choose another")


def check_filter(rate: float, bandwidth: float) -> None:
    """A driver that gives 0 does not know its bandwidth."""
    if 0 < bandwidth < _LEAST_FILTER_RATES * rate:
        raise ValueError(
            f"the radio's filter stayed at {hertz(bandwidth)}, which is too narrow for a link at "
            f"{hertz(rate, 'S/s')}; give both ends a lower rate"
        )


def refuse_amplifier(wanted: request) -> None:
    if wanted.amplifier:
        raise ValueError("only a HackRF has an amplifier to switch on; raise the gain instead")


def check_band(rate: float, radio_rate: float, offset: float) -> None:
    """The whole signal must lie inside the radio's samples."""
    # A driver may give a rate a hair under the one it was asked for.
    if radio_rate * (1 + 1e-6) < rate:
        raise ValueError(
            f"{hertz(radio_rate, 'S/s')} is too slow for a link at {hertz(rate, 'S/s')}; "
            "give both ends a lower --rate"
        )
    if radio_rate > rate * native.rate_converter.max_ratio:
        raise ValueError(
            f"{hertz(radio_rate, 'S/s')} is over {native.rate_converter.max_ratio} times the "
            f"link's {hertz(rate, 'S/s')}; give a higher --rate, such as 2M"
        )
    if abs(offset) > max(0, radio_rate - rate) / 2:
        raise ValueError(
            f"at {hertz(radio_rate, 'S/s')}, --offset can be at most "
            f"{hertz(max(0, radio_rate - rate) / 2)}; lower it, or raise --radio-rate"
        )


def first_line(error: Exception) -> str:
    return next(iter(str(error).strip().splitlines()), type(error).__name__)
