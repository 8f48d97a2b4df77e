# SPDX-License-Identifier: GPL-3.0-or-later
"""Our link and its rivals, in the one form that thresholds.py measures."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import limiter
import liquid
import numpy as np
from flowgraphs import STOCK_BYTES, stock_bursts, stock_deliveries
from gnuradio import slm
from limiter import INTERPOLATION, Samples

POOL, PACKET_BYTES = 250, 1000
# So far under full scale that our transmitter's own limiter does nothing.
LINEAR_DB = 30


class link(Protocol):
    #: With an LDPC code, loss falls so steeply with SNR that fewer packets find the threshold.
    steep: bool
    #: How many bursts the receiver is given at a time.
    batch: int
    #: Interpolated, at unit power and not clipped.
    bursts: Samples
    bits_a_sample: float

    def lost(self, numbers: list[int], heard: list[Samples]) -> int:
        """How many of these rows of `bursts` did not arrive."""


def _packets() -> list[bytes]:
    random = np.random.default_rng(1)
    return [random.bytes(PACKET_BYTES) for _ in range(POOL)]


@dataclass
class ours:
    modulation: str
    fec: str
    candidates: int = 8
    evm_db: float | str | None = None
    #: The bursts pass the filter that interpolates the rivals'.
    filtered: bool = False
    #: The receiver is given the indices.
    told: bool = False
    #: Only the bursts whose header was read count.
    payload_only: bool = False

    batch = 10

    def __post_init__(self) -> None:
        mode, wave = (self.modulation, self.fec), slm.waveform(candidates=self.candidates)
        self.steep = self.fec.startswith("ldpc")
        self.bits_a_sample = 8 * PACKET_BYTES / wave.burst_len(PACKET_BYTES, *mode)
        self._source, self._sink = slm.transmitter(wave, INTERPOLATION), slm.receiver(wave)
        self._packets, self._indices, rows = _packets(), [], []
        for packet in self._packets:
            rows.append(self._send(packet, LINEAR_DB))
            self._indices.append(self._source.last_indices())
        # With this scale, a back-off here is the transmitter's own `backoff_db`.
        bursts = np.array(rows) * np.float32(10 ** (LINEAR_DB / 20))
        self.bursts = limiter.filtered(bursts) if self.filtered else bursts

    @cached_property
    def default_backoff_db(self) -> float:
        """What the transmitter takes when it is given none; a canceller's varies a little."""
        powers = [
            np.sum(np.abs([self._send(each, backoff_db) for each in self._packets[:20]]) ** 2)
            for backoff_db in (None, LINEAR_DB)
        ]
        return float(LINEAR_DB - 10 * np.log10(powers[0] / powers[1]))

    def lost(self, numbers: list[int], heard: list[Samples]) -> int:
        count = 0
        for number, samples in zip(numbers, heard, strict=True):
            if self.told:
                self._sink._core.tell_indices(self._indices[number])
            got = self._sink._feed(samples, with_symbols=False)
            if got or not self.payload_only:
                count += self._packets[number] not in [each.data for each in got if each.intact]
        return count

    def _send(self, packet: bytes, backoff_db: float | None) -> Samples:
        return self._source.send(
            packet, self.modulation, self.fec, backoff_db=backoff_db, evm_db=self.evm_db
        )


class stock:
    """digital.ofdm_tx and ofdm_rx, with uncoded QPSK."""

    steep, batch = False, 100

    def __init__(self) -> None:
        bursts = stock_bursts(POOL, STOCK_BYTES)
        self.bits_a_sample = 8 * STOCK_BYTES / bursts.shape[1]
        self.bursts = limiter.interpolated(bursts)

    def lost(self, numbers: list[int], heard: list[Samples]) -> int:
        # The silence pushes the last packet out of the flowgraph.
        stream = np.pad(np.concatenate(heard), (0, 8000))
        return len(numbers) - round(stock_deliveries(stream, STOCK_BYTES))


class liquid_dsp:
    steep, batch = False, 50

    def __init__(self, modulation: str, fec: str) -> None:
        bursts = liquid.bursts(_packets(), modulation, fec)
        self.bits_a_sample = 8 * PACKET_BYTES / bursts.shape[1]
        self.bursts = limiter.interpolated(bursts)

    def lost(self, numbers: list[int], heard: list[Samples]) -> int:
        return len(numbers) - liquid.deliveries(np.concatenate(heard))
