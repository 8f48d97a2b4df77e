# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes the same samples under one setting after another."""

import functools
import math
import threading
from concurrent.futures import CancelledError
from typing import NamedTuple

import numpy as np

from ... import slm_python as native
from ...checks import Complex
from ...link.modem import receiver
from ...link.waveforms import waveform
from .levels import loudest_part, spectrum

# With hundreds of candidates, a waveform takes seconds to design.
_waveform = functools.lru_cache(maxsize=32)(waveform)


class setting(NamedTuple):
    """How a receiver reads samples at `radio_rate`, in which the signal lies at `offset` hertz."""

    radio_rate: float
    rate: float
    offset: float
    fft_len: int
    candidates: int
    swap_iq: bool
    #: By how many of the radio's samples Q is taken to lag I.
    skew: float = 0

    @property
    def ratio(self) -> float:
        return self.radio_rate / self.rate


class trial(NamedTuple):
    """What a setting brought. The measures are those of the packets read, damaged ones too."""

    setting: setting
    bursts: int
    read: int
    intact: int
    snr_db: float = -math.inf
    evm_db: float = math.inf
    #: What the packets' mode needs.
    needed_snr_db: float = math.inf
    #: Where the packets were found to lie, in hertz.
    centre: float = math.nan


class decoder:
    """Each trial reads the loudest `length` samples, counted at the link's rate.

    Once `cancelled` is set, a trial raises CancelledError.
    """

    def __init__(self, samples: Complex, length: int, cancelled: threading.Event) -> None:
        self._length, self._cancelled = length, cancelled
        self._part = functools.cache(functools.partial(loudest_part, samples))
        self._converted: dict[tuple[float, float, bool], Complex] = {}
        self._lengths: dict[tuple[float, float, float], int] = {}
        self._trials: dict[setting, trial] = {}

    def attempt(self, tried: setting) -> trial:
        if self._cancelled.is_set():
            raise CancelledError
        if tried not in self._trials:
            self._trials[tried] = self._decode(tried)
        return self._trials[tried]

    def preamble_length(self, tried: setting) -> int:
        """The FFT length that most preambles have, or 0."""
        place = tried.radio_rate, tried.rate, tried.offset
        if place not in self._lengths:
            self._lengths[place] = native.preamble_length(self._convert(tried))
        return self._lengths[place] if self._lengths[place] <= native.waveform.max_fft_len else 0

    def guard_snr_db(self, tried: setting) -> float:
        """From the spectrum alone, so it needs no packet."""
        part = self._part(round(self._length * tried.ratio))
        return spectrum(part, tried.ratio).snr_db(tried.offset / tried.rate)

    def _decode(self, tried: setting) -> trial:
        wave = _waveform(tried.fft_len, tried.candidates)
        samples = self._without_skew(tried) if tried.skew else self._convert(tried)
        samples = np.pad(samples.conj() if tried.swap_iq else samples, (0, wave.symbol_len))
        sink = receiver(wave)
        read = sink._feed(samples, with_symbols=False)
        counts = sink.counters()["bursts"], len(read), sum(got.intact for got in read)
        if not read:
            return trial(tried, *counts)
        snr_db, evm_db, needed_db, carriers = np.median(
            [
                (
                    got.snr_db,
                    got.evm_db,
                    native.needed_snr_db(got.modulation, got.fec),
                    got.frequency_offset,
                )
                for got in read
            ],
            axis=0,
        ).tolist()
        shift = (-carriers if tried.swap_iq else carriers) * tried.rate / tried.fft_len
        return trial(tried, *counts, snr_db, evm_db, needed_db, tried.offset + shift)

    def _convert(self, tried: setting, conjugate: bool = False) -> Complex:
        key = tried.ratio, tried.offset / tried.radio_rate, conjugate
        if key not in self._converted:
            part = self._part(round(self._length * tried.ratio))
            converter = native.rate_converter(tried.radio_rate, tried.rate, tried.offset)
            self._converted[key] = converter.process(part.conj() if conjugate else part, True)
        return self._converted[key]

    def _without_skew(self, tried: setting) -> Complex:
        """I is (x + x*)/2 and jQ is (x - x*)/2. The conversion is linear, so Q can be advanced
        after it, where there are fewer samples."""
        import scipy.fft  # Slow to import, and a link that works needs no SciPy.

        straight, mirrored = self._convert(tried), self._convert(tried, conjugate=True)
        size = scipy.fft.next_fast_len(len(straight))
        cycles = (np.fft.fftfreq(size) * tried.rate + tried.offset) * tried.skew / tried.radio_rate
        angles = (2 * np.pi * cycles).astype(np.float32)
        turned = scipy.fft.fft(straight - mirrored, size) * (np.cos(angles) + 1j * np.sin(angles))
        return (straight + mirrored + scipy.fft.ifft(turned)[: len(straight)]) / 2
