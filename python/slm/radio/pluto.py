# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and sets up an ADALM-Pluto through gr-iio; Debian 12 has no SoapySDR module for it."""

from typing import Any

from . import devices
from .devices import radio, request
from .kinds import PLUTO

# An unmodified Pluto is specified from 325 MHz to 3.8 GHz; its driver refuses what it cannot do.
_FREQUENCIES = [(70e6, 6e9)]
_MOST_RATE = 61.44e6
_MOST_TX_GAIN, _MOST_RX_GAIN = 89, 73
# The kernel queues four, which last 65 ms at 4 MS/s.
_BUFFER_SAMPLES = 2**16


def open_pluto(wanted: request) -> radio:
    """The device argument is an IIO address, such as ip:192.168.2.1 or usb:1.4.5."""
    devices.refuse_amplifier(wanted)
    try:
        from gnuradio import iio
    except ImportError as error:
        raise ValueError(f"this GNU Radio lacks gr-iio ({error}); install one with it") from None
    try:
        return _pluto(iio, wanted)
    except RuntimeError as error:
        raise ValueError(
            f"no Pluto could be set up ({devices.first_line(error)}); check its cable and "
            "iio_info -s, or give its address, as in --device ip:192.168.2.1"
        ) from None


class _pluto(radio):
    name = PLUTO.name
    reports_underruns = True

    def __init__(self, iio: Any, wanted: request) -> None:
        most = _MOST_TX_GAIN if wanted.transmit else _MOST_RX_GAIN
        radio.__init__(self, wanted, _FREQUENCIES, (0, most))
        self.rate = round(min(wanted.radio_rate or PLUTO.usual_rate(wanted.rate), _MOST_RATE))
        self._place_signal(None, PLUTO.filter_share * self.rate)
        self.antenna = "TX" if wanted.transmit else "RX"
        devices.checked_antenna(wanted.antenna or self.antenna, [self.antenna])
        address = wanted.arguments or iio.get_pluto_uri()
        self.block = (_sink if wanted.transmit else _source)(iio, address)
        self.block.set_samplerate(self.rate)
        self.block.set_filter_params("Auto", "", 0, 0)
        self._set_up(PLUTO.usual_gain(wanted.transmit, 0, most))

    def _tune(self, frequency: float) -> float:
        self._place_signal(frequency, PLUTO.filter_share * self.rate)
        self.block.set_frequency(round(frequency - self.offset))
        return frequency

    def _set_gain(self, gain: float) -> float:
        if self._wanted.transmit:
            self.block.set_attenuation(0, _MOST_TX_GAIN - gain)
        else:
            self.block.set_gain(0, gain)
        return gain


def _sink(iio: Any, address: str) -> Any:
    return iio.fmcomms2_sink_fc32(address, [True, True], _BUFFER_SAMPLES, False)


def _source(iio: Any, address: str) -> Any:
    block = iio.fmcomms2_source_fc32(address, [True, True], _BUFFER_SAMPLES)
    # Its automatic gain would climb in each silence, and clip the next burst.
    block.set_gain_mode(0, "manual")
    for correct in (block.set_quadrature, block.set_rfdc, block.set_bbdc):
        correct(True)
    return block
