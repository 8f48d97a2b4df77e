# SPDX-License-Identifier: GPL-3.0-or-later
"""An amplifier's output as a second radio would capture it."""

import numpy as np
from gnuradio import slm
from gnuradio.slm import amplifier

#: A soft knee, whose distortion echoes two samples later.
ECHOING = amplifier.memory_polynomial(
    [[2, 0, -1.9, 0.85], [0, 0, 0, 0], [0, 0.1j, -0.35j, 0.1j]], peak_output=0.95, gain=2
)
_SINC_REACH = 24


def probe(rng, packets=3):
    """Plain OFDM at 4x, which often reaches full scale."""
    data = [rng.bytes(1000) for _ in range(packets)]
    return slm.transmit(data, slm.waveform(64, 1), "16qam", gap=200, interpolation=4, backoff_db=7)


def heard(rng, samples, delay=300.37, ppm=100, frequency=0.038, snr_db=30, dc=0):
    """With 8 bits. Sample n arrives at `delay + n (1 + ppm / 1e6)`, by a windowed sinc."""
    places = np.arange(len(samples) + int(delay) + 100)
    times = (places - delay) / (1 + ppm / 1e6)
    whole = np.floor(times).astype(int)
    padded, late = np.append(samples, 0), np.zeros(len(places), complex)
    sine = np.sin(np.pi * (times - whole + 1e-9)) / np.pi
    for lag in range(1 - _SINC_REACH, _SINC_REACH + 1):
        source, apart = whole + lag, times - whole - lag + 1e-9
        weights = sine * (-1) ** abs(lag) / apart * (1 - (apart / _SINC_REACH) ** 2) ** 3
        late += weights * padded[np.where((source >= 0) & (source < len(samples)), source, -1)]
    level = np.std(samples)
    noise = rng.standard_normal(2 * len(late)).view(complex) * 10 ** (-snr_db / 20) / np.sqrt(2)
    arrived = late * np.exp(2j * np.pi * frequency * places) + level * (noise + dc)
    step = np.abs(arrived).max() / 100
    return (np.round(arrived / step) * step).astype(np.complex64)


def learned(true, rng, packets=3):
    """A model from such a capture. A formula is driven to 2.5 times its saturation."""
    drive = 1 if isinstance(true, amplifier.memory_polynomial) else 2.5
    x = probe(rng, packets) * np.float32(drive * true.saturation)
    return amplifier.fit(x, heard(rng, true(x)))
