# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds the plain form of Class III to the paper's convolution, and each fast search to it."""

import functools

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm import slm_python as native
from helpers import oracle, streams

# Each size has a transform or a search of its own; 33 candidates and more have another at N = 64.
SIZES = [
    (16, 2, "deterministic"),
    (64, 8, "deterministic"),
    (64, 31, "extended"),
    (64, 70, "extended"),
    (100, 25, "deterministic"),
    (128, 9, "random"),
    (256, 10, "deterministic"),
    (256, 40, "random"),
    (512, 10, "deterministic"),
    (1024, 10, "deterministic"),
    (1536, 5, "random"),
]


@functools.cache
def plainly(fft_len, candidates, kind, oversample):
    """For the paper's codebook, the plain form makes the shifts itself."""
    book = slm.codebook(fft_len, candidates, kind)
    symbols = oracle.noise(np.random.default_rng(fft_len), (max(1024 // fft_len, 1), fft_len))
    found = [
        native.plain_class3(symbol, book._core, kind == "deterministic", oversample)
        for symbol in symbols.tolist()
    ]
    return book, symbols, *map(np.array, zip(*found, strict=True))


@pytest.mark.parametrize("size", SIZES[:8])
def test_the_plain_form_is_the_papers_convolution(size):
    book, symbols, index, _, paprs_db = plainly(*size, 4)
    expected = oracle.candidate_papr_db(symbols, book)
    np.testing.assert_allclose(paprs_db, expected, atol=1e-9)
    assert np.array_equal(index, expected.argmin(axis=1))


@pytest.mark.parametrize("oversample", [1, 2, 4, 8])
@pytest.mark.parametrize("size", SIZES)
def test_each_fast_search_chooses_what_the_plain_form_does(vector_target, size, oversample):
    book, symbols, index, samples, paprs_db = plainly(*size, oversample)
    chosen = slm.select(symbols, book, oversample)
    assert np.array_equal(chosen.index, index)
    np.testing.assert_allclose(chosen.papr_db, paprs_db.min(axis=1), atol=2e-4)
    np.testing.assert_allclose(oracle.time_samples(chosen.symbols, oversample), samples, atol=1e-3)

    target_db = np.median(paprs_db) + 0.01
    under = paprs_db < target_db
    first = np.where(under.any(axis=1), under.argmax(axis=1), index)
    assert np.array_equal(slm.select(symbols, book, oversample, target_db=target_db).index, first)


@pytest.mark.parametrize("size", SIZES[1::3])
def test_the_modulator_writes_the_plain_forms_samples(size):
    book, symbols, _, samples, _ = plainly(*size, 4)
    block = slm.modulator(book, interpolation=4, sync_symbols=0, shifted=False)
    np.testing.assert_allclose(streams.run(symbols, block).values, samples, atol=1e-3)
