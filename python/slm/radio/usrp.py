# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and sets up a USRP through gr-uhd."""

import os
import re
import time
import warnings
from typing import Any

import pmt
from gnuradio import gr

from .. import checks
from . import devices
from .devices import radio, request
from .units import hertz

# A USRP's filters are flat over 80% of its rate, and the carriers take 83% of the link's.
_OVERSAMPLING = 2
# Gain ranges differ from 0..31.5 to 0..90 dB, while the power at their tops is much alike.
_TX_GAIN_BELOW_MOST = 40
_LOCK_SECONDS = 1
_UNLOCKED = "the oscillator has not locked; check the reference clock"
# A B200's own 16 frames each way last 8 ms at 4 MS/s; these last 260 and 65.
_TRANSPORT = "num_recv_frames=512,num_send_frames=128"
# The models whose clock UHD changes to suit each rate that it is asked for.
_CLOCK_FOLLOWS_RATE = re.compile("b2[01]|e31", re.IGNORECASE)


def usrp_rate(rate: float, clock: float) -> float:
    """The rate to ask of a USRP with this master `clock`, for a link at `rate`.

    It is at least twice the link's, and divides the clock by an even number: with an odd one, such
    as an N210's 25 for 4 MS/s, the half-band filters drop out and the band droops.
    """
    least = _OVERSAMPLING * checks.real("rate", rate, 1)
    pairs = int(checks.real("clock", clock, 0) / least / 2 * (1 + 1e-9))
    # A clock this slow is a B200's, which follows the rate.
    return least if pairs < 2 else clock / (2 * pairs)


def open_usrp(wanted: request) -> radio:
    devices.refuse_amplifier(wanted)
    block = _find(wanted)
    try:
        return _usrp(block, wanted)
    except (RuntimeError, IndexError, KeyError) as error:
        raise ValueError(_advice(devices.first_line(error), wanted.arguments)) from None


def _uhd() -> Any:
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    try:
        from gnuradio import uhd
    except ImportError as error:
        raise ValueError(f"this GNU Radio lacks gr-uhd ({error}); install one with it") from None
    return uhd


def _find(wanted: request) -> Any:
    uhd = _uhd()
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    arguments = ",".join(filter(None, [_TRANSPORT, wanted.arguments]))
    try:
        if wanted.transmit:
            block = uhd.usrp_sink(arguments, stream, "packet_len")
        else:
            block = uhd.usrp_source(arguments, stream)
    except (RuntimeError, ValueError, IndexError, KeyError) as error:
        raise ValueError(_advice(devices.first_line(error), wanted.arguments)) from None
    # With uhd-soapysdr installed, UHD offers any SoapySDR device when it has no USRP.
    if "soapy" not in wanted.arguments and _name(block) is None:
        raise ValueError(_advice("No devices found", wanted.arguments))
    return block


def _name(block: Any) -> str | None:
    """The model, if the device is a real USRP."""
    try:
        about = block.get_usrp_info(0)
    except RuntimeError:  # it has no serial number
        return None
    return None if "SoapyRF" in about.values() else about["mboard_id"]


def _advice(fault: str, arguments: str) -> str:
    if fault.startswith("virtual radio"):
        return fault
    if "No devices found" not in fault:
        return f"UHD says: {fault}; check the radio with uhd_usrp_probe"
    # UHD passes over a USRP that another program has open, as if it were not there.
    in_use = "no other program has it (gr-slm loop sends and receives on one)"
    if devices.VIRTUAL_DRIVER in arguments:
        return f"UHD cannot reach the virtual radio; install uhd-soapysdr, and see that {in_use}"
    return (
        f"no free USRP {f'matches {arguments}' if arguments else 'was found'}; check its cable and "
        f"that {in_use}; install uhd-host, run uhd_images_downloader and uhd_find_devices; or try "
        "a virtual radio"
    )


class _usrp(radio):
    feed_mode = "bursts"
    reports_overflows = reports_underruns = True

    def __init__(self, block: Any, wanted: request) -> None:
        self.block, self.name = block, _name(block) or "USRP"
        block.set_samp_rate(wanted.radio_rate or self._usual_rate(wanted))
        self.rate = block.get_samp_rate()
        devices.check_band(wanted.rate, self.rate, 0)
        tunable = block.get_freq_range(0)
        radio.__init__(self, wanted, [(tunable.start(), tunable.stop())])

        antenna, antennas = wanted.antenna, block.get_antennas(0)
        if antenna is None and wanted.duplex and not wanted.transmit and "RX2" in antennas:
            antenna = "RX2"
        if antenna is not None:
            block.set_antenna(devices.checked_antenna(antenna, antennas), 0)
        self.antenna = block.get_antenna(0)
        devices.check_antenna_took(antenna, self.antenna)
        self._set_up()

    def _usual_rate(self, wanted: request) -> float:
        if _CLOCK_FOLLOWS_RATE.search(self.name) and not wanted.argument("master_clock_rate"):
            # Its present clock may be the other direction's doing, and both need the same rate.
            return _OVERSAMPLING * wanted.rate
        return usrp_rate(wanted.rate, self.block.get_clock_rate(0))

    def _with_request(self, wanted: request) -> radio:
        return type(self)(self.block, wanted)

    def _gain_range(self) -> tuple[float, float]:
        gains = self.block.get_gain_range(0)
        return gains.start(), gains.stop()

    def _usual_gain(self) -> float:
        least, most = self._gain_range()
        return (
            max(least, most - _TX_GAIN_BELOW_MOST) if self._wanted.transmit else (least + most) / 2
        )

    def _tune(self, frequency: float) -> float:
        wanted, offset = self._wanted, self._wanted.offset
        if offset is None:
            offset = 0 if wanted.transmit else devices.OFFSET_RATES * wanted.rate
        found = self._tune_beside(frequency, offset)
        if offset and devices.is_mistuned(found, frequency):
            if wanted.offset is not None:
                raise ValueError(
                    f"this USRP cannot tune {hertz(offset)} beside {hertz(frequency)}; give a "
                    "smaller offset, or none"
                )
            # An E310's FPGA has no digital down-converter.
            offset = 0
            found = self._tune_beside(frequency, offset)
        self.dc_in_band = devices.is_among_carriers(offset, wanted.rate)
        if not _locks(self.block):
            if wanted.transmit:
                raise ValueError(_UNLOCKED)
            warnings.warn(_UNLOCKED, stacklevel=1)
        return found

    def _tune_beside(self, frequency: float, offset: float) -> float:
        """The FPGA shifts the signal back to the centre."""
        self.block.set_center_freq(_uhd().tune_request(frequency, -offset), 0)
        return self.block.get_center_freq(0)

    def _set_gain(self, gain: float) -> float:
        self.block.set_gain(gain, 0)
        return self.block.get_gain(0)


def _locks(block: Any) -> bool:
    deadline = time.monotonic() + _LOCK_SECONDS
    while "lo_locked" in block.get_sensor_names(0) and not block.get_sensor("lo_locked").to_bool():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


class underrun_counter(gr.basic_block):
    """Counts the faults among the messages on a USRP sink's port "async_msgs"."""

    def __init__(self) -> None:
        gr.basic_block.__init__(self, name="slm_underrun_counter", in_sig=None, out_sig=None)
        self._underruns = self._sequence_errors = self._late_bursts = 0
        self.message_port_register_in(pmt.intern("events"))
        self.set_msg_handler(pmt.intern("events"), self._on_event)

    def underruns(self) -> int:
        return self._underruns

    def sequence_errors(self) -> int:
        """Packets of samples that were lost between the computer and the radio."""
        return self._sequence_errors

    def late_bursts(self) -> int:
        """Reports of samples that were dropped, because their tx_time had passed."""
        return self._late_bursts

    def _on_event(self, message: Any) -> None:
        text = str(message)
        self._underruns += "underflow" in text
        self._sequence_errors += "seq_error" in text
        self._late_bursts += "time_error" in text
