# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-slm tx and rx, through gr-uhd and gr-soapy, on the virtual radio."""

import contextlib
import itertools
import json
import re
import signal
import time

import pytest
from gnuradio import slm
from helpers import isolation
from helpers.isolation import PATIENCE, device, last_report
from helpers.processes import hold_up
from helpers.streams import wait_until

MODELS = ("usrp", "hackrf")


def command(name, model, folder, *words, **settings):
    """Two crystals 20 ppm off in opposite directions, at 2.4 GHz."""
    isolation.needs(model)
    own = {"ppm": 20, "lockstep": 1} if name == "tx" else {"ppm": -20}
    arguments = device(model, air=folder / "air", report=folder / name, **own | settings)
    return "gr-slm", name, "--radio", model, "--device", arguments, "--frequency", "2.4G", *words


@contextlib.contextmanager
def listening(model, folder, *words, **settings):
    words = (*words, "--json", "--timeout", PATIENCE)
    with isolation.started(*command("rx", model, folder, *words, **settings)) as process:
        wait_until(lambda: (folder / "rx").exists() or process.poll() is not None)
        yield process


def finished(process, status=0):
    assert process.wait(PATIENCE) == status, process.errors()
    assert "Traceback" not in process.errors()
    return json.loads(process.output() or "{}")


@pytest.mark.parametrize(("sender", "listener"), list(itertools.product(MODELS, MODELS)))
def test_a_file_arrives_identical_in_one_pass(tmp_path, rng, sender, listener):
    data = rng.bytes(10**5 if sender == listener else 10**6)
    (tmp_path / "in").write_bytes(data)
    with listening(listener, tmp_path, "-o", tmp_path / "out") as rx:
        finished(isolation.run(*command("tx", sender, tmp_path, tmp_path / "in", "--repeat", 1)))
        report = finished(rx)
    assert (tmp_path / "out").read_bytes() == data
    assert report["slm"]["packet_error_rate"] == report["overflows"] == 0
    assert report["slm"]["frequency_offset_hz"] == pytest.approx(96e3, abs=50)
    assert report["slm"]["evm_db"] < -25

    sent, heard = last_report(tmp_path / "tx"), last_report(tmp_path / "rx")
    assert sent["cut"] == sent["wrapped"] == 0
    assert heard["oscillator"] == 2.4e9 - 1.5e6
    if sender == "usrp":
        assert sent["PGA"] == 0
        assert sent["rate"] == pytest.approx(100e6 / 24), "25 would be odd"
        assert sent["bursts"] >= report["slm"]["packets"]
    else:
        assert (sent["rate"], sent["VGA"], sent["AMP"]) == (8e6, 16, 0)
    if listener == "hackrf":
        assert (heard["rate"], heard["LNA"], heard["VGA"], heard["AMP"]) == (8e6, 16, 16, 0)


@pytest.mark.parametrize("sender", MODELS)
def test_a_single_packet_is_flushed(tmp_path, sender):
    (tmp_path / "in").write_text("hello")
    with (
        listening("hackrf", tmp_path, "-o", tmp_path / "out") as rx,
        (tmp_path / "in").open() as text,
    ):
        finished(isolation.run(*command("tx", sender, tmp_path, "-", "--repeat", 1), stdin=text))
        finished(rx)
    assert (tmp_path / "out").read_text() == "hello"


def test_rates_that_the_radios_round_make_no_difference(tmp_path):
    with listening("usrp", tmp_path, master_clock_rate=125e6) as rx:
        words = ("--pattern", "--count", 40, "--modulation", "16qam")
        finished(
            isolation.run(*command("tx", "usrp", tmp_path, *words, master_clock_rate=122.88e6))
        )
        figures = finished(rx)["slm"]
    rates = [last_report(tmp_path / name)["rate"] for name in ("tx", "rx")]
    assert rates == pytest.approx([122.88e6 / 30, 125e6 / 30])
    assert (figures["intact"], figures["bit_errors"]) == (40, 0)
    assert figures["evm_db"] < -25


def test_any_soapy_device_serves_and_the_amplifier_waits_to_be_asked(tmp_path):
    other = f"driver=slm_virtual,model=usrp,air={tmp_path}/air,report={tmp_path}/rx,loss=45"
    words = ("--radio", "soapy", "--device", other, "--frequency", "2.4e9", "--timeout", PATIENCE)
    with isolation.started("gr-slm", "rx", "--json", *words) as rx:
        wait_until(lambda: (tmp_path / "rx").exists() or rx.poll() is not None)
        words = ("--pattern", "--count", 20, "--gain", 45)
        finished(isolation.run(*command("tx", "hackrf", tmp_path, *words)))
        assert finished(rx)["slm"]["intact"] == 20
    assert last_report(tmp_path / "rx")["rate"] == pytest.approx(100e6 / 13)
    assert (last_report(tmp_path / "tx")["VGA"], last_report(tmp_path / "tx")["AMP"]) == (45, 0)


def test_the_amplifier_comes_on_when_asked(tmp_path):
    words = ("--amp", "--gain", 51, "--duration", 0.1)
    finished(isolation.run(*command("rx", "hackrf", tmp_path, *words, "--json")), 1)
    heard = last_report(tmp_path / "rx")
    assert (heard["AMP"], heard["LNA"], heard["VGA"]) == (14, 24, 26)


@pytest.mark.parametrize("model", MODELS)
def test_repeats_fill_what_overflows_take_and_ctrl_c_ends_them(tmp_path, rng, model):
    data = rng.bytes(60_000)
    (tmp_path / "in").write_bytes(data)
    with (
        listening(model, tmp_path, "-o", tmp_path / "out", overflow=0.07) as rx,
        isolation.started(*command("tx", model, tmp_path, tmp_path / "in", "--repeat", 0)) as tx,
    ):
        report = finished(rx)
        tx.send_signal(signal.SIGINT)
        finished(tx)
    assert (tmp_path / "out").read_bytes() == data
    assert report["overflows"] > 0
    assert report["slm"]["packet_error_rate"] > 0


def test_the_ab_test_measures_the_difference_in_back_off(tmp_path):
    with listening("hackrf", tmp_path, "--candidates", 64, noise=-48) as rx:
        words = ("--ab", "--count", 200, "--candidates", 64)
        finished(isolation.run(*command("tx", "usrp", tmp_path, *words, "--gain", 4)))
        report = finished(rx)
    mode = slm.waveform(candidates=64).mode()
    assert report["plain"]["packets"] == report["slm"]["packets"] == 100
    assert report["snr_gain_db"] == pytest.approx(mode.plain_backoff_db - mode.backoff_db, abs=0.4)


def test_ctrl_c_keeps_what_arrived_and_says_what_did_not(tmp_path, rng):
    (tmp_path / "in").write_bytes(rng.bytes(2 * 10**7))
    with (
        listening("hackrf", tmp_path, "-o", tmp_path / "out") as rx,
        isolation.started(*command("tx", "hackrf", tmp_path, tmp_path / "in")) as tx,
    ):
        wait_until((tmp_path / "out.part").exists)
        tx.send_signal(signal.SIGINT)
        finished(tx, 130)
        rx.send_signal(signal.SIGTERM)
        [[start, end]] = finished(rx, 1)["file"]["missing"]
    assert 0 < start < end == 2 * 10**7
    assert f"missing: {start}-{end - 1}" in rx.errors()
    assert (tmp_path / "out.part").read_bytes()[:start] == (tmp_path / "in").read_bytes()[:start]


def loop(folder, radio, *words, **settings):
    isolation.needs(radio)
    chosen = {"air": folder / "air", "report": folder / "report", "lockstep": 1, **settings}
    arguments = ",".join(f"{key}={value}" for key, value in chosen.items())
    options = ("--radio", radio, "--virtual", "--device", arguments, "--frequency", "915M")
    return isolation.run("gr-slm", "loop", *options, *words)


@pytest.mark.parametrize("radio", ["usrp", "soapy"])
def test_one_radio_carries_a_file_to_itself(tmp_path, rng, radio):
    data = rng.bytes(100_000)
    (tmp_path / "in").write_bytes(data)
    done = loop(tmp_path, radio, tmp_path / "in", "-o", tmp_path / "out", "--json", "--rx-gain", 20)
    assert abs(finished(done)["slm"]["frequency_offset_hz"]) < 50, "one radio has one crystal"
    assert (tmp_path / "out").read_bytes() == data
    assert "port RX2: 915 MHz, gain 20 dB" in done.errors()
    assert "port TX/RX: 915 MHz, gain 0 dB" in done.errors()


def test_the_ab_test_shows_cancellation_and_names_a_mode(tmp_path):
    words = ("--ab", "--count", 100, "--fec", "ldpc12", "--evm", "auto")
    done = loop(tmp_path, "usrp", *words, noise=-50)
    assert done.returncode == 0, done.errors()
    gain_db = float(re.search(r"against plain OFDM: (\S+) dB", done.output().decode())[1])
    # The default back-offs in the manual's results: plain OFDM's, and that of this mode.
    assert gain_db == pytest.approx(12.4 - 2.6, abs=0.5)
    assert re.search(r"the fastest mode .* --modulation \d+qam --fec ldpc", done.output().decode())


def test_one_radio_runs_the_ab_test(tmp_path):
    report = finished(loop(tmp_path, "usrp", "--ab", "--count", 200, "--json", noise=-50))
    mode = slm.waveform().mode()
    assert report["plain"]["packets"] == report["slm"]["packets"] == 100
    assert report["snr_gain_db"] == pytest.approx(mode.plain_backoff_db - mode.backoff_db, abs=0.4)


@pytest.mark.parametrize(
    ("radio", "words", "settings", "status", "advice"),
    [
        ("usrp", ["--count", 20], {"loss": 200}, 1, "check the cable from the transmit port"),
        ("usrp", ["--count", 0], {"unplug": 0.5}, 2, "the radio has stopped"),
        ("usrp", ["--rx-gain", 99], {}, 2, "--rx-gain must be from 0 to 31.5"),
        ("hackrf", [], {}, 2, "cannot send and receive at once"),
    ],
)
def test_a_loop_that_fails_says_why(tmp_path, radio, words, settings, status, advice):
    done = loop(tmp_path, radio, "--pattern", *words, **settings)
    assert done.returncode == status
    assert advice in done.output().decode() + done.errors()


def test_a_usrp_serves_one_process(tmp_path):
    with listening("usrp", tmp_path, serial="31A"):
        tx = isolation.run(*command("tx", "usrp", tmp_path, "--pattern", serial="31A"))
    assert tx.returncode == 2
    assert "no other program has it" in tx.errors()


@pytest.mark.realtime
@pytest.mark.parametrize(("frames", "overflows"), [({"num_recv_frames": 16}, True), ({}, False)])
def test_a_usrps_buffers_ride_out_a_stall_that_its_own_would_not(tmp_path, frames, overflows):
    sender = command("tx", "usrp", tmp_path, "--pattern", "--count", 400, lockstep=0)
    with listening("usrp", tmp_path, "--duration", 5, **frames) as rx, isolation.started(*sender):
        wait_until(lambda: "lost" in rx.errors())
        hold_up(rx, "usrp_source", 0.05)
        assert (finished(rx)["overflows"] > 0) == overflows


@pytest.mark.realtime
def test_a_usrps_underruns_are_counted(tmp_path):
    words = ("--pattern", "--packet-size", 8192, "--modulation", "bpsk")
    with isolation.started(*command("tx", "usrp", tmp_path, *words, lockstep=0)) as tx:
        wait_until(lambda: "packets" in tx.errors())
        # A stall between two bursts is no underrun.
        while "underruns" not in tx.errors():
            hold_up(tx, "usrp_sink", 0.2)
            time.sleep(0.13)
        tx.send_signal(signal.SIGINT)
        finished(tx, 1)
    assert "underrun tears a packet" in tx.errors()


@pytest.mark.parametrize(("rate", "heard"), [([], True), (["--radio-rate", "3.2M"], False)])
def test_an_rtlsdr_is_spared_the_rate_at_which_it_drops_samples(tmp_path, rate, heard):
    words = ("--pattern", "--count", 60, "--frequency", "915M")
    with listening("rtlsdr", tmp_path, *rate, "--frequency", "915M", "--duration", 60) as rx:
        finished(isolation.run(*command("tx", "hackrf", tmp_path, *words)))
        assert (finished(rx)["slm"]["packet_error_rate"] == 0) == heard


@pytest.mark.parametrize("model", [*MODELS, "rtlsdr"])
def test_the_dry_run_needs_only_its_flag(tmp_path, model):
    isolation.needs(model)
    words = (
        "--radio",
        model,
        "--virtual",
        "--device",
        f"air={tmp_path}/air",
        "--frequency",
        "915M",
    )
    rx = isolation.run("gr-slm", "rx", *words, "--duration", 0.1, plugins=False)
    assert rx.returncode == 1
    assert "listening on virtual" in rx.errors()
    assert b"no packets were heard" in rx.output()


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("--radio hackrf", "--frequency"),
        ("--radio hackrf --frequency 915M", "soapysdr-module-hackrf"),
        ("--radio usrp --frequency 915M", "uhd_find_devices"),
        ("--radio soapy --frequency 915M", "--device driver="),
        ("--radio soapy --frequency 915M --device driver=lime", "soapysdr-module-lms7"),
        ("--radio bladerf --frequency 915M", "soapysdr-module-bladerf"),
        ("--radio soapy --frequency 915M --device driver=plutosdr", "--radio pluto"),
        ("--radio pluto --frequency 915M", "--device ip:192.168.2.1"),
        ("--radio rtlsdr --frequency 915M", "cannot transmit"),
        ("--radio usrp --frequency 915M --device serial=1", "no other program has it"),
        ("--radio hackrf --virtual --frequency 915", "1 MHz to 6 GHz"),
        ("--radio hackrf --virtual --frequency 1G --gain 48", "from 0 to 47"),
        ("--radio hackrf --virtual --frequency 1G --rate 21M", "lower --rate"),
        ("--radio hackrf --virtual --frequency 1G --radio-rate 8.5M", "--radio-rate 9M"),
        ("--radio usrp --virtual --frequency 10G", "not to 10 GHz"),
        ("--radio usrp --virtual --frequency 1G --antenna RX2", "one of TX/RX"),
    ],
)
def test_a_radio_that_cannot_serve_gives_one_line_of_advice(tmp_path, words, advice):
    if "usrp --virtual" in words:
        isolation.needs("usrp")
    air = ("--device", f"air={tmp_path}/air") if "--virtual" in words else ()
    tx = isolation.run("gr-slm", "tx", "--pattern", *words.split(), *air)
    [line] = tx.errors().splitlines()
    assert (tx.returncode, tx.output()) == (2, b"")
    assert advice in line
