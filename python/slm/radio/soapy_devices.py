# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and sets up a HackRF, or any other SoapySDR device, through gr-soapy."""

import os
from typing import Any

from . import devices, kinds
from .devices import radio, request, spans
from .units import hertz

_HACKRF_FREQUENCIES = [(1e6, 6e9)]
_HACKRF_TX_GAIN, _HACKRF_RX_GAIN = 16, 32
_HACKRF_TX_VGA, _HACKRF_LNA, _HACKRF_RX_VGA, _HACKRF_AMP = 47, 40, 62, 14


def open_soapy(wanted: request) -> radio:
    kind = _kind(wanted)
    if wanted.transmit and not kind.can_transmit:
        raise ValueError(f"an {kind.name} cannot transmit; choose another radio")
    if wanted.duplex and not kind.full_duplex:
        raise ValueError(f"this {kind.name} cannot send and receive at once; use two radios")
    os.environ.setdefault("SOAPY_SDR_LOG_LEVEL", "WARNING")
    try:
        from gnuradio import soapy
    except ImportError as error:
        raise ValueError(f"this GNU Radio lacks gr-soapy ({error}); install one with it") from None
    make = soapy.sink if wanted.transmit else soapy.source
    buffers = kind.buffers(wanted.transmit, wanted.radio_rate or kind.usual_rate(wanted.rate))
    try:
        block = make("", "fc32", 1, wanted.arguments, buffers, [""], [""])
    except (RuntimeError, ValueError) as error:
        raise ValueError(_advice(devices.first_line(error), wanted)) from None
    # It would warn of a time-out ten times a second once the radio is gone, which we say once.
    block.set_log_level("error")
    try:
        # Python cannot ask gr-soapy for the driver's name, but no other has these stages.
        if {"AMP", "VGA"} <= set(block.list_gains(0)) <= {"AMP", "VGA", "LNA"}:
            return _hackrf(block, wanted, kinds.HACKRF)
        devices.refuse_amplifier(wanted)
        return _soapy_radio(block, wanted, kind)
    except RuntimeError as error:
        raise ValueError(_advice(devices.first_line(error), wanted)) from None


def _kind(wanted: request) -> kinds.kind:
    driver = wanted.argument("driver")
    if driver == devices.VIRTUAL_DRIVER:
        return kinds.kind_of(wanted.argument("model") or "hackrf")
    return kinds.kind_of(wanted.argument("remote:driver") or driver)


def _advice(fault: str, wanted: request) -> str:
    driver = wanted.argument("driver")
    if fault.startswith("virtual radio"):
        return fault
    if "no hackrf device" in fault or "hackrf open failed" in fault:
        return (
            "no free HackRF was found; check its cable and hackrf_info, and that no other program "
            "has it (it cannot send and receive at once), or try a virtual radio"
        )
    if "RTL-SDR" in fault:
        return (
            "no free RTL-SDR was found; check its cable and rtl_test, and that no other program "
            "has it, or try a virtual radio"
        )
    if fault.endswith("no match"):
        if driver == devices.VIRTUAL_DRIVER:
            return "the virtual radio is not loaded; ask for a virtual radio (--virtual)"
        return f"SoapySDR has no driver {driver}; {kinds.kind_of(driver).install}"
    if "number of channels" in fault:
        return f"this device cannot {'transmit' if wanted.transmit else 'receive'}; choose another"
    return f"SoapySDR says: {fault}; check the radio with SoapySDRUtil --find"


class _soapy_radio(radio):
    # SoapySDR's underruns never reach gr-soapy, but the feed counts them by the clock.
    reports_underruns = True

    def __init__(self, block: Any, wanted: request, kind: kinds.kind) -> None:
        self.block, self.name, self._kind = block, kind.name, kind
        self.reports_overflows = kind.reports_overflows
        self.rate = _set_rate(block, wanted, kind)
        radio.__init__(self, wanted, self._frequency_range())
        self._place_signal(None, kind.filter_share * self.rate)
        if block.has_gain_mode(0):
            block.set_gain_mode(0, False)
        antennas = block.list_antennas(0)
        antenna = wanted.antenna or next((name for name in kind.antennas if name in antennas), None)
        if antenna is not None:
            block.set_antenna(0, devices.checked_antenna(antenna, antennas))
        self._set_up()
        self.antenna = block.get_antenna(0)
        # A Lime names the port that "Auto" has chosen.
        devices.check_antenna_took(None if antenna == "Auto" else antenna, self.antenna)

    def _frequency_range(self) -> spans:
        return _spans(self.block.get_frequency_range(0))

    def _with_request(self, wanted: request) -> radio:
        return type(self)(self.block, wanted, self._kind)

    def _gain_range(self) -> tuple[float, float]:
        return _spans([self.block.get_gain_range(0)])[0]

    def _usual_gain(self) -> float:
        return self._kind.usual_gain(self._wanted.transmit, *self._gain_range())

    def _tune(self, frequency: float) -> float:
        self._place_signal(frequency, self._kind.filter_share * self.rate)
        self.block.set_frequency(0, frequency - self.offset)
        return self.block.get_frequency(0) + self.offset

    def _set_gain(self, gain: float) -> float:
        self.block.set_gain(0, gain)
        return self.block.get_gain(0)


class _hackrf(_soapy_radio):
    """Sets each stage by name, because SoapyHackRF's overall gain switches the amplifier on."""

    truncation = 1 / 127

    def __init__(self, block: Any, wanted: request, kind: kinds.kind) -> None:
        self._has_started = False
        block.set_gain(0, "AMP", 0)
        super().__init__(block, wanted, kind)

    def after_start(self) -> None:
        # SoapyHackRF 0.3.3 switches the amplifier only while it streams.
        self._has_started = True
        is_on = self._wanted.amplifier and not self._is_held()
        self.block.set_gain(0, "AMP", _HACKRF_AMP if is_on else 0)

    def _release(self) -> None:
        if self._has_started:
            self.after_start()

    def _frequency_range(self) -> spans:
        return _HACKRF_FREQUENCIES

    def _gain_range(self) -> tuple[float, float]:
        return 0, _HACKRF_TX_VGA if self._wanted.transmit else _HACKRF_LNA + _HACKRF_RX_VGA

    def _usual_gain(self) -> float:
        return _HACKRF_TX_GAIN if self._wanted.transmit else _HACKRF_RX_GAIN

    def _set_gain(self, gain: float) -> float:
        stages = {"VGA": int(gain)}
        if not self._wanted.transmit:
            lna = min(_HACKRF_LNA, 8 * int((gain + 8) / 16))
            stages = {"LNA": lna, "VGA": 2 * int((gain - lna) / 2)}
        for stage, value in stages.items():
            self.block.set_gain(0, stage, value)
        return sum(self.block.get_gain(0, stage) for stage in stages)


def _set_rate(block: Any, wanted: request, kind: kinds.kind) -> float:
    rates = _spans(block.get_sample_rate_range(0))
    asked = wanted.radio_rate or _at_least(kind.usual_rate(wanted.rate), rates)
    if not devices.covers(rates, asked):
        raise ValueError(
            f"this radio has no rate of {hertz(asked, 'S/s')}; give --radio-rate "
            f"{_at_least(asked, rates) / 1e6:g}M, or leave it out"
        )
    block.set_sample_rate(0, asked)
    rate = block.get_sample_rate(0)
    if widths := _spans(block.get_bandwidth_range(0)):
        block.set_bandwidth(0, _at_least(max(kind.filter_share * rate, wanted.rate), widths))
        devices.check_filter(wanted.rate, block.get_bandwidth(0))
    return rate


def _spans(ranges: list[Any]) -> spans:
    return [(each.minimum(), each.maximum()) for each in ranges]


def _at_least(wanted: float, offered: spans) -> float:
    """The lowest value on offer that reaches `wanted`, or else the highest."""
    enough = [max(least, wanted) for least, most in offered if most >= wanted]
    return min(enough) if enough else max((most for _, most in offered), default=wanted)
