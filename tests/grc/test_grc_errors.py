# SPDX-License-Identifier: GPL-3.0-or-later
"""One mistake in GRC gives one sentence, in the words of the block's dialog."""

import itertools
import re
from pathlib import Path

import pytest
import yaml
from helpers import companion

WAVEFORM, CODEBOOK = "variable_slm_waveform", "variable_slm_codebook"
LAYOUT = "variable_slm_carrier_layout"
TX, RX = "slm_ofdm_tx", "slm_ofdm_rx"
TEXTS = [path.read_text() for path in sorted(companion.ROOT.glob("grc/*.block.yml"))]
CHECKED = [yaml.safe_load(text) for text in TEXTS if "slm._grc.check()" in text]


def errors_now(graph):
    graph.rewrite()
    graph.validate()
    return companion.errors(graph)


def chain(source_len, sink_len, it, **variables):
    """`it` between a source and a sink of vectors."""
    blocks = {"source": ("blocks_null_source", {"vlen": source_len}), "it": it}
    if sink_len:
        blocks["sink"] = ("blocks_null_sink", {"vlen": sink_len})
    graph = companion.canvas("qt_gui", **blocks, **variables)
    row = [graph.get_block(name) for name in blocks]
    for before, after in itertools.pairwise(row):
        graph.connect(before.sources[0], after.sinks[0])
    return graph


def program(graph, folder):
    assert companion.errors(graph) == []
    graph.grc_file_path = str(folder / "trial.grc")
    generator = companion.platform().Generator(graph, str(folder))
    generator.write()
    return Path(generator.file_path).read_text()


@pytest.mark.parametrize(
    ("typed", "code", "value"),
    [
        ("auto", '"auto"', "auto"),
        ("'auto'", "'auto'", "auto"),
        ("None", "None", None),
        ("", "None", None),
        ("-20", "-20", -20),
        ("budget", "budget", -15),
    ],
)
def test_what_an_evm_budget_may_be(tmp_path, typed, code, value):
    graph = companion.canvas(it=(TX, {"evm_db": typed}), budget=("variable", {"value": -15}))
    assert f"evm_db={code}," in program(graph, tmp_path)
    field = graph.get_block("it").params["evm_db"]
    assert (field.get_evaluated(), field.hide) == (value, "part" if value is None else "none")


@pytest.mark.parametrize("value", [None, -20])
def test_a_variable_named_auto_is_still_that_variable(tmp_path, value):
    graph = companion.canvas(it=(TX, {"evm_db": "auto"}), auto=("variable", {"value": value}))
    text = program(graph, tmp_path)
    assert "evm_db=auto," in text
    assert "set_evm_db(self.auto)" in text


@pytest.mark.parametrize("key", [TX, RX])
def test_a_missing_waveform_is_named_with_the_mend(key):
    missing = 'No SLM Waveform block has the ID "wave"; '
    graph = companion.canvas(it=(key, {"wave": "wave"}))
    assert errors_now(graph) == [missing + "add one to the flowgraph, and give it that ID."]
    block = graph.new_block(WAVEFORM)
    block.params["id"].set_value("other")
    assert errors_now(graph) == [missing + "set Waveform to other."]
    block.params["id"].set_value("wave")
    assert errors_now(graph) == []
    block.state = "disabled"
    assert errors_now(graph) == [missing + "enable the one that is disabled."]


def test_too_many_candidates_are_one_error_of_the_waveform(caplog):
    graph = companion.canvas(
        wave=(WAVEFORM, {"candidates": 5000}), tx=(TX, {"wave": "wave"}), rx=(RX, {"wave": "wave"})
    )
    assert companion.errors(graph) == ["Candidates must be from 1 to 1024, not 5000."]
    assert not caplog.records


def test_too_many_candidates_are_one_error_of_the_codebook():
    graph = chain(
        64,
        64,
        ("slm_selector", {"book": "book", "layout": "layout"}),
        book=(CODEBOOK, {"candidates": 16}),
        layout=(LAYOUT, {"kind": "default", "fft_len": "book.fft_len"}),
        equalizer=("variable_slm_equalizer", {"book": "book", "layout": "layout"}),
    )
    [error] = errors_now(graph)
    assert error.startswith("Candidates is 16, but only 8 ")
    assert error.endswith("at FFT Length 64; ask for fewer, or for the Kind Extended.")
    graph.get_block("book").params["candidates"].set_value(8)
    assert errors_now(graph) == []


@pytest.mark.parametrize(
    ("key", "lengths", "right", "words"),
    [
        ("slm_selector", (128, 128), 64, "64, but source gives vectors of 128; give that block"),
        ("slm_recovery", (1, 1), 64, "source gives single samples; put a Stream to Vector"),
        ("slm_modulator", (64, 256), 64, "gives vectors of 64, but sink takes vectors of 256"),
        ("slm_papr_probe", (80, 0), 64, "set Vector Length"),
        ("slm_ccdf_display", (64, 0), 1, "put a Vector to Stream"),
        (RX, (64, 0), 1, "takes single samples, but source gives vectors of 64"),
    ],
)
def test_vectors_of_the_wrong_length_are_one_error_until_mended(key, lengths, right, words):
    graph = chain(*lengths, (key, {}))
    for _ in range(2):
        [error] = errors_now(graph)
        assert words in error
    for block in graph.blocks:
        if block.name in ("source", "sink"):
            block.params["vlen"].set_value(right)
    assert errors_now(graph) == []


def test_a_bypassed_block_does_not_hide_vectors_that_differ():
    graph = chain(128, 64, ("slm_selector", {}))
    graph.get_block("it").state = "bypassed"
    assert errors_now(graph)


@pytest.mark.parametrize("description", CHECKED, ids=lambda found: found["id"])
def test_no_wrong_field_gives_more_than_one_sentence(description):
    graph = companion.canvas("qt_gui", it=(description["id"], {}))
    fields = graph.get_block("it").params
    for field in (fields[each["id"]] for each in description["parameters"]):
        if field.dtype not in ("raw", "int", "real", "real_vector"):
            continue
        for text in ("nonsense", "1 +", '"text"', "-3", "[1, 2]"):
            field.set_value(text)
            errors = errors_now(graph)
            assert len(errors) == 1 if text in ("nonsense", "1 +") else len(errors) <= 1, errors
            for error in errors:
                assert re.fullmatch(r"[A-Z][^\n]*\.", error)
                assert not re.search(r"Assertion|evaluate|[a-z]_[a-z]|slm\.", error), error
        field.set_value(field.default)
