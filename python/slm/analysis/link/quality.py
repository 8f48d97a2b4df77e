# SPDX-License-Identifier: GPL-3.0-or-later
"""What a signal analyser sees behind the amplifier: power, EVM, leakage and the 802.11a mask."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from ...amplifier import model
from ...checks import Complex, Floats
from ...powers import decibels, power
from .. import spectra
from ..peaks.methods import RATE
from .signals import batch, first_payload_symbol, knowledge, traffic

# Frequencies are given for 802.11a's 20 MS/s, and scale with the sample rate.
CHANNEL_MHZ = 20
MEGAHERTZ: Floats = spectra.FREQUENCIES * RATE * CHANNEL_MHZ
_MASK_MHZ, _MASK_DBR = (9, 11, 20, 30), (0, -20, -28, -40)
MASK_DBR: Floats = np.interp(np.abs(MEGAHERTZ), _MASK_MHZ, _MASK_DBR)


@dataclass(frozen=True)
class reading:
    """Sums over `batches` batches, so that readings add. Power is relative to saturation."""

    batches: int
    output_power: float
    error_share: float
    overdriven_share: float
    spectrum: Floats

    def __add__(self, other: "reading") -> "reading":
        return reading(*(mine + getattr(other, name) for name, mine in vars(self).items()))

    @property
    def output_db(self) -> float:
        return float(decibels(self.output_power / self.batches))

    @property
    def evm_db(self) -> float:
        return float(decibels(self.error_share / self.batches))

    @property
    def overdriven(self) -> float:
        return self.overdriven_share / self.batches

    @property
    def leakage_db(self) -> float:
        """The power in the middle 18 MHz of the worse adjacent channel, over that of its own."""
        half, apart = _MASK_MHZ[0] / CHANNEL_MHZ / RATE, 1 / RATE
        lower, own, upper = (
            spectra.band_power(self.spectrum, centre - half, centre + half)
            for centre in (-apart, 0, apart)
        )
        return float(decibels(max(lower, upper) / own))

    @property
    def spectrum_dbr(self) -> Floats:
        return decibels(self.spectrum / self.spectrum.max())

    @property
    def mask_margin_db(self) -> float:
        """Negative where the spectrum passes the mask."""
        return float((MASK_DBR - self.spectrum_dbr)[np.abs(MEGAHERTZ) > _MASK_MHZ[0]].min())


class analyser:
    """Knows what was sent, and takes out each carrier's gain as a perfect equaliser would."""

    def __init__(self, sent: batch, load: traffic, knowing: knowledge | None = None) -> None:
        self._sent, self._knowing, wave = sent, knowing, sent.wave
        self._carriers = wave.mode(load.modulation, load.fec).layout.data
        self._first = first_payload_symbol(wave)
        self._reference = self._payload(sent.rows)
        # Points that a method moves outward stand no further from the others.
        self._point_power = power(self._reference).mean()
        if knowing:
            self._carriers = knowing.way.carriers
            self._reference = self._payload(knowing.expected)

    def amplify(
        self, rows: Complex, amplifier: model | None, backoff_db: float
    ) -> tuple[Complex, reading]:
        """`rows` have mean power 1. The output has saturation at 1; None is a linear amplifier."""
        overdriven = 0
        if amplifier is not None:
            driven = rows.ravel() * np.float32(amplifier.saturation * 10 ** (-backoff_db / 20))
            overdriven = amplifier._overdriven(driven)
            rows = amplifier._apply(driven).reshape(rows.shape) / np.float32(amplifier.peak_output)
        output_power, heard = self._sent.mean_power(rows), rows
        if known := self._knowing:
            heard = known.way.expanded(rows * np.float32(known.amplitude * output_power**-0.5))
        return rows, reading(
            1,
            output_power,
            self._error_share(self._payload(heard)),
            overdriven / (len(rows) * self._sent.length),
            spectra.summed_spectrum(rows.ravel()),
        )

    def _payload(self, rows: Complex) -> Complex:
        """The data carriers, one symbol to a row."""
        wave = self._sent.wave
        period = RATE * wave.symbol_len
        symbols = rows[:, self._first * period : self._sent.length // period * period]
        # Midway in the clean part of the prefix, so that memory to either side does no harm.
        start = RATE * (wave.prefix + wave.window) // 2
        bodies = symbols.reshape(-1, period)[:, start : start + RATE * wave.fft_len]
        return scipy.fft.fft(bodies)[:, self._carriers]

    def _error_share(self, received: Complex) -> float:
        sent, count = self._reference, len(received)
        gains = (received * sent.conj()).sum(axis=0, dtype=complex) / power(sent).sum(axis=0)
        # Fitting the gains has used up one symbol's worth of the error.
        return float(
            power(received / gains - sent).mean() / self._point_power * count / (count - 1)
        )
