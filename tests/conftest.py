# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the tests on the build tree, out of the user's home, and repeatable."""

import atexit
import fcntl
import os
import shutil
import site
import subprocess
import tempfile
from pathlib import Path

import hypothesis
import numpy as np
import pytest
import yaml

# GNU Radio finds its settings, FFT wisdom and GRC cache on import, so this cannot be a fixture.
# Each process gets a home of its own, because GNU Radio writes some of those files unlocked.
_home = tempfile.mkdtemp(prefix="gr-slm-home-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
os.environ["PYTHONUSERBASE"] = site.getuserbase()
os.environ["HOME"] = _home
for _kind in ("CACHE", "CONFIG", "DATA", "STATE"):
    os.environ.pop(f"XDG_{_kind}_HOME", None)
for _name in ("GR_CACHE_PATH", "GR_PREFS_PATH", "GR_STATE_PATH", "GRC_PREFS_PATH"):
    os.environ.pop(_name, None)
# The workers inherit this from the process that starts them.
os.environ.setdefault("GR_SLM_TESTS_SHARE", _home)
# Otherwise matplotlib, which gr-qtgui imports, would list the fonts again in each home of a test.
os.environ["MPLCONFIGDIR"] = f"{_home}/matplotlib"
# GRC takes seconds to read its blocks with the parser that is written in Python. The programs that
# tests start still use that one.
yaml.SafeLoader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# The tests already fill every core, and idle BLAS threads spin.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Hundreds of processes would each compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# Processes that a test starts import the helpers.
os.environ["PYTHONPATH"] = f"{os.environ.get('PYTHONPATH', '')}{os.pathsep}{Path(__file__).parent}"

if "GR_SLM_BUILD_DIR" not in os.environ:
    raise pytest.UsageError("run the tests with scripts/test, which sets up the build tree")
pytest_plugins = ["helpers.commands", "helpers.installing"]

hypothesis.settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("repeatable")


def pytest_configure():
    from gnuradio.slm import slm_python

    build = os.environ["GR_SLM_BUILD_DIR"]
    if not Path(slm_python.__file__).resolve().is_relative_to(Path(build).resolve()):
        raise pytest.UsageError(f"slm came from {slm_python.__file__}, not from {build}")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Those that run alone come last, as each would otherwise idle until another test is over.

    With --dist loadgroup they share a worker, and so do the other tests of each file.
    """
    items.sort(key=lambda item: item.get_closest_marker("realtime") is not None)
    for item in items:
        group = "realtime" if item.get_closest_marker("realtime") else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


def pytest_generate_tests(metafunc):
    if "vector_target" in metafunc.fixturenames:
        from gnuradio.slm import slm_python

        metafunc.parametrize("vector_target", slm_python.vector_targets(), indirect=True)


@pytest.fixture
def vector_target(request):
    """Runs the test once on each instruction set that is compiled in and runs here."""
    from gnuradio.slm import slm_python

    slm_python.use_vector_target(request.param)
    assert slm_python.vector_target() == request.param
    yield request.param
    slm_python.use_vector_target(slm_python.vector_targets()[0])


@pytest.fixture(autouse=True)
def share_of_the_machine(request, tmp_path_factory):
    """A test marked realtime runs alone, as a radio that keeps time waits for nobody."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if hasattr(request.config, "workerinput") else folder
    alone = request.node.get_closest_marker("realtime")
    with (folder / "machine.lock").open("w") as machine:
        # The queue keeps the others from passing a test that waits to be alone.
        with (folder / "queue.lock").open("w") as queue:
            fcntl.flock(queue, fcntl.LOCK_EX)
            fcntl.flock(machine, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="session")
def display():
    """A virtual screen's value for DISPLAY. The server picks a free number, so tests never race."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "-dpi", "96", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()
