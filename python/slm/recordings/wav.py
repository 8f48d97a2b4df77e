# SPDX-License-Identifier: GPL-3.0-or-later
"""Stereo WAV and RF64, with I on the left channel and Q on the right."""

import struct
import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..checks import Complex
from .formats import raw_format
from .raw import open_spans
from .stream import recording

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 0xFFFFFFFF
_MOST_CHUNKS = 1000


class _packed_24_bits(raw_format):
    @property
    def sample_bytes(self) -> int:
        return 6

    def decode(self, stored: bytes) -> Complex:
        words = np.zeros((len(stored) // 3, 4), np.uint8)
        words[:, 1:] = np.frombuffer(stored, np.uint8).reshape(-1, 3)
        return self.scale(words.view(self.dtype))


_ENCODINGS = {
    (_PCM, 8): raw_format(np.dtype("u1"), 128.0, 128.0),
    (_PCM, 16): raw_format.of("<i2"),
    (_PCM, 24): _packed_24_bits.of("<i4"),
    (_PCM, 32): raw_format.of("<i4"),
    (_FLOAT, 32): raw_format.of("<f4"),
    (_FLOAT, 64): raw_format.of("<f8"),
}


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def open_wav(path: Path) -> recording:
    with path.open("rb") as file:
        if not is_wav(file.read(12)):
            raise ValueError(f"{path}: not a WAV file; if it is raw, name its format (--format)")
        try:
            description, promised = _find_data(file)
            encoding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", description)
            if encoding == _EXTENSIBLE:
                (encoding,) = struct.unpack_from("<H", description, 24)
        except struct.error:
            raise ValueError(f"{path}: the WAV header is cut off or damaged") from None
        start = file.tell()
    if channels != 2:
        kind = "is mono" if channels == 1 else f"has {channels} channels"
        raise ValueError(f"{path}: the WAV file {kind}; I and Q need stereo, two channels")
    if (encoding, bits) not in _ENCODINGS:
        raise ValueError(
            f"{path}: WAV encoding {encoding} with {bits} bits is not read; save as PCM or float"
        )
    length = _data_length(path, promised, path.stat().st_size - start)
    return open_spans(path, "wav", _ENCODINGS[encoding, bits], [(start, length)], rate or None)


def _find_data(file: BinaryIO) -> tuple[bytes, int]:
    """The format chunk and the size of the data, at whose start the file is left."""
    description, long_size = b"", _UNKNOWN_SIZE
    for _ in range(_MOST_CHUNKS):
        tag, size = struct.unpack("<4sI", file.read(8))
        if tag == b"data":
            return description, long_size if size == _UNKNOWN_SIZE else size
        end = file.tell() + size + size % 2
        if tag == b"fmt ":
            description = file.read(min(size, 40))
        elif tag == b"ds64":
            _, long_size = struct.unpack("<QQ", file.read(16))
        file.seek(end)
    raise struct.error


def _data_length(path: Path, promised: int, present: int) -> int:
    if promised == _UNKNOWN_SIZE:
        return present
    # A recorder that dies leaves a size of 0, and one that passes 4 GiB lets it wrap.
    if promised > present or (promised == 0 and present) or present - promised >= 2**32:
        warnings.warn(
            f"{path}: the WAV file is cut off or unfinished: its header counts {promised} bytes "
            f"of samples; reading the {present} that are there",
            stacklevel=2,
        )
        return present
    return promised
