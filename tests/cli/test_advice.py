# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands say when something is amiss, and that all read their options alike."""

import numpy as np
import pytest
from gnuradio.slm import cli
from gnuradio.slm.cli import main
from helpers import isolation, oracle
from helpers.isolation import NARROW
from helpers.streams import wait_until


def record(folder, *words):
    assert main(["tx", "--pattern", "--count", "6", "--iq", f"{folder}/a.cf32", *words]) == 0
    return folder / "a.cf32"


def said(capsys, path, *words):
    capsys.readouterr()
    main(["rx", "--iq", str(path), *words])
    return capsys.readouterr().out


@pytest.mark.parametrize(
    "options",
    [
        "--candidates 64",
        "--candidates 16",
        "--fft-len 256",
        "--rate 1M --fft-len 128 --candidates 32",
        "--rate 2.5M",
        "--rate 500k",
    ],
)
def test_rx_names_the_options_that_the_sender_had(tmp_path, capsys, options):
    path = record(tmp_path, "--radio-rate", "8M", *options.split())
    assert f"sent with {options}," in said(capsys, path, "--radio-rate", "8M")
    assert "lost 0/6" in said(capsys, path, "--radio-rate", "8M", *options.split())


def test_swapped_i_and_q_are_named_and_then_decoded(tmp_path, capsys):
    path = record(tmp_path)
    (1j * np.fromfile(path, np.complex64).conj()).tofile(path)
    assert "I and Q are swapped, so give --swap-iq" in said(capsys, path)
    assert "lost 0/6" in said(capsys, path, "--swap-iq")


def test_weak_bursts_and_mere_noise_are_told_apart(tmp_path, capsys, rng):
    samples = np.fromfile(path := record(tmp_path), np.complex64)
    noise = oracle.noise(rng, len(samples), -12)
    (samples + noise).tofile(path)
    assert "too weak" in said(capsys, path)
    noise.tofile(path)
    assert "same --frequency" in said(capsys, path)


def test_a_listening_radio_names_them_as_it_goes(tmp_path):
    radio = ["--radio", "hackrf", "--virtual", "--frequency", "915M", *NARROW, "--device"]
    air = f"air={tmp_path}/air"
    with (
        isolation.started("gr-slm", "rx", *radio, air) as rx,
        isolation.started("gr-slm", "tx", "--pattern", "-U", 64, *radio, f"{air},lockstep=1"),
    ):
        wait_until(lambda: "sent with --candidates 64" in rx.errors() or rx.poll() is not None)
        assert rx.poll() is None


@pytest.mark.parametrize("command", ["demo", "ccdf", "link", "codebook", "tx", "rx", "loop"])
def test_every_command_with_a_waveform_reads_its_size_alike(command):
    rest = {"tx": "--pattern --iq x", "rx": "--iq x", "loop": "--pattern --radio usrp"}
    words = [*rest.get(command, "").split(), "-U", "0.25k", "-N", "1_024"]
    arguments = cli._parsers(command)[1].parse_args(words)
    assert (np.ravel(arguments.candidates).tolist(), arguments.fft_len) == ([250], 1024)


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("tx --pattern --raido usrp", "did you mean --radio?"),
        ("ccdf --candidats=4", "did you mean --candidates?"),
        ("demo -u 4", "did you mean -U?"),
        ("analyse x", "did you mean analyze?"),
        ("demo -N 66", "--fft-len must be a multiple of 4"),
        ("rx --iq x -U 0", "--candidates must be from 1"),
        ("tx --pattern --iq x --backoff-db -3", "--backoff-db must be"),
        ("codebook deterministic -U 9", "--candidates is 9"),
        ("ccdf --reserve 99", "--reserve must be"),
        ("tx --pattern --stream --iq x", "--stream sends a file"),
    ],
)
def test_a_mistake_is_named_by_its_flag(refusal, words, advice):
    message = refusal(*words.split())
    assert advice in message
    assert "fft_len" not in message and "kind=" not in message


def test_many_candidates_take_the_extended_codebook(measure):
    curves = measure("ccdf", "-U", 8, 256, "--symbols", "1k")["curves"]
    assert [curve["scheme"] for curve in curves[1:]] == [
        "deterministic, U = 8",
        "extended, U = 256",
    ]
