# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes to and from GNU Radio's PDUs."""

import struct
from typing import Any

import pmt

# PMT's serial form of a byte vector is this header and then the bytes. Going through it takes a
# twentieth of the time that PMT's lists of integers do.
_VECTOR_HEADER = struct.Struct(">BBIBx")
_UNIFORM_VECTOR, _OF_BYTES, _PADDING = 0x0A, 0, 1


def pdu_of(metadata: Any, data: bytes) -> Any:
    header = _VECTOR_HEADER.pack(_UNIFORM_VECTOR, _OF_BYTES, len(data), _PADDING)
    return pmt.cons(metadata, pmt.deserialize_str(header + data))


def bytes_of(message: Any) -> bytes | None:
    """None for a message that is no PDU."""
    if not pmt.is_pair(message) or not pmt.is_u8vector(vector := pmt.cdr(message)):
        return None
    return bytes(pmt.serialize_str(vector)[_VECTOR_HEADER.size :])
