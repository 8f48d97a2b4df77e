# SPDX-License-Identifier: GPL-3.0-or-later
"""The record of how an amplifier was measured."""

from dataclasses import asdict, dataclass
from typing import Any

from .. import checks

# Empirical allowances: an amplifier's curve changes little within one band, and a radio's gain
# comes in steps of 0.25 dB or more.
_FREQUENCY_SHARE = 0.02
_GAIN_DB = 0.2


@dataclass(frozen=True)
class measurement:
    """A transmitter's settings. None is a setting that is not known.

    Attributes:
        radio: its name, such as "HackRF".
        frequency: in hertz.
        gain: in dB.
        amplifier: whether a HackRF's amplifier was switched on.
        sample_rate: that of the captures, and so of a model's taps.
        link_rate: that of the link whose signal was sent, which is about its bandwidth.
    """

    radio: str | None = None
    frequency: float | None = None
    gain: float | None = None
    amplifier: bool | None = None
    sample_rate: float | None = None
    link_rate: float | None = None

    def __post_init__(self) -> None:
        for name, kind in (("radio", str), ("amplifier", bool)):
            if (value := getattr(self, name)) is not None:
                checks.instance(name, value, kind)
        for name, least in (("frequency", 1), ("gain", -1e3), ("sample_rate", 1), ("link_rate", 1)):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checks.real(name, value, least, 1e12))

    def fields(self) -> dict[str, Any]:
        """The settings that are known."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    @classmethod
    def from_fields(cls, fields: Any) -> "measurement":
        """Keys that a later release may add are passed over."""
        known = checks.instance("measurement", fields, dict)
        return cls(**{name: known.get(name) for name in asdict(cls())})

    def mismatches(self, now: "measurement") -> list[str]:
        """A sentence for each setting of `now` at which this measurement may not hold."""
        found = []
        if self.radio and now.radio and not _is_same_radio(self.radio, now.radio):
            found.append(f"on a {self.radio}, but this radio is a {now.radio}")
        was_at, is_at = ((one.frequency or 0) / 1e6 for one in (self, now))
        if was_at and is_at and abs(is_at / was_at - 1) > _FREQUENCY_SHARE:
            found.append(f"at {was_at:g} MHz, but the radio is at {is_at:g} MHz")
        if self.gain is not None and now.gain is not None and abs(now.gain - self.gain) > _GAIN_DB:
            found.append(f"at a gain of {self.gain:g} dB, but the radio has {now.gain:g} dB")
        if {self.amplifier, now.amplifier} == {True, False}:
            was, now_is = ("on", "off") if self.amplifier else ("off", "on")
            found.append(f"with the HackRF's amplifier {was}, but it is {now_is}")
        return [f"the model was measured {difference}" for difference in found]


def _is_same_radio(first: str, second: str) -> bool:
    """A user may write "rtlsdr" for "RTL-SDR", or "usrp" for "USRP B200"."""
    one, other = ("".join(filter(str.isalnum, name.lower())) for name in (first, second))
    return one in other or other in one
