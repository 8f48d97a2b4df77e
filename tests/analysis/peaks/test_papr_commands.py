# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import slm
from helpers import oracle
from pytest import approx

# From NumPy by brute force at N = 64, U = 8: the PAPR of one symbol in 1,000, at 1x and at 4x.
BRUTE_FORCE_DB = {
    "no SLM": (10.23, 10.60),
    "conventional": (6.78, 7.47),
    "OPT": (6.88, 7.53),
    "SEL1": (7.17, 7.72),
    "SEL2": (8.05, 8.53),
}


def level(curve, probability):
    return next(tail["level_db"] for tail in curve["tails"] if tail["probability"] == probability)


def test_ccdf_agrees_with_brute_force(measure, rng):
    words = "--layout=-12:-1,1:12", "--pilots=-7,7", "--modulation", "qpsk", "--symbols", 20_000
    found = measure("ccdf", "-N", 32, "-U", 4, *words)
    assert (len(found["carriers"]["data"]), found["carriers"]["pilots"]) == (22, [-7, 7])
    symbols = oracle.qpsk(rng, (20_000, 32))
    symbols[:, [0, *range(13, 20)]] = 0
    symbols[:, [-7, 7]] = 1
    paprs = oracle.candidate_papr_db(symbols, slm.codebook(32, 4))
    for curve, expected in zip(found["curves"], (paprs[:, 0], paprs.min(axis=1)), strict=True):
        assert level(curve, 0.1)["value"] == approx(np.quantile(expected, 0.9), abs=0.1)
        assert [tail["probability"] for tail in curve["tails"]] == [0.1, 0.01, 0.001]
        assert min(curve["probability"]) >= 10 / 20_000


def test_a_seed_gives_one_result_for_any_workers(measure):
    words = "ccdf", "--codebook", "random", "deterministic", "--symbols", 20_001, "--draws", 7
    found = measure(*words, "--workers", 1)
    assert found == measure(*words, "--workers", 5)
    assert found["curves"] != measure(*words, "--seed", 1)["curves"]
    assert [curve["symbols"] for curve in found["curves"]] == [20_001] * 3
    assert len(found["curves"][1]["draw_levels_db"]) == 7


def test_saved_codebook_and_reserved_carriers(measure, tmp_path):
    slm.codebook(64, 8).save(tmp_path / "book.json")
    books = "--codebook", tmp_path / "book.json", "deterministic"
    found = measure("ccdf", *books, "--reserve", 2, "--symbols", 2000)
    assert len(found["carriers"]["reserved"]) == 2
    assert found["curves"][1]["tails"] == found["curves"][2]["tails"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-N", 66], "multiple of 4"),
        (["-U", 0], "candidates"),
        (["--codebook", "best"], "no file"),
        (["--layout", "1:99"], "within -32 to 31"),
        (["--layout", "most"], "takes carriers like"),
        (["--pilots", "7"], "own pilots"),
        (["--symbols", "nan"], "whole number"),
    ],
)
def test_ccdf_refusals(refusal, words, cause):
    assert cause in refusal("ccdf", *words)


def test_paper(measure, tmp_path):
    found = measure("paper", "--symbols", 8000, "--plot", tmp_path / "a.svg")
    assert "N = 1024, U = 10, 4x" in (tmp_path / "a.svg").read_text()
    curves = {
        (one["fft_len"], one["scheme"], one["oversample"]): one
        for one in found["curves"]
        if one["candidates"] <= 10
    }
    for name, expected in BRUTE_FORCE_DB.items():
        for oversample, value in zip((1, 4), expected, strict=True):
            tail = level(curves[64, name, oversample], 1e-3)
            assert tail["low"] - 0.07 < value < tail["high"] + 0.07
    for fft_len in (256, 512, 1024):
        names = "OPT", "SEL2", "no SLM"
        assert np.diff([level(curves[fft_len, n, 4], 0.01)["value"] for n in names]).min() > 0.2
        assert max(tail["probability"] < 0.01 for tail in curves[fft_len, "OPT", 4]["tails"]) == 0
    late = level(curves[256, "OPT, selected at 1x", 4], 0.01)["value"]
    assert late > level(curves[256, "OPT", 4], 0.01)["value"] + 1

    correlation = {one["name"]: one for one in found["correlation"]}
    for name, peak in {"OPT": 1 / 16, "SEL1": 4 / 16, "SEL2": 9 / 16}.items():
        assert max(correlation[name]["predicted"]) == approx(peak, abs=1e-5)
        assert correlation[name]["measured"] == approx(correlation[name]["predicted"], abs=0.012)
    limits = {one["fft_len"]: one["candidates"] for one in found["optimal_limits"]}
    assert limits == {32: 4, 64: 8, 256: 32, 512: 64, 1024: 128, 1536: 128}
