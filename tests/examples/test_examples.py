# SPDX-License-Identifier: GPL-3.0-or-later
"""What holds for every examples/*.grc."""

import builtins
import json
import os
import subprocess
import symtable
import sys

import pytest
import yaml
from helpers import companion, isolation

FILES = sorted(companion.EXAMPLES.glob("*.grc"))
each_example = pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)


@each_example
def test_grcc_compiles_it_with_every_name_defined(path):
    """GRC leaves out the `self.` before `variable.attribute`, which fails once a control moves."""
    program = companion.compile_example(path.stem)
    module = symtable.symtable(program.read_text(), str(program), "exec")
    methods = [method for scope in module.get_children() for method in scope.get_children()]
    setters = [method for method in methods if method.get_name().startswith("set_")]
    assert setters
    for setter in setters:
        assert not set(setter.get_globals()) - {*module.get_identifiers(), *dir(builtins)}


@each_example
def test_grc_would_drop_no_field(path):
    """GRC passes over a field that a block does not have, and a choice that is not offered."""
    blocks = yaml.safe_load(path.read_text())["blocks"]
    graph = companion.platform().make_flow_graph(str(path))
    for block in blocks:
        if block["id"] in ("epy_block", "epy_module"):
            continue
        fields = graph.get_block(block["name"]).params
        for name, text in block["parameters"].items():
            if name == "bufflen" and name not in fields:
                continue  # GNU Radio 3.10.5 leaves an RTL-SDR's transfers at their full size
            assert name in fields, f"{block['name']} has no field {name}"
            assert fields[name].get_value() == str(text), f"{block['name']} has no such {name}"


def test_each_canvas_fits_the_screen_and_no_blocks_overlap(display, tmp_path):
    # A flowgraph with all its blocks in one place shows that the check can fail.
    heap = yaml.safe_load(FILES[0].read_text())
    for block in heap["blocks"]:
        block["states"]["coordinate"] = [8, 8]
    (tmp_path / "heap.grc").write_text(yaml.safe_dump(heap))

    companion.platform()  # leaves the block cache for the other process
    output = subprocess.check_output(
        [sys.executable, "-m", "helpers.canvas", tmp_path / "heap.grc", *FILES],
        env=os.environ | {"DISPLAY": display, "GDK_BACKEND": "x11", "NO_AT_BRIDGE": "1"},
    )
    in_heap, *found = json.loads(output.splitlines()[-1])
    assert in_heap["overlaps"]
    for path, canvas in zip(FILES, found, strict=True):
        assert canvas["overlaps"] == [], path.name
        assert canvas["size"][0] <= 1920 and canvas["size"][1] <= 1080, path.name


@each_example
def test_it_begins_with_its_signal_path_and_needs_no_code_of_its_own(path):
    graph = yaml.safe_load(path.read_text())
    kinds = [block["id"] for block in graph["blocks"]]
    first = min(
        [graph["options"], *graph["blocks"]], key=lambda block: sum(block["states"]["coordinate"])
    )
    assert first.get("name") in {source for source, *_ in graph["connections"]}
    assert len(kinds) <= 16 or not {"slm_radio_sink", "slm_radio_source"} & set(kinds)
    assert "variable_function_probe" not in kinds
    assert "snippet" not in kinds


def open_window(program, arguments, display):
    from PyQt5 import QtWidgets, sip

    # The screen that Qt makes up without a display is too small.
    application = QtWidgets.QApplication(["tests", "-platform", "xcb", "-display", display])
    graph = companion._top_block(program, **arguments)
    graph.show()
    for _ in range(20):  # A change of size climbs one widget with each round of events.
        application.processEvents()
    area = graph.top_scroll
    hidden = area.horizontalScrollBar().maximum(), area.verticalScrollBar().maximum()
    plots = [
        (widget.width(), widget.height())
        for widget in graph.findChildren(QtWidgets.QWidget)
        if widget.isVisible() and (widget.inherits("QwtPlot") or widget.inherits("QGraphicsView"))
    ]
    seen = (graph.width(), graph.height()), hidden, plots
    sip.delete(graph.top_scroll)
    return seen


@pytest.mark.parametrize(
    "path", [path for path in FILES if "qt_gui" in path.read_text()], ids=lambda path: path.stem
)
def test_each_window_opens_whole_and_closes_quietly(path, tmp_path, display):
    model = path.stem.partition("_")[0]
    isolation.needs(model)
    if "slm_ip_link" in path.read_text():
        isolation.needs_interfaces()
    radio = {"device": isolation.device(model, air=tmp_path / "air")}
    arguments = radio if model in ("usrp", "hackrf", "rtlsdr") else {}
    size, hidden, plots = isolation.call(
        open_window, companion.compile_example(path.stem), arguments, display
    )
    # What a screen of 1366 by 768 has left beside its panel and the title bar.
    assert size[0] <= 1366 and size[1] <= 700
    assert hidden == (0, 0)
    assert plots and min(map(min, plots)) >= 200


@pytest.mark.parametrize(
    "path",
    sorted(companion.RELEASED.rglob("*.grc")),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_the_released_examples_open_whole(path):
    graph = companion.platform().make_flow_graph(str(path))
    graph.rewrite()
    graph.validate()
    assert [text for _, text in graph.iter_error_messages()] == []
    assert len(graph.connections) == len(yaml.safe_load(path.read_text())["connections"])
