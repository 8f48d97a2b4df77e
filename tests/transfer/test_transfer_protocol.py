# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets of a file and of the pattern, and what a listener makes of them."""

import hashlib
import io
import itertools
import json
import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, slm
from gnuradio.slm.transfer import packets, wording
from gnuradio.slm.transfer.collector import collector
from gnuradio.slm.transfer.listener import listener
from gnuradio.slm.transfer.outgoing_file import outgoing_file
from helpers.streams import wait_until
from hypothesis import given
from hypothesis import strategies as st

PIECE = 64 - 35


def pieces(data, repeat=1, size=64):
    return [each.data for each in outgoing_file(io.BytesIO(data), "", size).packets(repeat)]


def pattern(count, alternates=False, size=200):
    return [each.data for each in packets.pattern_packets(size, count, alternates)]


def collect(path, heard, overwrite=False):
    ear = listener(collector(path, overwrite), 1)
    for packet in heard:
        ear.hear(packet, True, {})
    ear.file.close()
    return ear.report()


def flip(packet, bits):
    flipped = np.unpackbits(np.frombuffer(packet, np.uint8))
    flipped[bits] ^= 1
    return np.packbits(flipped).tobytes()


def test_golden_file_packet():
    data = bytes(range(32))
    assert pieces(data, 2)[3].hex(" ", -4) == (
        "534c4d01 46000000 00000000 03000000 20001d63 0dcd2966 c4336691 125448bb b25b4f1d 1e1f"
    )


@pytest.mark.parametrize(
    ("alternates", "backoff_db", "kind"), [(False, None, b"P"), (True, None, b"A"), (True, 6, b"C")]
)
def test_golden_pattern_packet(alternates, backoff_db, kind):
    fields = b"SLM\x01" + kind + bytes([0, 0, 0, 2, 0, 0, 0, 3])
    header = fields + zlib.crc32(fields).to_bytes(4, "big")
    noise = hashlib.shake_128(fields).digest(90)
    expected = header + noise[17:30] + header + noise[47:60] + header + noise[77:]
    assert [*packets.pattern_packets(90, 3, alternates, backoff_db)][2].data == expected


def test_golden_report():
    ear = listener(None, 1000)
    plain, selected = pattern(2, True, 64)
    ear.hear(flip(plain, [150]), False, {"snr_db": 9.0, "evm_db": -8.0, "frequency_offset": 0.5})
    ear.hear(selected, True, {"snr_db": 12.0, "evm_db": -11.0, "frequency_offset": -1.5})
    assert json.dumps(ear.report()) == (
        '{"format": "gr-slm rx", "version": 1, '
        '"plain": {"packets": 1, "intact": 0, "damaged": 1, "packet_error_rate": '
        '1.0, "bits": 512, "bit_errors": 1, "bit_error_rate": 0.001953125, "snr_db": 9.0, '
        '"evm_db": -8.0, "frequency_offset_hz": 500.0}, "slm": {"packets": 1, "intact": 1, '
        '"damaged": 0, "packet_error_rate": 0.0, "bits": 512, "bit_errors": 0, "bit_error_rate": '
        '0.0, "snr_db": 12.0, "evm_db": -11.0, "frequency_offset_hz": -1500.0}, "snr_gain_db": '
        '3.0, "foreign_packets": 0, "newer_packets": 0, "file": null}'
    )


@given(data=st.binary(max_size=400), size=st.integers(64, 200), order=st.randoms())
def test_a_file_survives_any_order_and_duplicates(tmp_path_factory, data, size, order):
    path = tmp_path_factory.mktemp("file") / "out"
    heard = pieces(data, 2, size)
    order.shuffle(heard)
    file = collect(path, heard)["file"]
    assert path.read_bytes() == data
    assert file["sha256"] == hashlib.sha256(data).hexdigest()
    assert list(path.parent.iterdir()) == [path]


def test_repeats_fill_holes(tmp_path, rng):
    data = rng.bytes(10 * PIECE)
    heard = [packet for n, packet in enumerate(pieces(data, 2)) if n not in (2, 3, 9, 11, 14)]
    report = collect(tmp_path / "out", heard)
    assert (tmp_path / "out").read_bytes() == data
    assert report["slm"]["packet_error_rate"] == 5 / 20


def test_what_is_missing_is_named_and_what_arrived_is_kept(tmp_path, rng):
    data = rng.bytes(10 * PIECE - 4)
    (tmp_path / "out.part").write_text("an earlier attempt")
    heard = [packet for n, packet in enumerate(pieces(data)) if n not in (2, 3, 9)]
    file = collect(tmp_path / "out", heard)["file"]
    assert file == {
        "complete": False,
        "path": str(tmp_path / "out.2.part"),
        "size": 286,
        "sha256": None,
        "missing": [[58, 116], [261, 286]],
        "hash_failures": 0,
        "packets_of_other_files": 0,
    }
    assert "83 of 286 bytes are missing: 58-115, 261-285" in wording.file_lines(file)[0]
    kept = data[:58] + bytes(58) + data[116:261] + bytes(25)
    assert (tmp_path / "out.2.part").read_bytes() == kept
    assert (tmp_path / "out.part").read_text() == "an earlier attempt"
    assert not (tmp_path / "out").exists()


def test_the_hash_catches_a_wrong_piece_and_a_repeat_mends_it(tmp_path, rng):
    data = rng.bytes(3 * PIECE)
    heard = pieces(data, 2)
    heard[1] = flip(heard[1], [500])
    file = collect(tmp_path / "once", heard[:3])["file"]
    assert (file["complete"], file["hash_failures"]) == (False, 1)
    assert not (tmp_path / "once").exists()
    collect(tmp_path / "twice", heard)
    assert (tmp_path / "twice").read_bytes() == data


def test_two_files_are_not_mixed(tmp_path):
    first, second = b"a" * 100, b"b" * 100
    heard = itertools.chain(*zip(pieces(first), pieces(second), strict=True))
    assert collect(tmp_path / "out", heard)["file"]["packets_of_other_files"] == 4
    assert (tmp_path / "out").read_bytes() == first


def test_no_file_is_overwritten_unasked(tmp_path):
    path = tmp_path / "out"
    late = listener(collector(path, False), 1)
    path.write_text("mine")
    with pytest.raises(ValueError, match="--overwrite"):
        collector(path, False)
    with pytest.raises(FileExistsError):
        late.hear(pieces(b"new")[0], True, {})
    assert (tmp_path / "out.part").read_text() == "new"
    collect(path, pieces(b"x" * 100)[:2], overwrite=True)
    assert path.read_text() == "mine"
    collect(path, pieces(b"new"), overwrite=True)
    assert path.read_text() == "new"


@given(changes=st.lists(st.tuples(st.integers(0, 34), st.integers(0, 255))), cut=st.integers(0, 64))
def test_no_header_crashes_or_takes_much_room(tmp_path_factory, changes, cut):
    folder = tmp_path_factory.mktemp("hostile")
    packet = bytearray(pieces(bytes(100))[0])
    for place, value in changes:
        packet[place] = value
    report = collect(folder / "out", [bytes(packet), bytes(packet[:cut])])
    assert not report["file"]["complete"]
    assert {path.name for path in folder.iterdir()} <= {"out.part"}
    assert (report["file"]["size"] or 0) <= 2**30


def test_a_file_past_the_limit_and_a_newer_version_are_not_collected(tmp_path):
    packet = pieces(bytes(100))[0]
    huge = packet[:13] + (2**30 + 1).to_bytes(4, "big") + packet[17:]
    report = collect(tmp_path / "out", [huge, b"SLM\x02" + packet[4:]])
    assert (report["foreign_packets"], report["newer_packets"]) == (1, 1)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("error_rate", [0.001, 0.05, 0.2])
def test_every_bit_error_is_counted_even_where_headers_are_ruined(rng, error_rate):
    ear, errors = listener(None, 1), 0
    for number, packet in enumerate(pattern(50)):
        wrong = np.flatnonzero(rng.random(1600) < error_rate * (number > 0))
        errors += len(wrong)
        if number != 20:
            ear.hear(flip(packet, wrong), len(wrong) == 0, {})
        else:
            errors -= len(wrong)
    figures = ear.report()["slm"]
    assert (figures["packets"], figures["bits"], figures["bit_errors"]) == (50, 49 * 1600, errors)


def test_noise_is_not_taken_for_the_pattern(rng):
    ear = listener(None, 1)
    ear.hear(pattern(1)[0], True, {})
    ear.hear(rng.bytes(200), False, {"snr_db": float("nan")})
    assert ear.report()["slm"]["bits"] == 1600
    assert ear.report()["slm"]["snr_db"] is None


@given(heard=st.sets(st.integers(0, 39), min_size=2))
def test_losses_go_to_the_arm_that_sent_them(heard):
    sent, ear = pattern(40, True, 64), listener(None, 1)
    for run in range(2):
        for number in sorted(heard):
            ear.hear(sent[number], True, {"start": 2**20 * run + 1000 * number})
    for parity, arm in enumerate(("plain", "slm")):
        figures = ear.report()[arm]
        assert figures["packets"] == 40
        assert figures["intact"] == 2 * sum(number % 2 == parity for number in heard)


@pytest.mark.parametrize(("pause", "counts"), [(0, (30, 25, 5)), (2**20, (60, 30, 0))])
def test_a_replay_inflates_nothing_and_a_restart_counts_anew(pause, counts):
    sent, ear = pattern(30, size=64), listener(None, 1)
    for place, number in enumerate([*range(15), *range(10, 15), *range(20, 30)]):
        ear.hear(sent[number], True, {"start": 1000 * place + pause * (place >= 15)})
    figures = ear.report()["slm"]
    assert (figures["packets"], figures["intact"], ear.replayed) == counts


def test_live_figures_cover_only_the_latest_stretch():
    ear, sent = listener(None, 1), pattern(5)
    ear.hear(sent[0], True, {"snr_db": 30.0})
    assert wording.recent_lines(ear) == ["SLM: lost 0/1 (0.0%), BER 0, SNR 30.0 dB"]
    ear.hear(sent[4], True, {"snr_db": 10.0})
    assert wording.recent_lines(ear) == ["SLM: lost 3/4 (75.0%), SNR 10.0 dB"]
    assert wording.recent_lines(ear) == ["no packets"]


def test_the_source_waits_for_the_radio():
    graph, source, store = gr.top_block(), slm.packet_source(alternate=True), blocks.message_debug()
    graph.msg_connect(source, "pdus", store, "store")
    graph.start()
    wait_until(lambda: store.num_messages() == 16)
    source._post(pmt.intern("sent"), pmt.PMT_T)
    wait_until(lambda: store.num_messages() >= 17)
    graph.stop()
    graph.wait()
    marks = [pmt.to_python(pmt.car(store.get_message(n))) for n in range(store.num_messages())]
    assert [mark["slm"] for mark in marks] == [n % 2 == 1 for n in range(17)]


def test_the_sink_outlives_any_message(tmp_path):
    graph, sink = gr.top_block(), slm.packet_sink(tmp_path / "out")
    graph.msg_connect(blocks.message_strobe(pmt.PMT_NIL, 20), "strobe", sink, "pdus")
    payload = pmt.to_pmt(np.frombuffer(pieces(b"hello")[0], np.uint8))
    odd = [pmt.PMT_T, pmt.from_long(1), pmt.cons(pmt.PMT_T, pmt.PMT_F), pmt.to_pmt({"snr_db": "x"})]
    graph.start()
    for value in odd:
        sink._post(pmt.intern("pdus"), value)
        sink._post(pmt.intern("damaged"), pmt.cons(value, pmt.make_u8vector(0, 0)))
    sink._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_T, payload))
    wait_until(lambda: sink.report()["file"]["complete"] and sink.report()["slm"]["damaged"] == 4)
    graph.stop()
    graph.wait()
    assert (tmp_path / "out").read_text() == "hello"


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(ValueError, match="at most 1 GiB"):
        slm.packet_source(tmp_path / "huge")
