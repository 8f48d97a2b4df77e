# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver under interference, damage and odd cuts, and both ends under bad arguments."""

import pickle

import numpy as np
import pytest
from gnuradio import slm
from helpers import channels, oracle
from hypothesis import given
from hypothesis import strategies as st

WAVE = slm.waveform()
PACKETS = [bytes([n]) * 100 for n in range(5)]
SENT = slm.transmit(PACKETS, WAVE)
BURST = WAVE.burst_len(100)


def other_ofdm(rng, count):
    symbols = oracle.time_samples(WAVE.layout.allocate(oracle.qpsk(rng, (count // 80, 48))), 1)
    frames = np.hstack([symbols[:, -16:], symbols]).reshape(-1, 2000)
    # Like 802.11a, each frame begins with a short and a long repeated symbol.
    frames[:, :160] = np.tile(frames[:, 400:416], 10)
    frames[:, 160:320] = np.tile(frames[:, 500:564], 3)[:, 32:]
    return frames.ravel()


INTERFERENCE = {
    "noise": oracle.noise,
    "silence": lambda rng, count: np.zeros(count),
    "dc": lambda rng, count: np.full(count, 0.3 + 0.1j),
    "dc in noise": lambda rng, count: 5 + oracle.noise(rng, count),
    "tone": lambda rng, count: channels.shifted(np.ones(count), 7.5),
    "two tones": lambda rng, count: sum(channels.shifted(np.ones(count), k) for k in (3, 11.27)),
    "other ofdm": other_ofdm,
    "random bits": lambda rng, count: np.frombuffer(rng.bytes(8 * count), np.complex64),
}


@pytest.mark.parametrize("kind", INTERFERENCE)
def test_interference_delivers_and_prints_nothing(rng, capfd, kind):
    sink = slm.receiver(WAVE)
    assert sink.feed(INTERFERENCE[kind](rng, 2_000_000)) == []
    assert sink.counters()["bursts"] <= 5
    assert capfd.readouterr() == ("", "")
    assert [got.data for got in sink.feed(np.pad(SENT, (300, 0)))] == PACKETS


@given(
    place=st.integers(0, len(SENT) - 1),
    length=st.sampled_from([1, 3, 90]),
    value=st.sampled_from([np.nan, np.inf, complex(0, -np.inf), 3e38, 1e15, 1e6, 0]),
)
def test_a_bad_sample_costs_only_the_packets_it_touches(place, length, value):
    samples = SENT.copy()
    samples[place : place + length] = value
    touched = PACKETS[place // BURST : (place + length - 1) // BURST + 1]
    got = slm.receiver(WAVE).feed(samples)
    intact = [each.data for each in got if each.intact]
    assert [p for p in intact if p not in touched] == [p for p in PACKETS if p not in touched]
    assert np.isfinite([(g.snr_db, g.evm_db, g.frequency_offset, g.confidence) for g in got]).all()


@pytest.mark.parametrize("kept", [50, 170, 240, 330, 470, 500, 1000, 20_000])
@pytest.mark.parametrize("gap", [0, 700])
def test_a_cut_off_burst_hides_no_other(rng, kept, gap):
    longest = slm.transmit([rng.bytes(8192)], WAVE, "bpsk", "conv")
    samples = np.concatenate([longest[:kept], np.zeros(gap), SENT])
    assert slm.receive(channels.noisy(rng, samples, 30), WAVE) == PACKETS


@given(st.lists(st.integers(0, len(SENT)), max_size=30))
def test_results_do_not_depend_on_the_cuts(cuts):
    samples = channels.noisy(np.random.default_rng(0), channels.shifted(SENT, 1.1), 9)
    whole, pieces = slm.receiver(WAVE), slm.receiver(WAVE)
    expected = whole.feed(samples)
    assert len(expected) == len(PACKETS)
    assert [g for piece in np.split(samples, sorted(cuts)) for g in pieces.feed(piece)] == expected
    assert pieces.counters() == whole.counters()


@pytest.mark.parametrize("fft_len", [64, 2048])
@pytest.mark.parametrize("lead", range(0, 64, 7))
def test_the_shortest_packet_comes_out_with_its_last_sample(fft_len, lead):
    wave = slm.waveform(fft_len)
    samples = np.pad(slm.transmit([b"!"], wave, "64qam"), (lead * fft_len // 64, 0))
    assert [got.data for got in slm.receiver(wave).feed(samples)] == [b"!"]


def test_each_kind_of_loss_is_counted(rng):
    source = slm.transmitter(WAVE)
    bursts = [source.send(rng.bytes(100)) for _ in range(8)]
    bursts[1][240:480] = oracle.noise(rng, 240, -8)
    bursts[3][600:700] = 0
    del bursts[5:7]
    sink = slm.receiver(WAVE)
    got = sink.feed(np.concatenate([*bursts, SENT]))
    assert [each.sequence for each in got if not each.intact] == [3]
    assert sink.counters() == {
        "bursts": 11,
        "packets": 9,
        "header_failures": 1,
        "crc_failures": 1,
        "missing": 4,
    }


def test_sequence_numbers_wrap_without_a_loss():
    wave = slm.waveform(candidates=1)
    source, sink = slm.transmitter(wave), slm.receiver(wave)
    for _ in range(65534):
        source.send(b"x")
    got = [sink.feed(source.send(b"x"))[0].sequence for _ in range(4)]
    assert (got, sink.counters()["missing"]) == ([65534, 65535, 0, 1], 0)


def test_a_waveform_is_a_value():
    wave = slm.waveform(128, 4, prefix=20)
    assert pickle.loads(pickle.dumps(wave)) == wave != slm.waveform(128, 4)
    assert hash(wave) == hash(slm.waveform(book=slm.codebook(128, 4), prefix=20))


def test_the_side_information_can_be_forced():
    def reserved(method, *mode):
        return len(slm.waveform(side_information=method).mode(*mode).layout.reserved)

    assert reserved("auto", "qpsk", "none") == 0 < reserved("reserved", "qpsk", "none")
    assert reserved("blind", "qpsk", "conv") == 0 < reserved("auto", "qpsk", "conv")


def test_bytes_like_packets_and_empty_lists():
    packets = [bytearray(b"a"), memoryview(b"bc"), np.array([100], np.uint8)]
    assert slm.receive(slm.transmit(iter(packets), WAVE), WAVE) == [b"a", b"bc", b"d"]
    assert slm.receive(slm.transmit([], WAVE), WAVE) == []


QUARTER_TURNS = slm.codebook.from_table(64, [[0] * 4] * 2, [[1] * 4, [1, 1, 1j, 1]])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: slm.waveform(32), "fft_len must be from 64 to 2048"),
        (lambda: slm.waveform(66), "fft_len must be a multiple of 4"),
        (lambda: slm.waveform(candidates=0), "candidates"),
        (lambda: slm.waveform(candidates=1025), "candidates"),
        (lambda: slm.waveform(prefix=17), "prefix"),
        (lambda: slm.waveform(window=9), "window"),
        (lambda: slm.waveform(side_information="tag"), "side_information"),
        (lambda: slm.waveform(128, layout=WAVE.layout), "layout has fft_len 64"),
        (lambda: slm.waveform(128, book=WAVE.book), "book"),
        (lambda: slm.waveform(64, 4, book=WAVE.book), "give only one"),
        (lambda: slm.waveform(layout=slm.carrier_layout(64, range(10))), "at least 24"),
        (lambda: slm.waveform(layout=slm.carrier_layout(64, range(30), [31], [0])), "pilot"),
        (lambda: slm.waveform(book=QUARTER_TURNS, side_information="blind"), "told apart"),
        (lambda: slm.transmit([b"a", b""], WAVE), r"packets\[1\] has 0 bytes"),
        (lambda: slm.transmit([bytes(8193)], WAVE), "8193 bytes"),
        (lambda: slm.transmit(["text"], WAVE), "must be bytes"),
        (lambda: slm.transmit([np.arange(3)], WAVE), "must be bytes"),
        (lambda: slm.transmit(b"bare", WAVE), "list of bytes"),
        (lambda: slm.transmit(PACKETS, WAVE.book), "wave"),
        (lambda: slm.transmit(PACKETS, WAVE, "8psk"), "modulation"),
        (lambda: slm.transmit(PACKETS, WAVE, fec="ldpc"), "fec"),
        (lambda: slm.transmit(PACKETS, WAVE, gap=-1), "gap"),
        (lambda: slm.transmit(PACKETS, WAVE, gap=2**30), "one by one"),
        (lambda: slm.transmit(PACKETS, WAVE, backoff_db=-1), "backoff_db"),
        (lambda: slm.transmit(PACKETS, WAVE, interpolation=3), "interpolation"),
        (lambda: slm.receive(np.zeros((2, 2)), WAVE), "samples"),
        (lambda: slm.receive(b"abcdefgh", WAVE), "samples"),
        (lambda: slm.ofdm_tx(WAVE, backoff_db=np.nan), "backoff_db"),
        (lambda: slm.ofdm_tx(WAVE).set_modulation("ook"), "modulation"),
        (lambda: slm.ofdm_rx(None), "wave"),
    ],
)
def test_errors_name_the_cause(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()
