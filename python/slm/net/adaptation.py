# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the mode from the peer's reports of SNR, corrected by which bursts arrived.

A burst in a mode that needs the SNR N, sent at the SNR S, is taken to arrive with the probability

    (1 - p) / (1 + exp(-(S - N - d) / w))

The penalty d is what echoes and distortion cost beyond the noise, the width w grows with fading,
and p is the share of bursts that interference destroys in any mode. A Bayes filter on a grid tracks
all three, and the mode is the one with the greatest expected throughput. Losses that a slower mode
does not cure thus raise p, which leaves the choice as it was.

S and N are peak SNRs, since each mode has its own mean power.
"""

import functools
import math
import statistics
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..checks import Floats
from .modes import link_mode

_PENALTIES_DB = np.arange(-10, 35, 0.5)
# Each value has its prior weight beside it. LDPC in white noise has the first width.
_WIDTHS_DB = {0.25: 0.7, 1.0: 0.2, 2.5: 0.1}
_LOSSES = {0.005: 0.5, 0.04: 0.15, 0.1: 0.12, 0.2: 0.1, 0.35: 0.07, 0.55: 0.04, 0.8: 0.02}
# A Cauchy prior of 1 dB: most paths cost little, and yet no penalty is ruled out.
_PRIOR = np.outer(np.outer(1 / (1 + _PENALTIES_DB**2), [*_WIDTHS_DB.values()]), [*_LOSSES.values()])
_PRIOR /= _PRIOR.sum()
_PENALTY, _WIDTH = (
    grid.ravel() for grid in np.meshgrid(_PENALTIES_DB, [*_WIDTHS_DB], indexing="ij")
)
_SPARED = 1 - np.array([*_LOSSES])
# The belief returns to the prior with this time constant, so that a faster mode is tried again.
_MEMORY_SECONDS = 10
# The next faster mode gets one trial burst if it is at least this likely to be better. Where it
# never is, this and the memory spend about 2% of the air time on trials.
_TRIAL_CHANCE = 0.06
# More SNR than this beyond the fastest mode's is not counted, which keeps d on its grid.
_MOST_MARGIN_DB = 8
# The median of this many reports passes over those of bursts that interference has hit.
_REPORTS = 9
# That median varies by less than this while the path stays as it is.
_STEADY_DB = 1.5


class adaptation:
    def __init__(self, modes: Sequence[link_mode]) -> None:
        self._modes = modes
        self._needed_db = tuple(mode.needed_peak_snr_db for mode in modes)
        self._speeds = np.array([mode.bytes_per_second for mode in modes])
        self._reports: deque[float] = deque(maxlen=_REPORTS)
        self._belief, self._learnt_at = _PRIOR, -math.inf
        #: At the peer; None until it has reported.
        self.peak_snr_db: float | None = None
        self.best = modes[0]
        #: A faster mode that deserves one burst.
        self.trial: link_mode | None = None

    def hear(self, snr_db: float, mode: link_mode, is_after_gap: bool) -> None:
        """The peer measured this on a burst in `mode`. A gap may mean that the path has changed."""
        if is_after_gap:
            self._reports.clear()
        self._reports.append(snr_db + mode.backoff_db)
        self.peak_snr_db = statistics.median(self._reports)

    def learn(self, mode: link_mode, peak_snr_db: float, has_arrived: bool, now: float) -> None:
        """From the fate of a burst that was sent in the belief of that SNR."""
        # If the SNR has changed meanwhile, that is the explanation, and no penalty is.
        if self.peak_snr_db is None or abs(self.peak_snr_db - peak_snr_db) > _STEADY_DB:
            return
        arrives = self._decodes(peak_snr_db)[self._modes.index(mode), :, None] * _SPARED
        kept, self._learnt_at = math.exp((self._learnt_at - now) / _MEMORY_SECONDS), now
        belief = kept * self._belief + (1 - kept) * _PRIOR
        belief *= arrives if has_arrived else 1 - arrives
        self._belief = belief / belief.sum()

    def choose(self) -> None:
        """Brings `best` and `trial` up to date."""
        if self.peak_snr_db is None:
            return
        weights = self._belief @ _SPARED
        # The chance is squared because a loss also holds up the packets behind it.
        worth = self._speeds[:, None] * self._decodes(self.peak_snr_db) ** 2
        best = int(np.argmax(worth @ weights))
        faster = min(best + 1, len(worth) - 1)
        is_promising = weights @ (worth[faster] > worth[best]) > _TRIAL_CHANCE * weights.sum()
        self.best, self.trial = self._modes[best], self._modes[faster] if is_promising else None

    def _decodes(self, peak_snr_db: float) -> Floats:
        counted_db = min(peak_snr_db, self._needed_db[-1] + _MOST_MARGIN_DB)
        return _chances(self._needed_db, round(counted_db, 1))


@functools.lru_cache(64)
def _chances(needed_db: tuple[float, ...], peak_snr_db: float) -> Floats:
    """The model without p: a row for each mode, over the grid of d and w."""
    margins_db = peak_snr_db - np.array(needed_db)[:, None] - _PENALTY
    chances: Floats = 1 / (1 + np.exp(-margins_db / _WIDTH))
    return chances
