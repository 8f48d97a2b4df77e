# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what the receiver itself does to a signal, so that it can be taken out again."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import signal

from ..analysis import spectra
from ..analysis.link.quality import reading
from ..analysis.parallel import generator
from ..analysis.peaks.methods import RATE
from ..checks import Complex, Floats
from ..powers import decibels, power
from .bench import bench, unmeasurable
from .captures import capture, recorder

# Frequencies are in link rates from the signal's centre.
_CARRIER = 1 / 64
_CARRIERS_END, _NEIGHBOUR = 26.5 * _CARRIER, (0.55, 1.45)
_NEAR_DC = 4.5 * _CARRIER
# The receiver's DC then lies on the unused middle carrier, and yet its DC and its image turn
# against the transmitter's carrier leak and image, which tells the two radios' apart.
_KEPT_OFFSET = 0.1 * _CARRIER
_PROBE_LEN, _PROBE_DB = 2**16, -18
_WIDE_BAND, _EQUALISED = (-1.65, 1.65), 1.5
# On one side only, so that nothing but an image fills the other.
_NARROW_BAND = (6 * _CARRIER, _CARRIERS_END)
# The centre, and where most of the leakage lies; and half the width of a probe there.
_PLACES, _REACH = (-0.8, 0, 0.8), 0.15
_TAPS = 64
_MOST_DROOP_DB = 10
# A figure that lies further under the noise than this share is only known to be small.
_LEAST_SHARE = 0.05


@dataclass(frozen=True)
class calibration:
    """The receiver gives s + `image` conj(s), where s has passed a filter that `taps` undo."""

    image: complex = 0
    taps: Complex = field(default_factory=lambda: np.ones(1, np.complex64))
    #: The power of its noise in each bin of `spectra`, once those two are undone.
    noise: Floats = field(default_factory=lambda: np.zeros(spectra.BINS))
    droop_db: float = 0

    def restored(self, got: capture) -> Complex | None:
        """The burst's body as it left the amplifier, with noise; None if it is torn."""
        body = self.unmirrored(got).body()
        return None if body is None else self.equalised(body)

    def unmirrored(self, got: capture) -> capture:
        """Without the receiver's DC and image."""
        raw = got.received - got.received.mean()
        return got._replace(received=raw - np.complex64(self.image) * raw.conj())

    def equalised(self, body: Complex) -> Complex:
        """Its mean goes too. That is the transmitter's carrier leak, which hits no data carrier."""
        return signal.oaconvolve(body - body.mean(), self.taps, "same")

    def without_noise(self, found: reading, length: int) -> tuple[float, float, float]:
        """The power, the EVM and the leakage in dB, from a reading of `length` samples."""
        output = _less(found.output_power, self.noise.sum())
        error = _less(found.error_share, self._among_carriers(_CARRIERS_END) / output)
        windows = spectra.summed_spectrum(np.ones(length, np.complex64)).sum()
        leakage_db = replace(found, spectrum=found.spectrum - windows * self.noise).leakage_db
        output_db, evm_db, least_db = decibels(np.array([output, error, _LEAST_SHARE])).tolist()
        return output_db, evm_db, max(leakage_db, self.leakage_floor_db(output_db) + least_db)

    def evm_floors_db(self, level_db: float) -> dict[str, float]:
        """The EVM that each of the receiver's faults would give a signal at this level."""
        own = np.abs(spectra.FREQUENCIES) * RATE <= _CARRIERS_END
        even = float(np.median(self.noise[own])) * spectra.BINS / RATE * (2 * _NEAR_DC - _CARRIER)
        dc = max(self._among_carriers(_NEAR_DC) - even, 0)
        return {
            "noise": float(decibels(self._among_carriers(_CARRIERS_END) - dc)) - level_db,
            "image": float(decibels(abs(self.image) ** 2)),
            "DC": float(decibels(dc)) - level_db,
        }

    def leakage_floor_db(self, level_db: float) -> float:
        """Likewise for the noise in the worse neighbour."""
        return float(decibels(max(self._on_each_side(*_NEIGHBOUR)))) - level_db

    def _among_carriers(self, end: float) -> float:
        return sum(self._on_each_side(_CARRIER / 2, end))

    def _on_each_side(self, near: float, far: float) -> list[float]:
        bands = (-far / RATE, -near / RATE), (near / RATE, far / RATE)
        return [spectra.band_power(self.noise, *band) for band in bands]


def calibrate(radios: bench, tape: recorder) -> calibration:
    narrow, wide = _probe(*_NARROW_BAND), _probe(*_WIDE_BAND)
    [offset] = tape.exchange([narrow], lambda _, got: got.frequency)
    radios.retune(offset - _KEPT_OFFSET / RATE)
    captures = tape.exchange([narrow, narrow, wide], lambda _, got: got.if_whole())
    found = calibration(_image(captures[0].received))
    first, second, response = (found.restored(got) for got in captures)
    if first is None or second is None or response is None:
        raise unmeasurable("the signal is too weak or too unsteady to measure; check the cable")
    taps, droop_db = _equaliser(wide, response, _transmitter_gains_db(radios, tape))
    found = replace(found, taps=taps, droop_db=droop_db)
    return replace(found, noise=_noise(found.equalised(first - second)))


def _probe(low: float, high: float) -> Complex:
    """Noise in that band, weak enough for the amplifier to be linear."""
    frequencies = np.fft.fftfreq(_PROBE_LEN) * RATE
    phases = generator(0).random(_PROBE_LEN)
    samples = np.fft.ifft(
        np.exp(2j * np.pi * phases) * (low <= frequencies) * (frequencies <= high)
    )
    return (samples * (10 ** (_PROBE_DB / 20) / samples.std())).astype(np.complex64)


def _image(received: Complex) -> complex:
    """For r = s + b conj(s), the mean of r² is 2b E|s|², and that of |r|² is (1 + |b|²) E|s|²."""
    raw = received.astype(complex) - received.mean()
    square, total = np.mean(raw**2), power(raw).mean()
    return complex(square / (total + np.sqrt(max(total**2 - abs(square) ** 2, 0))))


def _transmitter_gains_db(radios: bench, tape: recorder) -> list[float]:
    """At each of `_PLACES`. Its filter shapes the true leakage, and so must not be undone.

    The receiver is tuned along with the probe, so that its own filter is the same for each.
    """

    def gain_db(_number: int, got: capture) -> float | None:
        body = got.body()
        return None if body is None else float(20 * np.log10(abs(np.vdot(got.sent, body))))

    gains_db = []
    for place in _PLACES:
        radios.retune(place / RATE)
        gains_db += tape.exchange([_probe(place - _REACH, place + _REACH)], gain_db)
        radios.retune(-place / RATE)
    return gains_db


def _equaliser(sent: Complex, received: Complex, kept_db: list[float]) -> tuple[Complex, float]:
    """Its gain in the channel is 1. A filter that droops would hide some of the leakage."""
    shape = {"nperseg": _TAPS, "return_onesided": False, "detrend": False}
    frequencies, crossed = signal.csd(sent, received, **shape)
    response = np.fft.fftshift(crossed / signal.welch(sent, **shape)[1])
    frequencies = np.fft.fftshift(frequencies) * RATE
    response /= 10 ** (np.interp(frequencies, _PLACES, kept_db) / 20)
    response /= response[np.abs(frequencies) <= _CARRIERS_END].mean()
    droop_db = -float(decibels(power(response[np.abs(frequencies) <= _NEIGHBOUR[1]]).min()))
    if droop_db > _MOST_DROOP_DB:
        raise unmeasurable(
            f"the receiver's filter takes {droop_db:.0f} dB from the neighbouring channels, so "
            "their leakage cannot be measured; give a lower --rate"
        )
    known = np.abs(frequencies) <= _EQUALISED
    inverse = np.interp(frequencies, frequencies[known], 1 / response[known], period=RATE)
    taps = np.fft.fftshift(np.fft.ifft(np.fft.ifftshift(inverse)))
    return taps[1:].astype(np.complex64), droop_db


def _noise(difference: Complex) -> Floats:
    """From the difference between two captures of one burst, which has the noise of both.

    A silence would not do: a converter of 8 bits adds its own noise only to a signal.
    """
    spectrum = spectra.summed_spectrum(difference)
    return spectrum * (power(difference).mean() / 2 / max(spectrum.sum(), 1e-100))


def _less(total: float, noise: float) -> float:
    return float(max(total - noise, _LEAST_SHARE * noise))
