# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows docs/tutorial.md on its finished flowgraph."""

import numpy as np
import pmt
from gnuradio import blocks
from helpers import companion
from helpers.streams import after_bursts


def follow(graph):
    store = blocks.message_debug()
    graph.msg_connect(graph.receiver, "pdus", store, "store")
    graph.throttle.set_sample_rate(2e7)

    def share_delivered():
        """Of the next bursts, once those on their way have arrived."""
        before = after_bursts(15, graph.transmitter, graph.receiver)
        graph.peaks.reset()
        [(packets, bursts)] = after_bursts(40, graph.transmitter, graph.receiver) - before
        return packets / bursts

    def observed():
        share = share_delivered()
        [(levels, above)] = graph.peaks.curves()
        metadata = pmt.to_python(pmt.car(store.get_message(store.num_messages() - 1)))
        return {"delivered": share, "papr_db": levels[np.argmax(above <= 0.1)], **metadata}

    seen = {}
    with companion.running(graph):
        for backoff_db in (12, None):
            graph.transmitter.set_backoff_db(backoff_db)
            for enabled in (True, False):
                graph.set_slm_on(enabled)
                seen[backoff_db, enabled] = observed()
        graph.transmitter.set_backoff_db(12)
        graph.channel.set_noise_voltage(0.12)
        for fec in ("none", "ldpc12"):
            graph.transmitter.set_fec(fec)
            seen[fec] = share_delivered()
        graph.set_slm_on(True)
        graph.transmitter.set_backoff_db(None)
        graph.transmitter.set_evm_db("auto")
        graph.channel.set_noise_voltage(0.5)
        seen["auto"] = observed()
    return seen


def test_each_step_shows_what_the_page_says():
    seen = companion.run_example("tutorial", follow)
    first, plain = seen[12, True], seen[12, False]
    assert min(first["delivered"], plain["delivered"], seen["ldpc12"]) > 0.9
    assert abs(first["snr_db"] - 20) < 1
    assert abs(first["frequency_offset"] - 1.28) < 0.02
    assert first["papr_db"] < 7.5 < plain["papr_db"]
    assert abs(seen[None, True]["snr_db"] - seen[None, False]["snr_db"] - 4.2) < 1
    assert seen["none"] < 0.1
    assert seen["auto"]["delivered"] > 0.9
    assert abs(seen["auto"]["papr_db"] - 2.6) < 0.4
