# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings for radios whose drivers cannot run here, on mocks with their sources' ranges."""

import math
from unittest import mock

import pmt
import pytest
from gnuradio import slm, soapy, uhd
from gnuradio.slm.radio import usrp, watchdog
from gnuradio.slm.radio.devices import request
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
    block.get_bandwidth = lambda _: block.set_bandwidth.call_args.args[1]
    block.get_gain = lambda _: block.set_gain.call_args.args[1]
    block.get_antenna = lambda _: block.set_antenna.call_args and block.set_antenna.call_args[0][1]
    for name in ("sink", "source"):
        monkeypatch.setattr(soapy, name, mock.Mock(return_value=block))
    return block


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


@pytest.mark.parametrize(
    ("getter", "stuck", "advice"),
    [
        ("get_frequency", 2.4e9, "did not take a frequency of 915 MHz, and was at 2.4 GHz"),
        ("get_gain", 60, "did not take a gain of 0 dB, and was at 60 dB"),
        ("get_antenna", "BAND2", "stayed on the antenna BAND2"),
        ("get_bandwidth", 1e6, "filter stayed at 1 MHz"),
        ("get_sample_rate", 1e6, "1 MS/s is too slow"),
    ],
)
def test_a_setting_that_the_driver_ignores_is_an_error(monkeypatch, getter, stuck, advice):
    block = soapy_device(monkeypatch, (0, 64), ["BAND1", "BAND2"])
    setattr(block, getter, lambda _: stuck)
    with pytest.raises(ValueError, match=advice):
        open_soapy(request(True, "driver=lime", 915e6, 2e6))


def test_a_radio_that_lands_elsewhere_goes_back_to_where_it_was(monkeypatch):
    block = soapy_device(monkeypatch, (0, 64), ["TX"])
    block.get_frequency = lambda _: min(block.set_frequency.call_args.args[1], 3e9)
    radio = open_soapy(request(True, "driver=lime", 915e6, 2e6))
    with pytest.raises(ValueError, match="was at 3 GHz"):
        radio.tune(3.5e9)
    assert block.get_frequency(0) == radio.frequency == 915e6


@pytest.mark.parametrize("rate", [2.5e4, 1e5, 1.3e5, 2.5e5, 2e6])
def test_a_bladerfs_transfers_fill_before_its_driver_times_out(monkeypatch, rate):
    soapy_device(monkeypatch, (0, 66), ["TX"])
    radio = open_soapy(request(True, "driver=bladerf", 915e6, rate))
    length = int(soapy.sink.call_args.args[4].removeprefix("buflen="))
    # libbladeRF's rule, with its margin, for 16 transfers and a time-out of 1 s.
    assert radio.rate > 1.25 * 16 * length
    assert length % 1024 == 0
    assert 32 * length / radio.rate > 0.1


class usrp_model:
    """Both directions of one USRP, whose clock UHD chooses from their rates."""

    def __init__(self, monkeypatch, name, has_mixer=True):
        self.name, self.has_mixer, self.clock, self.rates = name, has_mixer, 16e6, {}
        for way in ("sink", "source"):
            monkeypatch.setattr(uhd, f"usrp_{way}", mock.Mock(return_value=self.block(way)))

    def set_rate(self, way, rate):
        self.rates[way] = rate
        common = math.lcm(*map(round, self.rates.values()))
        if not self.has_mixer:
            self.clock = rate
        elif common <= 61.44e6:
            self.clock = common * 2 ** int(math.log2(61.44e6 / common))

    def block(self, way):
        block = mock.Mock()
        block.get_usrp_info.return_value = {"mboard_id": self.name}
        block.get_freq_range.return_value = uhd.meta_range_t(70e6, 6e9)
        block.get_gain_range.return_value = uhd.meta_range_t(0, 89.75)
        block.get_sensor_names.return_value, block.get_antennas.return_value = [], []
        block.get_clock_rate = lambda _: self.clock
        block.set_samp_rate = lambda rate: self.set_rate(way, rate)
        block.get_samp_rate = lambda: self.clock / max(round(self.clock / self.rates[way]), 1)
        block.get_gain = lambda _: block.set_gain.call_args.args[0]

        def frequency(_):
            asked = block.set_center_freq.call_args.args[0]
            return asked.target_freq if self.has_mixer else asked.rf_freq

        block.get_center_freq = frequency
        return block


@pytest.mark.parametrize("name", ["B200", "B210", "B205mini", "e310_sg3"])
@pytest.mark.parametrize("rate", [6e5, 7e5, 7.5e5, 1.5e6, 2e6])
def test_both_directions_agree_where_the_clock_follows_the_rate(monkeypatch, name, rate):
    model = usrp_model(monkeypatch, name, has_mixer=name.startswith("B"))
    ends = [usrp.open_usrp(request(way, "", 915e6, rate, duplex=True)) for way in (False, True)]
    for end in ends:
        assert end.rate == end.block.get_samp_rate() == 2 * rate
        assert math.log2(model.clock / end.rate).is_integer()


@pytest.mark.parametrize("has_mixer", [True, False])
def test_a_usrp_without_a_digital_mixer_is_tuned_on_the_signal(monkeypatch, has_mixer):
    usrp_model(monkeypatch, "any", has_mixer)
    radio = usrp.open_usrp(request(False, "", 915e6, 2e6))
    oscillator = radio.block.set_center_freq.call_args.args[0].rf_freq
    assert (oscillator, radio.dc_in_band) == ((913.5e6, False) if has_mixer else (915e6, True))
    if not has_mixer:
        with pytest.raises(ValueError, match="smaller offset"):
            usrp.open_usrp(request(False, "", 915e6, 2e6, offset=1e6))


def test_a_usrp_whose_oscillator_has_not_locked_does_not_transmit(monkeypatch):
    usrp_model(monkeypatch, "B200")
    monkeypatch.setattr(usrp, "_LOCK_SECONDS", 0)
    block = uhd.usrp_sink.return_value
    block.get_sensor_names.return_value = ["lo_locked"]
    block.get_sensor.return_value.to_bool.return_value = False
    with pytest.raises(ValueError, match="has not locked"):
        usrp.open_usrp(request(True, "", 915e6, 2e6))
    assert block.get_gain(0) == 0


def test_each_of_a_usrps_faults_is_counted_under_its_own_name():
    counter = usrp.underrun_counter()
    events = "burst_ack underflow underflow_in_packet seq_error seq_error_in_burst seq_error"
    for event in [*events.split(), "time_error"]:
        codes = pmt.dict_add(
            pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern(event))
        )
        counter._on_event(pmt.cons(pmt.intern("uhd_async_msg"), codes))
    assert (counter.underruns(), counter.sequence_errors(), counter.late_bursts()) == (2, 3, 1)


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
