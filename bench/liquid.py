# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM link of liquid-dsp, ofdmflexframegen and ofdmflexframesync, through ctypes.

It keeps its own layout of carriers: with the 802.11a layout's four pilots it needs 1 dB more.
"""

import ctypes
import ctypes.util
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

FFT_LEN, PREFIX, TAPER, HEADER_BYTES = 64, 16, 4, 8
INSTALL = "xargs -a scripts/packages/bench.txt sudo apt-get install"

Samples = NDArray[np.complex64]


class _statistics(ctypes.Structure):
    _fields_ = (
        ("frames", ctypes.c_uint),
        ("headers", ctypes.c_uint),
        ("payloads", ctypes.c_uint),
        ("bytes", ctypes.c_ulong),
    )


@cache
def library() -> ctypes.CDLL:
    name = ctypes.util.find_library("liquid")
    if name is None:
        raise SystemExit(f"This benchmark compares with liquid-dsp. Install it with: {INSTALL}")
    liquid = ctypes.CDLL(name)
    liquid.liquid_libversion.restype = ctypes.c_char_p
    liquid.ofdmflexframegen_create.restype = ctypes.c_void_p
    liquid.ofdmflexframesync_create.restype = ctypes.c_void_p
    liquid.ofdmflexframesync_get_framedatastats.restype = _statistics
    return liquid


def version() -> str:
    return library().liquid_libversion().decode()


def bursts(packets: Iterable[bytes], modulation: str, fec: str) -> Samples:
    """One row for each packet. The names are liquid-dsp's own."""
    return np.array([np.trim_zeros(row, "b") for row in frames(packets, modulation, fec)])


def frames(packets: Iterable[bytes], modulation: str, fec: str) -> Iterator[Samples]:
    """As the transmitter writes them, with some zeros after each."""
    liquid = library()
    settings = (ctypes.c_uint * 4)(
        liquid.liquid_getopt_str2crc(b"crc32"),
        liquid.liquid_getopt_str2fec(fec.encode()),
        liquid.liquid_getopt_str2fec(b"none"),
        liquid.liquid_getopt_str2mod(modulation.encode()),
    )
    source = ctypes.c_void_p(liquid.ofdmflexframegen_create(FFT_LEN, PREFIX, TAPER, None, settings))
    for packet in packets:
        liquid.ofdmflexframegen_assemble(source, packet[:HEADER_BYTES], packet, len(packet))
        symbols = liquid.ofdmflexframegen_getframelen(source)
        # The frame is over only when the writer has been asked for what follows it.
        row = np.zeros((symbols + 2) * (FFT_LEN + PREFIX), np.complex64)
        if not liquid.ofdmflexframegen_write(source, row.ctypes, len(row)):
            raise RuntimeError("liquid-dsp's frame is longer than it said")
        yield row
    liquid.ofdmflexframegen_destroy(source)


def deliveries(samples: Samples) -> int:
    """The packets that pass the receiver's CRC. Its soft decoding gains nothing in these modes."""
    liquid, samples = library(), np.ascontiguousarray(samples, np.complex64)
    sink = ctypes.c_void_p(
        liquid.ofdmflexframesync_create(FFT_LEN, PREFIX, TAPER, None, None, None)
    )
    liquid.ofdmflexframesync_execute(sink, samples.ctypes, len(samples))
    count = liquid.ofdmflexframesync_get_framedatastats(sink).payloads
    liquid.ofdmflexframesync_destroy(sink)
    return count
