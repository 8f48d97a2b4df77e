# SPDX-License-Identifier: GPL-3.0-or-later
"""The Pluto through the real gr-iio, in real time. Only libiio is ours: see stand_ins/pluto.cc."""

import json

import pytest
from gnuradio import blocks, gr, slm
from gnuradio.slm.radio.devices import request
from gnuradio.slm.radio.opening import open_radio
from helpers import companion, isolation
from helpers.streams import wait_until
from test_real_drivers import bench, ended

pytestmark = pytest.mark.realtime
TX_FREQUENCY, TX_GAIN = "out_altvoltage1_TX_LO_frequency", "out_voltage0_hardwaregain"


@pytest.fixture
def radios(tmp_path, monkeypatch):
    # It would flush what gr-iio prints before that could reach the real output.
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    return bench(tmp_path)


def run(radios, command, *words, **settings):
    words = ("gr-slm", command, "--radio", "pluto", "--frequency", "915M", *words)
    return isolation.run(*words, stand_in=radios.radio("tx", **settings))


def test_a_megabyte_reaches_standard_output_with_nothing_added(radios, rng):
    data = rng.bytes(10**6)
    mode = ("--modulation", "256qam", "--fec", "ldpc56", "--packet-size", 4000, "--repeat", 0)
    with (
        radios.command("rx", "--output", "-", "--rate", "1M", radio="pluto") as rx,
        radios.command("tx", radios.file(data), *mode, "--rate", "1M", radio="pluto") as tx,
    ):
        wait_until(lambda: rx.poll() is not None or tx.poll() is not None, isolation.PATIENCE)
        assert rx.poll() == 0, rx.errors() + tx.errors()
        tx.terminate()
        ended(tx)
    assert rx.output() == data
    assert tx.output() == b""
    assert radios.asked("tx", TX_FREQUENCY) == [915e6]
    # It is turned down first, up once it is tuned, and down again at the end.
    gains = radios.asked("tx", TX_GAIN)
    assert (gains[0], gains[-2], gains[-1]) == (-89, -30, -89.75)


def send_by_flowgraph(folder):
    graph, source = gr.top_block(), slm.packet_source(folder / "in", packet_size=4000)
    modulator = slm.ofdm_tx(slm.waveform(), "256qam", "ldpc56")
    graph.msg_connect(source, "pdus", modulator, "pdus")
    graph.connect(modulator, slm.radio_sink("pluto", 915e6, 1e6))
    with companion.running(graph):
        wait_until((folder / "out").exists)


def receive_by_flowgraph(folder):
    graph, demodulator = gr.top_block(), slm.ofdm_rx(slm.waveform())
    sink = slm.packet_sink(folder / "out")
    graph.connect(slm.radio_source("pluto", 915e6, 1e6), demodulator)
    graph.msg_connect(demodulator, "pdus", sink, "pdus")
    with companion.running(graph):
        wait_until((folder / "out").exists)


def test_five_megabytes_cross_between_two_flowgraphs_of_three_blocks(radios, tmp_path, rng):
    data = rng.bytes(5 * 10**6)
    (tmp_path / "in").write_bytes(data)
    with isolation.calling(receive_by_flowgraph, tmp_path, stand_in=radios.radio("rx")) as rx:
        wait_until(lambda: (tmp_path / "rx").exists() or rx.poll() is not None)
        isolation.call(send_by_flowgraph, tmp_path, stand_in=radios.radio("tx"))
        rx.result()
    assert (tmp_path / "out").read_bytes() == data


def test_a_short_listening_ends_with_nothing_but_json(radios):
    rx = run(radios, "rx", "--duration", 0.5, "--json")
    assert rx.returncode == 1, rx.errors()
    assert json.loads(rx.output())["format"] == "gr-slm rx"


def test_a_loop_hears_itself_at_a_rate_that_needs_the_fpga(radios):
    words = ("--pattern", "--count", 20, "--rate", "500k", "--radio-rate", "2M")
    with isolation.started(
        *("gr-slm", "loop", "--radio", "pluto", "--frequency", "915M", "--json", *words),
        stand_in=radios.radio("tx"),
    ) as loop:
        assert ended(loop) == 0, loop.errors()
    assert "sent 20 of 20" in loop.errors()
    assert json.loads(loop.output())["format"] == "gr-slm rx"
    assert radios.asked("tx", "in_voltage_sampling_frequency") == [1_999_999]


@pytest.mark.parametrize(
    ("command", "words", "advice"),
    [
        ("tx", ("--frequency", "100M"), "of 100 MHz, and was at 2.45 GHz; an unmodified one"),
        ("tx", ("--gain", 71), "did not take a gain of 71 dB"),
        ("loop", ("--frequency", "2.4G", "--rx-gain", 73), "did not take a gain of 73 dB"),
    ],
)
def test_a_refused_setting_gives_one_line_and_nothing_is_sent(
    radios, monkeypatch, command, words, advice
):
    monkeypatch.setenv("STAND_IN_MOST_TX_GAIN", "70")
    done = run(radios, command, "--pattern", *words)
    [line] = done.errors().splitlines()
    assert (done.returncode, done.output()) == (2, b"")
    assert advice in line
    assert not radios.asked("tx", "transmitting")
    assert all(gain <= -89 for gain in radios.asked("tx", TX_GAIN))


def test_unplugging_is_said_plainly_at_both_ends(radios):
    with (
        radios.command("rx", radio="pluto", unplug=0.5) as rx,
        radios.command("tx", "--pattern", radio="pluto", unplug=0.5) as tx,
    ):
        for process in (rx, tx):
            assert ended(process) == 2, process.errors()
            assert "the radio has stopped; check its cable" in process.errors().splitlines()[-1]


def refusal(action, *arguments):
    with pytest.raises(ValueError) as raised:
        action(*arguments)
    return str(raised.value)


def change_while_running():
    radio = open_radio("pluto", request(True, "", None, 2e6, gain=40))
    graph = gr.top_block()
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), radio.block)
    radio.tune(433e6)
    graph.start()
    radio.tune(868e6)
    said = [refusal(radio.tune, 4e9), refusal(open_radio, "pluto", request(False, "", 1e9, 3e6))]
    settings = radio.frequency, radio.set_gain(50.25)
    graph.wait()  # until it is unplugged
    return settings, [*said, refusal(radio.set_gain, 89), refusal(radio.tune, 915e6)]


def test_settings_change_while_it_runs_and_a_refused_one_changes_nothing(radios):
    settings, said = isolation.call(change_while_running, stand_in=radios.radio("tx", unplug=2))
    assert settings == (868e6, 50.25)
    assert radios.asked("tx", TX_FREQUENCY) == [433e6, 868e6, 868e6]
    assert radios.asked("tx", TX_GAIN) == [-89, -89, -49, -38.75]
    causes = ["of 4 GHz", "one rate for both directions", "does not answer", "does not answer"]
    assert all(cause in line for cause, line in zip(causes, said, strict=True)), said
