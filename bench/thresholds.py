# SPDX-License-Identifier: GPL-3.0-or-later
"""The peak SNR at which a link loses 1% of its packets, and the back-off that makes it least."""

import itertools
import math
from dataclasses import dataclass

import limiter
import numpy as np
from limiter import Samples
from links import link

LOSS = 0.01
#: A link that does not work within this range of SNRs has an infinite threshold.
SNRS_DB = (-8.0, 56.0)
#: The stock receiver needs this gap, and liquid-dsp's finds offsets only within one carrier.
GAP, OFFSET_CARRIERS = 400, 0.5
BACKOFF_STEP_DB = 0.5


@dataclass(frozen=True)
class threshold:
    #: Full scale over the noise in the sampled band.
    peak_snr_db: float
    #: The bursts' mean power over that noise.
    snr_db: float
    backoff_db: float


class channel:
    """Gives each burst its own delay, phase, frequency offset and noise, from a fixed seed.

    Multipath is 12 Rayleigh taps that fall by 2 dB each, new for each burst and of unit power.
    """

    def __init__(self, bursts: Samples, multipath: bool) -> None:
        self._bursts, self._multipath = bursts, multipath
        self._numbers = itertools.cycle(range(len(bursts)))
        self._random = random = np.random.default_rng(2)
        longest = bursts.shape[1] + GAP + 200
        self._noise = random.standard_normal(2 * (longest + 2**20), "f").view("F") * 0.5**0.5
        offsets = random.uniform(-OFFSET_CARRIERS, OFFSET_CARRIERS, (31, 1)) / 64
        turns = offsets * np.arange(bursts.shape[1]) + random.random((31, 1))
        self._rotations = itertools.cycle(np.exp(2j * np.pi * turns).astype("F"))

    def take(self, count: int, snr_db: float) -> tuple[list[int], list[Samples]]:
        numbers = list(itertools.islice(self._numbers, count))
        return numbers, [self._crossed(self._bursts[number], snr_db) for number in numbers]

    def _crossed(self, burst: Samples, snr_db: float) -> Samples:
        random, burst = self._random, burst * next(self._rotations)
        if self._multipath:
            taps = random.normal(size=24).view(complex) * 10 ** (-np.arange(12) / 10)
            burst = np.convolve(burst, (taps / np.linalg.norm(taps)).astype("F"))
        start = GAP + random.integers(80)
        noise = self._noise[random.integers(2**20) :][: start + len(burst) + 100]
        samples = noise * np.float32(10 ** (-snr_db / 20))
        samples[start : start + len(burst)] += burst
        return samples


def measure(
    tried: link, backoff_db: float, multipath: bool = False, packets: int | None = None
) -> threshold:
    bursts, power = limiter.heard(tried.bursts, backoff_db)
    air = channel(bursts * np.float32(power**-0.5), multipath)
    steep = tried.steep and not multipath
    snr_db = _search(tried, air, 0.3 if steep else 0.8, packets or (1000 if steep else 3000))
    return threshold(snr_db - 10 * math.log10(power), snr_db, backoff_db)


def _search(tried: link, air: channel, width_db: float, packets: int) -> float:
    """Bisects to where about one packet in ten is lost, and goes on by Robbins and Monro's rule.

    If loss falls by a factor of e in `width_db`, the best step after n packets is
    width_db * (lost - LOSS) / (LOSS * n). Twice that still converges on a much flatter curve.
    """
    low, high = SNRS_DB
    while high - low > 0.25:
        middle = (low + high) / 2
        low, high = (middle, high) if tried.lost(*air.take(10, middle)) else (low, middle)
    snr_db = high + 1.5 * width_db
    for done in range(0, packets, tried.batch):
        if snr_db > SNRS_DB[1]:
            return math.inf
        excess = tried.lost(*air.take(tried.batch, snr_db)) - LOSS * tried.batch
        # The 300 keeps the first losses from throwing the SNR far off.
        snr_db += 2 * width_db * excess / (LOSS * (done + 300))
    return snr_db


def unclipped(tried: link) -> threshold:
    return measure(tried, limiter.unclipped_backoff_db(tried.bursts))


def best(tried: link, leakage_db: float, clean: threshold) -> threshold:
    """At the back-off that serves the link best within this leakage.

    `clean` is its threshold without clipping. Clipping never lowers the SNR that a receiver needs,
    so the search ends at the back-off where even that SNR would not beat the best so far.
    """
    least_db = limiter.least_backoff_db(tried.bursts, leakage_db)
    found = clean if clean.backoff_db >= least_db else measure(tried, least_db)
    for backoff_db in np.arange(least_db, clean.backoff_db, BACKOFF_STEP_DB).tolist():
        if clean.peak_snr_db - clean.backoff_db + backoff_db >= found.peak_snr_db:
            break
        found = min(found, measure(tried, backoff_db), key=lambda each: each.peak_snr_db)
    return found
