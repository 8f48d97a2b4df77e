# SPDX-License-Identifier: GPL-3.0-or-later
"""The one account of packets, against histories whose truth is known."""

import itertools
import time
from typing import NamedTuple

import numpy as np
import pytest
from gnuradio import blocks, gr, slm
from gnuradio.slm import slm_python as native
from gnuradio.slm.transfer import packets, wording
from gnuradio.slm.transfer.listener import listener
from helpers import companion, oracle
from helpers.streams import wait_until
from hypothesis import given, settings
from hypothesis import strategies as st

WRAP, BURST, PAUSE = 2**16, 3000, 2**21


class heard(NamedTuple):
    number: int
    signature: int
    intact: bool
    is_replay: bool = False


def sending(rng, first, count, loss, damage):
    """One sender's packets in the order of the air, None where lost. Its ends are heard."""
    salt, fates = rng.integers(2**31), rng.random((count, 2))
    fates[[0, -1], 0] = 1
    return [
        heard((first + n) % WRAP, int(salt + n), bool(other >= damage)) if one >= loss else None
        for n, (one, other) in enumerate(fates)
    ]


def with_replays(rng, air, count):
    """A driver gives a stretch of its recent samples again."""
    for _ in range(count if len(air) > 100 else 0):
        at, back = rng.integers(80, len(air)), rng.integers(1, 40)
        copies = [each and each._replace(is_replay=True) for each in air[at - back : at][:7]]
        air = [*air[:at], *copies, *air[at:]]
    return air


def timed(*stretches):
    """Pairs of time and packet, with a pause between the stretches."""
    slots = [(PAUSE * n, each) for n, stretch in enumerate(stretches) for each in stretch]
    return [(pause + BURST * n, each) for n, (pause, each) in enumerate(slots) if each]


def reordered(rng, events, reach):
    """GNU Radio hands a block its two ports' messages a queue at a time."""
    batches = np.cumsum(rng.random(len(events)) < 1 / reach)
    first = rng.random(batches[-1] + 1) < 0.5
    order = sorted(
        range(len(events)), key=lambda n: (batches[n], events[n][1].intact ^ first[batches[n]])
    )
    return [events[n] for n in order]


def totals(events, modulus=WRAP, total=0):
    account = native.packet_account(modulus, total)
    for start, each in events:
        account.add(each.number, start, each.signature, each.intact)
    return {name: int(np.sum(count)) for name, count in account.totals().items()}


def truth(events, sent):
    new = [each for _, each in events if not each.is_replay]
    intact = sum(each.intact for each in new)
    return {"packets": sent, "intact": intact, "damaged": len(new) - intact}


@settings(max_examples=400)
@given(
    seed=st.integers(0, 2**32),
    first=st.sampled_from([0, 7, 5000, WRAP - 300, WRAP - 20]),
    loss=st.sampled_from([0, 0.1, 0.5, 0.8]),
    damage=st.sampled_from([0, 0.3, 0.9]),
    reach=st.sampled_from([1, 10, 1000]),
    replays=st.integers(0, 3),
    restarts=st.integers(0, 2),
    second=st.sampled_from([None, 0, 3000, 40000]),
)
def test_the_account_is_the_truth(seed, first, loss, damage, reach, replays, restarts, second):
    """Left out is what the numbers cannot tell: a restart just where they wrap, and which of two
    senders or runs a packet is from, if it comes out of order or again."""
    rng = np.random.default_rng(seed)
    restarts *= first < WRAP - 1000
    reach = 1 if restarts or second is not None else reach
    replays *= second != 0 and reach == 1
    loss = min(loss, 0.5) if second == 0 else loss
    counts = rng.integers(200, 600, 1 + restarts)
    runs = [sending(rng, first * (n == 0), count, loss, damage) for n, count in enumerate(counts)]
    for run in runs[1:]:
        run[0] = None
    sent = int(counts.sum())
    if second is not None:
        other = sending(rng, first + second, counts[0], loss, damage)
        turns = rng.permutation(np.repeat([0, 1], counts[0]))
        senders = iter(runs[0]), iter(other)
        runs[0], sent = [next(senders[turn]) for turn in turns], sent + counts[0]
    events = timed(with_replays(rng, runs[0], replays), *runs[1:])
    found = totals(reordered(rng, events, reach))
    assert {name: found[name] for name in ("packets", "intact", "damaged")} == truth(events, sent)
    assert found["repeated"] == sum(each.is_replay for _, each in events)


@pytest.mark.parametrize(
    ("numbers", "lost", "repeated"),
    [
        ([65500, 0], 35, 0),
        ([100, 40000], 39899, 0),
        ([40000, 1], 1, 0),
        ([0, 1, 3, 2, 5], 1, 0),
        ([0, 0, 1, 2, 2, 3], 0, 2),
        ([0, 5000, 1, 5001, 3], 1, 0),
        ([5000, 3, 5001, 4], 0, 0),
        ([*range(30), *range(1, 30)], 1, 0),
        ([*range(30), *range(20, 30), 30], 0, 10),
        # A HackRF's slip: a transfer comes early in place of another, and then in its own place.
        ([*range(100), *range(250, 260), *range(110, 300)], 10, 10),
        ([n for pair in zip(range(20), range(20), strict=True) for n in pair], 0, 0),
    ],
)
def test_histories_of_packets_that_all_look_alike(numbers, lost, repeated):
    found = totals(timed([heard(number, 0, True) for number in numbers]))
    assert (found["packets"] - found["intact"], found["repeated"]) == (lost, repeated)


def test_scattered_repeats_are_no_second_sender(rng):
    numbers = np.repeat(np.arange(2000), 1 + (rng.random(2000) < 0.3))
    found = totals(timed([heard(int(number), 0, True) for number in numbers]))
    assert (found["packets"], found["repeated"]) == (2000, len(numbers) - 2000)


def test_the_senders_pace_tells_a_long_outage_across_the_wrap_from_a_restart():
    before = [heard(number, 0, True) for number in range(60000, 60100)]
    for silence, lost in ((6436, 6436), (1100, 1000), (100, 0)):
        found = totals(timed([*before, *[None] * silence, heard(1000, 0, True)]))
        assert found["packets"] - found["intact"] == lost


def test_many_gaps_and_runs_are_counted_though_few_are_remembered(rng):
    runs = [sending(rng, 0, count, 0.4, 0.5) for count in (40_000, *[100] * 40)]
    events = timed(*runs)
    late = sorted(events[:20_000], key=lambda event: not event[1].intact) + events[20_000:]
    assert truth(events, 44_000).items() <= totals(late, 2**32).items()


def pattern(count, alternates=False):
    return [each.data for each in packets.pattern_packets(64, count, alternates)]


def test_a_pattern_counts_against_its_total_and_says_where_the_losses_lay():
    ear = listener(None, 1)
    for packet in pattern(1000)[100:200:3]:
        ear.hear(packet, True, {})
    figures = ear.report()["slm"]
    assert [figures[key] for key in ("packets", "before_first", "after_last")] == [1000, 100, 800]
    assert ear.report(is_over=False)["slm"]["packets"] == 200
    assert wording.final_lines(ear.report()) == [
        "SLM: lost 966/1000 (96.6%)",
        "the losses include 100 before the first and 800 after the last packet that was heard; "
        "from the first to the last, 66 of 100 were lost",
    ]


def test_an_arm_that_is_never_heard_has_lost_everything():
    ear = listener(None, 1)
    for packet in pattern(100, True)[1::2]:
        ear.hear(packet, True, {})
    assert [ear.report()[arm]["packet_error_rate"] for arm in ("plain", "slm")] == [1, 0]


def test_a_dead_link_says_so(monkeypatch):
    ear, now = listener(None, 1), time.monotonic()
    ear.hear(pattern(5)[0], True, {})
    wording.recent_lines(ear)
    monkeypatch.setattr(time, "monotonic", lambda: now + 3.2)
    assert wording.recent_lines(ear)[0].startswith("no packets for 3 s: the link is dead")


def measured(samples, wave, ports=("pdus", "damaged")):
    graph, rx, sink = gr.top_block(), slm.ofdm_rx(wave), slm.packet_sink()
    graph.connect(blocks.vector_source_c(samples), rx)
    for port in ports:
        graph.msg_connect(rx, port, sink, port)
    graph.run()
    return sink.report(), rx.counters()


def test_sink_and_receiver_agree_with_the_truth_under_heavy_loss(rng):
    wave, sent = slm.waveform(128), [p.data for p in packets.pattern_packets(200, 600, True)]
    clean = np.pad(slm.transmit(sent, wave), 500)
    samples = clean / clean.std() + oracle.noise(rng, len(clean), -9.5)
    got = slm.receiver(wave).feed(samples)
    report, counters = measured(samples, wave)
    for parity, arm in enumerate(("plain", "slm")):
        own = [each for each in got if each.sequence % 2 == parity]
        intact = sum(each.intact for each in own)
        errors = sum(packets.bit_errors(each.data, sent[each.sequence]) for each in own)
        assert 50 < intact < 250
        figures = [report[arm][key] for key in ("packets", "intact", "damaged", "bit_errors")]
        assert figures == [300, intact, len(own) - intact, errors]
    numbers = [each.sequence for each in got if each.intact]
    assert counters["missing"] == numbers[-1] - numbers[0] + 1 - len(numbers)
    assert measured(samples, wave, ["pdus"])[0]["slm"]["bit_error_rate"] is None


@pytest.mark.parametrize("fft_len", [64, 256, 2048])
def test_the_offset_is_in_hertz_at_any_fft_length(fft_len):
    wave = slm.waveform(fft_len)
    clean = np.pad(slm.transmit(pattern(3), wave), 500)
    report, _ = measured(clean * np.exp(2j * np.pi * 0.02 * np.arange(len(clean))), wave)
    assert report["slm"]["frequency_offset_hz"] == pytest.approx(40e3, abs=50)


@pytest.mark.parametrize("lead", [0, 5000])
def test_two_transmitters_that_take_turns_lose_nothing(lead):
    wave = slm.waveform(candidates=1)
    senders = slm.transmitter(wave), slm.transmitter(wave)
    for _ in range(lead):
        senders[1].send(b"earlier")
    air = [sender.send(packet) for packet in pattern(50) for sender in senders]
    report, counters = measured(np.pad(np.concatenate(air), 200), wave)
    assert (report["slm"]["packets"], report["slm"]["intact"], counters["missing"]) == (100, 100, 0)


def test_the_aligned_stream_gives_a_ber_block_the_truth(rng):
    wave, data = slm.waveform(), np.frombuffer(rng.bytes(15_000), np.uint8).reshape(-1, 50)
    source = slm.transmitter(wave)
    bursts, lost = [source.send(row.tobytes()) for row in data], [0, 1, 40, *range(100, 190)]
    kept = [burst for n, burst in enumerate(bursts) if n not in lost]
    clean = np.pad(np.concatenate(kept), 200)
    samples = clean / clean.std() + oracle.noise(rng, len(clean), -9)
    expected, damaged = np.zeros_like(data), []
    for got in slm.receiver(wave).feed(samples):
        expected[got.sequence] = list(got.data)
        damaged += [got.sequence] * (not got.intact)

    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_c(samples), slm.ofdm_rx(wave, output="aligned"), sink)
    graph.run(333)
    assert np.array_equal(sink.data(), expected.ravel())
    tags = sorted((str(tag.key), tag.offset / 50) for tag in sink.tags())
    places = {key: [n for _, n in own] for key, own in itertools.groupby(tags, lambda tag: tag[0])}
    assert places == {"packet_len": [*range(300)], "slm_damaged": damaged, "slm_lost": lost}
    assert len(damaged) > 10


def test_a_running_sink_does_not_count_what_is_yet_to_be_sent():
    graph, wave, sink = gr.top_block(), slm.waveform(), slm.packet_sink()
    tx, rx = slm.ofdm_tx(wave), slm.ofdm_rx(wave)
    source = slm.packet_source(count=10**9)
    graph.msg_connect(source, "pdus", tx, "pdus")
    graph.connect(tx, blocks.throttle(8, 1e6), rx)
    graph.msg_connect(rx, "pdus", sink, "pdus")
    with companion.running(graph):
        wait_until(lambda: sink.report()["slm"])
        assert sink.report()["slm"]["packet_error_rate"] == 0
    assert sink.report()["slm"]["packets"] == 10**9
