# SPDX-License-Identifier: GPL-3.0-or-later
"""What the IP link knows of each mode: the SNR that it needs, and its time on the air."""

import bisect
import functools

import numpy as np

from .. import slm_python as native
from ..link.ladder import LADDER
from ..link.modem import transmitter
from ..link.waveforms import MAX_PACKET, waveform
from .frames import ENTRY_SIZE, HEADER_SIZE

#: Every burst has its peaks cancelled within this budget.
EVM_BUDGET = "auto"
# The size of a frame with one packet of the usual MTU.
_USUAL_FRAME = HEADER_SIZE + ENTRY_SIZE + 1500
# Long enough to make the preamble a small part, and short enough not to delay a report by much.
_BURST_SECONDS = 0.015
# What a radio feed adds to a burst for a USRP, and the tail of its resampler.
_PADDING_SECONDS, _PADDING_SAMPLES = 100e-6, 100


class link_mode:
    """`backoff_db` is its mean power below full scale, and `capacity` its largest frame."""

    def __init__(self, wave: waveform, rate: float, names: tuple[str, str]) -> None:
        self._wave, self._rate, self.names = wave, rate, names
        #: How long a frame of so many bytes keeps the radio busy.
        self.seconds = functools.cache(self._seconds)
        self.backoff_db = _backoff_db(wave, names)
        self.needed_peak_snr_db: float = native.needed_snr_db(*names) + self.backoff_db
        fitting = bisect.bisect(range(1, MAX_PACKET + 1), _BURST_SECONDS, key=self.seconds)
        self.capacity = max(fitting, _USUAL_FRAME)
        self.bytes_per_second = self.capacity / self.seconds(self.capacity)
        #: The time of a frame with one packet of 1500 bytes.
        self.packet_seconds = self.seconds(_USUAL_FRAME)

    def _seconds(self, size: int) -> float:
        samples: int = self._wave._core.burst_len(size, *self.names)
        return (samples + _PADDING_SAMPLES) / self._rate + _PADDING_SECONDS

    def __str__(self) -> str:
        return " ".join(self.names)


def link_modes(wave: waveform, rate: float) -> list[link_mode]:
    """From the most robust to the fastest."""
    return [link_mode(wave, rate, names) for names in LADDER]


@functools.lru_cache(64)
def _backoff_db(wave: waveform, names: tuple[str, str]) -> float:
    """Measured on a burst, as it depends on the waveform and on how far its peaks are cancelled."""
    burst = transmitter(wave).send(bytes(1000), *names, evm_db=EVM_BUDGET)
    return float(-10 * np.log10(np.mean(np.abs(burst) ** 2)))
