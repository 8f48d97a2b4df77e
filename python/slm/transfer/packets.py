# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets of a file, a stream or the test pattern; docs/packets.md gives their layout."""

import hashlib
import itertools
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

MAGIC = b"SLM"
VERSION = 1
#: A receiver that knows no repair packets takes them for a newer gr-slm's, and says so.
REPAIR_VERSION = 2
LEAST_SIZE, DEFAULT_SIZE, MOST_SIZE = 64, 1024, 8192
MOST_FILE_BYTES = 2**30
DIGEST_BYTES = 16
SERIALS = 2**32
#: A stream that has repair packets counts from here, so each of its pieces tells of them.
REPAIRED_SERIALS = 2**63

_FILE = struct.Struct(f">3sBcQIH{DIGEST_BYTES}s")
_PATTERN = struct.Struct(">3sBcII")
_STREAM = struct.Struct(">3sBcIQQ")
_STREAM_REPAIR = struct.Struct(">3sBcIQHBQI")
_LENGTH = struct.Struct(">H")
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

    def header(self, version: int, kind: bytes, serial: int) -> bytes:
        return _FILE.pack(MAGIC, version, kind, serial, self.size, self.piece_size, self.digest)


@dataclass(frozen=True)
class file_piece:
    """`serial` counts on through the repeats of the file."""

    HEADER_BYTES: ClassVar[int] = _FILE.size

    file: file_identity
    serial: int
    data: bytes

    @property
    def number(self) -> int:
        return self.serial % self.file.pieces

    @property
    def run(self) -> object:
        return self.file

    def packet(self) -> bytes:
        return self.file.header(VERSION, b"F", self.serial) + self.data


@dataclass(frozen=True)
class file_repair:
    """`serial` counts on from the file's last piece."""

    file: file_identity
    serial: int
    data: bytes

    @property
    def run(self) -> object:
        return self.file

    def packet(self) -> bytes:
        return self.file.header(REPAIR_VERSION, b"R", self.serial) + self.data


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

    def as_coded(self) -> bytes:
        """What the repair packets protect."""
        return _LENGTH.pack(len(self.data)) + self.data


@dataclass(frozen=True)
class stream_group:
    """Consecutive pieces. `end` is the place after their last byte, and `check` their CRC."""

    run: int
    first_serial: int
    count: int
    end: int
    check: int

    @classmethod
    def of(cls, pieces: Sequence[stream_piece]) -> "stream_group":
        first, last = pieces[0], pieces[-1]
        check = zlib.crc32(b"".join(piece.packet() for piece in pieces))
        return cls(first.run, first.serial, len(pieces), last.place + len(last.data), check)

    @property
    def serials(self) -> range:
        return range(self.first_serial, self.first_serial + self.count)

    def pieces_from(self, coded: Sequence[bytes]) -> list[stream_piece] | None:
        """Undoes `as_coded`. None if these are not the pieces that were sent."""
        datas = [line[_LENGTH.size :][: _LENGTH.unpack_from(line)[0]] for line in coded]
        if (start := self.end - sum(map(len, datas))) < 0:
            return None
        places = itertools.accumulate(map(len, datas), initial=start)
        pieces = [
            stream_piece(self.run, *each) for each in zip(self.serials, places, datas, strict=False)
        ]
        return pieces if self.of(pieces) == self else None


@dataclass(frozen=True)
class stream_repair:
    """`serial` counts on from the group's last piece."""

    MOST_PIECES: ClassVar[int] = 128
    #: How much longer it is than the data of the group's longest piece.
    OVERHEAD: ClassVar[int] = _STREAM_REPAIR.size + _LENGTH.size

    group: stream_group
    serial: int
    data: bytes

    @property
    def run(self) -> int:
        return self.group.run

    @property
    def row(self) -> int:
        return self.serial - self.group.serials.stop

    def packet(self) -> bytes:
        group = self.group
        fields = group.run, self.serial, self.row, group.count, group.end, group.check
        return _STREAM_REPAIR.pack(MAGIC, REPAIR_VERSION, b"T", *fields) + self.data


of_file = file_piece | file_repair
of_stream = stream_piece | stream_repair
#: The packets of one `run` share their serial numbers.
numbered = of_file | of_stream | pattern_label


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
    version_and_kind = packet[len(MAGIC) : len(MAGIC) + 2]
    is_known = version_and_kind[:1] <= bytes([VERSION]) or version_and_kind in _PARSERS
    return packet.startswith(MAGIC) and not is_known


def parse(packet: bytes) -> of_file | of_stream | None:
    """None unless every field is within its limits and agrees with the packet's length."""
    parser = _PARSERS.get(packet[len(MAGIC) : len(MAGIC) + 2])
    try:
        return parser(packet) if parser and packet.startswith(MAGIC) else None
    except struct.error:  # It is shorter than its header.
        return None


def _parse_of_file(packet: bytes) -> of_file | None:
    _, version, _, serial, size, piece_size, digest = _FILE.unpack_from(packet)
    if size > MOST_FILE_BYTES or not LEAST_SIZE <= piece_size + _FILE.size <= MOST_SIZE:
        return None
    file, data = file_identity(size, piece_size, digest), packet[_FILE.size :]
    if version == REPAIR_VERSION:
        is_sound = len(data) == piece_size and serial >= file.pieces
        return file_repair(file, serial, data) if is_sound else None
    start, end = file.span(serial % file.pieces)
    return file_piece(file, serial, data) if len(data) == end - start else None


def _parse_stream_piece(packet: bytes) -> stream_piece | None:
    run, serial, place = _STREAM.unpack_from(packet)[3:]
    piece = stream_piece(run, serial, place, packet[_STREAM.size :])
    return None if serial >= REPAIRED_SERIALS and len(packet) > MOST_SIZE else piece


def _parse_stream_repair(packet: bytes) -> stream_repair | None:
    run, serial, row, count, end, check = _STREAM_REPAIR.unpack_from(packet)[3:]
    group = stream_group(run, serial - row - count, count, end, check)
    if not 0 < count <= stream_repair.MOST_PIECES or group.first_serial < REPAIRED_SERIALS:
        return None
    is_sound = stream_repair.OVERHEAD <= len(packet) <= MOST_SIZE
    return stream_repair(group, serial, packet[_STREAM_REPAIR.size :]) if is_sound else None


_PARSERS: dict[bytes, Callable[[bytes], of_file | of_stream | None]] = {
    bytes([VERSION]) + b"F": _parse_of_file,
    bytes([VERSION]) + b"S": _parse_stream_piece,
    bytes([REPAIR_VERSION]) + b"R": _parse_of_file,
    bytes([REPAIR_VERSION]) + b"T": _parse_stream_repair,
}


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
