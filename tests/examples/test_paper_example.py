# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm.analysis.peaks import paper
from helpers import companion, oracle
from helpers.streams import wait_until
from pytest import approx

SCHEMES = (paper.PLAIN, paper.CONVENTIONAL, paper.RANDOM, paper.OPT, "SEL1", "SEL2")
SYMBOLS = 4000
#: The smallest N gets enough symbols to be followed into its tail.
TAIL_SYMBOLS = 25_000
SNRS_DB = (3, 12, 6)


def drive(graph):
    def has_enough_peaks():
        graph.comparison.curves()
        wanted = TAIL_SYMBOLS if graph.carriers == 256 else SYMBOLS
        return graph.comparison._levels[0].total >= wanted

    def has_enough_indices():
        counts = graph.indices.counts().get(graph.snr_db)
        return counts is not None and counts[0, 1] >= 1500

    curves = {}
    graph.throttle.set_sample_rate(2e6)
    graph.fewer.set_n(1)
    with companion.running(graph):
        for snr_db in SNRS_DB:
            graph.set_snr_db(snr_db)
            wait_until(has_enough_indices)
        graph.fewer.set_n(1000)
        graph.set_poorer_sets(True)
        for fft_len in graph._carriers_options:
            graph.set_carriers(fft_len)
            wait_until(has_enough_peaks)
            curves[fft_len] = graph.comparison.curves()
    return curves, graph.indices.counts(), graph.book, graph.layout


@pytest.fixture(scope="module")
def seen():
    return companion.run_example("paper", drive)


def level(curve, share):
    return np.interp(-share, -curve[1], curve[0])


def test_the_curves_are_those_of_the_paper_command(seen, monkeypatch):
    monkeypatch.setattr(paper, "LIMIT_CASES", ())
    monkeypatch.setattr(paper, "OVERSAMPLINGS", (4,))
    for case in paper.run(SYMBOLS, seed=3, workers=1):
        curves = dict(zip(SCHEMES, seen[0][case.fft_len], strict=True))
        for name, curve in curves.items():
            # Plain OFDM's curve is the flattest, so its level is the least certain.
            for share in (0.5, 0.1) if name == paper.PLAIN else (0.5, 0.1, 0.03):
                wanted = case.find(name, 4).levels.exceeded_by(share)
                assert level(curve, share) == approx(wanted, abs=0.15), (case.fft_len, name)
        lead = level(curves[paper.OPT], 0.03) - level(curves[paper.CONVENTIONAL], 0.03)
        assert abs(lead) < 0.2


def test_the_curves_agree_in_their_tails_too(seen, monkeypatch):
    monkeypatch.setattr(paper, "FIGURE_CASES", ((256, 10),))
    monkeypatch.setattr(paper, "LIMIT_CASES", ())
    monkeypatch.setattr(paper, "STUDY_CASE", None)
    monkeypatch.setattr(paper, "OVERSAMPLINGS", (4,))
    [case] = paper.run(TAIL_SYMBOLS, seed=3, workers=1)
    for name, curve in zip(SCHEMES, seen[0][256], strict=True):
        share = 0.01 if name == paper.PLAIN else 0.003
        wanted = case.find(name, 4).levels.exceeded_by(share)
        assert level(curve, share) == approx(wanted, abs=0.15), name


@pytest.mark.parametrize("snr_db", SNRS_DB)
def test_the_error_rates_are_those_of_a_simulation(seen, rng, snr_db):
    """The reserved carriers' truth is a bank of correlators, which needs no code of ours."""
    _, counts, book, layout = seen
    count, phases = 2500, oracle.phases(book)
    data = rng.choice(slm.constellation_points("16qam"), (count, len(layout.data)))
    sent = slm.select(layout.allocate(data), book)
    received = sent.symbols + oracle.noise(rng, sent.symbols.shape, -snr_db)
    marks = phases[:, layout.known] * layout.known_symbols[0]
    found = (
        slm.recover(received, book, slm.carrier_layout(256, layout.data), "16qam").index,
        np.abs(received[:, layout.known] @ marks.conj().T).argmax(axis=1),
    )
    for (wrong, total), indices in zip(counts[snr_db], found, strict=True):
        rate = np.mean(indices != sent.index)
        deviation = np.sqrt(max(rate, 1 / count) * (1 - rate) * (1 / count + 1 / total))
        assert wrong / total == approx(rate, abs=4.5 * deviation)
    assert counts[snr_db][1, 0] <= counts[snr_db][0, 0]
