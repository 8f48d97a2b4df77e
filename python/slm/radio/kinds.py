# SPDX-License-Identifier: GPL-3.0-or-later
"""What each kind of radio needs that its driver does not say; docs/radios.md has the table."""

import math
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class kind:
    name: str
    #: The mend for a missing SoapySDR module.
    install: str
    can_transmit: bool = True
    full_duplex: bool = True
    #: Room for the signal beside the DC spike, and for interpolating the transmitter's peaks.
    oversampling: float = 4
    least_rate: float = 0
    most_rate: float = math.inf
    #: The share of the rate that its filter is set to.
    filter_share: float = 0.75
    #: The default transmit gain, in dB below the most.
    tx_gain_below_most: float = math.inf
    #: The first of these that a direction has is its default.
    antennas: tuple[str, ...] = ()
    #: The stream arguments, from whether it transmits and from its rate.
    buffers: Callable[[bool, float], str] = lambda _transmit, _rate: ""
    #: Whether its driver tells gr-soapy of samples that were lost.
    reports_overflows: bool = False

    def usual_rate(self, link_rate: float) -> float:
        return min(max(self.oversampling * link_rate, self.least_rate), self.most_rate)

    def usual_gain(self, transmit: bool, least: float, most: float) -> float:
        return max(least, most - self.tx_gain_below_most) if transmit else (least + most) / 2


def _package(module: str) -> str:
    return f"install it, on Debian or in conda as soapysdr-module-{module}"


def _bladerf_buffers(_transmit: bool, rate: float) -> str:
    """The driver's own 32 buffers of 4096 samples would last 16 ms at 8 MS/s.

    Longer ones must follow the rate: libbladeRF times out unless 16 of them fill within a second.
    """
    return f"buflen={1024 * max(_queue_samples(rate) // 32 // 1024, 1)}"


def _lime_buffers(transmit: bool, rate: float) -> str:
    """LimeSuite drops its queue when it stops, and its 2^22 samples outlast the feed's flush."""
    return f"bufferLength={_queue_samples(rate)}" if transmit else ""


def _queue_samples(rate: float) -> int:
    """Enough to ride out a stall, and less than the feed's flush at any rate."""
    return min(int(0.2 * rate), 2**20)


# Below 8 MS/s its converters are out of spec, and its filter lets aliases in.
HACKRF = kind(
    "HackRF", _package("hackrf"), full_duplex=False, least_rate=8e6, reports_overflows=True
)
# Its driver offers 3.2 MS/s, but the dongle drops samples above 2.56.
RTLSDR = kind(
    "RTL-SDR",
    _package("rtlsdr"),
    can_transmit=False,
    full_duplex=False,
    least_rate=1e6,
    most_rate=2.4e6,
    filter_share=1,
    reports_overflows=True,
)
# USB 2 carries little more than twice 2 MS/s, and its transceiver goes no lower than 2.1 MS/s.
PLUTO = kind(
    "Pluto",
    "choose the radio pluto (--radio pluto), which needs none",
    oversampling=2,
    least_rate=2.5e6,
    tx_gain_below_most=30,
)
_BY_DRIVER = {
    "hackrf": HACKRF,
    "rtlsdr": RTLSDR,
    "pluto": PLUTO,
    "plutosdr": PLUTO,
    "bladerf": kind(
        "bladeRF",
        _package("bladerf"),
        tx_gain_below_most=30,
        buffers=_bladerf_buffers,
        reports_overflows=True,
    ),
    "lime": kind(
        "LimeSDR",
        _package("lms7"),
        tx_gain_below_most=30,
        antennas=("Auto", "LNAW", "BAND1"),
        buffers=_lime_buffers,
    ),
}


def kind_of(driver: str) -> kind:
    search = "look for its module with apt search soapysdr-module"
    return _BY_DRIVER.get(driver.lower(), kind(driver, search))
