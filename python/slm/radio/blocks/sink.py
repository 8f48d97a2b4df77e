# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that transmits through any radio."""

import math
import weakref
from typing import Any

from ... import checks
from ...amplifier import measurement
from ...link.modem import INTERPOLATIONS
from .. import devices
from ..streams import radio_feed
from ..usrp import underrun_counter
from .base import in_fields, radio_block
from .keyed_driver import keyed_driver
from .predistorting import chosen_model, predistorting, source


class radio_sink(radio_block):
    """Sends the bursts of an SLM transmitter through a radio.

    `radio` is "usrp", "hackrf", "bladerf", "lime", "pluto" or "soapy", and `device` its driver's
    arguments. `rate` is the link's, and `interpolation` the transmitter's. With `virtual`, a
    simulated radio takes the place of the real one. None leaves `gain`, `antenna` and `radio_rate`
    to the kind of radio. `duplex` says that a radio source uses the same radio.

    `predistort` is a model of this radio's amplifier, or its file. Each burst then passes through
    its predistorter at the radio's rate, so that the transmitter's full scale becomes the
    amplifier's most output. `cautions()` names any setting that does not suit the model.

    Nothing is sent, and bursts wait, unless there is a `frequency` other than 0, `transmit` is on
    and the radio has taken every setting. Port "sent" gives the length of each burst as it starts
    to leave. A radio that cannot be opened raises ValueError.
    """

    _LABEL = "SLM Radio Sink"

    def __init__(
        self,
        radio: str,
        frequency: float | None,
        rate: float,
        device: str = "",
        virtual: bool = False,
        *,
        gain: float | None = None,
        transmit: bool = True,
        interpolation: int = 1,
        amplifier: bool = False,
        antenna: str | None = None,
        radio_rate: float | None = None,
        duplex: bool = False,
        length_tag_key: str = "packet_len",
        predistort: source = None,
    ) -> None:
        self._predistorting = predistorting(chosen_model(predistort))
        self._cautions: list[str] = []
        self._interpolation = checks.choice("interpolation", interpolation, INTERPOLATIONS)
        checks.instance("length_tag_key", length_tag_key, str)
        wanted = devices.request(
            True,
            device,
            frequency or None,
            rate,
            radio_rate=radio_rate or None,
            gain=gain,
            amplifier=bool(amplifier),
            antenna=antenna or None,
            duplex=bool(duplex),
            virtual=bool(virtual),
        )
        super().__init__(radio, wanted)
        self._transmit, self._has_frequency, self._is_on = bool(transmit), bool(frequency), False
        # A virtual radio in lockstep waits for its samples.
        self._keeps_time = wanted.argument("lockstep") != "1"
        mode, driver = self._radio.feed_mode, self._radio.block
        self._feed = radio_feed(mode, *self._rates(), length_tag_key=length_tag_key, enabled=False)
        self._feed.set_truncation(self._radio.truncation)
        self._harmless_underruns, self._is_turned_down = 0, False
        self._keyed: keyed_driver | None = None
        self._events: underrun_counter | None = None
        if mode == "bursts":
            self._events = underrun_counter()
            self.connect(self, self._feed, driver)
            self.msg_connect(driver, "async_msgs", self._events, "events")
        else:
            self._keyed = keyed_driver(driver)
            self.connect(self, self._feed, self._keyed.inlet)
        self.message_port_register_hier_out("sent")
        self.msg_connect(self._feed, "sent", self, "sent")
        # Through that connection the block owns itself, and would never close its radio.
        edge = self._feed.to_basic_block(), "sent", self.to_basic_block(), "sent"
        weakref.finalize(self, self._impl.primitive_msg_disconnect, *edge)
        self._follow_settings()

    def set_frequency(self, frequency: float | None) -> None:
        """In hertz; 0 or None sends nothing."""
        with self._changing("frequency"):
            self._has_frequency = bool(frequency)
            if frequency:
                self._radio.tune(frequency)

    def set_transmit(self, transmit: bool) -> None:
        """Off stops at once, so packets that are in the driver's queue may be lost."""
        with self._changing("transmit"):
            self._transmit = bool(transmit)

    def set_interpolation(self, interpolation: int) -> None:
        with self._changing("interpolation"):
            self._interpolation = checks.choice("interpolation", interpolation, INTERPOLATIONS)

    def set_predistort(self, predistort: source) -> None:
        """From the next burst on; None sends the bursts as they are."""
        with self._changing("predistort"):
            self._predistorting.model = chosen_model(predistort)

    def measurement(self) -> measurement:
        """The present settings, as a model of the amplifier records them."""
        radio = self._radio
        # A USRP names itself by its model alone.
        is_bare = radio.feed_mode == "bursts" and "USRP" not in radio.name
        name = "USRP " * is_bare + radio.name
        return measurement(
            name, radio.frequency, radio.gain, self._amplifier, radio.rate, self._rate
        )

    def cautions(self) -> list[str]:
        """A sentence for each reason why the predistorter may fall short at these settings."""
        return [in_fields(caution) for caution in self._cautions]

    def describe(self) -> str:
        return super().describe() + ", predistorted" * (self._predistorting.model is not None)

    def is_transmitting(self) -> bool:
        return self._is_on

    def underruns(self) -> int | None:
        """How often the radio ran out of samples; None if its driver cannot tell."""
        if not self._radio.reports_underruns:
            return None
        if not self._keeps_time:
            return 0
        if self._events:
            return self._events.underruns()
        with self._lock:
            return self._feed.underruns() - self._harmless_underruns

    def sequence_errors(self) -> int | None:
        """How often samples were lost on their way to a USRP; None for the other radios."""
        return self._events.sequence_errors() if self._events else None

    def status(self) -> str:
        """Whether it transmits, or why not, and the faults so far."""
        if fault := self._fault():
            return f"not transmitting: {fault}"
        if not self._has_frequency:
            return "not transmitting: there is no frequency"
        if not self._is_on:
            reason = "the flowgraph is not running" if self._transmit else "Transmit is off"
            return f"not transmitting: {reason}"
        counts = {
            "underruns: lower the rate": self.underruns(),
            "sequence errors: check the cable to the computer": self.sequence_errors(),
            "late bursts: give a later tx_time": self._events and self._events.late_bursts(),
        }
        faults = [f"{count} {words}" for words, count in counts.items() if count]
        faults += ["underruns unknown"] * (self.underruns() is None)
        faults += self.cautions()
        return f"transmitting, {'; '.join(faults) or 'no faults'}"

    def _rates(self) -> tuple[float, float]:
        return self._interpolation * self._rate, self._radio.rate

    def _set_up_again(self, **changes: Any) -> None:
        self._switch(False)
        super()._set_up_again(**changes)

    def _follow_settings(self) -> None:
        self._feed.set_rates(*self._rates())
        self._follow_model()
        if self._is_turned_down and self._may_transmit():
            try:
                self._radio.set_gain(self._radio.gain)
                self._is_turned_down = False
            except ValueError as error:
                self._refuse("gain", error)
        self._switch(self._is_running and self._may_transmit())
        if self._keyed and not self._may_transmit():
            # A Pluto's oscillator leaks out even while it has no samples.
            self._radio.turn_down()
            self._is_turned_down = True

    def _follow_model(self) -> None:
        told = self.cautions()
        try:
            undo, self._cautions = self._predistorting.follow(self.measurement())
        except ValueError as error:
            self._refuse("predistort", error)
            return
        self._feed.set_predistorter(undo._native if undo else None)
        for caution in self.cautions():
            if caution not in told:
                self._tell(caution)

    def _may_transmit(self) -> bool:
        return self._transmit and self._has_frequency and not self._refusals

    def _switch(self, on: bool) -> None:
        if on == self._is_on:
            return
        if on:
            if self._keyed:
                self._key(self._keyed)
            self._radio.after_start()
        self._feed.set_enabled(on)
        if self._keyed and not on:
            self._keyed.unkey()
        self._is_on = on

    def _key(self, driver: keyed_driver) -> None:
        # The feed would take the time off the air for an underrun; new rates make it forget.
        rate, radio_rate = self._rates()
        self._feed.set_rates(rate, math.nextafter(radio_rate, 0))
        self._feed.set_rates(rate, radio_rate)
        # A driver may falter as it starts, but it has only zeros then.
        before = self._feed.underruns()
        driver.key(radio_rate)
        self._harmless_underruns += self._feed.underruns() - before

    def _on_start(self) -> None:
        super()._on_start()
        if self._keyed:
            self._keyed.open(self._radio.rate)

    def _poll(self) -> bool:
        self._watch(self._is_on and self._feed.radio_has_stopped())
        return self._keyed.has_ended() if self._keyed else self._feed.detail().done()

    def _on_stop(self) -> None:
        if self._keyed:
            self._keyed.close()
        super()._on_stop()
