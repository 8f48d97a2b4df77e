# SPDX-License-Identifier: GPL-3.0-or-later
"""Every kind of radio opens as a virtual one, and follows its settings."""

import pmt
import pytest
from gnuradio import blocks, gr, slm
from gnuradio.slm.radio.devices import request
from gnuradio.slm.radio.opening import KINDS, open_radio
from helpers import isolation

ADDRESSES = {"usrp": "type=n200,addr=192.0.2.1", "pluto": "ip:192.0.2.1", "soapy": "driver=airspy"}


def refusal(action, *arguments):
    with pytest.raises(ValueError) as raised:
        action(*arguments)
    return str(raised.value)


def open_each(folder):
    # SoapySDR has looked for its modules by the time that the virtual radio is asked for.
    assert "soapysdr-module-lms7" in refusal(open_radio, "lime", request(True, "", 915e6, 2e6))
    found = {}
    for kind in KINDS:
        for transmit in (False, True)[: 1 if kind == "rtlsdr" else 2]:
            arguments = f"{ADDRESSES.get(kind, '')},air={folder}/{kind}{transmit}"
            radio = open_radio(kind, request(transmit, arguments, None, 2e6, virtual=True))
            usual = radio.gain
            assert radio.block.get_gain(0) <= (0 if transmit else usual)
            radio.tune(915e6)
            assert radio.gain == usual
            assert radio.set_gain(12) == pytest.approx(12, abs=0.1)
            assert "not to 7 GHz" in refusal(radio.tune, 7e9)
            assert "the gain must be from" in refusal(radio.set_gain, 120)
            read = radio.block.get_center_freq if kind == "usrp" else radio.block.get_frequency
            assert read(0) + radio.offset == radio.frequency == 915e6
            found[kind, transmit] = (radio.rate, usual, radio.reports_overflows)
    return found


def test_each_kind_has_a_dry_run_with_nothing_set_in_the_environment(tmp_path):
    isolation.needs("usrp")
    found = isolation.call(open_each, tmp_path, plugins=False)
    assert found["bladerf", True][:2] == (8e6, 36)
    assert found["lime", True][:2] == (8e6, 34)
    assert found["pluto", True][:2] == (4e6, 59)
    silent = {kind for (kind, _), (*_, reports) in found.items() if not reports}
    assert silent == {"lime", "pluto"}


def offsets(folder):
    wanted = request(False, f"model=lime,air={folder}/air", 915e6, 2e6, virtual=True)
    radio = open_radio("lime", wanted)
    before = radio.offset
    radio.tune(1e6)
    return before, radio.offset, radio.block.get_frequency(0)


def test_the_oscillator_changes_sides_at_the_bottom_of_the_range(tmp_path):
    assert isolation.call(offsets, tmp_path) == (1.5e6, -1.5e6, 2.5e6)


def send_and_stop(folder, kind, rate):
    """The feed ends the flowgraph after its flush; the radio then drops what it still holds."""
    arguments = f"air={folder}/air,report={folder}/report"
    radio = open_radio(kind, request(True, arguments, 915e6, rate, virtual=True))
    length = pmt.from_long(5000)
    tag = gr.python_to_tag({"offset": 0, "key": pmt.intern("packet_len"), "value": length})
    burst = blocks.vector_source_c([0.5] * 5000, tags=[tag])
    graph = gr.top_block()
    graph.connect(burst, slm.radio_feed(radio.feed_mode, radio.rate, radio.rate), radio.block)
    graph.run()


@pytest.mark.parametrize(
    ("kind", "rate"), [("bladerf", 5e6), ("lime", 5e6), ("lime", 5e4), ("pluto", 5e6)]
)
def test_the_last_burst_has_left_the_queue_when_the_radio_stops(tmp_path, kind, rate):
    isolation.call(send_and_stop, tmp_path, kind, rate)
    report = isolation.last_report(tmp_path / "report")
    assert report["cut"] == 0
    assert report["samples"] > 5000
