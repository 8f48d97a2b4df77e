# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, gr, slm
from helpers import oracle
from helpers.streams import shift, tag
from pytest import approx

WIDGETS = """
import helpers  # puts this folder on the path
import numpy as np
from PyQt5 import QtWidgets
from gnuradio import slm
from test_paper_displays import feed, indices

application = QtWidgets.QApplication([])
display = slm.index_display(slm.codebook(64, 8), snr_db=3)
widget = display.qwidget()
widget.show()
feed(display, (np.ones((10, 64)), indices("slm_index", [5] * 10)),
     (np.ones((10, 64)), indices("slm_found_index", [5] * 9 + [2])))
widget.refresh()
widget.grab()
print(widget.readout.text(), [widget.table.item(row, 9).text() for row in (0, 1)])
rate = widget.rates[0]
print(rate.xData[0], rate.yData[0], widget.bars.opts["brushes"].index("orange"))

comparison = slm.scheme_comparison()
for poorer_sets in (False, True, False):
    comparison.set_schemes(64, 8, poorer_sets)
    comparison.qwidget().refresh()
    print(comparison.qwidget()._legend.items[-1][1].text)
"""


def source(symbols, tags=()):
    return blocks.vector_source_c(np.ravel(symbols).tolist(), False, symbols.shape[1], list(tags))


def indices(key, values):
    return [tag(offset, key, value) for offset, value in enumerate(values)]


def feed(display, *inputs):
    graph = gr.top_block()
    for port, (symbols, tags) in enumerate(inputs):
        graph.connect(source(symbols, tags), (display, port))
    graph.run()
    graph.disconnect_all()


def test_two_orthogonal_candidates_err_as_noncoherent_fsk_does(rng):
    """That is exp(-E / 2 N0) / 2, where E is the energy of the reserved carriers."""
    count, snr_db = 5000, -1
    book = slm.codebook.from_table(16, np.zeros((2, 4)), [[1, 1, 1, 1], [1, -1, 1, -1]])
    layout = slm.carrier_layout(16, range(16)).with_reserved([0, 1, 2, 3])
    symbols = shift(layout.allocate(oracle.qpsk(rng, (count, 12))))
    selector, channel = slm.selector(book), blocks.add_cc(16)
    display = slm.index_display(book, 2, snr_db=snr_db)
    graph = gr.top_block()
    graph.connect(source(symbols), selector, (display, 0))
    graph.connect(source(oracle.noise(rng, symbols.shape, -snr_db)), (channel, 1))
    graph.connect(selector, channel, slm.recovery(book, layout), (display, 1))
    graph.connect(channel, slm.recovery(book), (display, 2))
    graph.run()
    (wrong, total), told = display.counts()[snr_db].tolist()
    assert total == count and told == [0, count]
    assert wrong / count == approx(np.exp(-4 * 10 ** (snr_db / 10) / 2) / 2, rel=0.13)


@pytest.mark.parametrize("shifted", [True, False])
def test_the_bars_are_the_candidates_of_the_newest_symbol(rng, shifted):
    book, symbols = slm.codebook(64, 7, "random", seed=5), oracle.qpsk(rng, (30, 64))
    selector = slm.selector(book, 2, shifted=shifted)
    display = slm.index_display(book, oversample=2, shifted=shifted)
    graph = gr.top_block()
    graph.connect(source(shift(symbols) if shifted else symbols), selector, (display, 0))
    graph.connect(selector, slm.recovery(book, shifted=shifted), (display, 1))
    graph.run(7)
    recent, _, papr_db = display._latest()
    truth = oracle.candidate_papr_db(symbols, book, 2)
    assert papr_db == approx(truth[-1], abs=1e-3)
    assert recent == [(index, [(index, 1000)]) for index in oracle.winners(truth)[-12:]]


def test_symbols_on_their_way_do_not_count_for_a_new_snr():
    symbols, display = np.ones((200, 1024)), slm.index_display(slm.codebook(1024, 4), snr_db=0)
    display.set_snr_db(20)
    found = indices("slm_found_index", [1] * 100 + [0] * 100)
    feed(display, (symbols, indices("slm_index", [0] * 200)), (symbols, found))
    assert {snr: counts.tolist() for snr, counts in display.counts().items()} == {20: [[0, 8]]}
    display.reset()
    assert display.counts() == {}


@pytest.mark.parametrize(
    ("sent", "found", "advice"),
    [
        ([], [0], "Connect it to an SLM Selector"),
        (["text"], [0], "Connect it to an SLM Selector"),
        ([0], [np.nan], "Connect it to an SLM Recovery"),
        ([8], [0], "the selector's codebook"),
    ],
)
def test_the_index_display_says_why_it_cannot_count(sent, found, advice):
    symbols, display = np.full((3, 64), np.nan), slm.index_display(slm.codebook(64, 8))
    feed(
        display, (symbols, indices("slm_index", sent)), (symbols, indices("slm_found_index", found))
    )
    display._latest()
    assert advice in display._findings()[0]


def test_the_comparison_follows_its_settings_and_survives_bad_ones(rng):
    symbols, comparison = oracle.qpsk(rng, (400, 64)), slm.scheme_comparison(oversample=2)
    comparison.set_schemes(64, 9)
    assert comparison.curves() == [] and "candidates" in comparison._findings()
    comparison.set_schemes(64, 3)
    feed(comparison, (np.vstack([symbols, 0 * symbols]).reshape(-1, 1), []))
    plain, _, _, deterministic = comparison.curves()
    truth = oracle.candidate_papr_db(symbols, slm.codebook(64, 3), 2)
    for (levels, shares), papr_db in ((plain, truth[:, 0]), (deterministic, truth.min(axis=1))):
        assert shares == approx(np.mean(papr_db >= levels[:, None], axis=1), abs=0.006)


def test_the_widgets_show_what_was_counted():
    done = subprocess.run(
        [sys.executable, "-c", WIDGETS],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    assert done.stdout.splitlines() == [
        "Receiver 1: 1 wrong of 10 (10%) ['5', '2']",
        "3.0 -1.0 5",
        "Deterministic",
        "SEL2",
        "Deterministic",
    ]
