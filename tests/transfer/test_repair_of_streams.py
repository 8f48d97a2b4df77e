# SPDX-License-Identifier: GPL-3.0-or-later
"""A stream with repair packets: what it loses, how late it is, and what false packets do."""

import itertools
import math
import os
import tempfile
import tracemalloc
from dataclasses import replace

import pytest
from gnuradio import slm
from gnuradio.slm.stations.settings import transmission
from gnuradio.slm.transfer import erasure, outgoing_stream, packets, wording
from gnuradio.slm.transfer.listener import listener
from gnuradio.slm.transfer.outgoing_stream import repair_plan, stream_packets
from gnuradio.slm.transfer.streaming import stream_writer
from helpers.streams import wait_until
from hypothesis import given
from hypothesis import strategies as st

PIECE = 30


def streamed(data):
    """In groups of 20 pieces and 10 repair packets."""
    with tempfile.TemporaryFile(buffering=0) as file:
        file.write(data)
        file.seek(0)
        plan = repair_plan(50, 64, lambda _: 0.005)
        return [each.data for each in stream_packets(file.fileno(), 64, True, plan)]


def pass_on(heard):
    with tempfile.TemporaryFile() as file:
        ear = listener(None, 1, stream_writer(file.fileno(), live=False))
        for packet in heard:
            ear.hear(packet, True, {})
        ear.stream.close()
        file.seek(0)
        return file.read(), ear.report()


def without(sent, lost):
    return [packet for n, packet in enumerate(sent) if n not in lost]


def test_no_size_of_group_loses_a_thousandth_at_10_percent_of_loss():
    for pieces in range(1, packets.stream_repair.MOST_PIECES + 1):
        repairs = erasure.repair_count(pieces, 50)
        others = pieces + repairs - 1
        too_many = range(repairs, others + 1)
        assert (
            0.1 * sum(math.comb(others, n) * 0.1**n * 0.9 ** (others - n) for n in too_many) < 3e-4
        )


def test_a_stream_through_10_percent_of_loss_is_whole_and_counted_truly(rng):
    data = rng.bytes(3000 * PIECE)
    sent = streamed(data)
    lost = {n for n in range(1, len(sent) - 1) if rng.random() < 0.1}
    arrived, report = pass_on(without(sent, lost))
    assert arrived == data
    assert (report["slm"]["packets"], report["slm"]["intact"]) == (len(sent), len(sent) - len(lost))
    pieces = sum(n % 30 < 20 and n < 4500 for n in lost)
    assert f"repaired {pieces} lost pieces ({PIECE * pieces} bytes)" in wording.final_lines(report)


@pytest.mark.parametrize(
    ("lost", "gap", "counts"),
    [
        # The first piece, and then the last with all three marks of the end.
        ([0], (0, 0), {"bytes_before_first": 0, "repaired_pieces": 1}),
        ([69, 70, 79, 80], (0, 0), {"ended": True, "repaired_pieces": 1}),
        # The second group is beyond repair, and the third is not.
        ([*range(39, 50), 60], (29, 40), {"gaps": 1, "repaired_pieces": 1}),
        ([33, *range(50, 60), 61], (23, 24), {"gaps": 1, "repaired_pieces": 1}),
        ([*range(15), 30], (0, 15), {"gaps": 0, "bytes_before_first": 15 * PIECE}),
    ],
)
def test_only_what_cannot_be_repaired_is_left_out(rng, lost, gap, counts):
    data = rng.bytes(50 * PIECE)
    arrived, report = pass_on(without(streamed(data), lost))
    assert arrived == data[: gap[0] * PIECE] + data[gap[1] * PIECE :]
    assert counts.items() <= report["stream"].items()


@pytest.mark.parametrize(("heard", "silence"), [(31, math.inf), (15, 0.05)])
def test_a_gap_holds_the_rest_back_until_the_next_group_or_a_silence(monkeypatch, heard, silence):
    monkeypatch.setattr("gnuradio.slm.transfer.streaming._SECONDS_FOR_REPAIR", min(silence, 1e6))
    with tempfile.TemporaryFile() as file:
        writer = stream_writer(file.fileno(), live=True)
        sent = without(streamed(bytes(50 * PIECE))[:heard], range(1, 12))
        for packet in sent:
            writer.add(packets.parse(packet))
        pieces = sum(packet[4:5] == b"S" for packet in sent)
        wait_until(lambda: writer.report()["bytes"] == pieces * PIECE)
        writer.close()


@pytest.mark.parametrize(
    "mode", [(2e6, "qpsk", "none"), (5e5, "qpsk", "ldpc12"), (2e7, "256qam", "none")]
)
@pytest.mark.parametrize("load", [0.02, 0.4, 3])
def test_a_groups_last_repair_packet_follows_within_200_ms(monkeypatch, rng, mode, load):
    """By a made-up clock. The source writes at random times, and the radio takes 16 packets."""
    air_time = transmission(slm.waveform(), *mode).air_time
    plan, now = repair_plan(50, 1024, air_time), 0.0
    monkeypatch.setattr(outgoing_stream.time, "monotonic", lambda: now)
    reader, writer = os.pipe()
    source, next_write, unread = stream_packets(reader, 1024, False, plan), 0.0, 0
    ends, sent_at, lateness = [0.0] * 16, {}, []
    while len(lateness) < 400:
        while next_write <= now and unread < 30_000:
            unread += os.write(writer, bytes(2000))
            next_write += rng.exponential(2 * air_time(1024) / load)
        if (packet := next(source)) is None:
            now += outgoing_stream.POLL_SECONDS
            continue
        assert len(packet.data) <= 1024
        ends.append(max(now, ends[-1]) + air_time(len(packet.data)))
        now, parsed = max(now, ends[-16]), packets.parse(packet.data)
        if isinstance(parsed, packets.stream_piece):
            sent_at[parsed.serial], unread = ends[-1], unread - len(parsed.data)
        else:
            lateness.append(ends[-1] - sent_at[parsed.group.first_serial])
    os.close(reader)
    os.close(writer)
    assert max(lateness) < 0.17
    assert load < 1 or len(lateness) / len(sent_at) < 0.55


def test_a_pause_in_the_source_brings_the_repair_packets():
    reader, writer = os.pipe()
    source = stream_packets(reader, 1024, True, repair_plan(50, 1024, lambda _: 0.004))
    os.write(writer, b"hello")
    sent = [each.data for each in itertools.islice(source, 4)]
    assert pass_on(sent[3:])[0] == b"hello"
    os.close(reader)
    os.close(writer)


def test_two_streams_are_never_spliced(rng):
    pairs = zip(*(without(streamed(letter * 1000), [1, 2]) for letter in (b"A", b"B")), strict=True)
    assert pass_on(itertools.chain(*pairs))[0] == b"A" * 1000


@given(
    changes=st.lists(st.tuples(st.integers(0, 63), st.integers(0, 255)), max_size=3),
    cut=st.integers(0, 64),
    place=st.sampled_from([0, 10, 18, 19]),
)
def test_no_repair_packet_crashes_or_gives_a_wrong_byte(changes, cut, place):
    data = bytes(range(256)) * 4
    sent = without(streamed(data), [4, 5])
    packet = bytearray(sent[18])
    for at, value in changes:
        packet[at] = value
    sent[place:place] = bytes(packet), bytes(packet[:cut]), bytes(packet) + b"!"
    arrived, report = pass_on(sent)
    assert arrived == (data[:120] + data[180:] if report["stream"]["gaps"] else data)


def test_the_true_rows_outlast_a_false_one(rng):
    data = rng.bytes(30 * PIECE)
    sent = streamed(data)
    sent[21] = sent[21][:-1] + bytes([sent[21][-1] ^ 1])
    assert pass_on(without(sent, [4, 5, 6]))[0] == data


def test_a_flood_of_false_packets_takes_little_memory():
    piece, repair = map(packets.parse, streamed(bytes(20 * PIECE))[1:21:19])
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        writer = stream_writer(nowhere.fileno(), live=False)
        tracemalloc.start()
        for n in range(1000):
            group = replace(repair.group, check=n * (n % 2), end=0)
            writer.add(packets.stream_repair(group, repair.serial + n, os.urandom(4000)))
        held = tracemalloc.get_traced_memory()[0]
        for n in range(1000):
            writer.add(replace(piece, serial=piece.serial + n, place=5000 * n, data=bytes(4000)))
        writer.close()
        held = max(held, tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert held < 1.5e6
