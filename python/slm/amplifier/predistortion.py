# SPDX-License-Identifier: GPL-3.0-or-later
"""The predistorter, which makes an amplifier linear up to its most output."""

import math
import warnings

import numpy as np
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
        cautions: a sentence for each reason why it may fall short; each is a warning too.
    """

    def __init__(
        self,
        model: models.model,
        oversampling: float = inversion.USUAL_OVERSAMPLING,
        rate: float | None = None,
        full_scale: float | None = None,
    ) -> None:
        self._design(model, oversampling, rate, full_scale)
        for caution in self.cautions:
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
        self.cautions: list[str] = []
        if oversampling < LEAST_OVERSAMPLING * (1 - 1e-6):
            self.cautions.append(
                f"the predistorted signal is {LEAST_OVERSAMPLING} times as wide as the link, but "
                f"is sampled at only {oversampling:.3g} times the link's rate, so it will leak "
                "more; sample at 4 times that rate or more"
            )
        taps, spacing = np.zeros(0, complex), 1
        if isinstance(model, memory_polynomial) and len(model.coefficients) > 1:
            widening = rate_ratio / oversampling * inversion.measured_oversampling(model)
            if widening <= _MOST_WIDENING:
                taps, spacing = inversion.memory_terms(model, static, oversampling, rate_ratio)
            elif rate_ratio != 1:
                self.cautions.append(
                    f"the model was measured at {(measured_rate or 0) / 1e6:g} MS/s, with a signal "
                    f"{widening:.2g} times narrower than this one, so its memory is left "
                    "uncorrected; if the leakage is too high, measure it at this link's rate"
                )
        self.taps = max(len(taps) // native.predistorter.terms, 1)
        self._native = native.predistorter(static.gains, static.peak_input, taps, spacing)


class predistorter_block(native.predistorter_block):
    """Sends a stream through `predistorter(model, oversampling, rate, full_scale)`.

    Memory terms delay the samples, but not their tags, by `delay`. While not `enabled`, samples
    pass unchanged.
    """

    def __init__(
        self,
        model: models.model,
        oversampling: float = inversion.USUAL_OVERSAMPLING,
        rate: float | None = None,
        full_scale: float | None = 1.0,
        *,
        enabled: bool = True,
    ) -> None:
        self.predistorter = predistorter(model, oversampling, rate, full_scale)
        native.predistorter_block.__init__(self, self.predistorter._native, bool(enabled))
        self.delay: int = self.predistorter._native.reach()

    def set_enabled(self, enabled: bool) -> None:
        super().set_enabled(bool(enabled))
