# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweep from start to end: gains, calibration, the amplifier's model, and every scheme."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import amplifier
from ..amplifier.alignment import synchronized
from ..analysis.link import output_power, signals
from ..analysis.parallel import generator, progress
from ..analysis.peaks.methods import RATE
from ..link.modem import transmit
from ..link.waveforms import waveform
from ..powers import decibels
from .bench import bench
from .calibration import calibrate
from .captures import capture, recorder
from .curves import point
from .ranging import measure_staircase, set_gains
from .schemes import BACKOFFS_DB, CURVE_BATCHES, batch, plan, trace
from .verdicts import findings, judge

# A burst is lined up only if it stands this far over the noise.
_LEAST_SNR_DB, _MOST_BACKOFF_DB = 9, 30
# The model learns from plain OFDM that often reaches full scale, and from some that seldom does.
_TRAINING_BACKOFFS_DB = (6, 11)
_TRAINING_BATCH = 2**32 - 2
# What is sent before anything is read, which bounds the memory.
_MOST_SAMPLES_AT_ONCE = 2**22
# For the progress bar: the usual bursts before the schemes, and those around a batch's limit.
_FIRST_BURSTS, _BURSTS_AT_LIMIT, _SCHEMES = 12, 2.5, 6


def measure(radios: bench, given: plan, workers: int = 1) -> findings:
    """Raises `unmeasurable` if the set-up allows no figure at all."""
    each = CURVE_BATCHES * len(BACKOFFS_DB) + _BURSTS_AT_LIMIT * given.batches
    with progress("Sweep", round(_FIRST_BURSTS + _SCHEMES * each)) as bar:

        def advance(bursts: int = 1) -> None:
            bar.update(min(bursts, bar.total - bar.n))

        ready = sweep(radios, given, workers, advance)
        model = ready.fitted_model()
        traces = ready.traces(model, predistorted=False)
        radios.set_predistortion(model)
        traces += ready.traces(amplifier.soft_limiter(), predistorted=True)
        radios.set_predistortion(None)
        drift_db = measure_staircase(ready.tape).most_db - ready.stairs.most_db
    return judge(traces, given, ready.stairs, ready.receiver, model, ready.nmse_db, drift_db)


class sweep:
    """Making one sets the gains, and calibrates the receiver."""

    def __init__(
        self, radios: bench, given: plan, workers: int, advance: Callable[..., None]
    ) -> None:
        self._radios, self._given, self._advance = radios, given, advance
        self.tape = recorder(radios, workers)
        self.stairs = set_gains(radios, self.tape, advance)
        self.tape.refuses_clipping = True
        self.receiver = calibrate(radios, self.tape)
        self._most_backoff_db = min(self.stairs.snr_db - _LEAST_SNR_DB, _MOST_BACKOFF_DB)
        self.nmse_db = math.nan

    def fitted_model(self) -> amplifier.memory_polynomial:
        wave, random = self._given.plain.wave, generator(self._given.seed, _TRAINING_BATCH)
        bodies = [
            transmit([random.bytes(2000)], wave, "16qam", interpolation=RATE, backoff_db=backoff_db)
            for backoff_db in _TRAINING_BACKOFFS_DB
        ]
        [got] = self.tape.exchange([np.concatenate(bodies)], lambda _, got: got.if_whole())
        # Unlike `body`, this does not take the amplifier's own phase for the oscillators'.
        pair = synchronized(got.sent, self.receiver.unmirrored(got).received)
        sent, output = pair.sent, self.receiver.equalised(pair.received)
        model = amplifier.fit(sent, output)
        self.nmse_db = model.nmse_db(sent, output)
        self._radios.label(model)
        return model

    def traces(self, model: amplifier.model, predistorted: bool) -> list[trace]:
        """`model` is the amplifier as the transmitter sees it."""
        given = self._given
        selection = signals.scheme(
            f"Class III, U = {given.candidates}", waveform(given.fft_len, given.candidates)
        )
        traces = [trace(one, given, predistorted) for one in (given.plain, selection)]
        self._measure([step for one in traces for step in one.along_curve(BACKOFFS_DB)])
        least_evm_db = min(at.evm_db for at in traces[1].curve())
        cancelling = replace(selection, name=f"{selection.name}, cancel", cancels=True)
        traces.append(trace(self._tuned(cancelling, model, least_evm_db), given, predistorted))
        self.follow(traces)
        return traces

    def follow(self, traces: list[trace]) -> None:
        """Measures until each has found its limit, or has none."""
        most_db = self._most_backoff_db
        while steps := [step for one in traces for step in one.still_to_measure(most_db)]:
            self._measure(steps)

    def _tuned(
        self, one: signals.scheme, model: amplifier.model, least_evm_db: float
    ) -> signals.scheme:
        """With the budget that `gr-slm link` would choose for this amplifier.

        No model has the error that stays at any level, such as the transmitter's image and its
        phase noise, so the limit is first lowered by that.
        """
        given, limit = self._given, 10 ** (self._given.wanted.evm_db / 10)
        left_db = float(decibels(max(limit - 10 ** (least_evm_db / 10), limit / 10)))
        conditions = output_power.conditions(
            given.load, model, round(left_db, 1), given.wanted.leakage_db, given.seed
        )
        count = max(min(given.load.batch_packets(given.plain.wave), given.packets // 2), 2)
        return output_power._tuned(conditions, count, one)

    def _measure(self, steps: list[tuple[batch, float]]) -> None:
        at_once = max(_MOST_SAMPLES_AT_ONCE // steps[0][0].length, 1)
        for first in range(0, len(steps), at_once):
            self._measure_together(steps[first : first + at_once])

    def _measure_together(self, steps: list[tuple[batch, float]]) -> None:
        def read(number: int, got: capture) -> point | None:
            (one, backoff_db), output = steps[number], self.receiver.restored(got)
            if output is None:
                return None
            self._advance()
            return one.read(backoff_db, output, self.receiver, self.stairs.most_db)

        found = self.tape.exchange([one.samples(backoff_db) for one, backoff_db in steps], read)
        for (one, _), at in zip(steps, found, strict=True):
            one.curve.append(at)
