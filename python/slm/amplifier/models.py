# SPDX-License-Identifier: GPL-3.0-or-later
"""What all amplifier models share, and those without memory."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Complex
from .measurements import measurement


class model(ABC):
    """`model(x)` is the output for the input samples `x`, in step with them.

    Attributes:
        saturation: the input amplitude that back-off is counted from.
        peak_output: the output amplitude that output back-off is counted from.
        gain: the complex gain of the linear part.
        measurement: the radio and the settings that it was measured with, as far as they are known.
    """

    saturation: float = 1.0
    peak_output: float = 1.0
    gain: complex = 1.0
    measurement: measurement = measurement()
    # How many earlier and later input samples an output depends on.
    _behind = 0
    _ahead = 0

    def __call__(self, x: ArrayLike) -> Complex:
        samples = checks.complex_array("x", x)
        with np.errstate(all="ignore"):
            return self._apply(samples.reshape(-1)).reshape(samples.shape)

    def _overdriven(self, x: Complex) -> int:
        """How many samples lie where the model is only a guess."""
        return 0

    @abstractmethod
    def _apply(self, x: Complex) -> Complex: ...


class soft_limiter(model):
    """Linear up to amplitude 1 and flat above: an amplifier behind perfect predistortion."""

    def _apply(self, x: Complex) -> Complex:
        return limited(x, 1)

    def __repr__(self) -> str:
        return "soft_limiter()"


class rapp(model):
    """A solid-state amplifier: amplitude r becomes r / (1 + r^2p)^(1/2p), and the phase stays."""

    def __init__(self, p: float = 3) -> None:
        self.p = checks.real("p", p, 0.1, 1000)

    def _apply(self, x: Complex) -> Complex:
        amplitude = np.abs(x)
        # Folded about 1, so that no power overflows.
        above = np.maximum(amplitude, 1)
        folded = np.minimum(amplitude, 1) / above
        return x * ((1 + folded ** (2 * self.p)) ** (-0.5 / self.p) / above)

    def __repr__(self) -> str:
        return f"rapp(p={self.p:g})"


class saleh(model):
    """A travelling-wave tube; the defaults are Saleh's own.

    Amplitude r becomes alpha_a r / (1 + beta_a r²), and the phase advances by
    alpha_phi r² / (1 + beta_phi r²) radians. Saturation is the peak of the first curve.
    """

    def __init__(
        self,
        alpha_a: float = 2.1587,
        beta_a: float = 1.1517,
        alpha_phi: float = 4.0033,
        beta_phi: float = 9.1040,
    ) -> None:
        self.alpha_a = checks.real("alpha_a", alpha_a, 1e-6, 1e6)
        self.beta_a = checks.real("beta_a", beta_a, 1e-6, 1e6)
        self.alpha_phi = checks.real("alpha_phi", alpha_phi, -1e6, 1e6)
        self.beta_phi = checks.real("beta_phi", beta_phi, 0, 1e6)
        self.gain = self.alpha_a
        self.saturation = 1 / math.sqrt(self.beta_a)
        self.peak_output = self.alpha_a * self.saturation / 2

    def _apply(self, x: Complex) -> Complex:
        squared = np.minimum(np.abs(x), 1e15) ** 2
        phase = self.alpha_phi * squared / (1 + self.beta_phi * squared)
        scaled = x * (self.alpha_a / (1 + self.beta_a * squared))
        return scaled * (np.cos(phase) + np.complex64(1j) * np.sin(phase))

    def __repr__(self) -> str:
        return f"saleh({self.alpha_a:g}, {self.beta_a:g}, {self.alpha_phi:g}, {self.beta_phi:g})"


def checked_model(value: object) -> model:
    if not isinstance(value, model):
        raise TypeError(f"model must come from slm.amplifier, not be {type(value).__name__}")
    return value


def limited(x: Complex, most: float) -> Complex:
    """Amplitudes cut to `most`, at their own phase."""
    return x * (np.float32(most) / np.maximum(np.abs(x), np.float32(most)))
