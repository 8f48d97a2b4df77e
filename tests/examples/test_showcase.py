# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio import analog, blocks
from helpers import companion
from helpers.streams import after_bursts, wait_until
from PyQt5 import QtWidgets


def share_lost(graph, backoff_db):
    """Of the next bursts, once those on their way have arrived."""
    graph.set_backoff_db(backoff_db)
    link = graph.plain_tx, graph.plain_rx, graph.slm_rx
    before = after_bursts(5, *link)
    packets, bursts = (after_bursts(30, *link) - before).T
    return (1 - packets / bursts).tolist()


def peaks_db(graph):
    QtWidgets.QApplication.processEvents()
    return [x[np.argmax(y <= 0.1)] if len(x) else 0 for x, y in graph.ccdf.curves()]


def distortion_db(graph, meter, predistort):
    graph.set_predistort(predistort)
    after_bursts(10, graph.slm_tx, graph.slm_rx)
    return 10 * np.log10(meter.level())


def drive(graph):
    difference, meter = blocks.sub_cc(), analog.probe_avg_mag_sqrd_c(0, 2e-4)
    graph.connect(graph.slm_drive, difference, meter)
    graph.connect(graph.slm_amplifier, (difference, 1))
    with companion.running(graph):
        predistorted_db = distortion_db(graph, meter, True)
        errors_db = distortion_db(graph, meter, False), predistorted_db
        losses = {backoff_db: share_lost(graph, backoff_db) for backoff_db in (5, 10, 20)}
        wait_until(lambda: "needs an SNR of" in graph.slm_monitor.status(), 30)
        levels = peaks_db(graph)
        graph.set_candidates(8)
        lost_with_8 = share_lost(graph, 11)[1]
        graph.ccdf.reset()
        wait_until(lambda: levels[1] + 0.6 < peaks_db(graph)[1] < levels[0] - 1.5)
        graph.set_candidates(256)
        graph.set_mode("16qam ldpc34")
        graph.set_cancel(True)
        after_bursts(5, graph.slm_tx, graph.slm_rx)
        graph.ccdf.reset()
        wait_until(lambda: 3 < peaks_db(graph)[1] < 4.8)
    return losses, levels, lost_with_8, errors_db


def test_slm_delivers_where_plain_ofdm_does_not():
    losses, (plain_db, slm_db), lost_with_8, errors_db = companion.run_example("showcase", drive)
    assert losses[5][0] > 0.6 and losses[5][1] < 0.25
    assert max(losses[10]) < 0.15
    assert min(losses[20]) > 0.8
    assert plain_db > slm_db + 2
    assert lost_with_8 < 0.25
    assert errors_db[1] < errors_db[0] - 8
