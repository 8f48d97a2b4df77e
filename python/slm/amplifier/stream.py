# SPDX-License-Identifier: GPL-3.0-or-later
"""The amplifier block."""

from typing import Any

import numpy as np
from gnuradio import gr

from .. import checks
from . import models


class block(gr.sync_block):
    """Sends a stream through an amplifier model.

    An input at `level_db` (dB relative to amplitude 1) drives it `backoff_db` below saturation.
    With `unit_gain`, the output is scaled back so that only the distortion remains; otherwise it
    is the amplifier's own, and falls as the back-off grows. A memory polynomial delays the
    samples, but not their tags, by its taps ahead.
    """

    def __init__(
        self,
        model: models.model,
        backoff_db: float = 0.0,
        level_db: float = 0.0,
        unit_gain: bool = True,
    ) -> None:
        models.checked_model(model)
        gr.sync_block.__init__(self, "slm_amplifier", [np.complex64], [np.complex64])
        self._model, self._unit_gain = model, bool(unit_gain)
        self._memory = np.zeros(model._behind + model._ahead, np.complex64)
        self._overdriven = 0
        self.set_backoff_db(backoff_db)
        self.set_level_db(level_db)

    def set_backoff_db(self, backoff_db: float) -> None:
        self._backoff_db = checks.real("backoff_db", backoff_db, -100, 100)

    def set_level_db(self, level_db: float) -> None:
        self._level_db = checks.real("level_db", level_db, -200, 200)

    def overdriven(self) -> int:
        """How many samples have driven a fitted model past its data."""
        return self._overdriven

    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        model, output = self._model, output_items[0]
        count = len(output)
        drive = model.saturation * 10 ** (-(self._backoff_db + self._level_db) / 20)
        with np.errstate(all="ignore"):
            driven = input_items[0][:count] * np.float32(drive)
            self._watch(model._overdriven(driven))
            joined = np.concatenate([self._memory, driven])
            output[:] = model._apply(joined)[model._behind :][:count]
            if self._unit_gain:
                output *= np.complex64(1 / (drive * model.gain))
        self._memory = joined[count:]
        return count

    def _watch(self, overdriven: int) -> None:
        if overdriven and not self._overdriven:
            gr.logger(self.alias()).warn(
                "the amplifier model is driven past its data, where it only limits; back off, or "
                "fit it to a harder drive"
            )
        self._overdriven += overdriven
