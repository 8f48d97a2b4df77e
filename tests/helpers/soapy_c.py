# SPDX-License-Identifier: GPL-3.0-or-later
"""One stream of a virtual radio, by SoapySDR's C interface, with no flowgraph in the way."""

import ctypes
import ctypes.util
import functools
from ctypes import c_char_p, c_double, c_int, c_long, c_longlong, c_size_t, c_void_p

import numpy as np

from helpers.isolation import PATIENCE

_TX, _RX, _END_BURST, _HAS_TIME = 0, 1, 2, 4
_CHANNEL = c_size_t(0)
#: The gain stage and its value at which the path has only the `loss` of the receiver.
_USUAL_GAIN = {
    ("usrp", _TX): (b"PGA", 4),
    ("usrp", _RX): (b"PGA", 16),
    ("hackrf", _TX): (b"VGA", 16),
    ("hackrf", _RX): (b"VGA", 32),
    ("rtlsdr", _RX): (b"TUNER", 25),
}


@functools.cache
def _library():
    library = ctypes.CDLL(ctypes.util.find_library("SoapySDR"))
    library.SoapySDRDevice_makeStrArgs.restype = c_void_p
    library.SoapySDRDevice_setupStream.restype = c_void_p
    library.SoapySDRDevice_lastError.restype = c_char_p
    library.SoapySDRDevice_getHardwareTime.restype = c_longlong
    return library


def _checked(pointer):
    if not pointer:
        raise ValueError(_library().SoapySDRDevice_lastError().decode())
    return c_void_p(pointer)


class _stream:
    def __init__(self, model, rate, frequency=915e6, gain=None, offset=0, **settings):
        """A USRP's oscillator lies `offset` above the frequency that it receives."""
        chosen = {"driver": "slm_virtual", "model": model, "ppm": 0, **settings}
        text = ",".join(f"{key}={value}" for key, value in chosen.items())
        self._device = _checked(_library().SoapySDRDevice_makeStrArgs(text.encode()))
        stage, usual = _USUAL_GAIN[model, self._direction]
        way = (self._direction, _CHANNEL)
        self._call("setSampleRate", *way, c_double(rate))
        self._call("setFrequencyComponent", *way, b"RF", c_double(frequency + offset), None)
        self._call("setFrequencyComponent", *way, b"BB", c_double(offset), None)
        self._call("setGainElement", *way, stage, c_double(usual if gain is None else gain))
        self._stream = _checked(
            self._call("setupStream", self._direction, b"CF32", None, c_size_t(0), None)
        )
        self._call("activateStream", self._stream, 0, c_longlong(0), c_size_t(0))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._call("closeStream", self._stream)
        self._call("unmake")

    def seconds(self):
        return 1e-9 * self._call("getHardwareTime", b"")

    def _call(self, name, *arguments):
        return getattr(_library(), f"SoapySDRDevice_{name}")(self._device, *arguments)

    def _move(self, name, samples, flags, time):
        buffers, patience = (c_void_p * 1)(samples.ctypes.data), c_long(PATIENCE * 10**6)
        count = self._call(
            name, self._stream, buffers, c_size_t(len(samples)), (c_int * 1)(flags), time, patience
        )
        assert count > 0, f"{name} gave the error {count}"
        return count


class sender(_stream):
    _direction = _TX

    def write(self, samples, ends_burst=True, at=None):
        rest = np.ascontiguousarray(samples, np.complex64)
        flags = _END_BURST * ends_burst | _HAS_TIME * (at is not None)
        while len(rest):
            rest = rest[
                self._move("writeStream", rest, flags, c_longlong(round(1e9 * (at or 0)))) :
            ]


class listener(_stream):
    _direction = _RX

    def read(self, count):
        samples, done = np.empty(count, np.complex64), 0
        while done < count:
            done += self._move("readStream", samples[done:], 0, (c_longlong * 1)())
        return samples

    def read_from_signal(self, count, level):
        """`count` samples, from the first whose amplitude is above `level`."""
        while True:
            samples = self.read(2048)
            loud = np.flatnonzero(np.abs(samples) > level)
            if len(loud):
                return np.concatenate([samples[loud[0] :], self.read(count)])[:count]
