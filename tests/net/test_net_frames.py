# SPDX-License-Identifier: GPL-3.0-or-later
"""The IP link's wire format, against bytes written from docs/ip-link.md."""

import random

import pytest
from gnuradio.slm.net import frames
from gnuradio.slm.net.endpoint import endpoint
from simulated_link import modes_at

CALL = bytes.fromhex(
    "534c4d 01 4e 0007 11223344 00000000 00 11223344 11223344 00000000 0000000000000000 0000"
)
DATA = bytes.fromhex(
    "534c4d 01 4e 0007 11223344 55667788 03 11223399 11223350 556677aa 80000000000000fd ffe7"
    "0000 0002 6869  0102 0001 21"
)
HEARD = frames.report(0x556677AA, 1 << 63 | 0xFD, -2.5)
GOLDEN = {
    CALL: frames.frame(7, 0x11223344, 0, 0x11223344, 0x11223344),
    DATA: frames.frame(
        7, 0x11223344, 0x55667788, 0x11223399, 0x11223350, HEARD, True, ((0, b"hi"), (258, b"!"))
    ),
}


class fixed_session(random.Random):
    def randrange(self, *_):
        return 0x55667788


@pytest.mark.parametrize("data", GOLDEN, ids=["call", "data"])
def test_version_1_is_read_and_written(data):
    assert frames.decode(data) == GOLDEN[data]
    assert frames.encode(GOLDEN[data]) == data


def test_a_peer_of_version_1_is_answered_and_understood():
    end = endpoint(modes_at(1e6), 7, fixed_session())
    assert end.receive(CALL, 12, 0) == []
    assert end.next_burst(0).data == bytes.fromhex(
        "534c4d 01 4e 0007 55667788 11223344 00 55667788 55667788 00000000 0000000000000000 0000"
    )
    data = bytes.fromhex(
        "534c4d 01 4e 0007 11223344 55667788 01 11223345 11223344 55667788 0000000000000000 0078"
        "0001 0001 21  0000 0002 6869"
    )
    assert end.receive(data, 12.5, 0.02) == [b"hi", b"!"]
    assert end.next_burst(0.03).data == bytes.fromhex(
        "534c4d 01 4e 0007 55667788 11223344 01 55667789 55667788 11223345 0000000000000000 007d"
    )


def changed(data, place, new):
    return data[:place] + bytes.fromhex(new) + data[place + len(new) // 2 :]


BAD = {
    "another version": changed(DATA, 3, "02"),
    "a short header": CALL[:-1],
    "a short packet": DATA[:-1],
    "a byte too many": DATA + b"\0",
    "an empty packet": DATA + bytes(4),
    "an unknown flag": changed(DATA, 15, "07"),
    "packets in a call": changed(DATA, 15, "00"),
    "no session": changed(DATA, 7, "00000000"),
    "a packet beyond the window": changed(DATA, 38, "0800"),
    "a report of a frame that was never sent": DATA,
}


@pytest.mark.parametrize("fault", BAD)
def test_a_malformed_frame_is_counted_and_dropped(fault):
    end = endpoint(modes_at(1e6), 7, fixed_session())
    assert end.receive(BAD[fault], 12, 0) == []
    assert (end.counts["malformed"], end.counts["foreign"]) == (1, 0)


@pytest.mark.parametrize("data", [b"", b"SLM", b"SLM\1P" + bytes(60), changed(CALL, 5, "0008")])
def test_other_traffic_is_counted_apart(data):
    end = endpoint(modes_at(1e6), 7, fixed_session())
    assert end.receive(data, 12, 0) == []
    assert (end.counts["malformed"], end.counts["foreign"]) == (0, 1)
