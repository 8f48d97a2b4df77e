# SPDX-License-Identifier: GPL-3.0-or-later
"""Drives GNU Radio Companion: checks blocks in it, and compiles and runs the examples.

To test an example, write a function at the top level of the test's module. It gets the flowgraph,
not yet started, in a process of its own, and returns something that pickles:

    def collect(graph):
        sink = blocks.vector_sink_f()
        graph.connect(graph.some_block_id, sink)
        with companion.running(graph):
            wait_until(lambda: len(sink.data()) > 100)
        return sink.data()

    def test_it():
        values = companion.run_example("name", collect)
"""

import contextlib
import fcntl
import functools
import inspect
import os
import pickle
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml
from gnuradio import gr

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
#: The examples as the first release had them.
RELEASED = ROOT / "tests/examples/released"


@functools.cache
def platform():
    from gnuradio.grc.core.platform import Platform

    needs_prefix = "install_prefix" in inspect.signature(Platform.Config).parameters
    prefix = {"install_prefix": gr.prefix()} if needs_prefix else {}
    loaded = Platform(name="tests", prefs=gr.prefs(), version=gr.version(), **prefix)
    loaded.build_library()
    return loaded


def canvas(generate_options="no_gui", **blocks):
    """A validated GRC flowgraph without connections, from `name=(block id, {field: text})`."""
    graph = platform().make_flow_graph()
    graph.options_block.params["id"].set_value("trial")
    graph.options_block.params["generate_options"].set_value(generate_options)
    for name, (key, fields) in blocks.items():
        block = graph.new_block(key)
        for field, text in {"id": name, **fields}.items():
            block.params[field].set_value(text)
    graph.rewrite()
    graph.validate()
    return graph


def errors(graph):
    """What GRC shows, but for open ports."""
    return [text for _, text in graph.iter_error_messages() if "not connected" not in text]


def build(graph):
    """Generates the Python for a GRC flowgraph and makes its top block."""
    folder = _scratch()
    graph.grc_file_path = str(folder / "trial.grc")
    generator = platform().Generator(graph, str(folder))
    generator.write()
    return _top_block(Path(generator.file_path))


def lend_block_cache(home):
    """Spares GRC in another home the reading of GNU Radio's own blocks."""
    platform()
    shutil.copytree(Path.home() / ".cache", home / ".cache", dirs_exist_ok=True)


def _compile(sources, folder):
    """Returns what grcc printed. The worker that comes first compiles for all."""
    folder.mkdir(exist_ok=True)
    with (folder / "log").open("a+") as log:
        fcntl.flock(log, fcntl.LOCK_EX)
        log.seek(0)
        if not (printed := log.read()):
            platform()  # leaves the block cache for grcc
            log.write(printed := _run(["grcc", "--output", folder, *sources]))
    return printed


def compile_example(name, examples=EXAMPLES):
    """The path of the program that grcc makes of examples/NAME.grc."""
    source, share = examples / f"{name}.grc", Path(os.environ["GR_SLM_TESTS_SHARE"])
    if examples == EXAMPLES:
        # All in one run, as grcc takes longer to start than to compile.
        sources, folder = sorted(examples.glob("*.grc")), share / "examples"
    else:
        sources, folder = [source], share / f"{examples.name}-{name}"
    output = _compile(sources, folder)
    program = folder / f"{yaml.safe_load(source.read_text())['options']['parameters']['id']}.py"
    assert program.exists(), output
    return program


def run_example(name, observe, **parameters):
    """Returns `observe(top block)`. `parameters` are the values of its Parameter blocks."""
    return run_program(compile_example(name), observe, _scratch(), **parameters)[0]


def run_program(program, observe, folder, **parameters):
    """Likewise, for any program that GRC has made. Also returns what it printed."""
    exchange = folder / "exchange"
    exchange.write_bytes(pickle.dumps((program, observe, parameters)))
    printed = _run([sys.executable, "-m", __name__, exchange], cwd=folder)
    return pickle.loads(exchange.read_bytes()), printed


@contextlib.contextmanager
def running(graph):
    graph.start()
    # In later releases of GRC, function probes wait for the program's main() to say this.
    if hasattr(graph, "flowgraph_started"):
        graph.flowgraph_started.set()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()


def _scratch():
    return Path(tempfile.mkdtemp(dir=Path.home()))


def _run(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@functools.cache
def _qt_application():
    from PyQt5.QtWidgets import QApplication

    return QApplication.instance() or QApplication(["tests", "-platform", "offscreen"])


def _top_block(program, **parameters):
    if "PyQt5" in program.read_text():
        _qt_application()
    # GRC puts embedded Python blocks beside the program.
    sys.path.insert(0, str(program.parent))
    try:
        return runpy.run_path(str(program))[program.stem](**parameters)
    finally:
        sys.path.remove(str(program.parent))


def _observe(exchange):
    program, observe, parameters = pickle.loads(exchange.read_bytes())
    graph = _top_block(program, **parameters)
    exchange.write_bytes(pickle.dumps(observe(graph)))
    # Qt widgets and function probes' threads do not come apart cleanly without an event loop.
    os._exit(0)


if __name__ == "__main__":
    _observe(Path(sys.argv[1]))
