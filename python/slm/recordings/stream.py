# SPDX-License-Identifier: GPL-3.0-or-later
"""An opened recording: its samples, checked and in chunks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import checks
from ..checks import Complex

CHUNK_SAMPLES = 2**16
# Far above any converter's counts, and far below what integers misread as floats reach.
LARGEST_VALUE = 1e12


@dataclass(frozen=True)
class recording:
    """`sample_rate` is in samples per second. It and `count` are None where the file is silent.

    `tunings` has the centre frequency in hertz from each of some samples on, if the file says.
    """

    path: Path
    format: str
    _source: Callable[[int], Iterator[Complex]]
    count: int | None = None
    sample_rate: float | None = None
    tunings: tuple[tuple[int, float], ...] = ()

    def chunks(self, size: int = CHUNK_SAMPLES, finite: bool = True) -> Iterator[Complex]:
        """From the start, at most `size` samples at a time; integers have full scale 1.

        NaN and infinity are errors, unless `finite` is false.
        """
        done = 0
        for chunk in self._source(checks.integer("size", size, 1)):
            self._check(chunk, done, finite)
            done += len(chunk)
            yield chunk
        if done == 0:
            raise ValueError(f"{self.path}: the recording is empty: it holds no whole sample")

    def read(self, most: int) -> Complex:
        """The first `most` samples, or all if there are fewer."""
        parts = []
        left = checks.integer("most", most, 1)
        for chunk in self.chunks(min(most, CHUNK_SAMPLES)):
            parts.append(chunk[:left])
            left -= len(parts[-1])
            if left == 0:
                break
        return np.concatenate(parts)

    def _check(self, chunk: Complex, first: int, finite: bool) -> None:
        values = chunk.view(np.float32)
        sound = np.abs(values) <= LARGEST_VALUE
        if not finite:
            sound |= ~np.isfinite(values)
        if sound.all():
            return
        place = int(sound.argmin())
        value = values[place]
        what = "NaN" if np.isnan(value) else "infinite" if np.isinf(value) else f"{value:.3g}"
        mend = "mend or cut out the damaged part"
        if self.format in ("cf32", "cf64"):
            mend += f", or if the file is not {self.format}, name its format (--format ci16, ...)"
        raise ValueError(
            f"{self.path}: sample {first + place // 2} is {what}, which no signal is; {mend}"
        )
