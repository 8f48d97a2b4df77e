# SPDX-License-Identifier: GPL-3.0-or-later
"""The methods that gr-slm is compared with: each against a published figure, and an oracle.

"The encyclopedia" is algorithm.tamnd.com. Its figures are means over 200 to 1,000
symbols, measured at 4x against each symbol's own power.
"""

import itertools

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm.analysis.peaks import method_tuning, methods
from helpers import oracle
from pytest import approx
from scipy import optimize

QPSK = slm.constellation_points("qpsk")
WIFI = slm.carrier_layout.ieee80211a()


def full(fft_len):
    return slm.carrier_layout(fft_len, np.arange(fft_len))


def drawn(rng, layout, count, points=QPSK):
    return layout.allocate(rng.choice(points, (count, len(layout.data))))


def peaks_db(symbols, mean_power):
    return 10 * np.log10((abs(oracle.time_samples(symbols, 4)) ** 2).max(axis=-1) / mean_power)


@pytest.mark.parametrize(("blocks", "published_db"), [(4, 6.32), (8, 5.53)])
def test_partial_transmit_sequences_as_published(rng, blocks, published_db):
    """The encyclopedia, "Partial transmit sequence": 64 carriers in adjacent blocks, two phases."""
    numbers = np.arange(64) * blocks // 64
    best = methods.with_best_signs(oracle.qpsk(rng, (500, 64)), numbers, 2 ** (blocks - 1))
    assert oracle.papr_db(best).mean() == approx(published_db, abs=0.1)


def test_partial_transmit_sequences_find_the_best_signs_and_spare_the_pilots(rng, monkeypatch):
    monkeypatch.setattr(methods, "_SEARCH_VALUES", 3 * 256)
    plain = drawn(rng, WIFI, 100)
    sent = methods.partial_transmit(WIFI, QPSK, candidates=8).changed(plain)
    assert np.array_equal(sent[:, WIFI.pilots], plain[:, WIFI.pilots])
    # Carriers that always turn together are a block.
    _, blocks = np.unique((sent * plain.conj()).real < 0, axis=1, return_inverse=True)
    patterns = np.array(list(itertools.product((1, -1), repeat=4)))[:, blocks.ravel()]
    least = oracle.papr_db(plain[:, None] * patterns).min(axis=1)
    assert oracle.papr_db(sent) == approx(least, abs=1e-4)


def test_tone_reservation_as_published(rng):
    """The encyclopedia, "Tone reservation": 8 of 64 carriers and a level of 5 dB give 4.90 dB."""
    way = methods.tone_reservation(full(64), QPSK, 5)
    plain = drawn(rng, way.data_layout, 500)
    sent = way.changed(plain)
    assert way.rate_lost == 8 / 64
    assert np.array_equal(sent[:, way.carriers], plain[:, way.carriers])
    assert oracle.papr_db(sent).mean() == approx(4.90, abs=0.15)


def test_tuned_tone_reservation_is_near_the_optimum(rng):
    way = methods.tone_reservation(WIFI, QPSK)
    way = method_tuning.for_lowest_peaks(way, drawn(rng, WIFI, 500), -20)
    plain = drawn(rng, way.data_layout, 300)
    reached_db = peaks_db(way.changed(plain), 1)
    # The least peak of the worst symbol, by a linear program with 16 sides for the circle.
    turns = np.exp(2j * np.pi * np.arange(16) / 16)[:, None]
    tones = oracle.time_samples(np.eye(64)[np.setdiff1d(WIFI.data, way.carriers)], 4)
    effects = [(turns * tone).real.ravel() for tone in (*tones, *(1j * tones))]
    fixed = (turns * oracle.time_samples(plain[reached_db.argmax()], 4)).real.ravel()
    limits = np.transpose([*effects, -np.ones(len(fixed))])
    least = optimize.linprog(np.eye(13)[-1], limits, -fixed, bounds=(None, None)).fun
    assert 0 < reached_db.max() - 20 * np.log10(least) < 0.8


def test_constellation_extension_as_published(rng):
    """Krongold and Jones take 4.6 dB off the peak of one symbol in 10^5: 256 carriers of QPSK.

    By the rate of peaks, that is 12.7 dB. Signs that lean one way make such symbols at will.
    """
    lean = np.sqrt(10**1.27 / 256 * 2)
    signs = np.where(rng.random((2, 600, 256)) < [[[(1 + lean) / 2]], [[0.5]]], 1, -1)
    plain = ((signs[0] + 1j * signs[1]) / np.sqrt(2)).astype(np.complex64)
    plain = plain[abs(peaks_db(plain, 256) - 12.7) < 0.3]
    sent = methods.constellation_extension(full(256), QPSK, 6).changed(plain)
    assert len(plain) > 50
    assert (peaks_db(plain, 256) - peaks_db(sent, 256)).min() > 4.6


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam"])
def test_no_extended_point_comes_nearer_to_another(rng, modulation):
    points = slm.constellation_points(modulation)
    plain = drawn(rng, WIFI, 200, points)
    sent = methods.constellation_extension(WIFI, points, 5).changed(plain)

    def margins(symbols):
        return abs(symbols[:, WIFI.data, None] - points) ** 2 - (
            abs(symbols - plain)[:, WIFI.data, None] ** 2
        )

    assert (margins(sent) > margins(plain) - 1e-4).all()
    assert np.array_equal(np.delete(sent, WIFI.data, 1), np.delete(plain, WIFI.data, 1))
    assert peaks_db(sent, 52).mean() < peaks_db(plain, 52).mean() - 0.7


def test_companding_as_published():
    """The example of MathWorks's `compand`: 2 to 12 in steps of 2, with mu = 255."""
    way, scale = methods.companding(WIFI, QPSK, 255), 1j * methods._COMPANDING_TOP / 12
    compressed = way.compressed(scale * np.arange(0, 13, 2))
    published = [0, 8.1644, 9.6394, 10.5084, 11.1268, 11.6071, 12]
    assert compressed / scale == approx(published, abs=1e-4)
    assert way.expanded(compressed) / scale == approx(np.arange(0, 13, 2))


def test_companding_is_as_strong_as_its_spill_allows(rng):
    way = method_tuning.for_lowest_peaks(methods.companding(WIFI, QPSK), drawn(rng, WIFI, 300), -20)
    samples = oracle.time_samples(drawn(rng, WIFI, 300), 4) / np.sqrt(52)
    powers = abs(np.fft.fft(way.compressed(samples))) ** 2
    assert 10 * np.log10(powers[:, 32:-32].sum() / powers.sum()) == approx(-30, abs=0.4)


@pytest.mark.parametrize(("modulation", "published_db"), [("qpsk", 4.49), ("16qam", 4.97)])
def test_dft_spreading_as_published(rng, modulation, published_db):
    """The encyclopedia, "SC-FDMA": 16 adjacent carriers of 64."""
    layout, points = slm.carrier_layout(64, np.arange(16)), slm.constellation_points(modulation)
    sent = methods.dft_spreading(layout, points).changed(drawn(rng, layout, 1000, points))
    assert oracle.papr_db(sent).mean() == approx(published_db, abs=0.12)


def test_dft_spreading_is_a_single_carrier_in_spite_of_pilots_and_dc(rng):
    sent = methods.dft_spreading(WIFI, QPSK).changed(drawn(rng, WIFI, 5))
    at_the_points = np.exp(2j * np.pi * np.outer(np.fft.fftfreq(64, 1 / 64), np.arange(52) / 52))
    assert abs(sent @ at_the_points) == approx(np.sqrt(52), abs=1e-4)


@pytest.mark.parametrize("summit", [1, 2.5, 5, 7])
def test_the_search_for_a_setting_finds_the_summit(summit):
    def merit(setting):
        return -abs(setting - summit) if abs(setting - summit) < 2 else -np.inf

    assert method_tuning.best_setting(range(1, 8), merit) == summit
