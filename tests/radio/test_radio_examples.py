# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio examples, as grcc compiles them, on the virtual radio."""

import itertools
import re
import sys
import time

import numpy as np
import pytest
from gnuradio import blocks
from helpers import companion, isolation
from helpers.isolation import PATIENCE, device
from helpers.streams import wait_until

MODELS = ("usrp", "hackrf")


def started(model, end, folder, *words, **settings):
    arguments = device(model, air=folder / "air", report=folder / end, **settings)
    program = companion.compile_example(f"{model}_{end}")
    return isolation.started(
        sys.executable, program, "--device", arguments, "--frequency", "2.4G", *words
    )


@pytest.mark.parametrize(("sender", "listener"), list(itertools.product(MODELS, MODELS)))
def test_a_file_arrives_identical_in_one_pass(tmp_path, rng, sender, listener):
    """The crystals are 96 kHz apart, and each USRP rounds the rate."""
    isolation.needs(sender, listener)
    data = rng.bytes(10**6 if sender == listener == "usrp" else 10**5)
    (tmp_path / "in").write_bytes(data)
    hearing = {"ppm": -20, "master_clock_rate": 125e6}
    sending = {"ppm": 20, "master_clock_rate": 122.88e6, "lockstep": 1}
    with started(listener, "rx", tmp_path, "--path", tmp_path / "out", **hearing) as rx:
        wait_until(lambda: (tmp_path / "rx").exists() or rx.poll() is not None)
        with started(
            sender,
            "tx",
            tmp_path,
            "--path",
            tmp_path / "in",
            "--count",
            1,
            "--autostart",
            1,
            **sending,
        ) as tx:
            wait_until(lambda: (tmp_path / "out").exists() or {rx.poll(), tx.poll()} != {None})
            for process in (rx, tx):
                process.terminate()
                assert process.wait(PATIENCE) == 0, process.errors()
    assert (tmp_path / "out").read_bytes() == data
    assert f"{len(data)} bytes" in rx.errors()


def work_the_controls(programs, arguments):
    tx = companion._top_block(programs[0], device=arguments[0])
    rx = companion._top_block(programs[1], device=arguments[1])

    def intact(arm):
        return (rx.packets.report()[arm] or {"intact": 0})["intact"]

    with companion.running(rx), companion.running(tx):
        tx.set_transmit(True)
        wait_until(lambda: rx.spectrum.nitems_read(0) > 10**5)
        sent_without_frequency = (
            rx.demodulator.counters()["bursts"] + tx.radio_sink.is_transmitting()
        )
        for graph in (rx, tx):
            graph.set_mhz(433.92)
        wait_until(lambda: intact("slm") > 0)
        tx.set_slm_on(False)
        wait_until(lambda: intact("plain") > 0)
        for graph in (rx, tx):
            graph.set_rate(2.5e6)
        before = intact("plain")
        wait_until(lambda: intact("plain") > before + 150)
        wait_until(lambda: all(word in rx.monitor.status() for word in ("SNR", "Radio: ")))
    return sent_without_frequency, rx.radio_source.radio_rate(), tx.radio_sink.radio_rate()


@pytest.mark.parametrize(("sender", "listener"), [("usrp", "hackrf"), ("hackrf", "usrp")])
def test_the_controls_work_and_nothing_is_sent_without_a_frequency(tmp_path, sender, listener):
    isolation.needs("usrp")
    programs = [companion.compile_example(name) for name in (f"{sender}_tx", f"{listener}_rx")]
    air = tmp_path / "air"
    arguments = [device(sender, air=air, lockstep=1), device(listener, air=air)]
    sent, *rates = isolation.call(work_the_controls, programs, arguments)
    assert sent == 0
    assert rates == [{"usrp": 5e6, "hackrf": 10e6}[model] for model in (listener, sender)]


def watch_the_loop(program, arguments):
    graph = companion._top_block(program, device=arguments, frequency=915e6)
    symbols = blocks.vector_sink_c()
    graph.connect(graph.demodulator, symbols)
    with companion.running(graph):
        wait_until(lambda: graph.demodulator.nitems_read(0) > 10**5)
        sent_unticked = graph.demodulator.counters()["bursts"]
        graph.set_transmit(True)
        wait_until(lambda: all(f"{arm}: Lost" in graph.monitor.status() for arm in ("OFDM", "SLM")))
    return sent_unticked, graph.results.report(), np.abs(symbols.data()).mean()


def test_the_loop_shows_both_error_rates_once_transmit_is_ticked(tmp_path):
    isolation.needs("usrp")
    arguments = device("usrp", air=tmp_path / "air", lockstep=1)
    sent, report, magnitude = isolation.call(
        watch_the_loop, companion.compile_example("usrp_loop"), arguments
    )
    assert sent == report["plain"]["bit_errors"] == report["slm"]["bit_errors"] == 0
    assert report["snr_gain_db"] == pytest.approx(10, abs=1)
    assert magnitude == pytest.approx(1, abs=0.1)


def radio_of(graph):
    return getattr(graph, "radio_sink", None) or graph.radio_source


def watch_the_panel(program, arguments):
    graph = companion._top_block(program, device=arguments, frequency=915e6)
    panel = radio_of(graph).qwidget()
    with companion.running(graph):
        getattr(graph, "set_transmit", bool)(True)
        wait_until(radio_of(graph).radio_has_stopped)
        time.sleep(0.3)
        panel.refresh()
    return panel.status.text()


@pytest.mark.parametrize("name", ["usrp_rx", "hackrf_tx"])
def test_the_window_and_one_line_say_that_the_radio_is_gone(tmp_path, name):
    isolation.needs(name[:-3])
    arguments = device(name[:-3], air=tmp_path / "air", unplug=0.2)
    with isolation.calling(watch_the_panel, companion.compile_example(name), arguments) as process:
        assert "check its cable" in process.result()
    assert process.errors().count("the radio has stopped") == 1


def move_the_gain(program, arguments):
    graph = companion._top_block(program, device=arguments, frequency=915e6)
    control = radio_of(graph).qwidget().gain
    first = radio_of(graph).describe(), control.value()
    control.setValue(20)
    return *first, radio_of(graph).gain()


@pytest.mark.parametrize("name", ["usrp_tx", "usrp_rx", "hackrf_tx", "hackrf_rx", "rtlsdr_rx"])
def test_a_flowgraph_starts_with_the_settings_of_the_command(tmp_path, name):
    model, end = name.split("_")
    isolation.needs(model)
    arguments = device(model, air=tmp_path / "air")
    settings, shown, moved = isolation.call(
        move_the_gain, companion.compile_example(name), arguments
    )
    words = ("--pattern", "--count", 1) if end == "tx" else ("--duration", 0.01)
    radio = ("--radio", model, "--device", arguments, "--frequency", "915M")
    assert f" on {settings}\n" in isolation.run("gr-slm", end, *radio, *words).errors()
    assert shown == round(float(re.search(r"gain (\S+) dB", settings)[1]))
    assert moved == pytest.approx(20, abs=1)
