# SPDX-License-Identifier: GPL-3.0-or-later
"""slm.select against the paper's time-domain convolution."""

import functools
import sys
import threading

import numpy as np
import pytest
from gnuradio import slm
from helpers import oracle
from hypothesis import given
from hypothesis import strategies as st

# Single-precision FFTs are this close to the oracle.
ROUNDING_DB = 2e-4


def assert_lowest(chosen, symbols, book, levels):
    """The oracle's winner, unless its runner-up is within rounding."""
    rows = np.arange(len(symbols))
    assert (levels[rows, chosen.index] <= levels.min(axis=1) + 2e-5).all()
    np.testing.assert_allclose(chosen.papr_db, levels.min(axis=1), atol=ROUNDING_DB)
    for row in np.unique(chosen.index):
        own = chosen.index == row
        expected = oracle.candidate(symbols[own], book, row)
        np.testing.assert_allclose(chosen.symbols[own], expected, atol=1e-5)


@functools.cache
def worked_case(fft_len, candidates, kind, oversample):
    book = slm.codebook(fft_len, candidates, kind, seed=3)
    count = int(np.clip(2**17 // (fft_len * candidates), 2, 60))
    symbols = oracle.noise(np.random.default_rng(fft_len), (count, fft_len))
    return symbols, book, oracle.candidate_papr_db(symbols, book, oversample)


@pytest.mark.parametrize("oversample", [1, 2, 4, 8])
@pytest.mark.parametrize(
    ("fft_len", "deterministic"),
    [
        (16, 2),
        (20, 5),
        (64, 7),
        (64, 8),
        (100, 25),
        (128, 9),
        (256, 9),
        (256, 32),
        (512, 5),
        (1024, 10),
        (1536, 10),
        (32768, 3),
    ],
)
def test_every_size_agrees_with_the_oracle(vector_target, fft_len, deterministic, oversample):
    for kind in ("deterministic", "random", "conventional"):
        symbols, book, levels = worked_case(fft_len, deterministic, kind, oversample)
        chosen = slm.select(symbols, book, oversample)
        assert_lowest(chosen, symbols, book, levels)
        assert (chosen.tried == len(book)).all()


@pytest.mark.parametrize("oversample", [1, 2, 4, 8])
@pytest.mark.parametrize(
    ("fft_len", "candidates"), [(16, 33), (64, 31), (64, 33), (64, 256), (100, 67), (256, 70)]
)
def test_extended_codebooks_agree_with_the_oracle(vector_target, fft_len, candidates, oversample):
    symbols, book, levels = worked_case(fft_len, candidates, "extended", oversample)
    assert_lowest(slm.select(symbols, book, oversample), symbols, book, levels)


@pytest.mark.parametrize("target_db", [None, 14])
@pytest.mark.parametrize(("fft_len", "candidates"), [(64, 8), (64, 40), (256, 20), (2048, 9)])
def test_peaks_that_overflow_16_bits(vector_target, rng, fft_len, candidates, target_db):
    # Pulses, on all combs or on some, put every candidate far over the range of the integers.
    book = slm.codebook(fft_len, candidates, "random")
    pulses = np.exp(2j * np.pi * rng.random((12, 1)) * np.arange(fft_len))
    pulses *= np.tile(rng.random((12, 4)) < 0.7, fft_len // 4)
    symbols = pulses + oracle.noise(rng, pulses.shape) * np.linspace(0.05, 1, 12)[:, None]
    levels = oracle.candidate_papr_db(symbols, book, 4)
    assert levels.max() > 15
    under = levels < (target_db or -np.inf)
    expected = np.where(under.any(axis=1), under.argmax(axis=1), oracle.winners(levels))
    chosen = slm.select(symbols, book, target_db=target_db)
    assert np.array_equal(chosen.index, expected)
    assert chosen.papr_db == pytest.approx(levels[np.arange(12), expected], abs=1e-3)


@pytest.mark.parametrize("fft_len", [64, 256, 2048])
def test_a_peak_that_wraps_around_is_measured_in_full(vector_target, fft_len):
    # A pulse on one comb only moves from candidate to candidate. It lies on a sample, where the
    # integers wrap around, and its height is the number of its carriers.
    widths = np.arange(1, fft_len // 4 + 1)[:64]
    bins = np.arange(fft_len)
    symbols = (bins % 4 == 0) & (bins < 4 * widths[:, None])
    chosen = slm.select(symbols.astype(complex), slm.codebook(fft_len, 8))
    assert chosen.papr_db == pytest.approx(10 * np.log10(widths), abs=1e-3)


@pytest.mark.parametrize(("fft_len", "candidates"), [(64, 8), (64, 40), (256, 20)])
def test_peaks_too_close_for_16_bits(vector_target, rng, fft_len, candidates):
    # One carrier outweighs the others, so all the peaks lie within a few steps of the integers.
    book = slm.codebook(fft_len, candidates, "random")
    symbols = np.eye(fft_len)[:30] + 2e-4 * oracle.noise(rng, (30, fft_len))
    levels = oracle.candidate_papr_db(symbols, book, 4)
    assert_lowest(slm.select(symbols, book), symbols, book, levels)


@given(
    quarter=st.integers(4, 40),
    count=st.integers(1, 40),
    oversample=st.sampled_from([1, 2, 4, 8]),
    seed=st.integers(0, 2**32),
)
def test_any_table_agrees_with_the_oracle(quarter, count, oversample, seed):
    rng = np.random.default_rng(seed)
    shifts, turns = rng.integers(quarter, size=(count, 4)), rng.integers(4, size=(count, 4))
    book = slm.codebook.from_table(4 * quarter, shifts, 1j**turns)
    symbols = oracle.noise(rng, (5, 4 * quarter)) * (rng.random(4 * quarter) < 0.8)
    levels = oracle.candidate_papr_db(symbols, book, oversample)
    assert_lowest(slm.select(symbols, book, oversample), symbols, book, levels)


def test_a_table_too_large_to_tabulate_agrees_with_the_oracle(rng):
    book = slm.codebook(8192, 130, "random")
    symbols = oracle.noise(rng, (1, 8192))
    levels = oracle.candidate_papr_db(symbols, book, 1)
    assert_lowest(slm.select(symbols, book, 1), symbols, book, levels)


@pytest.mark.parametrize("oversample", [1, 4])
def test_ties_go_to_the_lowest_index(vector_target, rng, oversample):
    # Each row comes again as it is, and again with all combs delayed and turned alike.
    shifts = np.outer(np.arange(4), np.arange(4))
    book = slm.codebook.from_table(
        64, np.vstack([shifts, shifts, shifts + 5]), np.repeat([1, 1, 1j], 16).reshape(12, 4)
    )
    symbols = oracle.noise(rng, (300, 64))
    expected = oracle.candidate_papr_db(symbols, book.leading(4), oversample).argmin(axis=1)
    assert np.array_equal(slm.select(symbols, book, oversample).index, expected)


@pytest.mark.parametrize("oversample", [1, 4])
def test_natural_ties_of_short_bpsk_symbols(vector_target, rng, oversample):
    book = slm.codebook(16, 24, "random")
    symbols = rng.choice([-1, 1], (400, 16))
    levels = oracle.candidate_papr_db(symbols, book, oversample)
    assert (np.ptp(np.sort(levels)[:, :2], axis=1) < 1e-9).sum() > 20
    assert np.array_equal(slm.select(symbols, book, oversample).index, oracle.winners(levels))


@pytest.mark.parametrize("kind", ["deterministic", "random", "conventional"])
def test_a_lone_carrier_ties_everywhere(vector_target, kind):
    chosen = slm.select(np.eye(64), slm.codebook(64, 8, kind))
    assert not chosen.index.any()
    np.testing.assert_allclose(chosen.papr_db, 0, atol=ROUNDING_DB)


@pytest.mark.parametrize("target_db", [0, 5.5, 6.5, 60])
@pytest.mark.parametrize("kind", ["extended", "conventional"])
def test_a_target_takes_the_first_candidate_under_it(vector_target, kind, target_db):
    symbols, book, levels = worked_case(64, 37, kind, 4)
    assert np.abs(levels - target_db).min() > 2e-5
    under = levels < target_db
    met = under.any(axis=1)
    chosen = slm.select(symbols, book, target_db=target_db)
    assert np.array_equal(chosen.index, np.where(met, under.argmax(axis=1), levels.argmin(axis=1)))
    assert np.array_equal(chosen.tried, np.where(met, chosen.index + 1, len(book)))
    expected = levels[np.arange(len(levels)), chosen.index]
    np.testing.assert_allclose(chosen.papr_db, expected, atol=ROUNDING_DB)


@pytest.mark.parametrize("target_db", [None, 7.0])
@pytest.mark.parametrize("kind", ["deterministic", "conventional"])
@pytest.mark.parametrize(("count", "threads"), [(0, 2), (1, 3), (500, 2), (501, 7)])
def test_threads_give_identical_output(rng, count, threads, kind, target_db):
    symbols, book = oracle.noise(rng, (count, 256)), slm.codebook(256, 16, kind)
    alone = slm.select(symbols, book, target_db=target_db)
    shared = slm.select(symbols, book, target_db=target_db, threads=threads)
    for field, values in vars(alone).items():
        assert len(values) == count
        assert np.array_equal(values, getattr(shared, field))


def test_a_result_does_not_depend_on_earlier_symbols(rng):
    symbols, book = oracle.qpsk(rng, (200, 64)), slm.codebook(64, 64, "extended")
    forwards, backwards = slm.select(symbols, book), slm.select(symbols[::-1], book)
    assert np.array_equal(forwards.index, backwards.index[::-1])
    assert np.array_equal(forwards.papr_db, backwards.papr_db[::-1])


@pytest.mark.parametrize("name", ["select", "recover"])
def test_other_threads_run_meanwhile(rng, monkeypatch, name):
    layout, book = slm.carrier_layout.ieee80211a(), slm.codebook(64, 8)
    symbols = layout.allocate(oracle.qpsk(rng, (5000, 48)))
    inner, inside, seen, done = getattr(slm.slm_python, name), [], [], threading.Event()

    def marked(*arguments):
        inside.append(True)
        result = inner(*arguments)
        inside.clear()
        return result

    def watch():
        while not done.wait(1e-4):
            seen.extend(inside)

    monkeypatch.setattr(slm.slm_python, name, marked)
    watcher, interval = threading.Thread(target=watch), sys.getswitchinterval()
    # No thread is now made to yield, so the watcher runs only where the lock is given up.
    sys.setswitchinterval(1000)
    watcher.start()
    try:
        for _ in range(200):
            slm.select(symbols, book) if name == "select" else slm.recover(symbols, book, layout)
            if seen:
                break
    finally:
        done.set()
        watcher.join()
        sys.setswitchinterval(interval)
    assert seen


@pytest.mark.parametrize("kind", ["deterministic", "conventional"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, complex(0, np.nan)])
def test_bad_symbols_spare_their_neighbours(vector_target, rng, kind, bad):
    book, symbols = slm.codebook(64, 8, kind), oracle.qpsk(rng, (40, 64))
    clean = slm.select(symbols, book)
    symbols[3], symbols[10], symbols[11, 63] = 0, bad, bad
    chosen = slm.select(symbols, book)
    others = np.setdiff1d(np.arange(40), [3, 10, 11])
    assert np.array_equal(chosen.symbols[others], clean.symbols[others])
    assert np.array_equal(chosen.papr_db[others], clean.papr_db[others])
    assert not chosen.index[[3, 10, 11]].any()
    np.testing.assert_equal(chosen.papr_db[[3, 10, 11]], [0, np.nan, np.nan])
    assert not chosen.symbols[3].any()


@pytest.mark.parametrize("scale", [1e-38, 1e-22, 1e-11, 1e11, 1e19, 1e37])
def test_the_scale_does_not_matter(vector_target, scale):
    symbols, book, levels = worked_case(64, 8, "deterministic", 4)
    chosen = slm.select(symbols.astype(complex) * scale, book)
    assert np.array_equal(chosen.index, levels.argmin(axis=1))
    np.testing.assert_allclose(chosen.papr_db, levels.min(axis=1), atol=ROUNDING_DB)


def test_any_numeric_array_is_taken_and_left_alone(rng):
    book, values = slm.codebook(16, 2), rng.integers(-3, 4, (6, 16))
    expected = slm.select(values.astype(np.complex64), book).symbols
    for form in (values.tolist(), np.asfortranarray(values), values.astype(">c8")):
        assert np.array_equal(slm.select(form, book).symbols, expected)
        assert np.array_equal(form, values)
    assert np.array_equal(slm.select(values[2], book).symbols, expected[2:3])


@pytest.mark.parametrize(
    ("shift_steps", "expected_db"),
    [((0, 1, 2, 3), 7.53), ((0, 0, 2, 3), 7.72), ((0, 0, 0, 3), 8.53)],
    ids=["deterministic", "SEL1", "SEL2"],
)
def test_the_papers_sets_reach_their_papr(rng, shift_steps, expected_db):
    """The expected levels are from brute force on 100,000 symbols."""
    book = slm.codebook.from_table(64, np.outer(np.arange(8), shift_steps) % 16)
    symbols = rng.choice(slm.constellation_points("16qam"), (40_000, 64))
    level = np.quantile(slm.select(symbols, book).papr_db, 0.999)
    assert level == pytest.approx(expected_db, abs=0.12)


def test_256_candidates_reach_5_95_db_on_the_802_11a_layout(rng):
    layout = slm.carrier_layout.ieee80211a()
    book = slm.codebook(64, 256, "extended", layout=layout)
    chosen = slm.select(layout.allocate(oracle.qpsk(rng, (30_000, 48))), book)
    assert np.quantile(oracle.papr_db(chosen.symbols), 0.999) <= 5.95
