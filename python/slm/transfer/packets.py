# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets of a file, a stream or the test pattern; docs/radios.md gives their layout."""

import hashlib
import itertools
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import BinaryIO, ClassVar

import numpy as np

from .. import checks

MAGIC = b"SLM"
VERSION = 1
LEAST_SIZE, DEFAULT_SIZE, MOST_SIZE = 64, 1024, 8192
MOST_FILE_BYTES = 2**30
DIGEST_BYTES = 16
SERIALS = 2**32

_FILE = struct.Struct(f">3sBcQIH{DIGEST_BYTES}s")
_PATTERN = struct.Struct(">3sBcII")
_STREAM = struct.Struct(">3sBcIQQ")
_CHECK = struct.Struct(">I")
_PATTERN_HEADER = _PATTERN.size + _CHECK.size
# How far ahead, and how unlike its pattern, a packet with a ruined header is still recognised.
_LOOKAHEAD = 16
_MOST_ERROR_RATE = 0.3


@dataclass(frozen=True)
class outgoing:
    """`selection` is whether to use SLM. None leaves it, or the back-off, to the transmitter."""

    data: bytes
    selection: bool | None = None
    backoff_db: float | None = None


@dataclass(frozen=True)
class file_identity:
    size: int
    piece_size: int
    digest: bytes

    @property
    def pieces(self) -> int:
        return max(1, -(-self.size // self.piece_size))

    def span(self, piece: int) -> tuple[int, int]:
        return piece * self.piece_size, min(self.size, (piece + 1) * self.piece_size)


@dataclass(frozen=True)
class file_piece:
    """`serial` counts on through the repeats of the file."""

    file: file_identity
    serial: int
    data: bytes

    @property
    def number(self) -> int:
        return self.serial % self.file.pieces

    @property
    def run(self) -> object:
        return self.file


@dataclass(frozen=True)
class pattern_label:
    """`total` is 0 for an endless pattern.

    In an A/B test, odd serial numbers use SLM, and the others may have a back-off that clips them.
    """

    serial: int
    total: int
    alternates: bool
    plain_clips: bool = False

    @property
    def run(self) -> object:
        return self.total, self.alternates, self.plain_clips

    def packet(self, size: int) -> bytes:
        kind = b"C" if self.plain_clips else b"A" if self.alternates else b"P"
        fields = _PATTERN.pack(MAGIC, VERSION, kind, self.serial, self.total)
        header = fields + _CHECK.pack(zlib.crc32(fields))
        packet = bytearray(hashlib.shake_128(fields).digest(size))
        for place in _header_places(size):
            packet[place] = header
        return bytes(packet)


@dataclass(frozen=True)
class stream_piece:
    """`place` is that of its first byte in the stream. A piece without data marks the end."""

    HEADER_BYTES: ClassVar[int] = _STREAM.size

    run: int
    serial: int
    place: int
    data: bytes

    def packet(self) -> bytes:
        return _STREAM.pack(MAGIC, VERSION, b"S", self.run, self.serial, self.place) + self.data


#: The packets of one `run` share their serial numbers.
numbered = file_piece | pattern_label | stream_piece


def read_file(path: str | PathLike[str]) -> bytes:
    _check_file_size(Path(path).stat().st_size, str(path))
    with Path(path).open("rb") as file:
        return read_whole(file, str(path))


def read_whole(file: BinaryIO, name: str) -> bytes:
    """Hash and repeats must see the same bytes, so a file is read once, into memory."""
    data = bytearray()
    while chunk := file.read(2**20):
        data += chunk
        _check_file_size(len(data), name)
    return bytes(data)


def _check_file_size(size: int, name: str) -> None:
    if size > MOST_FILE_BYTES:
        raise ValueError(f"{name}: at most {MOST_FILE_BYTES >> 30} GiB can be sent; split it")


def identify(data: bytes, packet_size: int) -> file_identity:
    piece_size = checks.integer("packet_size", packet_size, LEAST_SIZE, MOST_SIZE) - _FILE.size
    return file_identity(len(data), piece_size, hashlib.sha256(data).digest()[:DIGEST_BYTES])


def file_packets(data: bytes, file: file_identity, repeat: int) -> Iterator[outgoing]:
    """The file `repeat` times over, or without end for 0."""
    for serial in range(repeat * file.pieces) if repeat else itertools.count():
        start, end = file.span(serial % file.pieces)
        header = _FILE.pack(MAGIC, VERSION, b"F", serial, file.size, file.piece_size, file.digest)
        yield outgoing(header + data[start:end])


def pattern_packets(
    packet_size: int, count: int, alternates: bool, plain_backoff_db: float | None = None
) -> Iterator[outgoing]:
    """`count` packets, or no end of them for 0."""
    for number in range(count) if count else itertools.count():
        label = pattern_label(number % SERIALS, count, alternates, plain_backoff_db is not None)
        selection = number % 2 == 1 if alternates else None
        yield outgoing(
            label.packet(packet_size), selection, None if selection else plain_backoff_db
        )


def is_newer(packet: bytes) -> bool:
    return packet.startswith(MAGIC) and packet[len(MAGIC) : len(MAGIC) + 1] > bytes([VERSION])


def parse_piece(packet: bytes) -> file_piece | None:
    """None unless every field is within its limits and agrees with the packet's length."""
    if len(packet) < _FILE.size:
        return None
    magic, version, kind, serial, size, piece_size, digest = _FILE.unpack_from(packet)
    if (magic, version, kind) != (MAGIC, VERSION, b"F") or size > MOST_FILE_BYTES:
        return None
    if not LEAST_SIZE <= piece_size + _FILE.size <= MOST_SIZE:
        return None
    piece = file_piece(file_identity(size, piece_size, digest), serial, packet[_FILE.size :])
    start, end = piece.file.span(piece.number)
    return piece if len(piece.data) == end - start else None


def parse_stream_piece(packet: bytes) -> stream_piece | None:
    if len(packet) < _STREAM.size:
        return None
    magic, version, kind, run, serial, place = _STREAM.unpack_from(packet)
    if (magic, version, kind) != (MAGIC, VERSION, b"S"):
        return None
    return stream_piece(run, serial, place, packet[_STREAM.size :])


def parse_label(packet: bytes) -> pattern_label | None:
    """Reads the header of a pattern packet, damaged or not, from its three copies."""
    if len(packet) < LEAST_SIZE:
        return None
    a, b, c = (int.from_bytes(packet[place], "big") for place in _header_places(len(packet)))
    for bits in (a & b | a & c | b & c, a, b, c):
        header = bits.to_bytes(_PATTERN_HEADER, "big")
        magic, version, kind, serial, total = _PATTERN.unpack_from(header)
        sound = header.endswith(_CHECK.pack(zlib.crc32(header[: _PATTERN.size])))
        if sound and (magic, version) == (MAGIC, VERSION) and kind in b"ACP":
            return pattern_label(serial, total, kind != b"P", kind == b"C")
    return None


def guess_label(packet: bytes, last: pattern_label, step: int) -> pattern_label | None:
    """Finds the pattern that a packet resembles, so that the worst packets are measured too.

    It tries the serial number `step` after the `last` one, and then those that closely follow it.
    """
    if len(packet) < LEAST_SIZE:
        return None
    body = np.ones(len(packet), bool)
    for place in _header_places(len(packet)):
        body[place] = False
    received = np.frombuffer(packet, np.uint8)[body].tobytes()
    for ahead in dict.fromkeys([step, *range(1, _LOOKAHEAD + 1)]):
        label = replace(last, serial=(last.serial + ahead) % SERIALS)
        expected = np.frombuffer(label.packet(len(packet)), np.uint8)[body].tobytes()
        if bit_errors(received, expected) < _MOST_ERROR_RATE * 8 * len(received):
            return label
    return None


def bit_errors(received: bytes, expected: bytes) -> int:
    return (int.from_bytes(received, "big") ^ int.from_bytes(expected, "big")).bit_count()


def _header_places(size: int) -> list[slice]:
    """Far apart, because errors come in runs."""
    return [slice(start, start + _PATTERN_HEADER) for start in (0, size // 3, 2 * size // 3)]
