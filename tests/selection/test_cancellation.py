# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak cancellation on arrays and in the drop-in blocks."""

import numpy as np
import pmt
import pytest
from gnuradio import digital, slm
from helpers import oracle
from helpers.streams import length_tags, run, shift, tag

LAYOUT, BOOK = slm.carrier_layout.default(64), slm.codebook(64, 8)


def symbols(rng, count, layout=LAYOUT):
    rows = np.zeros((count, layout.fft_len), np.complex64)
    rows[:, layout.data] = oracle.qpsk(rng, (count, len(layout.data)))
    rows[:, layout.known] = layout.known_symbols[0]
    return rows


def evm_db(cut, exact, bins):
    return 10 * np.log10(np.sum(np.abs(cut - exact) ** 2) / np.sum(np.abs(exact[:, bins]) ** 2))


def peak_db(rows):
    """That one symbol in 100 passes, over the mean of all."""
    powers = np.abs(oracle.time_samples(rows, 4)) ** 2
    return 10 * np.log10(np.quantile(powers.max(axis=1), 0.99) / powers.mean())


@pytest.mark.parametrize(("budget", "plain_db", "selected_db"), [(-15, 4.6, 4.0), (-25, 6.9, 5.3)])
def test_selection_and_cancellation_add_up(vector_target, rng, budget, plain_db, selected_db):
    plain = symbols(rng, 1000)
    peaks = []
    for exact in (plain, slm.select(plain, BOOK).symbols):
        cut = slm.cancel_peaks(exact, LAYOUT, budget)
        assert np.array_equal(*(np.delete(rows, LAYOUT.data, 1) for rows in (cut, exact)))
        assert budget - 1 < evm_db(cut, exact, LAYOUT.data) <= budget
        peaks.append(peak_db(cut))
    assert peaks[1] < selected_db < peaks[0] < plain_db


@pytest.mark.parametrize("fft_len", [16, 20, 100, 4096])
@pytest.mark.parametrize("count", [1, 30])
@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_any_size_and_scale_keeps_the_budget_and_the_empty_bins(rng, fft_len, count, scale):
    exact = scale * oracle.noise(rng, (count, fft_len))
    exact[:, ::7] = 0
    cut = slm.cancel_peaks(exact, None, -18)
    assert not cut[:, ::7].any()
    assert evm_db(cut, exact, slice(None)) <= -18 + 1e-3
    assert oracle.papr_db(cut).max() < oracle.papr_db(exact).max() - 0.3


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38, 1e-40, 0])
def test_a_wild_symbol_passes_and_spoils_no_other(vector_target, rng, value):
    exact = symbols(rng, 400)
    exact[100] = value
    block = slm.selector(
        slm.codebook(64, 1), sync_symbols=0, shifted=False, evm_db=-15, layout=LAYOUT
    )
    cut = run(exact, block).values
    assert np.isfinite(np.delete(cut, 100, 0)).all()
    assert peak_db(cut[200:]) < 5


@pytest.mark.parametrize("block", [slm.selector, slm.modulator])
def test_the_blocks_cancel_after_selecting(rng, block):
    plain = symbols(rng, 2000)
    made = block(BOOK, sync_symbols=0, shifted=False, evm_db=-20, layout=LAYOUT)
    out, exact = run(plain, made).values, slm.select(plain, BOOK).symbols
    cut = np.fft.fft(out) / 64 if block is slm.modulator else out
    assert -21 < evm_db(cut, exact, LAYOUT.data) <= -20
    assert np.allclose(cut[:, LAYOUT.known], exact[:, LAYOUT.known], atol=1e-5)
    assert peak_db(cut[100:]) < 4.8

    made.set_evm_db(None)
    assert (
        peak_db(
            np.fft.fft(run(plain, made).values)
            if block is slm.modulator
            else run(plain, made).values
        )
        > 6.5
    )


@pytest.mark.parametrize("budget", [-7, "auto", np.nan, None])
def test_a_bad_budget_is_refused(budget):
    with pytest.raises((TypeError, ValueError), match="evm_db must be a number of dB up to -8"):
        slm.cancel_peaks(np.ones((1, 64)), LAYOUT, budget)


def decision_distance(points):
    distances = np.abs(points[:, None] - points)
    return distances[distances > 0].min() / 2


@pytest.mark.parametrize("name", ["qpsk", "8psk", "16qam", "64qam", "256qam"])
@pytest.mark.parametrize(
    ("fft_len", "kind", "knows_layout"),
    [(64, "deterministic", True), (64, "random", False), (512, "conventional", True)],
)
def test_no_point_crosses_a_decision_boundary(rng, name, fft_len, kind, knows_layout):
    layout, book = slm.carrier_layout.default(fft_len), slm.codebook(fft_len, 4, kind)
    points = slm.constellation_points(name)
    plain = layout.allocate(rng.choice(points, (20_000 // fft_len, len(layout.data))))
    chosen = slm.select(plain, book)
    cut = slm.cancel_peaks(3 * chosen.symbols, layout if knows_layout else None, -10) / 3
    errors = np.abs(cut - chosen.symbols)[:, layout.data] / decision_distance(points)
    assert 0.55 < errors.max() < 0.561
    assert 0.2 < np.sqrt(np.mean(errors**2)) < 0.265
    assert np.array_equal(slm.recover(cut, book, layout, points).index, chosen.index)


@pytest.mark.parametrize("block", [slm.selector, slm.modulator])
@pytest.mark.parametrize("coded", [False, True])
def test_the_blocks_change_decisions_only_under_a_code(rng, block, coded):
    """The first symbols are BPSK, and some later ones show only the corners of the 16-QAM."""
    points = np.array(digital.constellation_16qam().points())
    data = rng.choice(points, (600, 48))
    data[:100] = rng.choice([-1, 1], (100, 48))
    data[300:340] = rng.choice(points[np.abs(points) > 0.99 * np.abs(points).max()], (40, 48))
    exact = LAYOUT.allocate(data)
    made = block(BOOK.leading(1), sync_symbols=0, shifted=False, evm_db=-15, coded=coded)
    out = run(exact, made).values
    errors = np.abs((np.fft.fft(out) / 64 if block is slm.modulator else out) - exact)
    assert (errors[100:].max() > decision_distance(points)) == coded
    assert errors[:100].max() > 0.35


def test_the_limit_costs_qpsk_next_to_nothing(vector_target, rng):
    exact = slm.select(symbols(rng, 1500), BOOK).symbols
    limited, free = (slm.cancel_peaks(exact, LAYOUT, -15, coded=coded) for coded in (False, True))
    assert np.abs(limited - exact).max() < np.sqrt(0.5) < np.abs(free - exact).max()
    assert peak_db(limited) < peak_db(free) + 0.1


def test_the_stock_equalizer_decides_every_qpsk_point_right(rng):
    qpsk = digital.constellation_qpsk()
    exact = shift(LAYOUT.allocate(rng.choice(qpsk.points(), (40 * 100, 48))))
    carriers = LAYOUT.stock_occupied_carriers, LAYOUT.stock_pilot_carriers
    stock = digital.ofdm_equalizer_simpledfe(64, qpsk.base(), *carriers, LAYOUT.stock_pilot_symbols)
    tags = length_tags([40] * 100)
    flat = pmt.init_c32vector(64, [1] * 64)
    tags += [tag(each.offset, "ofdm_sync_chan_taps", flat) for each in tags]
    chain = (
        slm.selector(BOOK.leading(1), sync_symbols=0, evm_db=-8, layout=LAYOUT),
        digital.ofdm_frame_equalizer_vcvc(stock.base(), 0, "packet_len"),
    )
    np.testing.assert_allclose(run(exact, *chain, tags=tags).values, exact, atol=1e-4)


@pytest.mark.parametrize("guard_db", [-140, -55])
@pytest.mark.parametrize("layout", [None, slm.carrier_layout(64, np.arange(64))])
def test_guard_carriers_that_are_nearly_zero_stay_as_they_are(vector_target, rng, guard_db, layout):
    exact = symbols(rng, 200)
    guards = ~exact.any(axis=0)
    exact[:, guards] = oracle.noise(rng, (200, guards.sum()), guard_db)
    cut = slm.cancel_peaks(exact, layout, -18)
    assert np.array_equal(cut[:, guards], exact[:, guards])
    assert peak_db(cut) < 5.5
