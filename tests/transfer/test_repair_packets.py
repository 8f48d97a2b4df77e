# SPDX-License-Identifier: GPL-3.0-or-later
"""Repair packets against a second sender, written from docs/packets.md, and an older receiver."""

import functools
import hashlib
import io
import struct
import zlib

import numpy as np
import pytest
from gnuradio.slm.transfer import outgoing_stream
from gnuradio.slm.transfer.outgoing_file import outgoing_file

PIECE = 64 - 35


@functools.cache
def products():
    """Of GF(256), by shifts and additions modulo x^8 + x^4 + x^3 + x^2 + 1."""
    table, shifted = np.zeros((256, 256), int), np.arange(256)
    for bit in range(8):
        table ^= np.outer(np.arange(256) >> bit & 1, shifted)
        shifted = shifted << 1 ^ (shifted >> 7) * 0x11D
    return table.astype(np.uint8)


def shake(name, number, size):
    return hashlib.shake_128(name + number.to_bytes(8, "big")).digest(size)


def repair_row(pieces, row, width):
    count, total = len(pieces), np.zeros(width, np.uint8)
    factors = shake(b"SLM row", row, count)
    if count + row < 256:
        factors = [list(products()[(count + row) ^ n]).index(1) for n in range(count)]
    for factor, piece in zip(factors, pieces, strict=True):
        total[: len(piece)] ^= products()[factor, list(piece)]
    return total.tobytes()


def file_repair(data, number):
    pieces = [data[start : start + PIECE] for start in range(0, len(data), PIECE)]
    groups = -(-len(pieces) // 320)
    size = -(-len(pieces) // groups)

    def group_of(place):
        return (place + int.from_bytes(shake(b"SLM round", place // groups, 4), "big")) % groups

    group = group_of(size * groups + number)
    own = [piece for n, piece in enumerate(pieces) if group_of(n) == group]
    fields = len(pieces) + number, len(data), PIECE, hashlib.sha256(data).digest()
    row = repair_row([*own, b""][:size], number // groups, PIECE)
    return b"SLM\x02R" + struct.pack(">QIH16s", *fields) + row


def file_packets(data, repair, repeat=1):
    return [each.data for each in outgoing_file(io.BytesIO(data), "", 64, repair).packets(repeat)]


def stream_packets(folder, data, monkeypatch):
    monkeypatch.setattr(outgoing_stream.secrets, "randbits", lambda _: 0x0A0B0C0D)
    (folder / "in").write_bytes(data)
    plan = outgoing_stream.repair_plan(50, 64, lambda _: 0.005)
    with (folder / "in").open("rb") as file:
        return [each.data for each in outgoing_stream.stream_packets(file.fileno(), 64, True, plan)]


def test_golden_repair_packet_of_a_file():
    assert file_packets(bytes(range(32)), 50)[3].hex(" ", -4) == (
        "534c4d02 52000000 00000000 03000000 20001d63 0dcd2966 c4336691 125448bb b25b4f80 "
        "fb7401f7 0302f6f3 0706f204 f0f105fb 0f0efa0c f8f90d08 fcfd09ff"
    )


def test_golden_repair_packet_of_a_stream(tmp_path, monkeypatch):
    assert stream_packets(tmp_path, b"hi", monkeypatch)[3].hex(" ", -4) == (
        "534c4d02 540a0b0c 0d800000 00000000 03000102 00000000 00000002 9d7ebedc 00f5d327"
    )


@pytest.mark.parametrize("pieces", [1, 200, 320, 965])
def test_a_files_repair_packets_are_those_of_the_manual(rng, pieces):
    data = rng.bytes(pieces * PIECE - 7)
    sent = file_packets(data, 60, repeat=2)[pieces:]
    for number in {0, 1, 2, 3, 55, 56, 127, 128, 129, len(sent) - 1} & set(range(len(sent))):
        assert sent[number] == file_repair(data, number)


def test_a_streams_repair_packets_are_those_of_the_manual(tmp_path, monkeypatch, rng):
    sent = stream_packets(tmp_path, rng.bytes(25 * 30 + 7), monkeypatch)
    assert (
        bytes(packet[4] for packet in sent) == b"S" * 20 + b"T" * 10 + b"S" * 7 + b"T" * 6 + b"SS"
    )
    lines = [struct.pack(">H", len(packet) - 25) + packet[25:] for packet in sent[30:37]]
    for row in range(6):
        fields = 0x0A0B0C0D, 2**63 + 37 + row, row, 7, 757, zlib.crc32(b"".join(sent[30:37]))
        header = b"SLM\x02T" + struct.pack(">IQHBQI", *fields)
        assert sent[37 + row] == header + repair_row(lines, row, 32)


def as_the_first_release_reads(sent):
    """It takes version 1 alone, and ends a stream at the first empty piece."""
    pieces, stream = {}, b""
    for packet in sent:
        if packet.startswith(b"SLM\x01F"):
            serial, size, piece_size, digest = struct.unpack(">QIH16s", packet[5:35])
            pieces.setdefault(serial % -(-size // piece_size), packet[35:])
        elif packet.startswith(b"SLM\x01S"):
            assert int.from_bytes(packet[17:25], "big") == len(stream)
            if not packet[25:]:
                return stream
            stream += packet[25:]
    file = b"".join(piece for _, piece in sorted(pieces.items()))
    assert hashlib.sha256(file).digest().startswith(digest)
    return file


def test_the_first_release_gets_a_file_and_a_stream_from_a_lossless_run(tmp_path, monkeypatch, rng):
    data = rng.bytes(700 * PIECE + 1)
    sent = file_packets(data, 50)
    assert sent[:701] == file_packets(data, 0)
    assert as_the_first_release_reads(sent) == data
    assert as_the_first_release_reads(stream_packets(tmp_path, data, monkeypatch)) == data
