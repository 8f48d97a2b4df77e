# SPDX-License-Identifier: GPL-3.0-or-later
import json
import tracemalloc

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm.cli import main
from gnuradio.slm.recordings import open_recording
from gnuradio.slm.recordings.writer import write_recording
from helpers import any_signal as signals
from PIL import Image
from pytest import approx

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def old(rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = signals.ofdm(rng, 10, *signals.LTE) / 10
    samples.tofile("in.cf32")
    return samples


def test_it_writes_what_the_function_gives_and_reports_what_numpy_measures(measure, rng):
    old = np.pad(signals.ofdm(rng, 65, *signals.LTE), (0, 9000)) / 10
    old.tofile("in.cf32")
    found = measure("reduce", "in.cf32", "--evm", "-22", "--output", "out.cf32")
    new = np.fromfile("out.cf32", np.complex64)
    assert np.array_equal(new, slm.reduce_peaks(old, -22))
    assert found["evm_db"] == approx(signals.evm_db(old, new), abs=1e-3)
    [band] = found["bands"]
    assert band == approx([-0.294, 0.294], abs=0.003)
    outside = ~signals.within([band], np.fft.fftfreq(1024))
    for side, samples in (("before", old), ("after", new)):
        assert found[side]["peak_to_mean_db"] == approx(
            signals.peak_db(samples, old != 0), abs=0.01
        )
        highest = signals.powers_at_4x(samples).reshape(-1, 4).max(axis=1)[old != 0]
        rare_db = 10 * np.log10(np.quantile(highest, 0.999)) - found[side]["mean_dbfs"]
        assert found[side]["one_in_1000_db"] == approx(rare_db, abs=0.03)
        density = signals.density(samples)
        leakage_db = 10 * np.log10(density[outside].sum() / density.sum())
        assert found[side]["leakage_db"] == approx(leakage_db, abs=0.5)
    assert found["leakage_rise_db"] == approx(signals.rise_db(old, new, [band]), abs=0.2)


def test_the_table_and_the_plot(capsys, tmp_path):
    assert main(["reduce", "in.cf32", "--evm", "-22", "--plot", "a.png"]) == 0
    text = capsys.readouterr().out
    assert all(word in text for word in ("Highest peak", "Leakage", "EVM", "Nothing was written"))
    with Image.open("a.png") as picture:
        assert picture.size == (1000, 400)
    assert {path.name for path in tmp_path.iterdir()} == {"in.cf32", "a.png"}


def test_sigmf_keeps_its_rate_and_frequency_and_bands_are_in_hertz(measure, old, tmp_path):
    write_recording(tmp_path / "in.sigmf-meta", [old], None, 30.72e6, 2.6e9)
    words = "in.sigmf-meta --evm -22 --band -9M -1.5M --full-scale 0.9 -o out.sigmf-meta"
    found = measure("reduce", *words.split())
    made = open_recording("out.sigmf-meta")
    assert (made.sample_rate, made.tunings) == (30.72e6, ((0, 2.6e9),))
    expected = slm.reduce_peaks(old, -22, bands=[(-9e6, -1.5e6)], rate=30.72e6, full_scale=0.9)
    assert np.array_equal(made.read(10**6), expected)
    assert found["bands"] == [[-9e6, -1.5e6]] and found["evm_db"] == approx(-22, abs=0.1)

    measure("reduce", "in.cf32", "--evm", "-22", "-o", "bare.sigmf-meta")
    assert (
        "core:sample_rate" not in json.loads((tmp_path / "bare.sigmf-meta").read_text())["global"]
    )


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda x: np.r_[x, np.nan], "1 samples were NaN"),
        (lambda x: np.r_[np.nan, np.nan, np.zeros(2**21), x], "2 samples were NaN"),
        (lambda x: np.r_[x[:999], 0.95, x], "too far above the mean.*sample 999.*--full-scale"),
        (lambda x: 30 * x, "clipped to fit ci16"),
        (lambda x: np.full(9000, 0.5), "9,000 samples were left as they were"),
    ],
)
def test_what_went_wrong_is_said(measure, old, change, warning):
    change(old).astype(np.complex64).tofile("in.cf32")
    with pytest.warns(UserWarning, match=warning):
        measure("reduce", "in.cf32", "--evm", "-22", "-o", "out.ci16")


def test_full_scale_takes_one_gain_and_says_why_if_it_cannot_keep_the_budget(measure, old):
    words = ("reduce", "in.cf32", "--evm", "-30", "--full-scale", "1", "-o", "out.cf32")
    np.r_[np.tile(old, 8) / 2, old].tofile("in.cf32")
    assert measure(*words)["evm_db"] == approx(-30, abs=0.1)

    spiked = np.r_[old[:999], 3, old].astype(np.complex64)
    spiked.tofile("in.cf32")
    with pytest.warns(UserWarning, match="over the budget.*turned down around 1 peaks"):
        found = measure(*words, "--overwrite")
    new = np.fromfile("out.cf32", np.complex64).astype(complex)
    gain = np.vdot(new, spiked).real / signals.energy(new)
    assert found["evm_db"] == approx(signals.evm_db(spiked, gain * new), abs=0.01)


def test_a_rise_of_the_spectrum_is_measured_and_said(measure, rng):
    # So high a budget leaks from so narrow a band.
    old = signals.noise(rng, 100_000, (-0.02, 0.02))
    old.tofile("in.cf32")
    with pytest.warns(UserWarning, match="the spectrum outside the bands rose by"):
        found = measure("reduce", "in.cf32", "--evm", "-8", "-o", "out.cf32")
    new = np.fromfile("out.cf32", np.complex64)
    assert min(found["leakage_rise_db"], signals.rise_db(old, new, found["bands"])) > 1


def test_a_band_beside_the_signal_is_named(measure):
    with pytest.warns(UserWarning) as said:
        measure("reduce", "in.cf32", "--evm", "-22", "--band", "0.35", "0.45")
    assert any("lies outside --band" in str(each.message) for each in said)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("in.cf32 --evm 22", "from -200 to -8"),
        ("in.cf32 --evm -22 --band -4M 4M", "give the sample rate"),
        ("in.cf32 --evm -22 -o in.cf32 --overwrite", "is an input"),
        ("in.cf32 --evm -22 -o zeros.cf32", "--overwrite"),
        ("in.cf32 --evm -22 -o a.png --plot a.png", "are one file"),
        ("in.cf32 --evm -22 -o out.mat", "mat cannot be written"),
        ("in.cf32 --evm -22 -o -", "must be a file"),
        ("zeros.cf32 --evm -22", "every sample is zero"),
        ("zeros.cf32 --evm -22 -o in.cf32 --overwrite", "every sample is zero"),
    ],
)
def test_refusals_change_nothing(refusal, words, message, tmp_path):
    np.zeros(99, np.complex64).tofile("zeros.cf32")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert message in refusal("reduce", *words.split())
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_memory_does_not_grow_with_the_recording(measure, old):
    def most_bytes(count):
        np.pad(old, (0, count)).tofile("in.cf32")
        tracemalloc.start()
        measure("reduce", "in.cf32", "--evm", "-22", "-o", "out.cf32", "--overwrite")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert most_bytes(3_000_000) < 1.2 * most_bytes(600_000)
