# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that receives through any radio."""

import time
from typing import Any

from .. import devices
from ..streams import radio_tuner
from .base import _in_use, radio_block

# A driver tags a retuning as it does an overflow, and the tag waits in the tuner's deep buffer.
_SETTLING_SECONDS = 0.5


class radio_source(radio_block):
    """Gives the signal at `frequency` from a radio, centred and at the link's `rate`.

    `radio` is "usrp", "hackrf", "rtlsdr", "bladerf", "lime", "pluto" or "soapy", and `device` its
    driver's arguments. With `virtual`, a simulated radio takes the place of the real one. None
    leaves `gain`, `antenna`, `radio_rate` and `offset`, the signal's distance from the radio's
    oscillator, to the kind of radio. `duplex` says that a radio sink uses the same radio.

    A radio that cannot be opened raises ValueError.
    """

    _LABEL = "SLM Radio Source"

    def __init__(
        self,
        radio: str,
        frequency: float | None,
        rate: float,
        device: str = "",
        virtual: bool = False,
        *,
        gain: float | None = None,
        amplifier: bool = False,
        antenna: str | None = None,
        radio_rate: float | None = None,
        offset: float | None = None,
        duplex: bool = False,
    ) -> None:
        wanted = devices.request(
            False,
            device,
            frequency or None,
            rate,
            radio_rate=radio_rate or None,
            offset=offset,
            gain=gain,
            amplifier=bool(amplifier),
            antenna=antenna or None,
            duplex=bool(duplex),
            virtual=bool(virtual),
        )
        super().__init__(radio, wanted)
        self._tuner = radio_tuner(self._radio.rate, rate)
        self._overflows = self._interruptions = 0
        self._settled = 0.0
        self._follow_settings()
        self.connect(self._radio.block, self._tuner, self)

    def set_frequency(self, frequency: float | None) -> None:
        """In hertz; 0 or None leaves the radio where it is."""
        with self._changing("frequency"):
            if frequency and frequency != self._radio.frequency:
                self._expect_a_retuning()
                self._radio.tune(frequency)

    def overflows(self) -> int | None:
        """How often the radio lost samples; None if its driver cannot tell."""
        with self._lock:
            before, self._interruptions = self._interruptions, self._tuner.interruptions()
            if time.monotonic() > self._settled:
                self._overflows += self._interruptions - before
            return self._overflows if self._radio.reports_overflows else None

    def faults(self) -> str:
        """The faults so far, in words."""
        return self._fault() or self._overflows_in_words() or "no faults"

    def status(self) -> str:
        """The peak level since the last call, and the faults so far."""
        if fault := self._fault():
            return fault
        if self._radio.frequency is None:
            return "there is no frequency"
        return ", ".join(filter(None, (self._tuner.status(), self._overflows_in_words())))

    def _overflows_in_words(self) -> str:
        """Empty if there were none."""
        overflows = self.overflows()
        if overflows is None:
            return "overflows unknown"
        return f"{overflows} overflows: lower the rate" if overflows else ""

    def _expect_a_retuning(self) -> None:
        self.overflows()
        if self._is_running:
            self._settled = time.monotonic() + _SETTLING_SECONDS

    def _set_up_again(self, **changes: Any) -> None:
        self._expect_a_retuning()
        super()._set_up_again(**changes)

    def _follow_settings(self) -> None:
        radio = self._radio
        self._tuner.retune(radio.rate, self._rate, radio.offset)
        self._tuner.set_remove_dc(radio.dc_in_band)
        if self._is_running:
            radio.after_start()

    def _poll(self) -> bool:
        self.overflows()
        has_ended = self._tuner.detail().done()
        self._watch(not self._answers() if has_ended else self._tuner.radio_has_stopped())
        return has_ended

    def _answers(self) -> bool:
        """gr-iio ends the stream when its radio is gone, but so may a block after this one."""
        try:
            self._radio.set_gain(self._radio.gain)
        except ValueError:
            return False
        return True


def sources_in_use() -> list[radio_source]:
    """Those of this program that have not been stopped."""
    return [block for block in list(_in_use) if isinstance(block, radio_source)]
