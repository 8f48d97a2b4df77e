# SPDX-License-Identifier: GPL-3.0-or-later
"""A file with repair packets, through losses, restarts and false packets."""

import errno
import io
import itertools
import tempfile
import tracemalloc
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, slm
from gnuradio.slm.transfer import erasure, packets, scratch, wording
from gnuradio.slm.transfer.collector import collector
from gnuradio.slm.transfer.listener import listener
from gnuradio.slm.transfer.outgoing_file import outgoing_file
from gnuradio.slm.transfer.pdus import bytes_of, pdu_of
from helpers import companion
from hypothesis import given
from hypothesis import strategies as st

PIECE = 64 - 35


def sending(data, repair=50, repeat=1, size=64):
    file = outgoing_file(io.BytesIO(data), "", size, repair)
    return (each.data for each in file.packets(repeat))


def collect(path, heard):
    """Stops at the end of the file, as rx does."""
    ear = listener(collector(path, False), 1)
    for packet in itertools.takewhile(lambda _: not ear.has_all, heard):
        ear.hear(packet, True, {})
    ear.file.close()
    return ear.report()


def outages(length):
    return lambda number, _rng: (number + 7) % round(length / 0.3) < length


LOSSES = {
    "singly": lambda _number, rng: rng.random() < 0.3,
    # 50 ms of the default link, and of 256-QAM at 20 MS/s.
    "short outages": outages(14),
    "long outages": outages(500),
    "in step with the 16 groups": lambda number, _rng: number % 16 < 5,
    "a late start": lambda number, rng: number < 4000 or rng.random() < 0.3,
}


@pytest.mark.parametrize("loss", LOSSES)
def test_as_many_pieces_as_5_mb_has_need_at_most_15_percent_more_packets(tmp_path, rng, loss):
    data = rng.bytes(5056 * PIECE)
    sent = enumerate(sending(data, 20, repeat=3))
    report = collect(tmp_path / "out", (p for n, p in sent if not LOSSES[loss](n, rng)))
    assert (tmp_path / "out").read_bytes() == data
    assert report["slm"]["intact"] <= 1.15 * 5056
    assert list(tmp_path.iterdir()) == [tmp_path / "out"]


@given(data=st.binary(max_size=900), size=st.integers(64, 200), order=st.randoms())
def test_any_packets_as_many_as_its_pieces_give_a_small_file(tmp_path_factory, data, size, order):
    path = tmp_path_factory.mktemp("file") / "out"
    pieces = max(1, -(-len(data) // (size - 35)))
    collect(path, order.sample(list(sending(data, 100, size=size)), pieces))
    assert path.read_bytes() == data


def test_the_report_counts_every_loss_and_every_repair(tmp_path, rng):
    data = rng.bytes(100 * PIECE - 4)
    lost = {3, 4, 98, 99, 100, 101, 104}
    report = collect(tmp_path / "out", (p for n, p in enumerate(sending(data)) if n not in lost))
    assert report["slm"]["repair_packets"] == 4
    assert wording.final_lines(report)[:2] == [
        "SLM: lost 7/107 (6.5%)",
        f"repaired 4 lost pieces ({4 * PIECE - 4} bytes)",
    ]


def test_too_few_repair_packets_leave_only_the_part_and_advice(tmp_path, rng):
    data = rng.bytes(100 * PIECE)
    report = collect(tmp_path / "out", list(sending(data))[51:])
    assert report["file"]["missing"] == [[0, 51 * PIECE]]
    assert "a higher --repair" in wording.final_lines(report)[-1]
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [
        bytes(51 * PIECE) + data[51 * PIECE :]
    ]


@pytest.mark.parametrize(
    ("heard", "advice"),
    [
        (range(60), "let both ends run"),
        (range(40, 100), "start the receiver first"),
        ([*range(40), *range(45, 100)], "give the sender --repair 50,"),
        (range(0, 100, 2), "give the sender --repair 200,"),
    ],
)
def test_repair_is_advised_only_where_packets_were_lost(tmp_path, rng, heard, advice):
    sent = list(sending(rng.bytes(100 * PIECE)))
    assert advice in wording.final_lines(collect(tmp_path / "out", (sent[n] for n in heard)))[-1]


def test_a_full_disk_is_not_blamed_on_the_link(tmp_path, rng, monkeypatch, capsys):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    sink, sent = slm.packet_sink(tmp_path / "out"), list(sending(rng.bytes(9 * PIECE), 0))
    sink._on_intact(pdu_of(pmt.PMT_NIL, sent[0]))
    monkeypatch.setattr(collector, "_write", fail)
    sink._on_intact(pdu_of(pmt.PMT_NIL, sent[1]))
    sink.stop()
    *_, kept, cause = capsys.readouterr().err.splitlines()
    assert kept.startswith("what arrived is in") and "No space left" in cause


@pytest.mark.parametrize("size", [0, 1, 255, 70_000])
def test_pdus_are_those_that_pmt_makes(rng, size):
    data = rng.bytes(size)
    assert bytes(pmt.u8vector_elements(pmt.cdr(pdu_of(pmt.PMT_NIL, data)))) == data
    assert bytes_of(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(size, list(data)))) == data


@pytest.mark.parametrize("defers", [False, True])
def test_rows_that_are_not_independent_cost_one_more_packet(tmp_path, rng, defers):
    data, alone = rng.bytes(300 * PIECE), np.eye(300, 1, dtype=np.uint8)
    useless = erasure.encode(alone, range(2000)).ravel().tolist().index(0)
    sent = list(itertools.islice(sending(data, repeat=0), 302 + useless))
    ear = listener(collector(tmp_path / "out", False), 1)
    ear.defers_repair = defers
    for packet in [*sent[1:300], *sent[-2:]]:
        assert not ear.has_all
        ear.hear(packet, True, {})
    ear.file.repair_group()
    assert (tmp_path / "out").read_bytes() == data


def test_a_restart_and_a_second_sender_spoil_nothing(tmp_path, rng):
    data, other = rng.bytes(700 * PIECE), rng.bytes(700 * PIECE)
    runs = [*list(sending(data))[:800], *sending(data, 30), *sending(data, 100)]
    mixed = itertools.chain(*zip(runs, sending(other, repeat=0), strict=False))
    heard = [next(mixed), *(packet for packet in mixed if rng.random() > 0.6)]
    assert collect(tmp_path / "out", heard)["file"]["hash_failures"] == 0
    assert (tmp_path / "out").read_bytes() == data


@pytest.mark.parametrize(("false", "lost"), [(100, 10), (0, 0), (50, 10)])
def test_later_packets_make_up_for_a_false_one(tmp_path, rng, false, lost):
    """A repair packet, one that comes before a lossless run's last piece, and a piece."""
    data = rng.bytes(100 * PIECE)
    sent = list(sending(data, repeat=3 if false == 50 else 1))
    forged = replace(packets.parse(sent[false or 100]), data=bytes(PIECE)).packet()
    heard = [*sent[lost:false], forged, *sent[false : None if lost else 100]]
    assert collect(tmp_path / "out", heard)["file"]["hash_failures"] > 0
    assert (tmp_path / "out").read_bytes() == data


@given(
    changes=st.lists(st.tuples(st.integers(0, 63), st.integers(0, 255)), max_size=3),
    cut=st.integers(0, 64),
    place=st.integers(0, 8),
)
def test_no_repair_packet_crashes_or_gives_a_wrong_file(tmp_path_factory, changes, cut, place):
    path, data = tmp_path_factory.mktemp("hostile") / "out", bytes(range(200))
    sent = list(sending(data, 100))[2:]
    packet = bytearray(sent[-1])
    for at, value in changes:
        packet[at] = value
    sent[place:place] = bytes(packet), bytes(packet[:cut]), bytes(packet) + b"!"
    if collect(path, sent)["file"]["complete"]:
        assert path.read_bytes() == data
    assert len(list(path.parent.iterdir())) == 1


def test_neither_end_holds_the_file_in_memory(tmp_path, rng, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "in").write_bytes(rng.bytes(24_000_000))
    tracemalloc.start()
    try:
        sent = outgoing_file.at(tmp_path / "in", 8192, 100).packets(1)
        (tmp_path / "in").unlink()
        report = collect(tmp_path / "out", (each.data for each in sent if rng.random() > 0.3))
        assert tracemalloc.get_traced_memory()[1] < 12e6
    finally:
        tracemalloc.stop()
    assert report["file"]["complete"]
    assert list(tmp_path.iterdir()) == [tmp_path / "out"]


def test_a_temporary_folder_that_fails_is_named_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(OSError, match=r"gone \(TMPDIR"):
        outgoing_file(io.BytesIO(bytes(2**20)), "", 1024, 50)


def test_a_source_whose_disk_fails_ends_and_says_so(tmp_path, monkeypatch, capsys):
    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    (tmp_path / "in").write_bytes(b"data")
    monkeypatch.setattr(scratch.scratch_file, "read", fail)
    graph, source = gr.top_block(), slm.packet_source(tmp_path / "in")
    graph.msg_connect(source, "pdus", blocks.message_debug(), "store")
    graph.run()
    assert "cannot read the rest of the file: [Errno 5]" in capsys.readouterr().err


def test_the_sink_hears_all_that_waits_before_it_repairs(tmp_path, rng):
    data, sink = rng.bytes(40 * PIECE), slm.packet_sink(tmp_path / "out")
    for packet in list(sending(data))[5:]:
        sink._post(pmt.intern("pdus"), pdu_of(pmt.PMT_NIL, packet))
    sink.stop()
    assert (tmp_path / "out").read_bytes() == data
    assert sink.status().endswith(f"file complete, repaired 5 lost pieces ({5 * PIECE} bytes)")


def test_the_source_in_grc_has_a_repair_field_for_files(tmp_path, rng):
    (tmp_path / "in").write_bytes(data := rng.bytes(40 * PIECE))
    fields = {"path": repr(str(tmp_path / "in")), "count": "1", "packet_size": "64", "repair": "50"}
    canvas = companion.canvas(source=("slm_packet_source", fields))
    assert companion.errors(canvas) == []
    source = eval(canvas.get_block("source").templates.render("make"))
    assert [each.data for each in source._source] == list(sending(data))
    [error] = companion.errors(companion.canvas(source=("slm_packet_source", {"repair": "50"})))
    assert "Repair is for a file" in error
    with pytest.raises(ValueError, match="repair is for a file"):
        slm.packet_source(repair=50)
