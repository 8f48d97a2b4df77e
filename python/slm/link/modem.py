# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link on NumPy arrays."""

import math
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .. import slm_python as native
from ..checks import Complex
from .waveforms import MAX_PACKET, checked_mode, waveform

INTERPOLATIONS = (1, 2, 4)
MAX_SAMPLES = 2**31


@dataclass(frozen=True)
class reception:
    """A burst whose header was read. `intact` says whether the CRC of `data` holds.

    `slm` says whether selection was on, `start` is the burst's first sample, `frequency_offset`
    is in carriers, `confidence` is the least among the payload's indices, and `symbols` are its
    equalised data carriers. `indices` has the candidate found for each symbol, the header's first.
    `level_dbfs` is the burst's mean power against a magnitude of 1, and `channel` is the channel
    estimate in FFT order.
    """

    data: bytes
    intact: bool
    modulation: str
    fec: str
    slm: bool
    sequence: int
    start: int
    snr_db: float
    evm_db: float
    frequency_offset: float
    confidence: float
    symbols: Complex = field(repr=False, compare=False)
    indices: list[int] = field(repr=False)
    level_dbfs: float = math.nan
    channel: Complex = field(
        default_factory=lambda: np.zeros(0, np.complex64), repr=False, compare=False
    )


class transmitter:
    """Turns packets into bursts one at a time, and numbers them from 0."""

    def __init__(self, wave: waveform, interpolation: int = 1) -> None:
        self._core = native.transmitter(
            checks.instance("wave", wave, waveform)._core,
            checks.choice("interpolation", interpolation, INTERPOLATIONS),
        )
        self._lock = threading.Lock()

    def send(
        self,
        packet: bytes,
        modulation: str = "qpsk",
        fec: str = "none",
        *,
        backoff_db: float | None = None,
        enabled: bool = True,
        target_db: float | None = None,
        evm_db: float | str | None = None,
    ) -> Complex:
        """The burst for 1 to 8192 bytes. No sample's magnitude exceeds 1.

        `backoff_db` is the mean power below full scale; by default it is as high as the peaks
        allow. `enabled` switches selection, and `target_db` ends each search at that PAPR.
        With `evm_db`, the peaks that remain are cancelled, and the payload's error stays within so
        many dB. A budget past what the mode can bear counts as that limit. "auto" gives the mode
        the most range, and leaves the rarest peaks to the limiter.
        """
        settings = bool(enabled), checks.target_db(target_db), checked_backoff(backoff_db)
        data = _checked_packet("packet", packet)
        with self._lock:
            return self._core.send(
                data, *checked_mode(modulation, fec), *settings, checked_evm(evm_db)
            )

    def last_indices(self) -> list[int]:
        """The candidate that each symbol of the last burst took, the header's first."""
        with self._lock:
            return self._core.indices()

    def counters(self) -> dict[str, int]:
        """sent (packets), limited (samples), symbols, and tried (candidates for those)."""
        with self._lock:
            return self._core.counters()


class receiver:
    """Decodes a stream that arrives in pieces of any size."""

    def __init__(self, wave: waveform) -> None:
        self._core = native.receiver(checks.instance("wave", wave, waveform)._core)
        self._lock = threading.Lock()

    def feed(self, samples: ArrayLike) -> list[reception]:
        """The bursts that end in these samples, damaged ones too."""
        return self._feed(samples, with_symbols=True)

    def counters(self) -> dict[str, int]:
        """bursts, packets, header_failures, crc_failures and missing."""
        with self._lock:
            return self._core.counters()

    def _feed(self, samples: ArrayLike, with_symbols: bool) -> list[reception]:
        stream = checks.complex_array("samples", samples)
        if stream.ndim != 1:
            raise ValueError(f"samples must have one dimension, not the shape {stream.shape}")
        with self._lock:
            return [reception(*row) for row in self._core.feed(stream, with_symbols)]


def transmit(
    packets: Iterable[bytes],
    wave: waveform,
    modulation: str = "qpsk",
    fec: str = "none",
    gap: int = 0,
    *,
    interpolation: int = 1,
    backoff_db: float | None = None,
    enabled: bool = True,
    target_db: float | None = None,
    evm_db: float | str | None = None,
) -> Complex:
    """One burst per packet, each followed by `gap` zeros. The options are `transmitter.send`'s."""
    source = transmitter(wave, interpolation)
    names = checked_mode(modulation, fec)
    gap = checked_gap(gap)
    checked_evm(evm_db)
    if isinstance(packets, bytes | bytearray | str) or not isinstance(packets, Iterable):
        raise TypeError("packets must be a list of bytes objects; write [packet] for just one")
    checked = [_checked_packet(f"packets[{n}]", packet) for n, packet in enumerate(packets)]
    total = sum(wave.burst_len(len(packet), *names) * interpolation + gap for packet in checked)
    if total > MAX_SAMPLES:
        raise ValueError(
            f"packets and gap make {total} samples, more than {MAX_SAMPLES}; "
            "send them one by one with slm.transmitter"
        )
    samples = np.zeros(total, np.complex64)
    start = 0
    for packet in checked:
        burst = source.send(
            packet,
            *names,
            backoff_db=backoff_db,
            enabled=enabled,
            target_db=target_db,
            evm_db=evm_db,
        )
        samples[start : start + len(burst)] = burst
        start += len(burst) + gap
    return samples


def receive(samples: ArrayLike, wave: waveform) -> list[bytes]:
    """The intact packets in a recording at the Nyquist rate."""
    sink, samples = receiver(wave), checks.numeric("samples", samples)
    if samples.ndim == 1 and samples.dtype.kind != "c" and samples.any():
        raise ValueError(
            f"samples must be complex, not {samples.dtype}; if I and Q alternate, give "
            "samples.astype(np.float32).view(np.complex64)"
        )
    # A channel's delay may have pushed the end of the last burst out of the recording.
    pieces = (samples, np.zeros(wave.symbol_len, np.complex64))
    return [
        got.data for piece in pieces for got in sink._feed(piece, with_symbols=False) if got.intact
    ]


def checked_backoff(backoff_db: float | None, name: str = "backoff_db") -> float | None:
    return None if backoff_db is None else checks.real(name, backoff_db, 0, 120)


def checked_evm(evm_db: float | str | None) -> float | None:
    """As the core takes it."""
    if isinstance(evm_db, str) and evm_db == "auto":
        return -math.inf
    return None if evm_db is None else checks.evm_db(evm_db, 'None, "auto"')


def checked_gap(gap: int) -> int:
    return checks.integer("gap", gap, 0, native.ofdm_tx.max_gap)


def _checked_packet(name: str, packet: Any) -> bytes:
    try:
        view = memoryview(packet)
    except TypeError:
        raise TypeError(f"{name} must be bytes, not {type(packet).__name__}") from None
    if view.itemsize != 1:
        raise TypeError(f"{name} must be bytes, not an array of wider values; use tobytes()")
    if not 1 <= view.nbytes <= MAX_PACKET:
        raise ValueError(
            f"{name} has {view.nbytes} bytes, but a packet has 1 to {MAX_PACKET}; split longer data"
        )
    return view.tobytes()
