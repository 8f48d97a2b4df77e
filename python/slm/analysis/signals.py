# SPDX-License-Identifier: GPL-3.0-or-later
"""Batches of packets as each scheme hands them to the amplifier: at 4x, with mean power 1."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from ..amplifier.models import limited
from ..checks import Complex
from ..link.modem import transmit
from ..link.waveforms import waveform
from ..powers import power

RATE = 4
CLIP_ROUNDS = 4
_BATCH_SAMPLES = 2**18
# Far enough down that the transmitter's own limiter never acts.
_HEADROOM_DB = 30


@dataclass(frozen=True)
class traffic:
    modulation: str
    fec: str
    size: int

    def batch_packets(self, wave: waveform) -> int:
        return max(
            _BATCH_SAMPLES // (RATE * wave.burst_len(self.size, self.modulation, self.fec)), 1
        )


@dataclass(frozen=True)
class scheme:
    """If it `clips`, it does so `clip_db` over the mean power; at None it leaves the peaks."""

    name: str
    wave: waveform
    clips: bool = False
    clip_db: float | None = None


@dataclass(frozen=True)
class batch:
    """One packet to a row: its burst of `length` samples, then a symbol of silence."""

    wave: waveform
    packets: list[bytes]
    length: int
    rows: Complex

    def mean_power(self, rows: Complex) -> float:
        """Of these rows or others like them, over the time of the bursts."""
        return float(power(rows).sum() / (len(rows) * self.length))

    def shaped(self, clip_db: float | None) -> Complex:
        """The rows, clipped and filtered if there is a level, at mean power 1."""
        rows = self.rows if clip_db is None else self._clipped(10 ** (clip_db / 20))
        return rows * np.float32(self.mean_power(rows) ** -0.5)

    def _clipped(self, ceiling: float) -> Complex:
        """Only the part of the clipping that falls among the carriers is applied."""
        layout = self.wave.layout
        edge = (np.abs(np.append(layout.data, layout.known)).max() + 0.5) / (RATE * layout.fft_len)
        size = scipy.fft.next_fast_len(self.rows.shape[1])
        in_band = np.abs(np.fft.fftfreq(size)) <= edge
        rows = self.rows
        for _ in range(CLIP_ROUNDS):
            excess = scipy.fft.fft(rows - limited(rows, ceiling), size)
            rows = rows - scipy.fft.ifft(excess * in_band)[:, : rows.shape[1]]
        return rows


def make_batch(wave: waveform, load: traffic, count: int, random: np.random.Generator) -> batch:
    packets = [random.bytes(load.size) for _ in range(count)]
    gap = RATE * wave.symbol_len
    rows = transmit(
        packets, wave, load.modulation, load.fec, gap, interpolation=RATE, backoff_db=_HEADROOM_DB
    ).reshape(count, -1)
    return batch(wave, packets, rows.shape[1] - gap, rows * np.float32(10 ** (_HEADROOM_DB / 20)))
