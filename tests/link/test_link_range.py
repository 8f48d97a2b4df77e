# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC modes in the link: sizes, range, the index, and hard channels."""

from functools import partial

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm import slm_python as native
from gnuradio.slm.link.ladder import LADDER, MARGIN_DB, fastest_mode
from helpers import channels, moving, oracle
from helpers.format_oracle import ALL_MODES, MODULATIONS
from helpers.ldpc_oracle import RATES
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import signal

WAVES = {count: slm.waveform(candidates=count) for count in (8, 256)}


def losses(rng, wave, mode, snr_db, count, fault=None, size=1000):
    packets = [rng.bytes(size) for _ in range(count)]
    source = slm.transmitter(wave)
    bursts = [np.pad(10 * source.send(each, *mode, backoff_db=20), 100) for each in packets]
    sent = np.concatenate([fault(rng, each) for each in bursts] if fault else bursts)
    heard = channels.shifted(sent, 1.37) + oracle.noise(rng, len(sent), -snr_db)
    return len(set(packets) - set(slm.receive(heard, wave)))


@given(st.integers(1, 8192), st.sampled_from(list(MODULATIONS)), st.sampled_from(list(RATES)))
@example(1, "256qam", "ldpc56")
@example(1, "bpsk", "ldpc12")
@example(8192, "bpsk", "ldpc56")
@example(8192, "256qam", "ldpc12")
def test_any_size_crosses_a_little_above_the_modes_snr(size, modulation, fec):
    snr_db = native.needed_snr_db(modulation, fec) + 2
    assert (
        losses(np.random.default_rng(size), WAVES[8], (modulation, fec), snr_db, 1, size=size) == 0
    )


@pytest.mark.parametrize("fec", RATES)
def test_no_size_wastes_much_air(fec):
    wave, sizes = WAVES[8], np.arange(1, 8193)
    symbols = np.array([wave.burst_len(int(size), "qpsk", fec) // 80 - 6 for size in sizes])
    spare = symbols - 8 * (sizes + 4) / float(RATES[fec]) / 96
    assert spare.min() >= 0
    assert spare[sizes >= 40].max() < 1
    assert spare.max() < 2.5


@pytest.mark.parametrize(
    ("candidates", "mode", "peak_snr_db", "bits"),
    [
        (8, ("qpsk", "ldpc12"), 4.5, 0.57),
        (8, ("16qam", "ldpc12"), 10.7, 1.11),
        (8, ("64qam", "ldpc34"), 20.4, 2.27),
        (8, ("256qam", "ldpc56"), 28.4, 3.12),
        (256, ("64qam", "ldpc34"), 19.8, 2.27),
    ],
)
def test_the_range(rng, candidates, mode, peak_snr_db, bits):
    wave, packets = WAVES[candidates], [rng.bytes(1000) for _ in range(200)]
    sent = slm.transmit(packets, wave, *mode, gap=123, interpolation=4, evm_db="auto")
    assert np.abs(sent).max() <= 1
    # The receiver's filter keeps out what the limiter spills into the neighbouring channels.
    sent = np.pad(sent, (1, -(len(sent) + 1) % 2**16))
    filtered = signal.resample(sent, len(sent) // 4)
    heard = channels.shifted(filtered, -0.8) + oracle.noise(rng, len(filtered), -peak_snr_db)
    assert len(slm.receive(np.pad(heard, 50), wave)) >= 198
    assert 8000 / wave.burst_len(1000, *mode) >= bits


@pytest.mark.parametrize("mode", ALL_MODES, ids="/".join)
def test_each_mode_needs_the_snr_that_it_is_listed_with(rng, mode):
    listed = native.needed_snr_db(*mode)
    assert losses(rng, WAVES[8], mode, listed + 0.5, 25) <= 1
    assert losses(rng, WAVES[8], mode, listed - 2, 25) >= 3


def test_the_code_settles_indices_that_the_detector_gets_wrong(rng):
    wave = slm.waveform(candidates=256)
    source, sink = slm.transmitter(wave), slm.receiver(wave)
    layout = wave.mode("qpsk", "ldpc12").layout
    assert len(layout.reserved) < len(wave.mode("qpsk", "conv").layout.reserved)
    for _ in range(100):
        burst = np.pad(10 * source.send(rng.bytes(1000), "qpsk", "ldpc12", backoff_db=20), 50)
        sink.feed(burst + oracle.noise(rng, len(burst), -1.4))
    # With the detector's indices alone, nearly all are lost.
    assert sink.counters()["packets"] >= 97


def echoes(rng, burst):
    taps = oracle.noise(rng, 12) * 10 ** (-np.arange(12) / 10)
    return np.convolve(burst, taps / np.linalg.norm(taps))


@pytest.mark.parametrize("candidates", WAVES)
@pytest.mark.parametrize(
    ("modulation", "snr_db", "fault"),
    [
        ("qpsk", 4.5, echoes),
        ("64qam", 15, echoes),
        ("qpsk", 15, partial(moving.fading, doppler_hz=300)),
        ("qpsk", 25, partial(moving.fading, doppler_hz=700)),
        ("16qam", 22, partial(moving.fading, doppler_hz=100)),
    ],
)
def test_ldpc_holds_up_as_well_as_conv(candidates, modulation, snr_db, fault):
    conv, ldpc = (
        losses(np.random.default_rng(1), WAVES[candidates], (modulation, fec), snr_db, 60, fault)
        for fec in ("conv", "ldpc12")
    )
    assert ldpc < conv


def test_no_other_mode_beats_a_rung_of_the_ladder():
    def worth(mode):
        return WAVES[8].burst_len(8192, *mode), native.needed_snr_db(*mode)

    for length, snr_db in map(worth, LADDER):
        assert not [m for m in ALL_MODES if worth(m)[0] <= length and worth(m)[1] < snr_db]
    assert sorted(LADDER, key=worth, reverse=True) == list(LADDER)


@pytest.mark.parametrize("snr_db", [4, 12, 21, 40])
def test_the_mode_that_is_advised_crosses_and_the_next_has_less_to_spare(rng, snr_db):
    mode = fastest_mode(snr_db)
    assert losses(rng, WAVES[8], mode, snr_db, 20) == 0
    for faster in LADDER[LADDER.index(mode) + 1 :]:
        assert native.needed_snr_db(*faster) > snr_db - MARGIN_DB
    assert fastest_mode(-5) is None
