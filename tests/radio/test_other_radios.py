# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings for radios whose drivers cannot run here, on mocks with their sources' ranges."""

from unittest import mock

import pytest
from gnuradio import iio, slm, soapy
from gnuradio.slm.radio import watchdog
from gnuradio.slm.radio.devices import request
from gnuradio.slm.radio.pluto import open_pluto
from gnuradio.slm.radio.soapy_devices import open_soapy


def soapy_device(monkeypatch, gains, antennas):
    block = mock.create_autospec(soapy.block, instance=True)
    block.list_gains.return_value, block.list_antennas.return_value = ["PGA"], antennas
    block.get_gain_range.return_value = soapy.range_t(*gains)
    block.get_sample_rate_range.return_value = [soapy.range_t(1e5, 61.44e6)]
    block.get_bandwidth_range.return_value = [soapy.range_t(2e5, 56e6)]
    block.get_frequency_range.return_value = [soapy.range_t(70e6, 3.8e9)]
    block.get_sample_rate = lambda _: block.set_sample_rate.call_args.args[1]
    block.get_frequency = lambda _: block.set_frequency.call_args.args[1]
    block.get_gain = lambda _: block.set_gain.call_args.args[1]
    block.get_antenna = lambda _: block.set_antenna.call_args and block.set_antenna.call_args[0][1]
    for name in ("sink", "source"):
        monkeypatch.setattr(soapy, name, mock.Mock(return_value=block))


@pytest.mark.parametrize(
    ("driver", "transmit", "gains", "antennas", "expected"),
    [
        ("plutosdr", True, (0, 89), ["A"], (4e6, 0, 59, None)),
        ("plutosdr", False, (0, 73), ["A_BALANCED"], (4e6, 0, 36.5, None)),
        ("bladerf", True, (-23.75, 66), ["TX"], (8e6, 0, 36, None)),
        ("lime", True, (-12, 64), ["NONE", "BAND1", "BAND2"], (8e6, 0, 34, "BAND1")),
        ("lime", False, (-12, 61), ["NONE", "LNAH", "LNAL", "LNAW"], (8e6, 1.5e6, 24.5, "LNAW")),
        ("lime", False, (-12, 61), ["NONE", "LNAH", "LNAW", "Auto"], (8e6, 1.5e6, 24.5, "Auto")),
        ("unheard_of", True, (3, 60), ["TX"], (8e6, 0, 3, None)),
    ],
)
def test_the_defaults(monkeypatch, driver, transmit, gains, antennas, expected):
    soapy_device(monkeypatch, gains, antennas)
    radio = open_soapy(request(transmit, f"driver={driver}", 915e6, 2e6))
    assert (radio.rate, radio.offset, radio.gain, radio.antenna) == expected


@pytest.mark.parametrize(("rate", "offset"), [(2e6, 0), (5e5, 375e3)])
def test_an_rtlsdr_is_tuned_aside_where_there_is_room_or_else_loses_its_dc(
    monkeypatch, rate, offset
):
    soapy_device(monkeypatch, (0, 49.6), ["RX"])
    radio = open_soapy(request(False, "driver=rtlsdr", 915e6, rate))
    assert (radio.offset, radio.dc_in_band) == (offset, offset == 0)
    assert radio.rate <= 2.4e6


@pytest.mark.parametrize("transmit", [True, False])
def test_a_pluto_is_set_up_by_calls_that_gr_iio_has(monkeypatch, transmit):
    name = f"fmcomms2_{'sink' if transmit else 'source'}_fc32"
    block = mock.create_autospec(getattr(iio, name), instance=True)
    monkeypatch.setattr(iio, name, mock.Mock(return_value=block))
    open_pluto(request(transmit, "usb:1.4.5", 915e6, 2e6))
    assert getattr(iio, name).call_args.args[0] == "usb:1.4.5"
    block.set_samplerate.assert_called_once_with(4_000_000)
    block.set_frequency.assert_called_once_with(915_000_000)
    if transmit:
        block.set_attenuation.assert_called_with(0, 30)
    else:
        block.set_gain_mode.assert_called_once_with(0, "manual")


@pytest.mark.parametrize("clock", [100e6, 200e6, 125e6, 122.88e6, 184.32e6, 64e6])
@pytest.mark.parametrize("rate", [5e5, 1e6, 2e6, 2.5e6, 5e6])
def test_a_usrps_rate_is_the_lowest_with_an_even_decimation(clock, rate):
    even = [clock / decimation for decimation in range(2, 1024, 2)]
    assert slm.usrp_rate(rate, clock) == min(each for each in even if each >= 2 * rate)


def test_a_suspended_process_does_not_blame_the_radio(monkeypatch):
    def verdicts(times, counts):
        monkeypatch.setattr(watchdog, "time", mock.Mock(monotonic=iter(times).__next__))
        return list(map(watchdog.watchdog().has_stopped, counts))

    assert verdicts([0, 600, 601], [5, 5, 6]) == [False] * 3
    assert verdicts(range(5), [None] * 5) == [False] * 5
    assert verdicts(range(5), [4, 5, 5, 5, 5]) == [False] * 4 + [True]
