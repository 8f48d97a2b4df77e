# SPDX-License-Identifier: GPL-3.0-or-later
"""What the first bytes of a file say about its format."""

import codecs

import numpy as np

from .formats import RAW_FORMATS
from .wav import is_wav

HEAD_BYTES = 2**16
_LEAST_EVIDENCE = 256

_FOREIGN = {
    b"\x1f\x8b\x08": "compressed with gzip; unpack it",
    b"\xfd7zXZ\x00": "compressed with xz; unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it",
    b"PK\x03\x04": "a zip archive, such as .npz or .xlsx; unpack it, or save as .npy or .csv",
    b"\x89HDF\r\n": "HDF5; save the samples as .npy",
}


def marked_format(head: bytes) -> str | None:
    if is_wav(head):
        return "wav"
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith(b"MATLAB "):
        return "mat"
    return "sigmf" if head[257:262] == b"ustar" else None


def foreign_format(head: bytes) -> str | None:
    """What the file is and what to do about it, if it is of a kind that is not read."""
    if b"rx_rate" in head[:256] and b"strt" in head[:256]:
        return "from a File Meta Sink, with headers among the samples; record with Detached on"
    return next((what for mark, what in _FOREIGN.items() if head.startswith(mark)), None)


def text_encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    # Digits are the same in every legacy code page, so those need no telling apart.
    return "utf-8-sig"


def looks_like_text(head: bytes) -> bool:
    text = head.decode(text_encoding(head), "replace")
    plain = sum(" " <= letter <= "~" or letter in "\t\r\n" for letter in text)
    digits = sum(map(str.isdigit, text))
    lines = text.count("\n") + text.count("\r")
    return lines > 0 and plain >= 0.98 * len(text) and digits > 0.3 * len(text)


def likelier_format(head: bytes, name: str) -> str | None:
    """Another format, if the bytes are typical of it and not of the raw format `name`."""
    if marked := marked_format(head):
        return marked
    if looks_like_text(head):
        return "text"
    words = np.frombuffer(head, "<u4", len(head) // 4)
    busy = words[words != 0].tobytes()
    # Floats that are misread give themselves away: by NaN, or by absurd sizes.
    if RAW_FORMATS[name].dtype.kind == "f" or len(set(words.tolist())) < _LEAST_EVIDENCE:
        return None
    with np.errstate(invalid="ignore"):
        floats = np.abs(np.frombuffer(busy, "<f4"))
        if np.mean((floats > 1e-9) & (floats < 1e5)) > 0.99:
            return "cf32"
    return _likelier_integers(busy, name)


def _likelier_integers(busy: bytes, name: str) -> str | None:
    """Signals crowd around zero, while the low bytes of 16-bit values spread evenly (RMS 74)."""
    signed = np.frombuffer(busy, np.int8).reshape(-1, 2).astype(float)
    unsigned = np.frombuffer(busy, np.uint8).reshape(-1, 2) - 127.5
    spreads = {"ci8": np.sqrt((signed**2).mean(0)), "cu8": np.sqrt((unsigned**2).mean(0))}
    for other, (even, odd) in spreads.items():
        if max(even, odd) < 50 and 0.7 * odd < even < 1.4 * odd:
            return None if other == name else other
    even, odd = spreads["ci8"]
    return "ci16" if name != "ci16" and 70 < even < 78 and 0 < odd < 45 else None
