# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter and a receiver joined by a fixed test channel, one packet at a time."""

import numpy as np

from ...checks import Complex
from ...link.modem import receiver, transmitter
from ...link.waveforms import waveform
from ...meters.peaks import level_histogram

_TAPS = np.array([0.93, 0, 0.3j, 0, 0, -0.21], np.complex64)
_OVERSAMPLE = 4
# Far enough down that plain OFDM is never limited, which would flatter it.
_MEASURING_BACKOFF_DB = 30
# More would not change the figures that are quoted.
_MOST_MEASURED = 100_000


class loopback:
    """Counts what arrives, and each symbol's peak over the mean power with and without SLM."""

    #: In carriers.
    OFFSET = 1.3

    def __init__(
        self,
        wave: waveform,
        modulation: str,
        fec: str,
        snr_db: float,
        evm_db: float | str | None = None,
    ) -> None:
        self.sent = self.delivered = self.symbols = self.index_errors = 0
        self.peaks, self.plain_peaks = level_histogram(), level_histogram()
        self._wave, self._mode = wave, (modulation, fec)
        self._source, self._sink = transmitter(wave), receiver(wave)
        self._meter = transmitter(wave, _OVERSAMPLE)
        self._budget_db, self._errors = evm_db, 0.0
        self._noise = 10 ** (-snr_db / 20) / np.sqrt(2)
        self._random = np.random.default_rng(1)

    def carry(self, packet: bytes) -> bytes | None:
        """What arrived, if anything did."""
        if self.peaks.total < _MOST_MEASURED:
            self._measure(packet, self.peaks, enabled=True)
            self._measure(packet, self.plain_peaks, enabled=False)
        burst = self._source.send(packet, *self._mode, evm_db=self._budget_db)
        receptions = self._sink.feed(self._channel(burst / burst.std()))
        self.sent += 1
        for got in receptions:
            errors = [
                a != b for a, b in zip(got.indices, self._source.last_indices(), strict=False)
            ]
            self.symbols += len(errors)
            self.index_errors += sum(errors)
            if got.intact:
                self.delivered += 1
                self._errors += 10 ** (got.evm_db / 10)
                return got.data
        return None

    @property
    def evm_db(self) -> float:
        return float(10 * np.log10(self._errors / self.delivered))

    def _channel(self, burst: Complex) -> Complex:
        silence = np.zeros(self._random.integers(self._wave.symbol_len), np.complex64)
        echoed = np.convolve(np.concatenate([silence, burst]), _TAPS)
        turns = self.OFFSET / self._wave.fft_len * np.arange(len(echoed)) + self._random.random()
        noise = self._random.standard_normal(2 * len(echoed)).view(complex)
        return (echoed * np.exp(2j * np.pi * turns) + self._noise * noise).astype(np.complex64)

    def _measure(self, packet: bytes, peaks: level_histogram, enabled: bool) -> None:
        burst = self._meter.send(
            packet,
            *self._mode,
            backoff_db=_MEASURING_BACKOFF_DB,
            enabled=enabled,
            evm_db=self._budget_db if enabled else None,
        )
        period = _OVERSAMPLE * self._wave.symbol_len
        periods = np.abs(burst[: len(burst) // period * period]).reshape(-1, period)
        peaks.add(20 * np.log10(periods.max(axis=1)) + _MEASURING_BACKOFF_DB)
