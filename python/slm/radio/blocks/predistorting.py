# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the predistorter of SLM Radio Sink in line with the radio's settings."""

from os import PathLike

from ... import amplifier
from ...amplifier.predistortion import LEAST_OVERSAMPLING, is_undersampled
from ..units import hertz

#: A model, the file that holds one, or nothing.
source = amplifier.model | str | PathLike[str] | None


def chosen_model(given: source) -> amplifier.model | None:
    if given is None or isinstance(given, amplifier.model):
        return given
    if not isinstance(given, str | PathLike):
        raise TypeError(
            f"predistort must be an amplifier model or its file, not {type(given).__name__}"
        )
    try:
        return amplifier.load(given) if given else None
    except OSError as error:
        raise ValueError(
            f"the amplifier model {given} cannot be read ({error.strerror}); gr-slm sweep --save "
            "and gr-slm fit --save write such files"
        ) from None


class predistorting:
    """A design may take a second, so the last one is kept, even while there is no `model`."""

    def __init__(self, model: amplifier.model | None) -> None:
        self.model = model
        self._designed_for: object = None
        self._undo: amplifier.predistorter | None = None

    def follow(self, now: amplifier.measurement) -> tuple[amplifier.predistorter | None, list[str]]:
        """The predistorter for these settings, and the reasons why it may fall short."""
        if self.model is None:
            return None, []
        assert now.sample_rate
        assert now.link_rate
        oversampling = now.sample_rate / now.link_rate
        wanted = self.model, self.model.measurement, now.sample_rate, oversampling
        if self._undo is None or wanted != self._designed_for:
            self._undo = amplifier.predistorter._quietly(
                self.model, oversampling, now.sample_rate, full_scale=1
            )
            self._designed_for = wanted
        cautions = [
            f"{mismatch}; go back to that setting, or measure again"
            for mismatch in self.model.measurement.mismatches(now)
        ]
        if is_undersampled(oversampling):
            cautions.append(
                f"the predistorted signal is {LEAST_OVERSAMPLING} times as wide as the link, too "
                f"wide for a radio at {hertz(now.sample_rate, 'S/s')}, so it will leak more; give "
                f"--radio-rate {4 * now.link_rate / 1e6:g}M, or lower --rate"
            )
        return self._undo, cautions + self._undo._cautions
