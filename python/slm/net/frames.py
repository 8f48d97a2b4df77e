# SPDX-License-Identifier: GPL-3.0-or-later
"""What the IP link puts in a burst; docs/ip-link.md has the layout."""

import struct
from typing import NamedTuple

from ..link.waveforms import MAX_PACKET

VERSION = 1
#: Sessions, frames and packets are numbered modulo this.
MODULUS = 1 << 32
#: How many frames before the newest a report covers.
HISTORY = 64
#: No packet is sent this far or further beyond the oldest that its sender still holds.
WINDOW = 2048

_HEADER = struct.Struct(">3sBcHIIBIIIQh")
_ENTRY = struct.Struct(">HH")
HEADER_SIZE: int = _HEADER.size
ENTRY_SIZE: int = _ENTRY.size
LARGEST_PACKET: int = MAX_PACKET - HEADER_SIZE - ENTRY_SIZE
_CONNECTED, _POLL = 1, 2
_SNR_STEPS_PER_DB = 10


class foreign_frame(ValueError):
    """The bytes are not meant for any IP link."""


class malformed_frame(ValueError):
    """They are, but they break the format's rules."""


class report(NamedTuple):
    """What one end has heard of the other's frames."""

    newest: int = 0
    #: Bit n says whether frame newest - 1 - n arrived.
    earlier: int = 0
    #: That of the newest.
    snr_db: float = 0.0


class frame(NamedTuple):
    link_id: int
    session: int
    #: 0 if none is known.
    peer_session: int
    number: int
    #: The number of the oldest packet that may still be sent.
    oldest: int
    #: None while the sender is only calling.
    heard: report | None = None
    #: Whether it asks for a report even though it has no packets.
    is_poll: bool = False
    #: Each with its number minus `oldest`.
    packets: tuple[tuple[int, bytes], ...] = ()


def unwrap(number: int, near: int) -> int:
    """The whole number closest to `near` that has this remainder."""
    return near + (number - near + MODULUS // 2) % MODULUS - MODULUS // 2


def encode(sent: frame) -> bytes:
    heard = sent.heard or report()
    header = _HEADER.pack(
        b"SLM",
        VERSION,
        b"N",
        sent.link_id,
        sent.session,
        sent.peer_session,
        _CONNECTED * (sent.heard is not None) | _POLL * sent.is_poll,
        sent.number % MODULUS,
        sent.oldest % MODULUS,
        heard.newest % MODULUS,
        heard.earlier,
        round(heard.snr_db * _SNR_STEPS_PER_DB),
    )
    return header + b"".join(_ENTRY.pack(place, len(data)) + data for place, data in sent.packets)


def decode(data: bytes) -> frame:
    if data[:3] != b"SLM" or data[4:5] != b"N":
        raise foreign_frame
    if data[3] != VERSION or len(data) < HEADER_SIZE:
        raise malformed_frame
    link_id, session, peer, flags, number, oldest, *heard = _HEADER.unpack_from(data)[3:]
    packets = _packets(data)
    is_connected = bool(flags & _CONNECTED)
    if flags > _CONNECTED | _POLL or not session or (packets and not is_connected):
        raise malformed_frame
    newest, earlier, snr = heard
    told = report(newest, earlier, snr / _SNR_STEPS_PER_DB) if is_connected else None
    return frame(link_id, session, peer, number, oldest, told, bool(flags & _POLL), packets)


def _packets(data: bytes) -> tuple[tuple[int, bytes], ...]:
    packets, end = [], HEADER_SIZE
    while end + ENTRY_SIZE <= len(data):
        place, size = _ENTRY.unpack_from(data, end)
        if size == 0 or place >= WINDOW:
            raise malformed_frame
        end += ENTRY_SIZE + size
        packets.append((place, data[end - size : end]))
    if end != len(data):
        raise malformed_frame
    return tuple(packets)
