# SPDX-License-Identifier: GPL-3.0-or-later
"""The keys, types and columns of each result file. A change to golden.json needs a new version."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.slm.analysis.link import signals
from gnuradio.slm.analysis.peaks import paper
from gnuradio.slm.cli import main
from gnuradio.slm.cli.reports.result_files import KINDS
from helpers import oracle

GOLDEN = Path(__file__).with_name("golden.json")
RUNS = {
    "analyze": "analyze x.npy --sample-rate 1e6",
    "ccdf": "ccdf --symbols 2000 --codebook random --draws 2",
    "fit": "fit x.npy x.npy --test x.npy x.npy --order 1",
    "link power": "link --packets 2 --schemes clip --clip 9",
    "link sweep": "link --packets 12 --snr 10 --backoff 6 --schemes clip",
    "paper": "paper --symbols 2000",
}


def outline(value):
    """The keys, with the type of each value; a list is known by its last item."""
    if isinstance(value, dict):
        return {key: outline(item) for key, item in value.items()}
    if isinstance(value, list):
        return [outline(item) for item in value[-1:]]
    return type(value).__name__


@pytest.mark.parametrize("name", RUNS)
def test_result_files(name, tmp_path, monkeypatch, capsys, rng):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signals, "_BATCH_SAMPLES", 2**15)
    for constant, small in {"FIGURE_CASES": (), "LIMIT_CASES": ((64, 8),), "DRAWS": 2}.items():
        monkeypatch.setattr(paper, constant, small)
    np.save("x.npy", oracle.noise(rng, (100, 400)).ravel() * np.tile(np.arange(400) < 300, 100))
    words = RUNS[name].split()
    assert main([*words, "--output", "a.json", "--output", "a.csv"]) == 0
    text = capsys.readouterr().out
    assert "dB" in text and "None" not in text and "nan" not in text
    fields = json.loads(Path("a.json").read_text())
    assert (fields["format"], fields["version"]) == (f"gr-slm {words[0]}", 1)
    columns, *rows = csv.reader(Path("a.csv").read_text().splitlines())
    assert {(len(row), row[-1]) for row in rows} == {(len(columns), "1")}
    found = {"json": outline(fields), "csv": ",".join(columns)}
    assert found == json.loads(GOLDEN.read_text())[name]
    # The next run may replace them.
    assert all(KINDS[path.suffix].matches(path) for path in map(Path, ("a.json", "a.csv")))
