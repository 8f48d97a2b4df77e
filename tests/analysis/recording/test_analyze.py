# SPDX-License-Identifier: GPL-3.0-or-later
import tracemalloc

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm.analysis import estimates
from gnuradio.slm.analysis.recording.pieces import PIECE_SAMPLES
from gnuradio.slm.meters.peaks import level_histogram
from helpers import oracle
from pytest import approx


@pytest.fixture
def analyze(measure, tmp_path):
    def run(samples, *words):
        np.asarray(samples, np.complex64).tofile(tmp_path / "a.cf32")
        return measure("analyze", tmp_path / "a.cf32", *words)

    return run


def test_long_symbols_in_noise_are_not_cut_into_bursts(analyze, rng):
    source = slm.transmitter(slm.waveform(2048), 4)
    bursts = [source.send(rng.bytes(1000), backoff_db=15) for _ in range(6)]
    clean = np.concatenate([np.pad(burst, 20_000) for burst in bursts])
    assert analyze(clean + oracle.noise(rng, len(clean), -27))["bursts"]["count"] == 6


def ratio_db(samples):
    power = np.abs(samples.astype(complex)) ** 2
    return 10 * np.log10(power.max() / power.mean())


def spaced(bursts, gap):
    return np.concatenate([part for burst in bursts for part in (np.zeros(gap), burst)])


@pytest.mark.parametrize("count", [1, 5, 63, 1000, PIECE_SAMPLES, PIECE_SAMPLES + 7])
def test_peak_to_mean_is_as_sampled(analyze, rng, count):
    samples = oracle.noise(rng, count, -20)
    found = analyze(samples)
    assert found["samples"] == count
    assert found["peak_to_mean_db"] == approx(ratio_db(samples), abs=1e-5)
    assert found["bursts"]["count"] == 1
    assert found["bursts"]["mean_papr_db"] == approx(ratio_db(samples), abs=1e-5)


def test_gaussian_noise_meets_theory(analyze, rng):
    found = analyze(oracle.noise(rng, 400_000, -20))
    assert found["mean_dbfs"] == approx(-20, abs=0.03)
    assert found["bursts"]["raw_cubic_metric_db"] == approx(10 * np.log10(6), abs=0.1)
    assert found["bursts"]["cubic_metric_db"] == approx(4.01, abs=0.07)
    tails = found["sample_ccdf"]["tails"]
    assert [tail["probability"] for tail in tails] == [1e-1, 1e-2, 1e-3, 1e-4]
    for tail in tails:
        theory = 10 * np.log10(-np.log(tail["probability"]))
        assert tail["level_db"]["low"] < theory < tail["level_db"]["high"]
    assert found["burst_ccdf"]["tails"] == []


def test_spectrum_and_bandwidth(analyze, rng):
    spectrum = oracle.noise(rng, 2**16)
    spectrum[2**14 :] = 0
    found = analyze(np.fft.ifft(spectrum), "--sample-rate", "8e6")
    assert found["occupied_bandwidth"] == approx(0.99 * 2e6, rel=0.01)
    frequency, level = (np.array(found["spectrum"][key]) for key in ("frequency", "level_db"))
    assert level[(frequency > 1e5) & (frequency < 1.9e6)].min() > -3
    assert level[frequency < -1e5].max() < -50


@pytest.mark.parametrize("gap", [80, 3000, 60_000])
@pytest.mark.parametrize("snr_db", [None, 30, 12])
def test_silence_does_not_count(analyze, rng, gap, snr_db):
    bursts = [oracle.noise(rng, length, -15) for length in rng.integers(800, 4000, 12)]
    samples = spaced(bursts, gap)
    if snr_db:
        samples += oracle.noise(rng, len(samples), -15 - snr_db)
    ends = np.cumsum([gap + len(burst) for burst in bursts])
    paprs = [ratio_db(samples[end - len(b) : end]) for end, b in zip(ends, bursts, strict=True)]
    found = analyze(samples)
    assert found["peak_to_mean_db"] == approx(ratio_db(samples), abs=1e-4)
    assert found["bursts"]["count"] == 12
    assert found["bursts"]["mean_papr_db"] == approx(np.mean(paprs), abs=0.05 if snr_db else 0.002)
    assert found["bursts"]["worst_papr_db"] == approx(max(paprs), abs=0.1)


def test_a_burst_may_span_pieces_and_differ_in_level(analyze, rng):
    bursts = [oracle.noise(rng, 2 * PIECE_SAMPLES + 99, -10), oracle.noise(rng, 900, -30)]
    found = analyze(spaced(bursts, 20_000))["bursts"]
    assert found["count"] == 2
    assert found["mean_papr_db"] == approx(np.mean([*map(ratio_db, bursts)]), abs=0.02)
    assert found["worst_start"] == 20_000


def test_zeros_at_the_start_do_not_turn_noise_into_a_burst(analyze, rng):
    samples = spaced(oracle.noise(rng, (9, 2000), -10), 3000) + oracle.noise(rng, 45_000, -35)
    samples[:300] = 0
    assert analyze(samples)["bursts"]["count"] == 9
    assert analyze(samples, "--silence", "-60")["bursts"]["count"] == 1


@pytest.mark.parametrize("carriers", [1024, 256, 64, 16])
def test_a_narrow_steady_signal_has_no_silence(analyze, rng, carriers):
    samples = oracle.time_samples(oracle.qpsk(rng, (100, carriers)), 1024 // carriers) / 100
    assert analyze(samples.ravel())["bursts"]["duty"] == 1


def test_oversampling_finds_the_peaks_between_samples(analyze, rng):
    spectrum = oracle.qpsk(rng, 4096) * (np.abs(np.fft.fftfreq(4096)) < 0.41)
    found = analyze(oracle.time_samples(spectrum, 1), "--oversample", 4)
    assert found["peak_to_mean_db"] == approx(oracle.papr_db(spectrum, 1), abs=1e-4)
    assert found["bursts"]["peak_to_mean_db"] == approx(oracle.papr_db(spectrum, 4), abs=0.02)
    assert oracle.papr_db(spectrum, 4) > oracle.papr_db(spectrum, 1) + 0.1


def test_workers_do_not_change_the_result(analyze, rng):
    samples = spaced(oracle.noise(rng, (150, 2000)), 500)
    found = analyze(samples, "--workers", 1)
    assert found == analyze(samples, "--workers", 3)
    assert [tail["probability"] for tail in found["burst_ccdf"]["tails"]] == [0.1]


def test_memory_does_not_grow_with_the_file(measure, tmp_path, rng):
    path, peaks = tmp_path / "a.ci8", []
    block = rng.normal(0, 20, 2 * PIECE_SAMPLES).astype(np.int8).tobytes()
    for blocks in (8, 64):
        path.write_bytes(block * blocks)
        tracemalloc.start()
        measure("analyze", path, "--workers", 1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 12 * 2**20


def test_tail_intervals_cover_the_truth(rng):
    truth, covered = 10 * np.log10(np.log(100)), 0
    for _ in range(300):
        levels = level_histogram()
        levels.add(10 * np.log10(rng.exponential(size=2000)))
        found = estimates.tail(levels, 0.01)
        covered += found.low <= truth <= found.high
    assert 0.92 < covered / 300 < 0.995
    assert estimates.tail(levels, 0.001) is None


def test_refusals(refusal, tmp_path):
    np.zeros(100, np.complex64).tofile(tmp_path / "zeros.cf32")
    assert "every sample is zero" in refusal("analyze", tmp_path / "zeros.cf32")
    assert "No such file" in refusal("analyze", tmp_path / "missing.cf32")
    text = tmp_path / "a.csv"
    text.write_text("1,2\n3,1\n")
    assert "is an input" in refusal("analyze", text, "--output", text)
    assert text.read_text() == "1,2\n3,1\n"
    assert ".png" in refusal("analyze", text, "--plot", tmp_path / "a.jpg")
    assert "folder" in refusal("analyze", text, "--plot", tmp_path / "none" / "a.png")
    assert "lower --silence" in refusal("analyze", text, "--silence", 50)
    assert "format must be" in refusal("analyze", text, "--format", "mp3")
