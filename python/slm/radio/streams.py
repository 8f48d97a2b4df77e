# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that stand next to a radio's sink and source."""

from .. import checks
from .. import slm_python as native

MAX_RATE = 1e9


def _rate(name: str, value: float) -> float:
    return checks.real(name, value, 1, MAX_RATE)


class radio_feed(native.radio_feed):
    """Hands bursts with length tags at `rate` to a radio's sink at `radio_rate`.

    The mode "continuous", for a HackRF or another SoapySDR device, fills the time between bursts
    with zeros. The mode "bursts", for UHD, pads each burst and tags it with its new length. No
    burst leaves above full scale, and the last one is pushed through the driver's queue. Port
    "sent" gives the length of each burst as it starts to leave. While not `enabled`, bursts wait.
    """

    def __init__(
        self,
        mode: str,
        rate: float,
        radio_rate: float,
        *,
        length_tag_key: str = "packet_len",
        enabled: bool = True,
    ) -> None:
        native.radio_feed.__init__(
            self,
            checks.choice("mode", mode, ("continuous", "bursts")) == "continuous",
            _rate("rate", rate),
            _rate("radio_rate", radio_rate),
            checks.instance("length_tag_key", length_tag_key, str),
            bool(enabled),
        )

    def set_rates(self, rate: float, radio_rate: float) -> None:
        super().set_rates(_rate("rate", rate), _rate("radio_rate", radio_rate))

    def set_enabled(self, enabled: bool) -> None:
        super().set_enabled(bool(enabled))


class radio_tuner(native.radio_tuner):
    """Gives the signal `offset` hertz above a radio's frequency, centred and at `rate`.

    `peak_db()` is the largest I or Q value from the radio since the last call, against full scale.
    `interruptions()` counts the overflows and retunings that the source has tagged.
    """

    def __init__(self, radio_rate: float, rate: float, offset: float = 0.0) -> None:
        native.radio_tuner.__init__(self, *_tuning(radio_rate, rate, offset))

    def retune(self, radio_rate: float, rate: float, offset: float = 0.0) -> None:
        super().retune(*_tuning(radio_rate, rate, offset))


def _tuning(radio_rate: float, rate: float, offset: float) -> tuple[float, float, float]:
    return _rate("radio_rate", radio_rate), _rate("rate", rate), checks.real("offset", offset)
