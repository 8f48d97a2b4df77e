# SPDX-License-Identifier: GPL-3.0-or-later
"""The times, levels and channel estimates that go with packets."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, slm
from helpers import channels, oracle
from helpers.streams import length_tags, stream, tag
from test_link_blocks import post, stored

WAVE = slm.waveform()
EPOCH = 1_800_000_000


def when(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def since_epoch(time):
    return time[0] - EPOCH + time[1]


def output_of(*chain, feed=lambda: None):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(*chain, sink)
    feed()
    graph.run()
    return stream(np.array(sink.data()), sink.tags())


def pdu(size, **marks):
    metadata = pmt.make_dict()
    for key, value in marks.items():
        value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
        metadata = pmt.dict_add(metadata, pmt.intern(key), value)
    return pmt.cons(metadata, pmt.make_u8vector(size, 7))


def test_a_pdus_time_and_frequency_go_on_its_first_sample():
    tx = slm.ofdm_tx(WAVE, gap=9)
    messages = [
        pdu(10, tx_time=when(EPOCH, 0.25), tx_freq=915e6),
        pdu(10),
        *(pdu(10, tx_time=bad) for bad in ("soon", -1, float("nan"), (1, 2, 3))),
        pdu(10, tx_freq=0),
        pdu(9000, tx_time=2.5),
    ]
    got = output_of(tx, feed=lambda: post(tx, *messages, last=True))
    starts = sorted(got.tagged("packet_len"))
    assert (len(starts), tx.counters()["refused"]) == (4, 5)
    assert got.tagged("tx_time") == {starts[0]: (EPOCH, 0.25), starts[2]: (2, 0.5)}
    assert got.tagged("tx_freq") == {starts[0]: 915e6}


def timed_bytes():
    marks = [tag(100 * n, "tx_time", when(EPOCH + n, 0)) for n in range(5)]
    marks += [tag(200, "tx_freq", 433e6), tag(300, "tx_freq", "high")]
    return blocks.vector_source_b([7] * 500, False, 1, [*length_tags([100] * 5), *marks])


@pytest.mark.parametrize("radio_rate", [4e6, 5e6])
@pytest.mark.parametrize("kind", ["tagged", "bytes", "stock"])
def test_the_feed_has_a_burst_itself_start_at_its_time(capfd, kind, radio_rate):
    ours = kind != "stock" and slm.ofdm_tx(WAVE, interpolation=2, input=kind, packet_size=100)
    tx = ours or digital.ofdm_tx(packet_length_tag_key="packet_len")
    got = output_of(timed_bytes(), tx, slm.radio_feed("bursts", 4e6, radio_rate))
    starts = sorted(got.tagged("packet_len"))[:5]
    assert sorted(got.tagged("tx_time")) == starts
    assert got.tagged("tx_freq") == {starts[2]: 433e6}
    for number, start in enumerate(starts):
        zeros = np.flatnonzero(got.values[start:])[0]
        begins = since_epoch(got.tagged("tx_time")[start]) + zeros / radio_rate
        assert begins == pytest.approx(number, abs=0.01 / radio_rate)
    assert "".join(capfd.readouterr()).count("tx_freq a positive number") == 1


def test_a_radio_that_cannot_keep_a_time_says_so_once(capfd):
    feed = slm.radio_feed("continuous", 1e5, 1e5)
    assert output_of(timed_bytes(), slm.ofdm_tx(WAVE, input="tagged"), feed).tags == []
    assert "".join(capfd.readouterr()).count("only a USRP follows them") == 1


def received(samples, tags, *before, wave=WAVE, **options):
    graph, store, sink = gr.top_block(), blocks.message_debug(), blocks.vector_sink_b()
    rx = slm.ofdm_rx(wave, output="tagged", **options)
    graph.connect(blocks.vector_source_c(samples, False, 1, tags), *before, rx, sink)
    graph.msg_connect(rx, "pdus", store, "store")
    graph.run()
    return [metadata for _, metadata in stored(store)], stream(None, sink.tags())


@pytest.mark.parametrize("factor", [1, 4])
def test_a_packet_has_the_time_of_its_first_sample_also_after_an_overflow(factor):
    source, rate, offset = slm.transmitter(WAVE, factor), 2e6 * factor, 5e5 * (factor - 1)
    places, samples = [1003, 20_001, 40_002], np.zeros(60_000, np.complex64)
    for place in places:
        burst = source.send(b"what time is it")
        samples[place : place + len(burst)] = burst
    samples *= np.exp(2j * np.pi * offset / rate * np.arange(len(samples)))
    tags = [tag(0, "rx_time", when(EPOCH, 0.999)), tag(0, "rx_rate", rate), tag(0, "rx_freq", 9e8)]
    tags += [tag(30_001, "rx_time", when(EPOCH + 7, 0))]
    tuner = [slm.radio_tuner(rate, 2e6, offset)] * (factor > 1)
    found, output = received(samples, tags, *tuner)
    true = [0.999 + places[0] / rate, 0.999 + places[1] / rate, 7 + (places[2] - 30_001) / rate]
    times = [each["rx_time"] for each in found]
    assert [*map(since_epoch, times)] == pytest.approx(true, abs=(0.51 if tuner else 0.01) / 2e6)
    assert [each["rx_freq"] for each in found] == [9e8 + offset] * 3
    assert list(output.tagged("rx_time").values()) == times


def test_without_a_time_or_a_rate_no_time_is_made_up(capfd):
    samples = np.pad(slm.transmit([b"x"], WAVE), 200)
    for tags in ([], [tag(0, "rx_time", "noon")], [tag(0, "rx_time", when(1, 0))]):
        [found], _ = received(samples, tags)
        assert not {"rx_time", "channel", "indices"} & set(found)
    assert "".join(capfd.readouterr()).count("no rx_rate tag") == 1


@pytest.mark.parametrize(("fft_len", "level_db"), [(64, -6), (64, -70), (512, -30), (2048, 10)])
def test_level_channel_and_indices_are_the_true_ones(rng, fft_len, level_db):
    wave, taps = slm.waveform(fft_len), np.array([0.3j, 0, 1, -0.4, 0, 0.2])
    source = slm.transmitter(wave)
    burst = source.send(rng.bytes(3000), backoff_db=20)
    clean = np.convolve(burst, taps) * 10 ** ((level_db + 20) / 20)
    samples = channels.shifted(np.pad(clean, 3000), 2.3, fft_len)
    samples += oracle.noise(rng, len(samples), level_db - 30)
    [found], _ = received(samples, [], wave=wave, details=True)
    assert found["level_dbfs"] == pytest.approx(10 * np.log10(channels.mean_power(clean)), abs=0.15)
    assert list(found["indices"]) == source.last_indices()

    carriers = np.arange(-fft_len // 2, fft_len // 2)
    is_used = np.isin(carriers, [*wave.layout.data, *wave.layout.known])
    delays = np.arange(len(taps)) + 3000 - found["start"]
    true = np.exp(-2j * np.pi * np.outer(carriers, delays) / fft_len) @ taps * is_used
    true *= 10 ** (level_db / 20) / np.sqrt(is_used.sum())
    common_phase = np.exp(1j * np.angle(np.vdot(true, found["channel"])))
    assert np.linalg.norm(found["channel"] - true * common_phase) < 0.03 * np.linalg.norm(true)
    [from_arrays] = slm.receiver(wave).feed(samples)
    assert np.allclose(np.fft.fftshift(from_arrays.channel), found["channel"], rtol=1e-3, atol=0)
