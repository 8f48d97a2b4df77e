# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts whose peaks are cancelled, against the same bursts when they are not."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, slm
from helpers.bursts import carriers, leakage_db, power_db
from helpers.format_oracle import ALL_MODES
from helpers.streams import wait_until
from hypothesis import given
from hypothesis import strategies as st

WAVE = slm.waveform()
HEADER_BITS = 124
GOALS = [
    (8, "qpsk", -15, 4.0),
    (8, "16qam", -21, 4.9),
    (256, "16qam", -25, 4.7),
    (256, "64qam", -30, 5.1),
]


@pytest.mark.parametrize(("candidates", "modulation", "evm_db", "backoff_db"), GOALS)
def test_the_level_rises_to_its_goal(rng, candidates, modulation, evm_db, backoff_db):
    wave, packets = slm.waveform(candidates=candidates), [rng.bytes(1000) for _ in range(100)]
    sent = slm.transmit(packets, wave, modulation, "conv", interpolation=4, evm_db=evm_db)
    assert np.abs(sent).max() <= 1
    assert -power_db(sent) <= backoff_db
    assert leakage_db(sent) < -35
    got = slm.receiver(wave).feed(sent[::4])
    assert [each.data for each in got] == packets
    assert evm_db - 1 < max(each.evm_db for each in got) <= evm_db


@pytest.mark.parametrize(("fft_len", "candidates"), [(64, 1), (64, 256), (100, 8), (1024, 8)])
def test_only_data_carriers_change_and_they_keep_their_scale(
    vector_target, rng, fft_len, candidates
):
    wave, packet = slm.waveform(fft_len, candidates), rng.bytes(3000)
    exact, cut = (
        carriers(wave, slm.transmit([packet], wave, "16qam", "conv", backoff_db=15, evm_db=budget))
        for budget in (None, -18)
    )
    data, first = (
        wave.mode("16qam", "conv").layout.data,
        3 + int(np.ceil(HEADER_BITS / len(wave.header.layout.data))),
    )
    change = cut - exact
    assert np.abs(change[:3]).max() < 1e-4
    assert np.abs(change[3:first][:, wave.header.layout.known]).max() < 1e-4
    assert np.abs(np.delete(change[first:], data, axis=1)).max() < 1e-4
    error, points = change[first:, data], exact[first:, data]
    assert -21 < power_db(error) - power_db(points) <= -18
    assert abs(np.vdot(points, error).real) < 1e-4 * np.vdot(points, points).real


@given(st.integers(1, 300), st.sampled_from([-8, -13.3, -20, -35, -90]), st.booleans())
def test_each_burst_keeps_its_budget_and_full_scale(size, evm_db, enabled):
    packet = np.random.default_rng(size).bytes(size)
    exact, cut = (
        slm.transmit([packet], WAVE, "16qam", enabled=enabled, evm_db=budget, backoff_db=backoff)
        for budget, backoff in ((None, 20), (evm_db, None))
    )
    assert np.abs(cut).max() <= 1
    exact, cut = (
        carriers(WAVE, x / np.abs(x[:200]).max())[6:, WAVE.layout.data] for x in (exact, cut)
    )
    assert np.mean(np.abs(cut - exact) ** 2) <= 10 ** (evm_db / 10) * np.mean(np.abs(exact) ** 2)


@pytest.mark.parametrize("mode", ALL_MODES, ids="/".join)
def test_auto_raises_every_mode_and_loses_nothing(rng, mode):
    packets = [rng.bytes(size) for size in (1, 9, 100, 1000, 3000)]
    exact, cut = (slm.transmit(packets, WAVE, *mode, evm_db=budget) for budget in (None, "auto"))
    assert power_db(cut) > power_db(exact) + 1
    assert slm.receive(cut, WAVE) == packets


@pytest.mark.parametrize("fec", ["none", "conv", "ldpc56"])
@pytest.mark.parametrize("modulation", ["64qam", "256qam"])
def test_auto_spoils_not_even_a_rare_symbol(rng, modulation, fec):
    packets = [rng.bytes(1000) for _ in range(400)]
    assert slm.receive(slm.transmit(packets, WAVE, modulation, fec, evm_db="auto"), WAVE) == packets


def test_the_receivers_snr_leaves_the_distortion_out(rng):
    sent = slm.transmit([rng.bytes(500)] * 30, WAVE, "qpsk", "conv", evm_db=-12)
    noise = rng.normal(size=2 * len(sent)).view(complex) * 10 ** ((power_db(sent) - 33) / 20)
    assert np.median([each.snr_db for each in slm.receiver(WAVE).feed(sent + noise)]) > 28


@pytest.mark.parametrize(
    "budget", [-7.9, 0, 20, np.nan, np.inf, -np.inf, "best", "-20", True, [-20]]
)
def test_a_bad_budget_is_refused_with_the_mend(budget):
    for attempt in (
        lambda: slm.transmit([], WAVE, evm_db=budget),
        lambda: slm.transmitter(WAVE).send(b"x", evm_db=budget),
        lambda: slm.ofdm_tx(WAVE).set_evm_db(budget),
    ):
        with pytest.raises((TypeError, ValueError), match=r'evm_db must be None, "auto" or .* -8'):
            attempt()


def test_the_block_takes_a_budget_while_running_and_from_a_pdu(rng):
    graph, block, sink = gr.top_block(), slm.ofdm_tx(WAVE, evm_db=-20), blocks.vector_sink_c()
    graph.connect(block, sink)
    length, payload = WAVE.burst_len(500), pmt.init_u8vector(500, list(rng.bytes(500)))

    def send(**metadata):
        before = len(sink.data())
        block.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.to_pmt(metadata), payload))
        wait_until(lambda: len(sink.data()) == before + length)
        return slm.receiver(WAVE).feed(np.array(sink.data()[before:]))[0].evm_db

    graph.start()
    assert -23 < send() <= -20
    assert -16 < send(evm_db=-14) <= -14
    assert send(evm_db=None) < -60
    assert -26 < send(evm_db="auto") < -21
    assert send(slm=False) < -60
    # As a receiver's PDU that is relayed.
    assert -23 < send(evm_db=-9.0, snr_db=9.0) <= -20
    block.set_evm_db(-30)
    block.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.to_pmt({"evm_db": 3}), payload))
    assert -40 < send() <= -30
    graph.stop()
    graph.wait()
    assert block.counters()["refused"] == 1


@pytest.mark.parametrize(("evm_db", "backoff_db"), [(-15, 4.1), ("auto", 3.1)])
@pytest.mark.parametrize(("interpolation", "radio_rate"), [(1, 8e6), (2, 5e6), (4, 8e6), (4, 10e6)])
def test_the_peaks_survive_the_feeds_resampling(rng, interpolation, radio_rate, evm_db, backoff_db):
    options = {"interpolation": interpolation, "input": "bytes", "evm_db": evm_db}
    block = slm.ofdm_tx(WAVE, "qpsk", "conv", **options)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    feed = slm.radio_feed("bursts", interpolation * 2e6, radio_rate)
    graph.connect(blocks.vector_source_b(list(rng.bytes(20 * 1024))), block, feed, sink)
    graph.run()
    sent = np.array(sink.data())
    assert np.abs(sent).max() <= 1
    assert power_db(sent[np.abs(sent) > 1e-2]) > -backoff_db


@pytest.mark.parametrize(
    ("fft_len", "candidates", "side_information"),
    [(64, 1, "auto"), (64, 256, "blind"), (100, 8, "auto"), (2048, 8, "auto")],
)
def test_the_largest_budget_loses_no_packet_in_any_mode(rng, fft_len, candidates, side_information):
    wave = slm.waveform(fft_len, candidates, side_information=side_information)
    source, sink = slm.transmitter(wave), slm.receiver(wave)
    for mode in [each for each in ALL_MODES if each[1] in ("none", "conv", "ldpc12")]:
        packets = [rng.bytes(size) for size in (1, 20, 300, 3000)]
        sent = [source.send(packet, *mode, evm_db=-8) for packet in packets]
        got = sink.feed(np.concatenate([*sent, np.zeros(wave.symbol_len)]))
        assert [each.data for each in got if each.intact] == packets, mode


@pytest.mark.parametrize(
    ("modulation", "evm_db", "backoff_db"),
    [("qpsk", -15, 3.9), ("16qam", -20, 4.9), ("64qam", -30, 6.1), ("256qam", -35, 6.5)],
)
def test_an_uncoded_budget_loses_no_packet_and_keeps_its_level(rng, modulation, evm_db, backoff_db):
    packets = [rng.bytes(1000) for _ in range(100)]
    sent = slm.transmit(packets, WAVE, modulation, interpolation=4, evm_db=evm_db)
    assert slm.receive(sent[::4], WAVE) == packets
    assert -power_db(sent) <= backoff_db


def test_no_uncoded_point_nears_a_decision_boundary(rng):
    packet = rng.bytes(8192)
    exact, cut = (
        carriers(WAVE, slm.transmit([packet], WAVE, "16qam", backoff_db=15, evm_db=budget))[6:]
        for budget in (None, -20)
    )
    decision_distance = np.abs(exact[:, WAVE.layout.data]).min() / np.sqrt(2)
    assert np.abs(cut - exact).max() / decision_distance == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize(
    ("mode", "bearable_db"), [(("16qam", "none"), -19.5), (("64qam", "ldpc12"), -16)]
)
@pytest.mark.parametrize("backoff_db", [None, 2, 120])
def test_a_budget_past_what_the_mode_bears_counts_as_that(rng, mode, bearable_db, backoff_db):
    packets = [rng.bytes(1000) for _ in range(5)]
    past, at, within = (
        slm.transmit(packets, WAVE, *mode, backoff_db=backoff_db, evm_db=budget)
        for budget in (-8, bearable_db, bearable_db - 0.5)
    )
    assert np.array_equal(past, at)
    assert not np.array_equal(at, within)
