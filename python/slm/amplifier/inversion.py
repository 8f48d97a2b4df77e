# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs a predistorter's table and memory terms, which predistorter.h defines."""

from typing import NamedTuple

import numpy as np

from .. import slm_python as native
from ..checks import Complex, Floats
from ..powers import power
from .flattening import Wide
from .models import limited, model
from .polynomial import memory_polynomial

#: The oversampling that a model is taken to have been measured at, unless it records one.
USUAL_OVERSAMPLING = 4
# Half the band of the default carriers, in link rates.
_HALF_BAND = 0.415
# The nearest of this many gains leaves an error under -65 dB.
_TABLE_SIZE = 2049
_CURVE_POINTS = 2**14 + 1
# A formula holds at any drive. This many times its saturation is far enough.
_MOST_DRIVE = 8
# The table ends where 1 dB more input gives only this many dB more output. Rapp's curve with p = 2
# is within 0.1 dB of its limit there, and a fitted curve's ripple has not begun.
_LEAST_SLOPE = 0.04
# A flat stretch under this share of the most output is not saturation.
_LEAST_SATURATED = 0.7
# A fit knows little of the response beyond this many cycles per sample.
_KNOWN_BAND = 0.4

#: The taps and their spacing for a table alone.
NO_MEMORY: tuple[Wide, int] = np.zeros(0, complex), 1
_TAPS = 7
_TRAINING_SAMPLES = 4096
# The training signal is like the transmitter's with its peaks cancelled, sidelobes included.
_TRAINING_BACKOFF_DB, _SIDELOBES_DB = 3.3, -36
# Limits on EVM are some 15 dB looser than those on leakage, so an error in the band counts less.
_IN_BAND_WEIGHT = 0.3
# Empirical: keeps the taps small where the training signal says little about them.
_RIDGE = 3e-3
_STEPS = 4
# Memory terms are left out if the table's error is under the first, or they gain under the second.
_GOOD_ENOUGH_DB, _LEAST_GAIN_DB = -50, 1.5


class table(NamedTuple):
    """The gains for input amplitudes from 0 to 1, and the amplifier's input and output at 1."""

    gains: Complex
    peak_input: float
    peak_output: float


def inverse_table(amplifier: model, full_scale: float) -> table:
    """Inverts the static curves of amplitude and phase, up to where the amplifier saturates."""
    if isinstance(amplifier, memory_polynomial):
        inputs = np.linspace(0, min(amplifier.saturation, full_scale), _CURVE_POINTS)[1:]
        static = _responses(amplifier, _measured_band(amplifier)).mean(axis=0)
        unit = inputs / amplifier.saturation
        outputs = unit * np.polyval(static[::-1], unit)
    else:
        most = min(_MOST_DRIVE * amplifier.saturation, full_scale)
        inputs = np.linspace(0, most, _CURVE_POINTS)[1:]
        outputs = amplifier(inputs).astype(complex)
    sizes = np.abs(outputs)
    if not (np.isfinite(sizes).all() and sizes.max() > 0):
        raise ValueError("the model gives no output that could be straightened; fit it again")
    is_flat = np.diff(sizes) / sizes.max() < _LEAST_SLOPE * np.diff(inputs) / inputs[1:]
    count = 1 + np.argmax(np.append(is_flat & (sizes[1:] > _LEAST_SATURATED * sizes.max()), True))
    inputs, rising = inputs[:count], np.maximum.accumulate(sizes[:count])
    # The first gain serves amplitudes up to half a step.
    levels = np.maximum(np.linspace(0, 1, _TABLE_SIZE), 0.25 / _TABLE_SIZE)
    needed = np.interp(levels * rising[-1], np.append(0, rising), np.append(0, inputs))
    turns = np.interp(needed, inputs, np.unwrap(np.angle(outputs[:count])))
    gains = (needed / levels * np.exp(-1j * turns)).astype(np.complex64)
    return table(gains, float(inputs[-1]), float(rising[-1]))


def memory_terms(
    amplifier: memory_polynomial, static: table, oversampling: float, rate_ratio: float
) -> tuple[Wide, int]:
    """The taps and their spacing, for samples at `rate_ratio` times the rate of the model's taps.

    They minimise the error of the model's output for a training signal, at an equal power. A linear
    filter is no error: the receiver's equaliser undoes it, where undoing it here would raise the
    peaks again. There are no taps if they would not help.
    """
    spacing = max(round(oversampling / USUAL_OVERSAMPLING), 1)
    reach = spacing * (_TAPS // 2)
    if reach > native.predistorter.max_reach:
        return NO_MEMORY
    frequencies = np.fft.fftfreq(_TRAINING_SAMPLES)
    in_band = np.abs(frequencies) * oversampling <= _HALF_BAND
    signal = _training_signal(in_band)
    responses = _responses(amplifier, frequencies * rate_ratio).T
    weights = np.where(in_band, _IN_BAND_WEIGHT, 1)
    # Any linear filter, as it acts in the band; the sidelobes are to stay as they are.
    delays = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(-2, 3) * oversampling / 2))
    spectrum = np.fft.fft(signal)
    filters = np.linalg.qr((spectrum[:, None] * delays)[in_band])[0]
    around = np.pad(signal, reach, "wrap")

    def output(parts: Floats) -> Wide:
        undo = native.predistorter(static.gains, static.peak_input, parts.view(complex), spacing)
        unit = undo.process(around)[reach:-reach].astype(complex) / amplifier.saturation
        return _model_spectrum(unit, responses) / static.peak_output

    parts = np.zeros(2 * _TAPS * native.predistorter.terms)
    size = np.linalg.norm(output(parts)[in_band])

    def errors(parts: Floats) -> Floats:
        found = output(parts)
        linear = filters @ (filters.conj().T @ found[in_band])
        found[in_band] -= linear
        found[~in_band] -= spectrum[~in_band] * size / np.linalg.norm(spectrum[in_band])
        lost_power = 1 - np.linalg.norm(linear) / size
        return np.concatenate([(weights * found / size).view(float), [lost_power], _RIDGE * parts])

    alone = float(np.sum(errors(parts) ** 2))
    if alone < 10 ** (_GOOD_ENOUGH_DB / 10):
        return NO_MEMORY
    from scipy import optimize  # Importing slm should not take SciPy's time.

    def slopes(parts: Floats) -> Floats:
        """With a step that is well above the table's."""
        return optimize.approx_fprime(parts, errors, 0.01)

    best = optimize.least_squares(errors, parts, slopes, method="lm", max_nfev=_STEPS)
    helps = 2 * best.cost < alone * 10 ** (-_LEAST_GAIN_DB / 10)
    return (best.x.view(complex), spacing) if helps else NO_MEMORY


def measured_oversampling(amplifier: model) -> float:
    rate, link_rate = amplifier.measurement.sample_rate, amplifier.measurement.link_rate
    return rate / link_rate if rate and link_rate else USUAL_OVERSAMPLING


def _measured_band(amplifier: model) -> Floats:
    return np.linspace(-1, 1, 33) * _HALF_BAND / measured_oversampling(amplifier)


def _responses(amplifier: memory_polynomial, frequencies: Floats) -> Wide:
    """Of each power's filter, in the shape (frequency, power), less the model's delay."""
    lags = np.arange(len(amplifier.coefficients), dtype=float) - amplifier.ahead

    def turns(cycles: Floats, samples: Floats) -> Wide:
        return np.exp(-2j * np.pi * np.outer(cycles, samples))

    band, delays = _measured_band(amplifier), np.arange(lags[0], lags[-1] + 0.01, 0.02)
    # The taps that a sample of a typical amplitude meets.
    typical = np.polyval(amplifier.coefficients.T[::-1], 0.4)
    delay = delays[np.abs(turns(-delays, band) @ turns(band, lags) @ typical).argmax()]
    known = np.clip(frequencies, -_KNOWN_BAND, _KNOWN_BAND)
    return turns(known, lags - delay) @ amplifier.coefficients


def _model_spectrum(unit: Wide, responses: Wide) -> Wide:
    """The model's output for a periodic input, with its filters applied bin by bin."""
    import scipy.fft

    terms = np.vander(np.abs(unit), len(responses), increasing=True).T * unit
    return (scipy.fft.fft(terms) * responses).sum(axis=0)


def _training_signal(in_band: Wide) -> Complex:
    """Periodic noise in the band, clipped and filtered until its peaks are near 1."""
    random = np.random.default_rng(0)
    carriers, sidelobes = random.standard_normal((2, 2 * len(in_band))).view(complex)
    signal: Wide = np.fft.ifft(carriers * in_band)
    signal *= 10 ** (-_TRAINING_BACKOFF_DB / 20) / np.sqrt(power(signal).mean())
    for _ in range(8):
        signal = np.fft.ifft(np.fft.fft(limited(signal, 0.97)) * in_band)
    return limited(signal + sidelobes * signal.std() * 10 ** (_SIDELOBES_DB / 20) / 2**0.5, 1)
