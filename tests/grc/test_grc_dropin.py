# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of the drop-in blocks in GRC: what they make, and what GRC says to wrong ones."""

import numpy as np
import pytest
from gnuradio import slm
from helpers import companion, oracle
from helpers.streams import length_tags, run

CODEBOOK, LAYOUT = "variable_slm_codebook", "variable_slm_carrier_layout"
EQUALIZER = "variable_slm_equalizer"
BOOK, WIFI = slm.codebook(64, 8), slm.carrier_layout.ieee80211a()
NO_PILOTS = "slm.carrier_layout(64, range(1, 20))"


def made(**blocks):
    graph = companion.canvas(**blocks)
    assert companion.errors(graph) == []
    return graph.namespace, companion.build(graph)


@pytest.mark.parametrize(
    ("key", "fields", "expected"),
    [
        (CODEBOOK, {"fft_len": 100, "candidates": 9}, slm.codebook(100, 9)),
        (
            CODEBOOK,
            {"kind": "extended", "candidates": 12, "layout": ""},
            slm.codebook(64, 12, "extended"),
        ),
        (CODEBOOK, {"kind": "random", "seed": 4}, slm.codebook(64, 8, "random", seed=4)),
        (
            CODEBOOK,
            {"kind": "conventional", "seed": 4},
            slm.codebook(64, 8, "conventional", seed=4),
        ),
        (CODEBOOK, {"kind": "table"}, slm.codebook(64, 2)),
        (
            CODEBOOK,
            {"kind": "table", "shifts": [[0, 0, 2, 3]], "rotations": [[1, 1j, 1, -1]]},
            slm.codebook.from_table(64, [[0, 0, 2, 3]], [[1, 1j, 1, -1]]),
        ),
        (LAYOUT, {"fft_len": 128}, WIFI),
        (LAYOUT, {"kind": "default", "fft_len": 128}, slm.carrier_layout.default(128)),
        (LAYOUT, {"kind": "own"}, slm.carrier_layout(64, WIFI.data, WIFI.pilots, [1, 1, 1, -1])),
        (
            LAYOUT,
            {"kind": "own", "data": "([1, 2],)", "pilots": "((),)", "pilot_symbols": "((),)"},
            slm.carrier_layout(64, [1, 2]),
        ),
        (LAYOUT, {"reserve": True, "count": 3}, WIFI.reserve(BOOK, 3)),
    ],
)
def test_the_editor_and_the_program_hold_the_same_value(key, fields, expected):
    editor, program = made(it=(key, fields))
    assert editor["it"] == program.it == expected


def test_a_codebook_from_a_file(tmp_path):
    book, path = slm.codebook(20, 7, "random"), tmp_path / "my book.json"
    book.save(path)
    editor, program = made(it=(CODEBOOK, {"kind": "file", "path": path}))
    assert editor["it"] == program.it == book


def test_variables_with_the_obvious_names_are_put_in_order():
    editor, program = made(
        equalizer=(EQUALIZER, {"book": "book", "layout": "layout", "mode": "known"}),
        layout=(LAYOUT, {"kind": "own", "reserve": True, "book": "book", "count": 6}),
        book=(CODEBOOK, {"kind": "extended", "candidates": 20, "layout": "plain"}),
        plain=(LAYOUT, {"kind": "own", "data": "range(-6, 7)"}),
    )
    assert program.book == slm.codebook(64, 20, "extended", layout=program.plain)
    assert program.book != slm.codebook(64, 20, "extended")
    assert program.layout == editor["layout"]
    assert len(program.layout.reserved) == 6


@pytest.mark.parametrize("mode", ["blind", "known", "tag"])
def test_the_fields_reach_selector_and_recovery(rng, mode):
    common = {"sync_symbols": 1, "length_tag_key": "n", "shifted": False}
    _, program = made(
        send=("slm_selector", {"oversample": 2, "target_db": 7, "threads": 2, **common}),
        undo=(
            "slm_recovery",
            {"mode": mode, "constellation": '"16qam"', "symbols_skipped": 2, **common},
        ),
    )
    symbols = WIFI.allocate(rng.choice(slm.constellation_points("16qam"), (30, 48)), 1)
    out = run(symbols, program.send, program.undo, tags=length_tags([30], "n"))
    np.testing.assert_allclose(out.values, symbols, atol=1e-5)
    expected = slm.select(symbols[1:], BOOK, 2, target_db=7).index
    assert out.tagged("slm_found_index") == dict(enumerate(expected, 1))


@pytest.mark.parametrize("key", ["slm_selector", "slm_modulator"])
def test_variables_switch_selection_while_it_exists(rng, key):
    _, program = made(
        on=("variable", {"value": False}),
        goal=("variable", {"value": None}),
        it=(key, {"enabled": "on", "target_db": "goal"}),
    )
    symbols = oracle.qpsk(rng, (10, 64))
    for change, value, tried in [("goal", None, 1), ("on", True, 8), ("goal", 60, 1)]:
        getattr(program, f"set_{change}")(value)
        run(symbols, program.it)
        assert program.it.mean_tried() == tried


@pytest.mark.parametrize(
    ("key", "fields", "complaint"),
    [
        (CODEBOOK, {"candidates": 9}, "only 8 deterministic rows"),
        (CODEBOOK, {"fft_len": 50}, "FFT Length must be a multiple of 4"),
        (CODEBOOK, {"kind": "table", "shifts": [[0, 1, 2]]}, "Shifts must have the shape"),
        (CODEBOOK, {"kind": "file"}, "File is empty"),
        (CODEBOOK, {"kind": "file", "path": "absent.json"}, "No such file"),
        (LAYOUT, {"kind": "own", "data": [7]}, "Carrier 7 is named twice"),
        (
            LAYOUT,
            {"kind": "default", "fft_len": 128, "reserve": True},
            "For Codebook has FFT Length 64",
        ),
        (
            LAYOUT,
            {"kind": "own", "pilot_symbols": [1, 1]},
            "Pilot Symbols must have one value for each of the 4",
        ),
        (EQUALIZER, {"alpha": 2}, "Alpha must be from 0 to 1"),
        (EQUALIZER, {"mode": "known", "layout": NO_PILOTS}, "Reserve carriers in the SLM"),
        ("slm_selector", {"book": 8}, "the ID of an SLM Codebook block, not 8"),
        ("slm_selector", {"oversample": 3}, "Oversampling must be 1, 2, 4 or 8, not 3"),
        ("slm_selector", {"target_db": -1}, "None or from 0 to 60, not -1"),
        ("slm_modulator", {"interpolation": 3}, "Interpolation must be 1, 2, 4 or 8"),
        ("slm_modulator", {"threads": 0}, "Threads must be from 1 to 64"),
        ("slm_recovery", {"book": "slm.codebook(128, 8)"}, "different FFT Lengths"),
        ("slm_recovery", {"constellation": '"qam"'}, "Constellation must be"),
        ("slm_recovery", {"mode": "known", "layout": NO_PILOTS}, "Reserve carriers in the SLM"),
        ("slm_papr_probe", {"vlen": 1}, "Vector Length must be from 2"),
    ],
)
def test_a_wrong_field_is_named_in_the_editor(key, fields, complaint):
    [error] = companion.errors(companion.canvas(it=(key, fields)))
    assert complaint in error
