# SPDX-License-Identifier: GPL-3.0-or-later
"""The method behind the manual's range figures, which is in bench/, against known truths."""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import slm
from helpers import oracle
from scipy import signal

sys.path.append(str(Path(__file__).parents[2] / "bench"))
import limiter
import links
import thresholds


def tones(levels_db, length=8000):
    """One burst that fades in and out; frequencies are in channels."""
    turns = np.arange(length) / 4
    total = sum(10 ** (db / 20) * np.exp(2j * np.pi * at * turns) for at, db in levels_db.items())
    return (total * signal.windows.tukey(length, 0.1))[None].astype("F")


def welch_leakage_db(samples):
    at, density = signal.welch(samples, 4, nperseg=2048, detrend=False, return_onesided=False)
    edges = np.array([-1.45, -0.55, -0.45, 0.45, 0.55, 1.45])
    below, _, own, _, above = np.histogram(at, edges, weights=density)[0]
    return 10 * np.log10(max(below, above) / own)


@pytest.mark.parametrize("side", [-1, 1])
def test_the_meter_reads_the_worse_neighbour_and_nothing_between_channels(side):
    burst = tones({0.3: 0, 0.6 * side: -41, -1.2 * side: -47, 0.5: -20, 1.7: -20})
    assert limiter.leakage_db(burst, 10) == pytest.approx(-41, abs=0.05)


def test_the_meter_reads_the_intermodulation_of_two_limited_tones():
    # Limited hard, their envelope is a square wave, whose harmonic k has 1/k of the amplitude.
    harmonics = np.arange(-2001, 2002, 2)
    aliased = (0.2513 * harmonics + 2) % 4 - 2
    own, above = (np.sum(1 / harmonics[abs(aliased - at) < 0.45] ** 2) for at in (0, 1))
    truth_db = 10 * np.log10(above / own)
    burst = tones({-0.2513: 0, 0.2513: 0})
    assert limiter.leakage_db(burst, -40) == pytest.approx(truth_db, abs=0.1)


def test_a_limit_that_no_back_off_meets_is_refused():
    with pytest.raises(ValueError, match="filter them"):
        limiter.least_backoff_db(tones({0.1: 0, 1: -40}), -45)


@pytest.mark.parametrize("backoff_db", [2, 9])
def test_the_threshold_of_a_link_whose_loss_is_known(backoff_db):
    # One sample of noise passes the signal's power with a probability of exp(-SNR).
    known = SimpleNamespace(
        steep=False,
        batch=50,
        bursts=tones({0.2: 0}, 800),
        lost=lambda numbers, heard: sum(abs(each[0]) > 1 for each in heard),
    )
    snr_db = 10 * np.log10(np.log(100))
    power_db = 10 * np.log10(np.mean(abs(known.bursts) ** 2))
    found = thresholds.measure(known, backoff_db, packets=10_000)
    assert found.snr_db == pytest.approx(snr_db, abs=0.2)
    assert found.peak_snr_db - found.snr_db == pytest.approx(backoff_db - power_db, abs=0.01)


def test_a_link_that_clipping_hurts_is_given_more_back_off_than_leakage_asks(monkeypatch, rng):
    def measure(_link, backoff_db):
        snr_db = 20 + 3 * max(9.5 - backoff_db, 0)
        return thresholds.threshold(snr_db + backoff_db, snr_db, backoff_db)

    monkeypatch.setattr(thresholds, "measure", measure)
    noise = signal.resample_poly(oracle.noise(rng, 8000), 5, 4).astype("F")
    fragile = SimpleNamespace(bursts=limiter.interpolated(noise[None]))
    assert limiter.least_backoff_db(fragile.bursts, -30) < 6
    found = thresholds.best(fragile, -30, measure(fragile, 12))
    assert found.backoff_db == pytest.approx(9.5, abs=0.4)


def test_selection_and_cancellation_gain_about_2_db_on_ofdm_that_may_clip(monkeypatch, rng):
    """Each figure is checked with the product's own limiter, another meter and another channel."""
    monkeypatch.setattr(links, "POOL", 50)
    packets, peak_snrs_db = [rng.bytes(1000) for _ in range(40)], []
    for candidates, evm_db in (1, None), (8, "auto"):
        tried = links.ours("16qam", "ldpc12", candidates, evm_db)
        found = thresholds.best(tried, -35, thresholds.unclipped(tried))
        peak_snrs_db.append(found.peak_snr_db)

        wave = slm.waveform(candidates=candidates)
        options = {"gap": 400, "interpolation": 4, "evm_db": evm_db}
        sent, louder = (
            slm.transmit(packets, wave, "16qam", "ldpc12", backoff_db=backoff_db, **options)
            for backoff_db in (found.backoff_db, found.backoff_db - 0.5)
        )
        assert welch_leakage_db(sent) < -34.7
        assert welch_leakage_db(louder) > -35
        heard = signal.resample_poly(sent, 1, 4)
        above, below = (
            len(slm.receive(heard + oracle.noise(rng, len(heard), -found.peak_snr_db - db), wave))
            for db in (0.4, -0.8)
        )
        assert above == len(packets)
        assert below < 0.9 * len(packets)
    assert 1.8 < peak_snrs_db[0] - peak_snrs_db[1] < 2.8
