# SPDX-License-Identifier: GPL-3.0-or-later
"""Batches of packets as each scheme hands them to the amplifier: at 4x, with mean power 1."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from ...amplifier.models import limited, model
from ...amplifier.predistortion import predistorter, straightened
from ...checks import Complex, Floats, Ints
from ...link.modem import transmitter
from ...link.waveforms import waveform
from ...powers import decibels, power
from ...selection.constellations import constellation_points
from ..peaks.methods import CLIP_ROUNDS, RATE, method, to_carriers, to_time

_PREAMBLE_SYMBOLS = 3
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
    #: Likewise for the transmitter's own canceller, whose budget may be "auto".
    cancels: bool = False
    budget_db: float | str | None = None
    #: Another method, which works on the bursts of `wave`.
    way: method | None = None
    undo: predistorter | None = None

    def through(self, amplifier: model) -> model:
        """All that lies between the bursts and the air."""
        return straightened(amplifier, self.undo) if self.undo else amplifier

    def send(self, load: traffic, count: int, random: np.random.Generator) -> "emission":
        return self.emission_of(make_batch(self.wave, load, count, random), load)

    def emission_of(self, plain: "batch", load: traffic) -> "emission":
        if self.way and (self.way.setting is not None or not self.way.SETTINGS):
            rows = _changed(plain, self.way)
        elif self.budget_db is not None:
            rows, indices = _sent(self.wave, load, plain.packets, self.budget_db)
            plain = _with_candidates(plain, indices)
        else:
            return emission(plain, plain.shaped(self.clip_db))
        # Without the prefixes, whose power differs by chance.
        before, after = (power(_bodies(plain, each)).sum() for each in (plain.rows, rows))
        extra_db = max(0.0, round(float(decibels(after / before)), 4))
        sent = replace(plain, rows=rows).shaped(None)
        if not self.way:
            return emission(plain, sent, extra_db)
        compressed = self.way.compressed(sent)
        scale = plain.mean_power(compressed) ** 0.5
        knowing = knowledge(rows, self.way, scale)
        return emission(plain, compressed / np.float32(scale), extra_db, knowing)


@dataclass(frozen=True)
class batch:
    """One packet to a row: its burst of `length` samples, then a symbol of silence."""

    wave: waveform
    packets: list[bytes]
    length: int
    rows: Complex
    #: The candidate of each symbol after the preamble, in the shape (packet, symbol).
    indices: Ints | None = None

    def mean_power(self, rows: Complex) -> float:
        """Of these rows or others like them, over the time of the bursts."""
        parts = np.ascontiguousarray(rows, np.complex64).view(np.float32)
        return float(np.square(parts).sum()) / (len(rows) * self.length)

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


@dataclass(frozen=True)
class knowledge:
    """What the ideal receiver of a method has: the bursts it expects, and the level to expand."""

    expected: Complex
    way: method
    amplitude: float


@dataclass(frozen=True)
class emission:
    """`rows` go to the amplifier, at mean power 1. `extra_db` of that power carries no data."""

    plain: batch
    rows: Complex
    extra_db: float = 0.0
    knowing: knowledge | None = None

    def peaks_db(self) -> Floats:
        """Of each symbol after the preamble, over the mean power of the bursts."""
        return decibels(power(_periods(self.plain, self.rows)).max(axis=-1))


def make_batch(wave: waveform, load: traffic, count: int, random: np.random.Generator) -> batch:
    packets = [random.bytes(load.size) for _ in range(count)]
    rows, indices = _sent(wave, load, packets, None)
    return batch(wave, packets, rows.shape[1] - RATE * wave.symbol_len, rows, indices)


def first_payload_symbol(wave: waveform) -> int:
    """The shortest burst has one symbol of payload."""
    return wave.burst_len(1, "64qam") // wave.symbol_len - 1


def _bursts(
    wave: waveform, load: traffic, packets: list[bytes], evm_db: float | str | None
) -> Complex:
    return _sent(wave, load, packets, evm_db)[0]


def _sent(
    wave: waveform, load: traffic, packets: list[bytes], evm_db: float | str | None
) -> tuple[Complex, Ints]:
    source, bursts, indices = transmitter(wave, RATE), [], []
    for packet in packets:
        bursts.append(
            source.send(packet, load.modulation, load.fec, backoff_db=_HEADROOM_DB, evm_db=evm_db)
        )
        indices.append(source.last_indices())
    rows = np.pad(np.array(bursts), ((0, 0), (0, RATE * wave.symbol_len)))
    return rows * np.float32(10 ** (_HEADROOM_DB / 20)), np.array(indices)


def _periods(plain: batch, rows: Complex) -> Complex:
    """The symbols after the preamble with their prefixes, in the shape (packet, symbol, sample)."""
    period = RATE * plain.wave.symbol_len
    symbols = rows[:, _PREAMBLE_SYMBOLS * period : plain.length // period * period]
    return symbols.reshape(len(rows), -1, period)


def _bodies(plain: batch, rows: Complex) -> Complex:
    return _periods(plain, rows)[..., RATE * plain.wave.prefix :]


def _with_candidates(plain: batch, indices: Ints) -> batch:
    """A transmitter that cancels peaks may choose other candidates. Its error counts from those."""
    if plain.indices is None or np.array_equal(plain.indices, indices):
        return plain
    phases = plain.wave.header.book.phases
    symbols = to_carriers(_bodies(plain, plain.rows), plain.wave.fft_len)
    change = symbols * (phases[indices] / phases[plain.indices] - 1)
    return replace(plain, rows=_with_added(plain, to_time(change)), indices=indices)


def _changed(plain: batch, way: method) -> Complex:
    """The bursts with the method's changes to header and payload."""
    wave = plain.wave
    scale = np.float32(np.sqrt(len(wave.layout.data) + len(wave.layout.known)))
    symbols = to_carriers(_bodies(plain, plain.rows), wave.fft_len) * scale
    ways = replace(way, points=constellation_points("bpsk")), way
    fields = np.split(symbols, [first_payload_symbol(wave) - _PREAMBLE_SYMBOLS], axis=1)
    changed = [
        own.changed(field.reshape(-1, wave.fft_len)).reshape(field.shape)
        for own, field in zip(ways, fields, strict=True)
    ]
    return _with_added(plain, to_time(np.concatenate(changed, axis=1) - symbols) / scale)


def _with_added(plain: batch, bodies: Complex) -> Complex:
    """The bursts with these added to the symbols after the preamble, and faded as those are."""
    wave, count = plain.wave, len(plain.rows)
    prefix, overlap = RATE * wave.prefix, RATE * wave.window
    fade = np.sin(np.pi / 2 * np.arange(1, overlap + 1) / (overlap + 1)) ** 2
    # One more period takes the end of the last symbol.
    periods = np.pad(np.dstack([bodies[..., -prefix:], bodies]), ((0, 0), (0, 1), (0, 0)))
    periods[..., :overlap] *= fade
    periods[:, 1:, :overlap] += (1 - fade) * bodies[..., :overlap]
    rows, first = plain.rows.copy(), _PREAMBLE_SYMBOLS * RATE * wave.symbol_len
    rows[:, first : first + periods[0].size] += periods.reshape(count, -1)
    return rows
