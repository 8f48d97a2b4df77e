# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-slm tx --stream and rx --stream."""

import os
import subprocess

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm.cli import main
from gnuradio.slm.transfer import packets, streaming
from gnuradio.slm.transfer.outgoing_stream import stream_packets
from helpers import isolation
from helpers.isolation import PATIENCE, device
from helpers.streams import wait_until

GOLDEN = bytes.fromhex("534c4d0153 0a0b0c0d 0000000000000002 0000000100000000") + b"hi"


def test_golden_stream_packet():
    piece = packets.stream_piece(0x0A0B0C0D, 2, 2**32, b"hi")
    assert (piece.packet(), packets.parse(GOLDEN)) == (GOLDEN, piece)


@pytest.mark.parametrize("stream", [[], ["--stream"]])
def test_a_closed_standard_input_is_refused(refusal, monkeypatch, tmp_path, stream):
    monkeypatch.setattr("sys.stdin", None)
    monkeypatch.setattr("gnuradio.slm.cli.commands.tx.stop_on_signals", lambda: None)
    assert "standard input is closed" in refusal("tx", "--iq", tmp_path / "a.cf32", *stream, "-")


def test_bytes_pass_through_a_pipe_before_it_closes():
    ends = "gr-slm tx --stream - --iq - --radio-rate 8M | "
    ends += "gr-slm rx --stream -o - --iq - --radio-rate 8M"
    with subprocess.Popen(ends, shell=True, bufsize=0, stdin=-1, stdout=-1) as link:
        for line in (b"one\n", b"two\n"):
            link.stdin.write(line)
            assert link.stdout.readline() == line
        link.stdin.close()
        assert link.wait(PATIENCE) == 0


@pytest.mark.parametrize("repair", ["0", "50%"])
def test_bytes_pass_between_radios_as_they_come(tmp_path, rng, repair):
    def command(*words, **settings):
        arguments = device("hackrf", air=tmp_path / "air", **settings)
        return "gr-slm", *words, "--radio", "hackrf", "--device", arguments, "--frequency", "915M"

    rest = rng.bytes(200_000)
    with isolation.started(*command("rx", "--stream", "-o", "-")) as rx:
        wait_until(lambda: "listening" in rx.errors())
        sender = command("tx", "--stream", "-", "--repair", repair, lockstep=1)
        with isolation.started(*sender, stdin=-1) as tx:
            os.write(tx.stdin.fileno(), b"first")
            wait_until(lambda: rx.output() == b"first")
            tx.communicate(rest)
        assert (tx.returncode, rx.wait(PATIENCE)) == (0, 0)
    assert rx.output() == b"first" + rest
    assert "stream: 200005 bytes, 0 gaps" in rx.errors()


def test_gaps_are_left_out_and_counted(tmp_path, rng, capsys):
    data = rng.bytes(1000)
    sent = streamed(tmp_path, data)
    heard = [sent[n] for n in (0, 1, 4, 4, 5, 6, 7, 8, 12)]
    assert pass_on(tmp_path, heard) == (1, data[:200] + data[400:900])
    said = capsys.readouterr().out
    assert "700 bytes, 2 gaps of 300 bytes in all" in said and "the sender --repair 50" in said
    main(["rx", "--iq", f"{tmp_path}/a.npy"])
    assert "give --stream" in capsys.readouterr().out


def test_repair_packets_fill_the_gaps(tmp_path, rng, capsys):
    (tmp_path / "in").write_bytes(data := rng.bytes(20_000))
    words = ["tx", "--stream", f"{tmp_path}/in", "--iq", f"{tmp_path}/a.cf32", "--repair", "50"]
    assert main([*words, "--fec", "ldpc12", "--rate", "1M"]) == 0
    assert "packets have at most" in capsys.readouterr().err
    sent = slm.receive(np.fromfile(tmp_path / "a.cf32", np.complex64), slm.waveform())
    assert pass_on(tmp_path, [packet for n, packet in enumerate(sent) if n % 4]) == (0, data)
    assert "0 gaps\nrepaired 22 lost pieces" in capsys.readouterr().out
    assert main([*words, "--rate", "48k", "--overwrite"]) == 0
    assert "repaired bytes may come 0." in capsys.readouterr().err


def streamed(folder, data):
    (folder / "in").write_bytes(data)
    with (folder / "in").open("rb") as file:
        return [each.data for each in stream_packets(file.fileno(), 125, True)]


def pass_on(folder, heard):
    np.save(folder / "a.npy", slm.transmit(heard, slm.waveform()))
    status = main(["rx", "--iq", f"{folder}/a.npy", "--stream", "-o", f"{folder}/out"])
    return status, (folder / "out").read_bytes()


def test_a_stream_without_its_end_is_a_failure(tmp_path, rng, capsys):
    data = rng.bytes(1000)
    assert pass_on(tmp_path, streamed(tmp_path, data)[:5]) == (1, data[:500])
    assert "the end of the stream never came" in capsys.readouterr().out


def test_a_stream_that_was_joined_late_says_so(tmp_path, rng, capsys):
    data = rng.bytes(1000)
    assert pass_on(tmp_path, streamed(tmp_path, data)[3:]) == (0, data[300:])
    assert "joined late: its first 300 bytes are missing" in capsys.readouterr().out


def test_two_streams_are_never_spliced(tmp_path, capsys):
    pairs = zip(streamed(tmp_path, b"A" * 1000), streamed(tmp_path, b"B" * 1000), strict=True)
    assert pass_on(tmp_path, [packet for pair in pairs for packet in pair]) == (0, b"A" * 1000)
    assert "13 packets of another stream were left out" in capsys.readouterr().out


def test_a_reader_that_stalls_does_not_hold_up_a_radio():
    reader, descriptor = os.pipe()
    writer = streaming.stream_writer(descriptor, live=True)
    for n in range(10_000):
        writer.add(packets.stream_piece(1, n, 1000 * n, bytes(1000)))
    assert writer.report()["unread_bytes"] == 10**7 - writer.report()["bytes"] > 10**6
    os.close(reader)
    writer.close()
    assert isinstance(writer.failure, BrokenPipeError)
