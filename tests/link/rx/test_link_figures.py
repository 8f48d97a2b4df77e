# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet loss, the cost of the index, and peaks, against their goals and against theory."""

import numpy as np
import pytest
from gnuradio import slm
from helpers import channels
from helpers.format_oracle import MODES
from scipy import special


def through_noise(rng, wave, mode, snr_db, count):
    packets = [rng.bytes(200) for _ in range(count)]
    sent = channels.shifted(slm.transmit(packets, wave, *mode, gap=37), 1.37)
    return packets, channels.noisy(rng, sent, snr_db)


def loss(rng, wave, mode, snr_db, count):
    packets, samples = through_noise(rng, wave, mode, snr_db, count)
    got = slm.receive(samples, wave)
    assert set(got) <= set(packets)
    return 1 - len(got) / count


@pytest.mark.parametrize("candidates", [8, 256])
@pytest.mark.parametrize(
    ("mode", "snr_db"), [(("qpsk", "none"), 12.6), (("16qam", "none"), 19.5), (("qpsk", "conv"), 4)]
)
def test_under_one_packet_in_a_hundred_is_lost(rng, candidates, mode, snr_db):
    assert loss(rng, slm.waveform(candidates=candidates), mode, snr_db, 800) < 0.01


def test_uncoded_loss_lies_within_half_a_db_of_theory(rng):
    def theory(snr_db):
        return 1 - (1 - special.erfc(np.sqrt(10 ** (snr_db / 10) * 64 / 52 / 2)) / 2) ** (8 * 204)

    assert theory(10.2) < loss(rng, slm.waveform(), ("qpsk", "none"), 10, 1500) < theory(9.5)


@pytest.mark.parametrize("taps", [[1], [0.7, 0, 0.5j, 0.4, 0, -0.3]], ids=["flat", "echoes"])
@pytest.mark.parametrize(("modulation", "snr_db"), [("bpsk", -1), ("qpsk", 2), ("16qam", 7.5)])
def test_finding_the_index_loses_hardly_more_than_being_told(rng, modulation, snr_db, taps):
    wave = slm.waveform(candidates=256)
    source, finding, told = slm.transmitter(wave), slm.receiver(wave), slm.receiver(wave)
    count = 400
    for _ in range(count):
        burst = np.convolve(source.send(rng.bytes(200), modulation, "conv"), taps)
        samples = channels.noisy(rng, np.pad(burst, 30), snr_db + (len(taps) > 1))
        told._core.tell_indices(source.last_indices())
        finding.feed(samples)
        told.feed(samples)
    lost_finding, lost_told = (count - sink.counters()["packets"] for sink in (finding, told))
    # On these slopes 0.2 dB is a factor of 1.5.
    assert 10 < lost_told < 0.7 * count
    assert lost_finding < 1.3 * lost_told


@pytest.mark.parametrize("longest_gap", [0, 300])
def test_none_is_lost_at_40_db(rng, longest_gap):
    wave = slm.waveform()
    source, sink = slm.transmitter(wave), slm.receiver(wave)
    packets = [rng.bytes(rng.integers(1, 60)) for _ in range(4000)]
    bursts = [np.pad(source.send(each), (rng.integers(longest_gap + 1), 0)) for each in packets]
    got = sink.feed(channels.noisy(rng, np.concatenate(bursts), 40))
    assert [each.data for each in got] == packets
    assert sink.counters() == {
        "bursts": 4000,
        "packets": 4000,
        "header_failures": 0,
        "crc_failures": 0,
        "missing": 0,
    }


@pytest.mark.parametrize(
    ("candidates", "payload", "least_db", "most_db"),
    [
        (1, "random", 10, 11),
        (8, "random", 7, 7.6),
        (8, "zeros", 7, 7.6),
        (8, "text", 7, 7.6),
        (256, "random", 5.7, 6.2),
    ],
)
def test_the_whole_burst_has_low_peaks(rng, candidates, payload, least_db, most_db):
    wave = slm.waveform(candidates=candidates)
    source = slm.transmitter(wave)
    fixed = {"zeros": bytes(200), "text": b"all work and no play " * 9}
    peaks, powers = [], []
    for _ in range(1500):
        burst = source.send(fixed.get(payload) or rng.bytes(200), backoff_db=20)
        smooth = np.abs(channels.interpolated(burst)[: -4 * wave.window]) ** 2
        peaks.append(smooth.reshape(-1, 4 * wave.symbol_len).max(axis=1))
        powers.append(smooth.mean())
    assert least_db < 10 * np.log10(np.quantile(peaks, 0.999) / np.mean(powers)) <= most_db


@pytest.mark.parametrize("mode", MODES[::2], ids="/".join)
@pytest.mark.parametrize(
    ("candidates", "options"),
    [(8, {}), (8, {"enabled": False}), (256, {}), (256, {"target_db": 7})],
)
def test_the_default_level_fills_the_scale_and_is_hardly_limited(rng, candidates, options, mode):
    source = slm.transmitter(slm.waveform(candidates=candidates), 4)
    highest = max(np.abs(source.send(rng.bytes(8000), *mode, **options)).max() for _ in range(8))
    assert -2.6 < 20 * np.log10(highest) <= 0
    assert source.counters()["limited"] <= 8


def test_a_low_backoff_is_limited_and_counted(rng):
    wave, packet = slm.waveform(), rng.bytes(2000)
    source = slm.transmitter(wave)
    hot = source.send(packet, backoff_db=4).astype(complex)
    linear = 10 * slm.transmit([packet], wave, backoff_db=24)
    assert np.abs(hot).max() <= 1
    assert source.counters()["limited"] == np.sum(np.abs(linear) > 1) > 100
    assert np.allclose(hot, linear / np.maximum(np.abs(linear), 1), atol=1e-5)
    assert 10 * np.log10(channels.mean_power(linear)) == pytest.approx(-4, abs=0.15)
