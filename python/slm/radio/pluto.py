# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and sets up an ADALM-Pluto through gr-iio; Debian 12 has no SoapySDR module for it.

gr-iio's own Pluto blocks cannot read a setting back. Each also has a thread that prints to standard
output, aborts the process when the radio is unplugged, and can hang at exit. Its plain device
blocks have no such thread, so they carry the samples.
"""

import atexit
import contextlib
import functools
import math
import weakref
from typing import Any

from gnuradio import blocks, gr

from . import devices
from .devices import radio, request
from .iio_attributes import attributes
from .kinds import PLUTO
from .units import hertz

# The widest that a modified Pluto tunes; each radio refuses what it cannot do.
_FREQUENCIES = [(70e6, 6e9)]
_MOST_TX_GAIN, _MOST_RX_GAIN = 89, 73
# The transceiver's rates without a filter loaded, and the factor by which the FPGA can lower them.
_LEAST_RATE, _MOST_RATE, _FPGA_FACTOR = 2_083_334, 61.44e6, 8
# The kernel queues four buffers. Each stays well under libiio's time-out of 1 s.
_BUFFER_SECONDS, _MOST_BUFFER_SAMPLES = 0.04, 2**17
_TRANSCEIVER, _DAC, _ADC = "ad9361-phy", "cf-ad9361-dds-core-lpc", "cf-ad9361-lpc"
_I_AND_Q = ["voltage0", "voltage1"]

# The open radios, by address and direction.
_open: weakref.WeakValueDictionary[tuple[str, bool], "_pluto"] = weakref.WeakValueDictionary()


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
            "iio_info -s, and that no other program has it, or give its address, as in --device "
            "ip:192.168.2.1"
        ) from None


class _pluto(radio):
    name = PLUTO.name
    reports_underruns = True
    _gain_rounding = 0.75
    _tuning_advice = "an unmodified one tunes from 325 MHz to 3.8 GHz"

    def __init__(self, iio: Any, wanted: request) -> None:
        radio.__init__(self, wanted, _FREQUENCIES)
        self._side = "out" if wanted.transmit else "in"
        self.antenna = "TX" if wanted.transmit else "RX"
        devices.checked_antenna(wanted.antenna or self.antenna, [self.antenna])
        self.rate = round(min(wanted.radio_rate or PLUTO.usual_rate(wanted.rate), _MOST_RATE))
        self._place_signal(None, PLUTO.filter_share * self.rate)

        address = wanted.arguments or iio.get_pluto_uri()
        self._transceiver = attributes(iio, address, _TRANSCEIVER)
        self._read_oscillator()
        if wanted.transmit:
            # A change of rate recalibrates the transmitter, which can be heard on the air.
            self._set_gain_and_check(0)
            _mute_at_exit(iio, address)
        else:
            # Its automatic gain would climb in each silence, and clip the next burst.
            self._transceiver.write("in_voltage0_gain_control_mode", "manual")
            for correction in ("quadrature", "rf_dc_offset", "bb_dc_offset"):
                self._transceiver.write(f"in_voltage_{correction}_tracking_en", 1)
        converter = attributes(iio, address, _DAC if wanted.transmit else _ADC)
        self._set_rate(converter, _open.get((address, not wanted.transmit)))
        self._set_bandwidth()
        self._set_up()
        length = min(2 ** int(math.log2(_BUFFER_SECONDS * self.rate)), _MOST_BUFFER_SAMPLES)
        self.block = (_sink if wanted.transmit else _source)(iio, address, length)
        _open[address, wanted.transmit] = self

    def _set_rate(self, converter: attributes, other_direction: "_pluto | None") -> None:
        transmit, transceiver = self._wanted.transmit, self._transceiver
        factor = 1 if self.rate >= _LEAST_RATE else _FPGA_FACTOR
        if other_direction is None:
            # A filter that another program has left can be taken out only at a rate such as this.
            transceiver.write("out_voltage_sampling_frequency", 3_000_000)
            transceiver.write("in_out_voltage_filter_fir_en", 0)
            transceiver.write("out_voltage_sampling_frequency", factor * self.rate)
        elif not math.isclose(other_direction.rate, self.rate, rel_tol=1e-5):
            raise ValueError(
                f"a Pluto has one rate for both directions, and the other runs at "
                f"{hertz(other_direction.rate, 'S/s')}; give both the same rate"
            )
        shared = round(transceiver.read("voltage0", "sampling_frequency", transmit))
        converter.write(f"{self._side}_voltage_sampling_frequency", shared // factor)
        found = converter.read("voltage0", "sampling_frequency", transmit)
        if not math.isclose(found, self.rate, rel_tol=1e-5):
            raise ValueError(
                f"the Pluto did not take a rate of {hertz(self.rate, 'S/s')}; give it one from "
                f"{hertz(math.ceil(_LEAST_RATE / _FPGA_FACTOR), 'S/s')} to "
                f"{hertz(_MOST_RATE, 'S/s')}"
            )
        self.rate = found

    def _set_bandwidth(self) -> None:
        wanted = self._wanted
        width = max(PLUTO.filter_share * self.rate, wanted.rate + 2 * abs(self.offset))
        self._transceiver.write(f"{self._side}_voltage_rf_bandwidth", round(width))
        found = self._transceiver.read("voltage0", "rf_bandwidth", wanted.transmit)
        devices.check_filter(wanted.rate, found)

    def _gain_range(self) -> tuple[float, float]:
        return 0, _MOST_TX_GAIN if self._wanted.transmit else _MOST_RX_GAIN

    def _usual_gain(self) -> float:
        return PLUTO.usual_gain(self._wanted.transmit, *self._gain_range())

    def _tune(self, frequency: float) -> float:
        self._place_signal(frequency, PLUTO.filter_share * self.rate)
        oscillator = "altvoltage1_TX_LO" if self._wanted.transmit else "altvoltage0_RX_LO"
        self._transceiver.write(f"out_{oscillator}_frequency", round(frequency - self.offset))
        return self._read_oscillator() + self.offset

    def _set_gain(self, gain: float) -> float:
        """The transmitter's is set as an attenuation."""
        transmit = self._wanted.transmit
        top = _MOST_TX_GAIN if transmit else 0
        self._transceiver.write(f"{self._side}_voltage0_hardwaregain", f"{gain - top:f}")
        found = self._transceiver.read("voltage0", "hardwaregain", transmit)
        if found == 0:
            self._read_oscillator()
        return found + top

    def _release(self) -> None:
        # SoapyPlutoSDR leaves the oscillator off when it closes.
        self._transceiver.write("out_altvoltage1_TX_LO_powerdown", 0)

    def _read_oscillator(self) -> float:
        """It is never 0, so this also tells whether the radio is still there."""
        channel = "altvoltage1" if self._wanted.transmit else "altvoltage0"
        if found := self._transceiver.read(channel, "frequency", True):
            return found
        raise RuntimeError("it does not answer")


@functools.cache
def _mute_at_exit(iio: Any, address: str) -> None:
    """A Pluto goes on sending its oscillator's leak for as long as it has power."""

    def mute() -> None:
        with contextlib.suppress(RuntimeError):
            attributes(iio, address, _TRANSCEIVER).write("out_voltage0_hardwaregain", -89.75)

    atexit.register(mute)


def _sink(iio: Any, address: str, length: int) -> Any:
    """The converter takes the upper 12 of 16 bits."""
    device = iio.device_sink(address, _DAC, _I_AND_Q, _TRANSCEIVER, [], length)
    sink = gr.hier_block2("slm_pluto_sink", _complex_ports(1), _complex_ports(0))
    parts = _in_batches(blocks.complex_to_float(), length)
    sink.connect(sink, parts)
    for port in (0, 1):
        codes = _in_batches(blocks.float_to_short(1, 2**15 - 1), length)
        sink.connect((parts, port), codes, (device, port))
    device.set_log_level("error")
    return sink


def _source(iio: Any, address: str, length: int) -> Any:
    """The converter gives the lower 12 of 16 bits."""
    device = iio.device_source(address, _ADC, _I_AND_Q, _TRANSCEIVER, [], length)
    source = gr.hier_block2("slm_pluto_source", _complex_ports(0), _complex_ports(1))
    parts = _in_batches(blocks.float_to_complex(), length)
    for port in (0, 1):
        values = _in_batches(blocks.short_to_float(1, 2**11), length)
        source.connect((device, port), values, (parts, port))
    source.connect(parts, source)
    device.set_log_level("error")
    return source


def _in_batches(block: Any, length: int) -> Any:
    """With the usual small buffers, a busy computer could not wake each block often enough."""
    block.set_output_multiple(length // 2)
    return block


def _complex_ports(count: int) -> Any:
    return gr.io_signature(count, count, count * gr.sizeof_gr_complex)
