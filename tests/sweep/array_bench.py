# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter and a receiver on arrays, with every fault of a real pair at a known size."""

import contextlib
from dataclasses import dataclass, field
from unittest import mock

import numpy as np
from gnuradio import slm
from gnuradio.slm.analysis.link import output_power, signals

# An R820T's, in dB. Its driver reads back the gain that was asked for.
RX_GAINS = np.array([0, 3.7, 8.7, 12.5, 16.6, 20.7, 25.4, 29.7, 33.8, 38.6, 42.1, 49.6])
QUEUE = 20_000


def amplitude(db):
    return 10 ** (db / 20)


def simulated(schemes, load, amplifier, limits, seed=0):
    """What gr-slm link finds on the two batches of two packets that a sweep of four sends."""
    given = output_power.conditions(load, amplifier, *limits, seed)
    with (
        mock.patch.object(signals, "_BATCH_SAMPLES", 1),
        mock.patch.object(output_power, "LEAST_BATCHES", 2),
    ):
        return [found for _, found in output_power.compare(schemes, given, 4, 1)]


@dataclass
class array_bench:
    amplifier: slm.amplifier.model = field(default_factory=lambda: slm.amplifier.rapp(2))
    #: At this gain, full scale is the amplifier's saturation.
    saturating_gain: float = 20
    gain_range: tuple = (8, 30)
    #: The saturated output in dBFS, at the receiver's least gain.
    level_db: float = -25
    #: In dBFS at that gain, over the whole band.
    noise_db: float = -85
    offset: float = 0.021
    #: The receiver's filter, and one behind the amplifier.
    taps: tuple = (1,)
    tx_taps: tuple = (1,)
    image: complex = 0
    tx_image: complex = 0
    carrier_leak: float = 0.005
    dc: complex = 0.02
    #: The RMS in dBFS of a DC that wanders over the nearest carriers.
    wander_db: float = -np.inf
    #: The receiver's own amplifier, which saturates at its full scale.
    rx_amplifier: slm.amplifier.model = None
    #: Takes the number of a burst and its samples as they arrive.
    mishap: object = None
    # Only the patience with an unheard burst depends on it.
    sample_rate = 1e4
    rx_gain_range = (0, 49.6)

    def __post_init__(self):
        self.gain, self.rx_gain = self.gain_range[0], 25
        self._memory = np.zeros(len(self.taps) - 1, np.complex64)
        self.gains_used, self.peaks_db = [], []
        self._random, self._undo = np.random.default_rng(5), None
        self._queue, self._time, self._peak = np.zeros(QUEUE, np.complex64), 0, 0

    def set_gain(self, gain):
        self.gain = float(np.clip(np.floor(gain), *self.gain_range))

    def set_rx_gain(self, gain):
        self.rx_gain = float(np.clip(round(gain), *self.rx_gain_range))

    def retune(self, offset):
        self.offset -= offset

    def label(self, model):
        pass

    def set_predistortion(self, model):
        self._undo = model and slm.amplifier.predistorter(model, full_scale=1)

    @property
    def drive(self):
        return self.amplifier.saturation * amplitude(self.gain - self.saturating_gain)

    @property
    def rx_scale(self):
        return amplitude(RX_GAINS[min(np.searchsorted(RX_GAINS, self.rx_gain), len(RX_GAINS) - 1)])

    def output(self, burst):
        """The amplifier's, with its saturation at 1."""
        x = self._undo(burst) if self._undo else burst
        x = x + self.tx_image * x.conj() + self.carrier_leak
        return self.amplifier(x * self.drive) / self.amplifier.peak_output

    @contextlib.contextmanager
    def sending(self, bursts):
        for burst in bursts:
            self._send(burst)
        yield

    def _send(self, burst):
        assert np.abs(burst).max() <= 1 + 1e-6
        arriving = np.convolve(self.output(burst), self.tx_taps).astype(np.complex64)
        if self.mishap:
            arriving = self.mishap(len(self.gains_used), arriving)
        self.gains_used.append(self.gain)
        gap = np.zeros(self._random.integers(0, 900), np.complex64)
        self._queue = np.concatenate([self._queue, gap, arriving])

    def is_sending(self):
        return len(self._queue) > QUEUE

    def receive(self):
        count = max(len(self._queue) - QUEUE, 8192)
        queue = np.pad(self._queue, (0, count + QUEUE - len(self._queue)))
        samples, self._queue = queue[:count], queue[count:]
        turns = self.offset * (self._time + np.arange(count)) % 1
        self._time += count
        samples = samples * np.exp(2j * np.pi * turns.astype(np.float32)) * amplitude(self.level_db)
        joined = np.concatenate([self._memory, samples])
        samples, self._memory = np.convolve(joined, self.taps, "valid"), joined[count:]
        samples = (samples + amplitude(self.noise_db) * self._noise(count)) * self.rx_scale
        if self.rx_amplifier:
            samples = self.rx_amplifier(samples)
        samples = samples + self.image * samples.conj() + self.dc
        if self.wander_db > -np.inf:
            knots = np.arange(0, count + 64, 64)
            samples += amplitude(self.wander_db) * np.interp(
                np.arange(count), knots, self._noise(len(knots))
            )
        parts = np.clip(samples.astype(np.complex64).view(np.float32), -1, 1)
        self._peak = max(self._peak, np.abs(parts).max())
        return (np.round(parts * 127) / 127).view(np.complex64)

    def peak_db(self):
        self.peaks_db.append(20 * np.log10(self._peak + 1e-9))
        self._peak = 0
        return self.peaks_db[-1]

    def _noise(self, count):
        return self._random.standard_normal(2 * count, np.float32).view(np.complex64) / np.sqrt(2)
