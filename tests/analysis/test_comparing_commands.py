# SPDX-License-Identifier: GPL-3.0-or-later
"""The canceller and the other methods, as schemes of ccdf and link."""

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm.analysis.link import quality, signals
from gnuradio.slm.analysis.peaks import methods
from helpers import oracle
from pytest import approx

LOAD = signals.traffic("qpsk", "none", 500)
PLAIN = slm.waveform(candidates=1)
QPSK = slm.constellation_points("qpsk")


@pytest.fixture(autouse=True)
def short_batches(monkeypatch):
    monkeypatch.setattr(signals, "_BATCH_SAMPLES", 2**13)


def by_name(records):
    return {record["scheme"].split(" at ")[0].split(" with")[0]: record for record in records}


def test_ccdf_draws_every_method_with_its_costs(measure, tmp_path):
    words = "--modulation", "qpsk", "--symbols", 1000, "--plot", tmp_path / "a.png"
    curves = by_name(measure("ccdf", "--schemes", "all", "--evm", -18, *words)["curves"])
    level = {name: one["tails"][1]["level_db"]["value"] for name, one in curves.items()}
    assert len(level) == 10
    assert max(level, key=level.get) == "no SLM"
    assert level["deterministic, U = 8, cancel"] < level["cancel"] - 0.5 < level["no SLM"] - 4
    # As many candidates do as well, if they are as good as independent.
    assert level["partial transmit sequences, U = 8"] == approx(
        level["deterministic, U = 8"], abs=0.2
    )
    for name, one in curves.items():
        distorts = "cancel" in name or "clip" in name
        assert -19 < one["evm_db"] <= -18 if distorts else one["evm_db"] is None
    lost = {name: one["rate_lost"] for name, one in curves.items() if one["rate_lost"]}
    assert lost == {"partial transmit sequences, U = 8": 3 / 96, "tone reservation": 6 / 48}


def test_evm_alone_gives_ccdf_the_products_canceller(measure, rng):
    *_, alone, selected = measure("ccdf", "--evm", -25, "--symbols", 2000)["curves"]
    points = rng.choice(slm.constellation_points("16qam"), (2000, 48))
    plain = PLAIN.layout.allocate(points)
    for curve, symbols in (
        (alone, plain),
        (selected, slm.select(plain, slm.codebook(64, 8)).symbols),
    ):
        levels = oracle.papr_db(slm.cancel_peaks(symbols, PLAIN.layout, -25))
        assert curve["tails"][0]["level_db"]["value"] == approx(np.quantile(levels, 0.9), abs=0.15)


def test_a_method_makes_the_bursts_that_the_transmitter_would(rng):
    class selection(methods.method):
        def changed(self, symbols):
            return symbols * oracle.phases(book)[1].astype(np.complex64)

    book = slm.codebook(64, 8)
    sent = signals.scheme("", PLAIN, way=selection(PLAIN.layout, QPSK)).send(LOAD, 2, rng)
    # Each burst is turned by a row, as the receiver of eight candidates finds.
    got = slm.receiver(slm.waveform(book=book)).feed(sent.rows.ravel()[::4])
    assert [(one.data, set(one.indices)) for one in got] == [(p, {1}) for p in sent.plain.packets]
    meter = quality.analyser(sent.plain, LOAD)
    turned, plain = (meter.amplify(rows, None, 0)[1] for rows in (sent.rows, sent.plain.rows))
    assert turned.leakage_db == approx(plain.leakage_db, abs=1)


@pytest.mark.parametrize(
    ("kind", "setting"),
    [(methods.dft_spreading, None), (methods.constellation_extension, 3), (methods.companding, 2)],
)
def test_a_methods_own_receiver_sees_only_the_noise(rng, kind, setting):
    sent = signals.scheme("", PLAIN, way=kind(PLAIN.layout, QPSK, setting)).send(LOAD, 4, rng)
    meter = quality.analyser(sent.plain, LOAD, sent.knowing)
    assert meter.amplify(0.3 * sent.rows, None, 0)[1].evm_db < -100
    assert quality.analyser(sent.plain, LOAD).amplify(sent.rows, None, 0)[1].evm_db > -25
    noisy = sent.rows + oracle.noise(rng, sent.rows.shape, -30)
    # Power that carries no data costs SNR. An expander also raises the noise a little.
    expected_db = -30 - 10 * np.log10(256 / 52) + sent.extra_db
    slack_db = 0.8 if kind is methods.companding else 0.25
    assert meter.amplify(noisy, None, 0)[1].evm_db == approx(expected_db, abs=slack_db)


def test_link_tunes_each_scheme_and_counts_only_useful_power(measure, tmp_path):
    words = "--modulation", "qpsk", "--size", 200, "--packets", 2, "--plot", tmp_path / "a.png"
    schemes = "--schemes", "class3", "slm+cancel", "tr", "dft"
    found = measure("link", *schemes, "--evm", -13, "--leakage", -35, *words)["results"]
    plain, selected, cancelled, tones, spread = found
    assert cancelled["evm_db"] <= -12.95 and -16 < cancelled["setting"] <= -13
    assert cancelled["gain_db"]["low"] > selected["gain_db"]["high"] + 1
    assert spread["gain_db"]["low"] > tones["gain_db"]["high"] > 0.5
    assert (tones["data_carriers"], tones["rate_lost"]) == (42, 6 / 48)
    more_db = tones["output_db"]["value"] - plain["output_db"]["value"]
    assert 0.2 < more_db - tones["gain_db"]["value"] == approx(tones["extra_power_db"], abs=1e-6)


def test_the_peak_of_a_cancelled_burst_is_the_transmitters_back_off(rng):
    wave = slm.waveform()
    sent = signals.scheme("", wave, cancels=True, budget_db=-20).send(LOAD, 4, rng)
    bursts = slm.transmit(sent.plain.packets, wave, interpolation=4, evm_db=-20)
    assert sent.peaks_db().max() == approx(-10 * np.log10(np.mean(abs(bursts) ** 2)), abs=0.15)


def test_the_real_receiver_reads_every_scheme_of_a_sweep(measure):
    words = "link", "--snr", 30, "--size", 300, "--packets", 4, "--fec", "conv"
    found = by_name(measure(*words, "--schemes", "all", "--evm", -22)["results"])
    assert {"tone reservation", "constellation extension"} < set(found)
    assert {one["lost"] for one in found.values()} == {0}
    assert -23.5 < found["cancel"]["evm_db"] < -22
    automatic = measure(*words, "--evm", "auto")["results"][-1]
    assert automatic["setting"] == "auto" and -30 < automatic["evm_db"] < -12


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ccdf --evm -5", "at most -8"),
        ("ccdf --evm much", "number"),
        ("ccdf --evm -20 --schemes tr", "no effect"),
        ("ccdf --schemes ace --modulation 8psk", "square"),
        ("ccdf --schemes tr --layout 3 -U 1", "wider --layout"),
        ("link --evm auto", "for a sweep"),
        ("link --snr 9 --evm -5", "at most -8"),
        ("link --snr 9 --evm -20 --schemes clip", "add the scheme"),
        ("link --snr 9 --schemes dft", "receiver of its own"),
    ],
)
def test_refusals(refusal, words, cause):
    assert cause in refusal(*words.split())
