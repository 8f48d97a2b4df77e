# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-slm tx and rx with --iq, where no radio is opened."""

import argparse
import json
import subprocess

import numpy as np
import pytest
import sigmf
from gnuradio import slm
from gnuradio.slm import cli
from gnuradio.slm.cli.commands import rx, tx
from gnuradio.slm.cli.options.values import quantity
from helpers import isolation
from scipy.special import erfc


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for module in (tx, rx):
        monkeypatch.setattr(module, "stop_on_signals", lambda: None)

    def gr_slm(words, status=0):
        got = cli.main(words.split())
        said = capsys.readouterr()
        assert got == status, said.err
        return said

    return gr_slm


@pytest.fixture
def data(tmp_path, rng):
    (tmp_path / "in").write_bytes(rng.bytes(20_000))
    return (tmp_path / "in").read_bytes()


@pytest.mark.parametrize(
    ("sent", "heard"),
    [
        ("a.cf32", "a.cf32"),
        ("a.cu8 --modulation 16qam --fec conv --packet-size 8192", "a.cu8"),
        ("a.bin --format ci8 --radio-rate 8M", "a.bin --format cs8 --radio-rate 8e6"),
        ("a.sigmf --format ci16 --radio-rate 2.4M --no-slm", "a.sigmf"),
        ("a.sigmf-meta --rate 1M --fft-len 256", "a.sigmf-data --rate 1M --fft-len 256"),
    ],
)
def test_a_file_comes_back(run, tmp_path, data, sent, heard):
    run(f"tx in --iq {sent}")
    assert "received out: 20000 bytes" in run(f"rx -o out --iq {heard}").out
    assert (tmp_path / "out").read_bytes() == data


def test_an_empty_file_comes_back(run, tmp_path):
    (tmp_path / "in").touch()
    run("tx in --iq a.cf32")
    run("rx --iq a.cf32 -o out")
    assert (tmp_path / "out").read_bytes() == b""


def test_the_commands_make_a_pipe(data, tmp_path):
    pipe = "gr-slm tx - --iq - --format ci16 --repeat 0 | gr-slm rx --iq - --format ci16 -o -"
    assert subprocess.run(pipe, shell=True, input=data, capture_output=True).stdout == data


def test_the_sigmf_package_accepts_what_tx_writes(run, tmp_path):
    run("tx --pattern --count 3 --iq a.sigmf-meta --frequency 433.92MHz --radio-rate 8M")
    recording = sigmf.fromfile(tmp_path / "a.sigmf-meta")
    recording.validate()
    assert recording.get_captures()[0]["core:frequency"] == 433_920_000
    assert recording.get_global_field("core:sample_rate") == 8e6
    assert recording.sample_count == 3 * 4 * slm.waveform().burst_len(1024)


def test_a_signal_off_centre_is_found(run, tmp_path, data):
    run("tx in --iq a.cf32 --radio-rate 8M")
    samples = np.fromfile(tmp_path / "a.cf32", np.complex64)
    shifted = samples * np.exp(2j * np.pi * -1.49e6 / 8e6 * np.arange(len(samples))) + 0.3
    shifted.astype(np.complex64).tofile(tmp_path / "b.cf32")
    report = json.loads(run("rx --iq b.cf32 --radio-rate 8M --offset=-1.5M -o out --json").out)
    assert report["slm"]["frequency_offset_hz"] == pytest.approx(1e4, abs=10)
    assert report["file"]["complete"]


def test_a_hole_is_named_and_a_repeat_fills_it(run, tmp_path, data):
    run("tx in --iq a.cf32 --repeat 2")
    samples = np.fromfile(tmp_path / "a.cf32", np.complex64)
    burst = slm.waveform().burst_len(1024)
    holed = np.delete(samples, slice(3 * burst + 1000, 4 * burst + 1000))
    holed[: len(samples) // 2 - burst].tofile(tmp_path / "once.cf32")
    holed.tofile(tmp_path / "twice.cf32")

    assert "missing: 2967-4944" in run("rx --iq once.cf32 -o out", status=1).out
    assert (tmp_path / "out.part").read_bytes() == data[:2967] + bytes(1978) + data[4945:]
    run("rx --iq twice.cf32 -o out")
    assert (tmp_path / "out").read_bytes() == data


def test_repair_packets_fill_a_hole_in_one_pass(run, tmp_path, data):
    assert "wrote 32 packets" in run("tx in --iq a.cf32 --repair 50").err
    samples, burst = np.fromfile(tmp_path / "a.cf32", np.complex64), slm.waveform().burst_len(1024)
    samples[3 * burst : 11 * burst] = 0
    samples.tofile(tmp_path / "a.cf32")
    report = json.loads(run("rx --iq a.cf32 -o out --json").out)
    assert (tmp_path / "out").read_bytes() == data
    assert report["slm"]["packets"] - report["slm"]["intact"] == 8
    assert (report["file"]["repaired_pieces"], report["file"]["repaired_bytes"]) == (8, 8 * 989)


@pytest.mark.parametrize(
    ("words", "count", "advice"),
    [
        ("", 63, "give --fec ldpc12 --evm auto, and --repair 50 to make up for lost packets\n"),
        ("--repair 50 --evm auto --modulation 16qam", 32, "give --fec ldpc12 --modulation qpsk\n"),
        ("--repair 50 --repeat 2 --fec conv", 64, None),
    ],
)
def test_on_a_radio_repair_means_one_pass_and_no_code_brings_advice(
    tmp_path, data, words, count, advice
):
    radio = ["--radio", "hackrf", "--virtual", "--device", f"air={tmp_path}/air,lockstep=1"]
    done = isolation.run(
        "gr-slm", "tx", tmp_path / "in", *radio, "--frequency", "915M", *words.split()
    )
    assert f"sent {count} of {count} packets" in done.errors()
    assert advice in done.errors() if advice else "more range" not in done.errors()


def test_the_ab_test_holds_the_peak_and_its_error_rates_follow_theory(run, tmp_path, rng):
    run("tx --ab --count 300 --iq a.cf32")
    bursts = np.fromfile(tmp_path / "a.cf32", np.complex64).reshape(300, -1)
    arms = {"plain": bursts[0::2], "slm": bursts[1::2]}
    peaks = [np.quantile(np.abs(arm), 1 - 1e-5) for arm in arms.values()]
    assert 20 * np.log10(peaks[0] / peaks[1]) == pytest.approx(0, abs=1)

    power = {name: np.mean(np.abs(arm) ** 2) for name, arm in arms.items()}
    noise_power = power["slm"] / 10 ** (10 / 10)
    noise = rng.normal(0, np.sqrt(noise_power / 2), (bursts.size, 2)) @ [1, 1j]
    (bursts.ravel() + noise).astype(np.complex64).tofile(tmp_path / "b.cf32")
    report = json.loads(run("rx --iq b.cf32 --json").out)
    for name, figures in ((name, report[name]) for name in arms):
        snr = power[name] / noise_power
        assert figures["snr_db"] == pytest.approx(10 * np.log10(snr), abs=0.5)
        # 52 of 64 carriers hold the power. A real receiver is worse than theory, by under 1.5 dB.
        ideal, worse = (erfc(np.sqrt(snr * 64 / 52 / 2 / loss)) / 2 for loss in (0.95, 1.41))
        assert ideal < figures["bit_error_rate"] < worse
        assert figures["packets"] == 150
    assert report["slm"]["packet_error_rate"] < report["plain"]["packet_error_rate"]


def test_noise_is_no_success(run, tmp_path, rng):
    rng.normal(0, 0.1, 20000).astype(np.float32).tofile(tmp_path / "a.cf32")
    assert "no packets were heard" in run("rx --iq a.cf32 -o out", status=1).out
    assert [path.name for path in tmp_path.iterdir()] == ["a.cf32"]


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("tx in --iq a.cf32", "--overwrite"),
        ("rx --iq a.cf32 -o in", "--overwrite"),
        ("rx --iq a.cf32 -o a.cf32 --overwrite", "is an input"),
        ("rx --iq a.cf32 -o .", "folder"),
        ("rx --iq a.cf32 -o no/out", "folder"),
        ("rx --iq a.cf32 -o - --json", "standard output"),
        ("rx --iq a.cf32 --radio-rate 1M", "lower --rate"),
        ("rx --iq a.cf32 --offset 1M", "--offset"),
        ("rx --iq a.cf32 --gain 0", "is for a radio"),
        ("tx absent --iq b.cf32", "absent"),
        ("tx in --iq in --overwrite", "is an input"),
        ("tx in --iq b.cf32 --repeat 0", "fill the disk"),
        ("tx --pattern --iq b.cf32 --repair 50", "--repair is for a file or a stream"),
        ("tx in --iq b.cf32 --count 2", "--repeat"),
        ("tx in --iq b.cf32 --rate 2", "as in 2M"),
        ("tx in --iq b.cf32 --packet-size 10", "from 64 to 8192"),
        ("tx in --iq b.cf32 --backoff-db nan", "finite"),
        ("tx --ab --no-slm --iq b.cf32", "--no-slm"),
    ],
)
def test_a_slip_gets_one_line_and_costs_nothing(run, tmp_path, data, words, advice):
    run("tx in --iq a.cf32")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    [line] = run(words, status=2).err.splitlines()
    assert advice in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "text", ["915M", "915m", "915MHz", "915 MHz", "0.915G", "9.15e8", "915000k", "915_000_000"]
)
def test_frequencies_read_as_people_type_them(text):
    assert quantity(text) == 915e6


@pytest.mark.parametrize("text", ["", "M", "915,5M", "nan", "inf", "1e999", "915MM", "2.4 G Hz"])
def test_what_is_no_frequency_is_refused(text):
    with pytest.raises(argparse.ArgumentTypeError, match="915M"):
        quantity(text)
