# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a recording into the receiver, at the link's rate and centre."""

import bisect
import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from .. import slm_python as native
from ..checks import Complex
from ..link.modem import receiver
from ..radio import devices
from ..radio.diagnosis.examiner import examiner
from ..radio.diagnosis.findings import origin
from ..radio.units import hertz
from ..recordings import recording
from ..transfer.listener import listener
from .settings import outcome, reception


class playback:
    """`radio_rate` and `offset` override what the recording says of itself."""

    def __init__(
        self,
        samples: recording,
        how: reception,
        frequency: float | None = None,
        radio_rate: float | None = None,
        offset: float | None = None,
    ) -> None:
        self._recording, self._how, self._rate = samples, how, how.rate
        self._radio_rate = radio_rate or samples.sample_rate or how.rate
        # A recording that states no rate is taken to have the link's.
        self._has_rate = bool(radio_rate) or self._radio_rate != how.rate
        centres = [centre for _, centre in self._recording.tunings]
        self._starts, self._offsets = [0], [offset or 0.0]
        if offset is None and frequency and centres:
            devices.check_band(self._rate, self._radio_rate, 0)
            self._starts = [start for start, _ in self._recording.tunings]
            self._offsets = [frequency - centre for centre in centres]
            if not any(map(self._fits, self._offsets)):
                raise ValueError(
                    f"the recording is centred on {hertz(centres[0])} and only "
                    f"{hertz(self._radio_rate)} wide, so it cannot hold a link at "
                    f"{hertz(frequency)}; mend --frequency, or leave it out"
                )
        else:
            devices.check_band(self._rate, self._radio_rate, self._offsets[0])

    def play(self, heard: listener, after_chunk: Callable[[], None]) -> outcome:
        """Ctrl-C ends it quietly, so that what was heard is still reported."""
        how, demodulator = self._how, receiver(self._how.wave)

        def hear(samples: Complex) -> None:
            for got in demodulator.feed(samples):
                heard.hear(got.data, got.intact, vars(got))

        given = how.setting(self._radio_rate, next(filter(self._fits, self._offsets)))
        played, diagnosis = 0, examiner(given, origin(has_rate=self._has_rate))
        with contextlib.suppress(KeyboardInterrupt):
            for recorded, samples in self._chunks():
                hear(samples.conj() if how.swap_iq else samples)
                diagnosis.hear(recorded)
                played += len(samples)
                # A recording may hold more than one run of the pattern.
                is_over = heard.has_all and (heard.file or heard.stream)
                has_failed = heard.stream and heard.stream.failure
                if is_over or has_failed or played > how.duration * how.rate:
                    break
                after_chunk()
            else:
                # A channel's delay may have pushed the end of the last burst out of the recording.
                hear(np.zeros(how.wave.symbol_len, np.complex64))
        return outcome(diagnosis.conclude)

    def _chunks(self) -> Iterator[tuple[Complex, Complex]]:
        """Each as recorded, and converted. Stretches that were tuned elsewhere are left out."""
        converter, current, nothing = None, None, np.zeros(0, np.complex64)
        for offset, chunk in self._stretches():
            if offset != current:
                if converter:
                    yield nothing, converter.process(nothing, True)
                settings = self._radio_rate, self._rate, offset
                converter = native.rate_converter(*settings) if self._fits(offset) else None
                current = offset
            if converter:
                yield chunk, converter.process(chunk, False)
        if converter:
            yield nothing, converter.process(nothing, True)

    def _stretches(self) -> Iterator[tuple[float, Complex]]:
        done = 0
        for chunk in self._recording.chunks():
            while len(chunk):
                following = bisect.bisect(self._starts, done)
                ends = self._starts[following : following + 1]
                part = chunk[: ends[0] - done] if ends else chunk
                yield self._offsets[following - 1], part
                chunk, done = chunk[len(part) :], done + len(part)

    def _fits(self, offset: float) -> bool:
        return abs(offset) <= max(0, self._radio_rate - self._rate) / 2
