# SPDX-License-Identifier: GPL-3.0-or-later
"""The predistorter, which makes an amplifier linear up to its most output."""

import math
import warnings

from numpy.typing import ArrayLike

from .. import checks
from .. import slm_python as native
from ..checks import Complex
from . import inversion, models
from .polynomial import memory_polynomial

#: Distortion of the third order is three times as wide as the signal.
LEAST_OVERSAMPLING = 3
# A capture shows the memory a little beyond the band of its signal, and no further.
_MOST_WIDENING = 1.25


def is_undersampled(oversampling: float) -> bool:
    # A driver may give a rate a hair under the one that it was asked for.
    return oversampling < LEAST_OVERSAMPLING * (1 - 1e-6)


class predistorter:
    """`model(undo(x))` is `undo.peak_output * x` for |x| <= 1, and a larger x is limited to 1.

    A table inverts the model's curves of amplitude and phase. If the model has memory that matters,
    memory terms come before the table; the model's linear filter stays, for the receiver's
    equaliser to undo. `oversampling` is the rate of x over that of the link. `rate` is that of x in
    samples a second, and is needed only if it differs from the rate that the model records.

    Attributes:
        peak_output: the amplifier's output amplitude for an input of 1.
        peak_input: the largest amplitude that it gives, in the units of the model's input. That is
            within the model's data, and within `full_scale` if there is one.
        taps: 1 for a table alone.
    """

    def __init__(
        self,
        model: models.model,
        oversampling: float = inversion.USUAL_OVERSAMPLING,
        rate: float | None = None,
        full_scale: float | None = None,
    ) -> None:
        self._design(model, oversampling, rate, full_scale)
        if is_undersampled(oversampling):
            warnings.warn(
                f"the predistorted signal is {LEAST_OVERSAMPLING} times as wide as the link, but "
                f"is sampled at only {oversampling:.3g} times the link's rate, so it will leak "
                "more; sample at 4 times that rate or more",
                stacklevel=2,
            )
        for caution in self._cautions:
            warnings.warn(caution, stacklevel=2)

    @classmethod
    def _quietly(
        cls, model: models.model, oversampling: float, rate: float | None, full_scale: float | None
    ) -> "predistorter":
        """For a caller that tells of the cautions itself."""
        undo = cls.__new__(cls)
        undo._design(model, oversampling, rate, full_scale)
        return undo

    def __call__(self, x: ArrayLike) -> Complex:
        samples = checks.complex_array("x", x)
        return self._native.process(samples.reshape(-1)).reshape(samples.shape)

    def __repr__(self) -> str:
        return f"<predistorter: a table{f' and {self.taps} taps' * (self.taps > 1)}>"

    def _design(
        self, model: models.model, oversampling: float, rate: float | None, full_scale: float | None
    ) -> None:
        models.checked_model(model)
        oversampling = checks.real("oversampling", oversampling, 0.99, 1e3)
        most = math.inf if full_scale is None else checks.real("full_scale", full_scale, 1e-12)
        measured_rate = model.measurement.sample_rate
        rate = None if rate is None else checks.real("rate", rate, 1)
        rate_ratio = rate / measured_rate if rate and measured_rate else 1.0
        static = inversion.inverse_table(model, most)
        self.peak_input, self.peak_output = static.peak_input, static.peak_output
        self._cautions: list[str] = []
        taps, spacing = inversion.NO_MEMORY
        if isinstance(model, memory_polynomial) and len(model.coefficients) > 1:
            widening = rate_ratio / oversampling * inversion.measured_oversampling(model)
            if widening <= _MOST_WIDENING:
                taps, spacing = inversion.memory_terms(model, static, oversampling, rate_ratio)
            elif not is_undersampled(oversampling):
                self._cautions.append(
                    f"this signal is {widening:.2g} times as wide as the one that the model was "
                    "measured with, so the amplifier's memory is left uncorrected; if the leakage "
                    "is too high, measure again at this link's rate"
                )
        self.taps = max(len(taps) // native.predistorter.terms, 1)
        self._gains, self._memory = static.gains, (taps, spacing)
        self._native = self._scaled(1)

    def _scaled(self, factor: float) -> native.predistorter:
        return native.predistorter(factor * self._gains, factor * self.peak_input, *self._memory)


class straightened(models.model):
    """An amplifier behind a predistorter. Back-off counts from the predistorter's input of 1."""

    def __init__(self, amplifier: models.model, undo: predistorter) -> None:
        self._amplifier, self._undo = amplifier, undo
        self.peak_output, self.gain = amplifier.peak_output, undo.peak_output

    def _apply(self, x: Complex) -> Complex:
        return self._amplifier._apply(self._undo(x))


class predistorter_block(native.predistorter_block):
    """Sends a stream through `predistorter(model, oversampling, rate)`, within a full scale of 1.

    If the amplifier is `simulated`, the output is for `block(model)` instead: 1 is then the model's
    saturation, which the output may pass. Memory terms delay the samples, but not their tags, by
    `delay`. While not `enabled`, samples pass unchanged.
    """

    def __init__(
        self,
        model: models.model,
        oversampling: float = inversion.USUAL_OVERSAMPLING,
        rate: float | None = None,
        *,
        simulated: bool = False,
        enabled: bool = True,
    ) -> None:
        undo = predistorter(model, oversampling, rate, None if simulated else 1)
        scaled = undo._scaled(1 / model.saturation if simulated else 1)
        native.predistorter_block.__init__(self, scaled, bool(enabled))
        self.delay: int = scaled.reach()

    def set_enabled(self, enabled: bool) -> None:
        super().set_enabled(bool(enabled))
