# SPDX-License-Identifier: GPL-3.0-or-later
"""SLM Radio Sink and SLM Radio Source, on the virtual radios and through the real drivers."""

import gc
import json
import sys
import time

import pmt
import pytest
from gnuradio import blocks, gr, slm
from gnuradio.slm.radio.opening import KINDS
from helpers import companion, isolation
from helpers.isolation import last_report
from helpers.streams import wait_until
from test_real_drivers import bench

SINKS = [kind for kind in KINDS if kind != "rtlsdr"]
FILE_BYTES = 150_000


def arguments(folder, end, **settings):
    chosen = {"air": folder / "air", "report": folder / end, **settings}
    return ",".join(f"{key}={value}" for key, value in chosen.items())


def sending(sink, source, interpolation=1):
    graph, modulator = gr.top_block(), slm.ofdm_tx(slm.waveform(), interpolation=interpolation)
    graph.msg_connect(source, "pdus", modulator, "pdus")
    graph.connect(modulator, sink)
    return graph


def send_file(kind, folder):
    sink = slm.radio_sink(kind, 915e6, 2e6, arguments(folder, "tx", lockstep=1), True)
    source = slm.packet_source(folder / "in", count=1)
    sending(sink, source).run()
    return sink.describe()


def receive_file(kind, folder):
    radio = slm.radio_source(kind, 915e6, 2e6, arguments(folder, "rx"), True)
    graph, demodulator = gr.top_block(), slm.ofdm_rx(slm.waveform())
    sink = slm.packet_sink(folder / "out")
    graph.connect(radio, demodulator)
    graph.msg_connect(demodulator, "pdus", sink, "pdus")
    with companion.running(graph):
        wait_until((folder / "out").exists)
        return radio.overflows(), radio.status()


@pytest.mark.parametrize(
    ("sender", "listener"), list(zip([*SINKS, "usrp"], KINDS[::-1], strict=True))
)
def test_a_file_crosses_in_one_pass_with_only_the_virtual_box_set(tmp_path, rng, sender, listener):
    isolation.needs(sender, listener)
    data = rng.bytes(FILE_BYTES)
    (tmp_path / "in").write_bytes(data)
    with isolation.calling(receive_file, listener, tmp_path, plugins=False) as rx:
        wait_until(lambda: (tmp_path / "rx").exists() or rx.poll() is not None)
        assert isolation.call(send_file, sender, tmp_path, plugins=False).startswith("virtual ")
        overflows, status = rx.result()
    assert (tmp_path / "out").read_bytes() == data
    assert overflows in (0, None)
    assert (overflows is None) == ("overflows unknown" in status)
    assert overflows is None or listener != "lime"


def work_the_sink(kind, folder):
    """After each change: whether bursts leave, and the status."""
    sink = slm.radio_sink(kind, None, 2e6, arguments(folder, "tx", lockstep=1), True)
    source, sent = slm.packet_source(), blocks.message_debug()
    graph = sending(sink, source)
    graph.msg_connect(sink, "sent", sent, "store")
    # The rest of the flowgraph must go on while the radio is off the air.
    bystander = blocks.null_sink(1)
    graph.connect(blocks.null_source(1), blocks.throttle(1, 1e6), bystander)

    def look():
        time.sleep(0.05)
        bursts, items = sent.num_messages(), bystander.nitems_read(0)
        wait_until(lambda: bystander.nitems_read(0) > items + 100_000, 20)
        if sink.is_transmitting():
            wait_until(lambda: sent.num_messages() > bursts, 20)
        return sent.num_messages() > bursts, sink.status()

    with companion.running(graph):
        seen = [(look()[0] or sent.num_messages() > 0, sink.status())]
        for setter, value in [
            (sink.set_frequency, 915e6),
            (sink.set_transmit, False),
            (sink.set_transmit, True),
            (sink.set_frequency, 1e11),
            (sink.set_frequency, 916e6),
            (sink.set_gain, 500),
            (sink.set_gain, 10),
            (sink.set_frequency, 0),
        ]:
            setter(value)
            seen.append(look())
    sink.set_frequency(917e6)
    with companion.running(graph):
        wait_until(sink.is_transmitting, 20)
        seen.append(look())
    return seen


@pytest.mark.parametrize("kind", SINKS[:-1])
def test_nothing_is_sent_without_a_frequency_transmit_and_settings_that_took(tmp_path, kind):
    isolation.needs(kind)
    with isolation.calling(work_the_sink, kind, tmp_path) as tx:
        seen = tx.result()
    reasons = ["no frequency", "", "Transmit is off", "", "not to 100 GHz", "", "not 500", ""]
    for (sends, status), reason in zip(seen, [*reasons, "no frequency", ""], strict=True):
        assert sends == (not reason) == status.startswith("transmitting")
        assert reason in status
    told = [line for line in tx.errors().splitlines() if line.startswith("SLM Radio Sink: ")]
    assert len(told) == 2


def change_the_source(folder):
    radio = slm.radio_source("hackrf", 915e6, 2e6, arguments(folder, "rx"), True)
    graph, sink = gr.top_block(), blocks.null_sink(gr.sizeof_gr_complex)
    graph.connect(radio, sink)
    with companion.running(graph):
        wait_until(lambda: sink.nitems_read(0) > 10**5)
        radio.set_frequency(433e6)
        radio.set_gain(51)
        radio.set_amplifier(True)
        radio.set_rate(2.5e6)
        radio.set_rate(22e6)
        refusal = radio.status()
        radio.set_rate(2.5e6)
        goal = sink.nitems_read(0) + 2 * 10**6
        wait_until(lambda: sink.nitems_read(0) > goal)
        return refusal, radio.overflows()


def test_a_source_follows_its_settings_and_takes_no_retuning_for_an_overflow(tmp_path):
    refusal, overflows = isolation.call(change_the_source, tmp_path)
    assert "give both ends a lower Link Rate" in refusal
    assert overflows == 0
    heard = last_report(tmp_path / "rx")
    assert (heard["rate"], heard["oscillator"]) == (10e6, 433e6 - 0.75 * 2.5e6)
    assert (heard["AMP"], heard["LNA"], heard["VGA"]) == (14, 24, 26)


def take_a_head(folder):
    radio = slm.radio_source("rtlsdr", 915e6, 1e6, arguments(folder, "rx"), True)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    head = blocks.head(gr.sizeof_gr_complex, 1000)
    graph.connect(radio, head, sink)
    for _ in range(2):
        head.reset()
        graph.run()
    return len(sink.data())


def test_a_flowgraph_with_a_source_ends_by_itself_and_runs_again(tmp_path):
    assert isolation.call(take_a_head, tmp_path) == 2000


@pytest.mark.parametrize(
    ("block", "fields", "advice"),
    [
        ("sink", {"radio": "hackrf"}, "SLM Radio Sink: SoapySDR has no driver hackrf"),
        ("source", {"radio": "usrp"}, "SLM Radio Source: no free USRP was found"),
        ("source", {"radio": "pluto"}, "as in Device ip:192.168.2.1"),
    ],
)
def test_a_missing_radio_ends_a_program_with_one_line(tmp_path, block, fields, advice):
    other = "blocks_null_source" if block == "sink" else "blocks_null_sink"
    graph = companion.canvas(radio=(f"slm_radio_{block}", fields), other=(other, {}))
    ends = [graph.get_block("other"), graph.get_block("radio")][:: 1 if block == "sink" else -1]
    graph.connect(ends[0].sources[0], ends[1].sinks[0])
    graph.grc_file_path = str(tmp_path / "trial.grc")
    companion.platform().Generator(graph, str(tmp_path)).write()
    done = isolation.run(sys.executable, tmp_path / "trial.py")
    [line] = done.errors().splitlines()
    assert done.returncode == 1
    assert advice in line


def send_twice(kind, folder):
    """Each time with new blocks, of which the sink has no name."""
    for _ in range(2):
        source = slm.packet_source(count=3)
        device = arguments(folder, "tx", lockstep=1)
        graph = sending(slm.radio_sink(kind, 915e6, 2e6, device, True), source)
        gc.collect()
        graph.run()
        del graph
    gc.collect()


@pytest.mark.parametrize("kind", ["usrp", "hackrf"])
def test_a_radio_lasts_as_long_as_its_flowgraph_needs_it(tmp_path, kind):
    isolation.needs(kind)
    isolation.call(send_twice, kind, tmp_path)
    closings = map(json.loads, (tmp_path / "tx").read_text().splitlines())
    assert [closing["samples"] > 0 for closing in closings] == [True, True]


def send_on_time(folder):
    radio = "usrp", 915e6, 5e5, arguments(folder, "report", burst_log=folder / "bursts"), True
    source, sink = slm.radio_source(*radio, duplex=True), slm.radio_sink(*radio, duplex=True)
    modulator, demodulator = slm.ofdm_tx(slm.waveform()), slm.ofdm_rx(slm.waveform())
    graph, heard = gr.top_block(), blocks.message_debug()
    graph.connect(modulator, sink)
    graph.connect(source, demodulator)
    graph.msg_connect(demodulator, "pdus", heard, "store")
    with companion.running(graph):
        asked = sink.driver().get_time_now().get_real_secs() + 1
        marks = pmt.to_pmt({"tx_time": asked, "tx_freq": 915.01e6})
        modulator._post(pmt.intern("pdus"), pmt.cons(marks, pmt.make_u8vector(100, 7)))
        wait_until(heard.num_messages, 20)
    found = pmt.to_python(pmt.car(heard.get_message(0)))
    return sum(found["rx_time"]) - asked, found["rx_freq"]


@pytest.mark.realtime
def test_times_and_frequencies_pass_through_both_blocks(tmp_path):
    isolation.needs("usrp")
    lateness, frequency = isolation.call(send_on_time, tmp_path)
    assert abs(lateness) < 3 / 5e5
    assert frequency == pytest.approx(915e6, abs=1)
    assert last_report(tmp_path / "bursts")["frequency"] == pytest.approx(915.01e6, abs=1)


def pause_a_pluto(folder):
    sink = slm.radio_sink("pluto", 915e6, 5e5, gain=50, transmit=False)
    source, gains = slm.packet_source(), []
    graph = sending(sink, source)
    graph.msg_connect(sink, "sent", source, "sent")
    with companion.running(graph):
        for transmit in (False, True, False, True):
            sink.set_transmit(transmit)
            goal = source.sent() + 30 * transmit
            wait_until(lambda goal=goal: source.sent() >= goal, 20)
            gains.append(bench(folder).asked("tx", "out_voltage0_hardwaregain")[-1])
    return gains


@pytest.mark.realtime
def test_a_pluto_is_turned_down_while_transmit_is_off(tmp_path):
    gains = isolation.call(pause_a_pluto, tmp_path, stand_in=bench(tmp_path).radio("tx"))
    assert gains == [-89, -39, -89, -39]


def listen_to_a_pluto():
    graph = gr.top_block()
    graph.connect(slm.radio_source("pluto", 915e6, 5e5), blocks.null_sink(gr.sizeof_gr_complex))
    graph.run()


@pytest.mark.realtime
def test_an_unplugged_pluto_ends_its_flowgraph_with_one_line(tmp_path):
    radio = bench(tmp_path).radio("rx", unplug=0.5)
    with isolation.calling(listen_to_a_pluto, stand_in=radio) as rx:
        rx.result()
    [line] = rx.errors().splitlines()
    assert line.startswith("SLM Radio Source: the radio has stopped")


def pause_a_hackrf(folder):
    device = arguments(folder, "tx")
    sink = slm.radio_sink("hackrf", 915e6, 2e6, device, True, transmit=False, interpolation=4)
    source = slm.packet_source()
    graph = sending(sink, source, 4)
    graph.msg_connect(sink, "sent", source, "sent")
    with companion.running(graph):
        for _ in range(2):
            time.sleep(0.5)
            sink.set_transmit(True)
            goal = source.sent() + 150
            wait_until(lambda goal=goal: source.sent() > goal, 20)
            sink.set_transmit(False)
    return sink.underruns()


@pytest.mark.realtime
def test_time_off_the_air_is_no_underrun(tmp_path):
    assert isolation.call(pause_a_hackrf, tmp_path) == 0
    assert last_report(tmp_path / "tx")["underruns"] == 0


def measured_model(folder):
    model = slm.amplifier.memory_polynomial([[1, 0, -0.3]])
    model.measurement = slm.amplifier.measurement("HackRF", 915e6, 40, False, 8e6, 2e6)
    model.save(folder / "model.json")
    return folder / "model.json"


def change_a_predistorting_sink(folder):
    device, model = arguments(folder, "tx"), measured_model(folder)
    sink = slm.radio_sink(
        "hackrf", 915e6, 2e6, device, True, gain=40, radio_rate=8e6, predistort=model
    )
    seen = [sink.describe(), sink.cautions()]
    for setter, value in [(sink.set_gain, 30), (sink.set_rate, 4e6), (sink.set_predistort, None)]:
        setter(value)
        seen.append(sink.cautions())
    sink.set_predistort(folder / "typo.json")
    return *seen, sink.status()


def test_a_sink_names_the_settings_that_do_not_suit_its_model(tmp_path):
    described, suited, quieter, wider, without, status = isolation.call(
        change_a_predistorting_sink, tmp_path, plugins=False
    )
    assert described.endswith("predistorted")
    assert suited == without == []
    assert len(quieter) == 1 and "gain of 40 dB, but the radio has 30 dB" in quieter[0]
    assert "give Radio Rate 16e6, or lower Link Rate" in wider[1]
    assert status.startswith("not transmitting") and "typo.json cannot be read" in status


def test_tx_refuses_a_model_that_it_cannot_use(refusal, tmp_path):
    words = "tx", "--pattern", "--predistort"
    assert "is for a radio" in refusal(
        *words, measured_model(tmp_path), "--iq", tmp_path / "x.cf32"
    )
    radio = "--radio", "hackrf", "--virtual", "--frequency", "915M"
    assert "cannot be read" in refusal(*words, tmp_path / "typo.json", *radio)


def test_grc_says_when_the_interpolations_differ():
    graph = companion.canvas(
        tx=("slm_ofdm_tx", {"interpolation": 4}), sink=("slm_radio_sink", {"interpolation": 2})
    )
    graph.connect(graph.get_block("tx").sources[0], graph.get_block("sink").sinks[0])
    for interpolation, count in (("2", 1), ("4", 0)):
        graph.get_block("sink").params["interpolation"].set_value(interpolation)
        graph.rewrite()
        graph.validate()
        assert sum("here, but 4 in tx" in error for error in companion.errors(graph)) == count
