# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands and flowgraphs through Debian's SoapyHackRF and SoapyRTLSDR, in real time.

Only libhackrf and librtlsdr are ours: see stand_ins/.
"""

import contextlib
import json
import signal
import subprocess
import sys
import time

import pytest
from gnuradio import blocks, gr, slm, soapy
from helpers import companion, isolation
from helpers.isolation import PATIENCE
from helpers.processes import hold_up
from helpers.streams import wait_until

pytestmark = pytest.mark.realtime
STALL = 0.05


class bench:
    """Two radios on one air, with crystals 40 ppm apart."""

    def __init__(self, folder):
        self.folder = folder

    def radio(self, end, **settings):
        ppm = {"tx": 20, "rx": -20}[end]
        files = {"air": self.folder / "air", "report": self.folder / end}
        return {**files, "serial": end, "ppm": ppm, **settings}

    def asked(self, end, setting):
        """The values that the driver has given to a setting of the hardware."""
        report = self.folder / end
        lines = map(json.loads, report.read_text().splitlines() if report.exists() else [])
        return [value for name, value in lines if name == setting]

    @contextlib.contextmanager
    def started(self, end, *words, **settings):
        mode = {"tx": "transmitting", "rx": "receiving"}[end]
        # The tests themselves may run under nohup.
        words = ("env", "--default-signal=HUP", *words)
        with isolation.started(*words, stand_in=self.radio(end, **settings)) as process:
            wait_until(lambda: self.asked(end, mode) or process.poll() is not None)
            yield process

    def command(self, end, *words, radio="hackrf", **settings):
        words = ("gr-slm", end, "--radio", radio, "--frequency", "915M", *words)
        return self.started(end, *words, **settings)

    def flowgraph(self, name, *words, examples=companion.EXAMPLES, **settings):
        program = companion.compile_example(name, examples)
        words = (sys.executable, program, "--frequency", "915M", *words)
        return self.started(name[-2:], *words, **settings)

    def file(self, data):
        (self.folder / "in").write_bytes(data)
        return self.folder / "in"

    def has_arrived(self, *processes):
        out = self.folder / "out"
        deadline = time.monotonic() + PATIENCE
        while all(each.poll() is None for each in processes) and time.monotonic() < deadline:
            if out.exists():
                break
            time.sleep(0.05)
        return out.exists() and out.read_bytes() == (self.folder / "in").read_bytes()


@pytest.fixture
def radios(tmp_path):
    return bench(tmp_path)


def ended(process):
    status = process.wait(PATIENCE)
    assert "Traceback" not in process.errors()
    return status


@pytest.mark.parametrize(("by", "size"), [("command", 5 * 10**6), ("flowgraph", 500_000)])
def test_a_file_crosses_identical_through_a_stall(radios, rng, by, size):
    source, out = radios.file(rng.bytes(size)), radios.folder / "out"
    if by == "command":
        listener, sender = (
            radios.command("rx", "-o", out),
            radios.command("tx", source, "--repeat", 0, "--modulation", "16qam"),
        )
    else:
        listener = radios.flowgraph("hackrf_rx", "--path", out)
        sender = radios.flowgraph("hackrf_tx", "--path", source, "--autostart", 1)
    with listener as rx, sender as tx:
        wait_until(out.with_suffix(".part").exists)
        hold_up(rx, "slm_radio_tuner", STALL)
        assert radios.has_arrived(rx, tx), rx.errors() + tx.errors()
    assert radios.asked("rx", "bandwidth")[-1] == radios.asked("tx", "bandwidth")[-1] == 6e6


def test_the_first_releases_flowgraph_hears_nothing_through_its_filter(radios):
    with radios.flowgraph("hackrf_rx", examples=companion.RELEASED) as rx:
        with radios.command("tx", "--pattern", "--count", 100) as tx:
            assert ended(tx) == 0
        rx.terminate()
        assert rx.wait(PATIENCE) == 0
    assert radios.asked("rx", "bandwidth")[-1] == 1.75e6
    assert "lost 0/" not in rx.errors()


def listen(deep):
    """A copy block keeps the tuner from deepening the source's buffer, as in the first release."""
    source = soapy.source("driver=hackrf", "fc32", 1, "", "", [""], [""])
    source.set_sample_rate(0, 8e6)
    source.set_bandwidth(0, 6e6)
    source.set_gain(0, "VGA", 16)
    source.set_gain(0, "LNA", 16)
    source.set_frequency(0, 915e6 - 1.5e6)
    tuner, rx = slm.radio_tuner(8e6, 2e6, 1.5e6), slm.ofdm_rx(slm.waveform())
    graph, sink = gr.top_block(), slm.packet_sink()
    graph.connect(source, *([] if deep else [blocks.copy(8)]), tuner, rx)
    graph.msg_connect(rx, "pdus", sink, "pdus")
    with companion.running(graph):
        wait_until(lambda: rx.counters()["packets"] > 10)
        print("heard", file=sys.stderr, flush=True)
        sys.stdin.read()  # until the stalls are over
        goal = rx.counters()["packets"] + 200
        wait_until(lambda: rx.counters()["packets"] >= goal)
    return sink.report()["slm"], rx.counters(), tuner.interruptions()


def through_a_stall(radios, deep):
    options = {"stand_in": radios.radio("rx"), "stdin": subprocess.PIPE}
    with isolation.calling(listen, deep, **options) as rx:
        wait_until(lambda: "heard" in rx.errors() or rx.poll() is not None)
        for _ in range(4):
            hold_up(rx, "slm_radio_tuner" if deep else "copy", STALL)
            time.sleep(0.15)
        rx.stdin.close()
        return rx.result()


def test_a_stall_costs_nothing_with_the_deep_buffer_and_is_counted_truly_without(radios):
    with radios.command("tx", "--pattern"):
        figures, counters, overflows = through_a_stall(radios, deep=False)
        # The driver can also slip if the host is held up as a whole, which no buffer cures.
        losses = (through_a_stall(radios, deep=True)[0]["packet_error_rate"] for _ in range(15))
        assert 0 in losses
    lost = figures["packets"] - figures["intact"]
    assert overflows == 0
    assert 0 < lost < 250
    assert counters["missing"] == pytest.approx(lost, abs=15)


@pytest.mark.parametrize("by", ["command", "flowgraph"])
def test_a_hackrf_reaches_an_rtlsdr_with_the_default_options(radios, rng, by):
    source, out = radios.file(rng.bytes(300_000)), radios.folder / "out"
    if by == "command":
        listener = radios.command("rx", "-o", out, radio="rtlsdr", ppm=-60)
    else:
        listener = radios.flowgraph("rtlsdr_rx", "--path", out, ppm=-60)
    with listener as rx, radios.command("tx", source):
        assert radios.has_arrived(rx), rx.errors()
    assert radios.asked("rx", "rate")[-1] == 2.4e6
    assert radios.asked("rx", "manual_gain")[-1] == 1


def test_underruns_are_told_and_a_short_stall_is_not_one(radios):
    with radios.command("tx", "--pattern", "--count", 900) as tx:
        wait_until(lambda: "packets" in tx.errors())
        hold_up(tx, "slm_radio_feed", 0.1)
        wait_until(lambda: tx.errors().count("packets") > 1)
        assert "underrun" not in tx.errors()
        hold_up(tx, "slm_radio_feed", 0.4)
        assert ended(tx) == 1
    assert "sent 900 of 900 packets, with 1 underrun" in tx.errors()


def test_an_unplugged_radio_is_told_once_and_what_arrived_is_kept(radios, rng):
    data, out = rng.bytes(10**7), radios.folder / "out"
    with (
        radios.command("rx", "-o", out, "--json", unplug=2.5) as rx,
        radios.command("tx", radios.file(data), unplug=2) as tx,
    ):
        assert (ended(rx), ended(tx)) == (2, 2)
    for process in (rx, tx):
        assert "the radio has stopped; check its cable" in process.errors().splitlines()[-1]
        assert len(process.errors().splitlines()) < 15
    assert "--frequency" not in rx.errors()
    start, _ = json.loads(rx.output())["file"]["missing"][0]
    kept = out.with_suffix(".part").read_bytes()
    assert any(kept)
    assert kept[:start] == data[:start]


@pytest.mark.parametrize("by", ["command", "flowgraph"])
def test_closing_the_terminal_unkeys_the_transmitter(radios, by):
    if by == "command":
        sender = radios.command("tx", "--pattern")
    else:
        sender = radios.flowgraph("hackrf_tx", "--autostart", 1)
    with sender as tx:
        wait_until(lambda: radios.asked("tx", "transmitting"))
        # At first a flowgraph's window has no event loop to leave.
        time.sleep(2)
        tx.send_signal(signal.SIGHUP)
        assert ended(tx) == 0
    assert radios.asked("tx", "transmitting") == [1, 0]


def work_the_switch(program, folder):
    radios, tx = bench(folder), companion._top_block(program, frequency=915e6)
    keyed = []
    with companion.running(tx):
        tx.set_amplifier(True)
        time.sleep(0.2)
        keyed.append(radios.asked("tx", "transmitting"))
        for _ in range(2):
            tx.set_transmit(True)
            goal = tx.packets.sent() + 100
            wait_until(lambda goal=goal: tx.packets.sent() > goal, 20)
            wait_until(lambda: radios.asked("tx", "amplifier")[-1:] == [14], 20)
            tx.set_mhz(916)
            tx.set_transmit(False)
        keyed.append(radios.asked("tx", "transmitting"))
        tx.set_mhz(0)
        tx.set_transmit(True)
    return [*keyed, radios.asked("tx", "transmitting")]


def test_the_flowgraph_keys_the_radio_only_while_transmit_is_ticked(radios):
    arguments = companion.compile_example("hackrf_tx"), radios.folder
    keyed = isolation.call(work_the_switch, *arguments, stand_in=radios.radio("tx"))
    assert keyed == [[], [1, 0, 1, 0], [1, 0, 1, 0]]


def test_a_hackrf_that_another_program_has_is_named(radios):
    with radios.command("tx", "--pattern"), radios.command("rx", serial="tx") as rx:
        assert ended(rx) == 2
    assert "no other program has it" in rx.errors()
