# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual USRP keeps time as gr-uhd's tags ask, so that timed bursts can be tested."""

import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu
from gnuradio.slm.radio.devices import request
from gnuradio.slm.radio.opening import open_radio
from gnuradio.slm.radio.usrp import underrun_counter
from helpers import isolation
from helpers.streams import wait_until

pytestmark = pytest.mark.realtime
RATE, ZEROS, LENGTH = 1e6, 100, 4000


def logged(folder):
    log = folder / "bursts"
    return [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []


def loop(folder, delays, frequency):
    """Sends a burst at each delay from now. Returns their times, and when each was heard."""
    arguments = f"air={folder}/air,burst_log={folder}/bursts,noise=-90"
    source, sink = (
        open_radio("usrp", request(way, arguments, 915e6, RATE / 2, duplex=True, virtual=True))
        for way in (False, True)
    )
    source.block.set_time_now(source.block.get_time_now() + 1000)
    times = sink.block.get_time_now().get_real_secs() + np.array(delays)
    burst = pmt.to_pmt(np.pad(np.full(LENGTH - 2 * ZEROS, 0.8, np.complex64), ZEROS))
    bursts = pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_len")
    for time in times:
        stamp = pmt.make_tuple(pmt.from_uint64(int(time)), pmt.from_double(time % 1))
        tags = pmt.dict_add(pmt.to_pmt({"tx_freq": frequency}), pmt.intern("tx_time"), stamp)
        bursts.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(tags, burst))
    graph, heard, faults = gr.top_block(), blocks.vector_sink_c(), underrun_counter()
    graph.connect(bursts, sink.block)
    graph.connect(source.block, heard)
    graph.msg_connect(sink.block, "async_msgs", faults, "events")
    graph.start()
    wait_until(lambda: len(logged(folder)) == len(times))
    wait_until(lambda: heard.nitems_read(0) > (max(delays) + 0.3) * RATE)
    graph.stop()
    graph.wait()

    stamps = {
        each.offset: sum(pmt.to_python(each.value))
        for each in heard.tags()
        if str(each.key) == "rx_time"
    }
    level = np.abs(heard.data())
    edges = np.flatnonzero(np.diff((level > level.max() / 2).astype(int)) == 1) + 1
    before = [max(offset for offset in stamps if offset <= edge) for edge in edges]
    arrivals = [stamps[at] + (edge - at) / RATE for at, edge in zip(before, edges, strict=True)]
    return times, np.array(arrivals), faults.late_bursts()


def test_a_burst_leaves_and_is_heard_on_its_sample_and_a_late_one_is_dropped(tmp_path):
    isolation.needs("usrp")
    delays = [-0.5, 0.8, 0.8 + LENGTH / RATE, 1.0123456]
    times, arrivals, late = isolation.call(loop, tmp_path, delays, 915.02e6)
    bursts = logged(tmp_path)
    assert [burst["late"] for burst in bursts] == [True, False, False, False]
    assert late == 1
    assert [burst["time"] for burst in bursts] == pytest.approx(times, abs=0.01 / RATE, rel=0)
    for burst in bursts:
        assert (burst["samples"], burst["leading_zeros"], burst["timed"]) == (LENGTH, ZEROS, True)
        assert burst["frequency"] == pytest.approx(915.02e6, abs=1, rel=0)
    assert arrivals == pytest.approx(times[1:] + ZEROS / RATE, abs=1 / RATE, rel=0)
