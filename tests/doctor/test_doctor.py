# SPDX-License-Identifier: GPL-3.0-or-later
"""Breaks a scratch installation in each way that gr-slm doctor knows."""

import re
import shutil
import sys

import pytest
from gnuradio.slm.doctor.bindings import judge_targets
from helpers.installing import IN_CONDA

pytestmark = pytest.mark.usefixtures("only_copy")
# Slow to import, so a test goes without those that its subject does not need.
LIBRARIES = ("scipy", "matplotlib", "pyqtgraph")
PLOTS = (*LIBRARIES, "gnuradio.qtgui")
DRIVERS = ("gnuradio.uhd", "gnuradio.soapy")


@pytest.fixture
def patient(user):
    user.set_paths()
    return user


def package(debian, conda):
    return f"-c conda-forge {conda}" if IN_CONDA else f"apt-get install {debian}"


def examine(user, *python, **variables):
    """Each subject's verdict, text and mend on one line."""
    ended = user.run(*python, user.program, "doctor", **variables)
    assert "Traceback" not in ended.stdout
    report = {}
    for line in re.sub(r"\n +mend: +", " MEND ", ended.stdout).splitlines()[:-2]:
        subject = line[7:26].strip()
        report[subject] = f"{report.get(subject, '')}{line[:5].strip()} {line[28:]}"
    assert ended.returncode == any(text.startswith("FAULT") for text in report.values())
    return report


def says(text, *parts):
    return re.match(".*".join(map(re.escape, map(str, parts))), text)


def at_start(user, code="", without=()):
    """Runs `code` in every Python that the user starts, where those modules seem to be missing."""
    code = f"import sys; sys.modules.update(dict.fromkeys({without}))\n{code}"
    (user.home / "start").mkdir()
    (user.home / "start/sitecustomize.py").write_text(code)
    user.variables["PYTHONPATH"] = f"{user.home / 'start'}:{user.variables['PYTHONPATH']}"


def patch(file, pattern, replacement):
    changed, count = re.subn(pattern, replacement, file.read_bytes())
    assert count
    file.write_bytes(changed)


def compiled_module(user):
    return next(user.package.glob("slm_python*.so"))


def test_a_sound_installation_has_no_fault_and_opens_no_socket(patient):
    trace = patient.home / "trace"
    report = examine(patient, "strace", "-f", "--seccomp-bpf", "-o", trace, "-e", "socket,execve")
    assert len(report) >= 11
    assert not [text for text in report.values() if text.startswith("FAULT")]
    assert says(report["Virtual radio"], "ok", patient.package)
    assert trace.read_text().count("execve(") > 5
    assert not re.search("AF_INET|AF_PACKET", trace.read_text())


def test_paths_that_are_not_set_and_their_printed_mends(user):
    report = examine(user)
    faults = [subject for subject, text in report.items() if text.startswith("FAULT")]
    assert faults == ["Package", "GRC's blocks", "GRC's Python"]
    assert report["Bindings"].startswith("ok")
    mends = [report[subject].partition(", or ")[2] for subject in faults]
    user.succeed("sh", "-ec", "\n".join([*mends, '"$0" doctor']), user.program)


def test_another_copy_in_front(patient):
    other = patient.home / "other"
    shutil.copytree(patient.package, other / "gnuradio/slm")
    shutil.copytree(patient.blocks, other / "blocks")
    at_start(patient, without=PLOTS + DRIVERS)
    report = examine(
        patient,
        PYTHONPATH=f"{other}:{patient.variables['PYTHONPATH']}",
        GRC_BLOCKS_PATH=f"{patient.blocks}:{other}",
    )
    assert says(report["Package"], "FAULT", other, "hides", "MEND uninstall")
    assert says(report["GRC's Python"], "FAULT", "another copy", other)
    assert says(report["GRC's blocks"], "note", other / "blocks")


def test_an_environment_that_cannot_see_gnuradio(patient):
    patient.succeed(sys.executable, "-m", "venv", "--without-pip", "bare")
    python = patient.home / "bare/bin/python3"
    report = examine(patient, python, PYTHONPATH="")
    assert says(report["GNU Radio"], "FAULT", "MEND", "include-system-site-packages = true")
    ended = patient.run(python, patient.program, "demo", PYTHONPATH="")
    assert ended.returncode == 2
    assert "gr-slm doctor" in ended.stdout


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("import sys; sys.modules['gnuradio'] = None", package("gnuradio", "gnuradio")),
        ("from gnuradio import gr; gr.version = lambda: '3.9.8.0'", "3.9.8.0, but gr-slm needs"),
        ("import sys; sys.modules['numpy'] = None", "pip uninstall numpy"),
    ],
)
def test_gnuradio_missing_old_or_without_numpy(patient, code, expected):
    at_start(patient, code)
    assert says(examine(patient)["GNU Radio"], "FAULT", expected)


def test_a_grc_that_needs_its_prefix_is_no_fault(patient):
    at_start(
        patient,
        f"""import importlib
class Config:
    def __init__(self, version, install_prefix, prefs):
        self.block_paths = [{str(patient.blocks)!r}]
importlib.import_module("gnuradio.grc.core.Config").Config = Config""",
        without=PLOTS + DRIVERS,
    )
    assert says(examine(patient)["GRC's blocks"], "ok")


def test_two_releases_of_qt_together_are_a_fault(patient):
    library = patient.home / "libQt6Widgets.so"
    patient.succeed("cc", "-shared", "-x", "c", "/dev/null", "-o", library)
    at_start(patient, f"import ctypes; ctypes.CDLL({str(library)!r})", ("pyqtgraph", *DRIVERS))
    report = examine(patient)
    assert says(report["GRC's plots"], "FAULT", "Qt 5 and Qt 6", package("libqwt", "'qwt="))


def test_missing_parts(patient):
    patient.succeed(sys.executable, "-m", "venv", "--without-pip", "bare")
    hidden = ("tqdm", "gi", "gnuradio.qtgui", "gnuradio.uhd")
    at_start(
        patient,
        f"""import sys
class hide:
    def find_spec(name, *_):
        if name in {hidden}:
            raise ModuleNotFoundError(f"No module named {{name!r}}")
        if name == "scipy":
            raise ImportError("numpy.core.multiarray failed to import")
sys.meta_path.insert(0, hide)""",
    )
    shutil.rmtree(patient.package / "soapy")
    shutil.rmtree(patient.blocks)
    path = f"{patient.home}/bare/bin:{patient.variables['PATH']}"
    report = examine(patient, PATH=path, SOAPY_SDR_ROOT=patient.home)
    assert says(report["Python"], "note", "bare/bin/python3", "MEND", sys.executable)
    assert says(report["Python libraries"], "FAULT scipy", "uninstall numpy")
    assert says(report["Python libraries"], "FAULT", package("python3-tqdm", "tqdm"))
    assert says(report["GRC's blocks"], "FAULT", "missing", "MEND install")
    assert says(report["GRC's window"], "note", package("python3-gi gir1.2", "pygobject gtk3"))
    assert says(report["GRC's plots"], "note", "no gr-qtgui", "MEND")
    assert says(report["USRP driver"], "note", "gr-uhd")
    assert says(report["HackRF driver"], "note", "MEND", "soapysdr-module-hackrf")
    assert says(report["Virtual radio"], "note", package("libsoapysdr-dev", "soapysdr"))


def test_no_grc_no_soapy_and_a_library_that_crashes(patient):
    at_start(patient, without=("gnuradio.soapy", *LIBRARIES))
    (patient.home / "start/tqdm.py").write_text("import os; os.kill(os.getpid(), 9)")
    report = examine(patient, PATH=patient.home)
    assert says(report["Python libraries"], "FAULT crashed", "pip uninstall")
    assert says(report["GRC"], "note", "not on PATH")
    assert says(report["HackRF driver"], "note no gr-soapy")


def test_a_virtual_usrp_without_its_bridge(patient):
    unloaded = "lambda *given, read=Path.read_text: read(*given).replace('soapySupport', '')"
    at_start(patient, f"from pathlib import Path; Path.read_text = {unloaded}", PLOTS)
    report = examine(patient, PATH=patient.home)
    assert says(report["Virtual USRP"], "note", "MEND", "uhd-soapysdr")


def test_a_damaged_virtual_radio_and_grc(patient):
    at_start(patient, without=("gnuradio.grc", *PLOTS))
    (patient.package / "soapy/libslm-virtual-radio.so").write_bytes(b"damaged")
    report = examine(patient)
    assert says(report["Virtual radio"], "FAULT", "libslm-virtual-radio.so", "MEND")
    assert says(report["GRC"], "FAULT", "cannot load", "MEND")


def removed(user):
    compiled_module(user).unlink()


def for_another_python(user):
    compiled_module(user).rename(user.package / "slm_python.cpython-39-x86_64-linux-gnu.so")


def with_another_pybind11(user):
    patch(compiled_module(user), rb"__pybind11_internals_v\d", b"__pybind11_internals_v0")


def for_another_gnuradio(user):
    patch(compiled_module(user), rb"libgnuradio-runtime.so.3.10", b"libgnuradio-runtime.so.3.09")


def with_an_older_library(user):
    [library] = user.prefix.glob("lib*/**/libgnuradio-slm.so")
    patch(library, rb"vector_targets", b"vector_tangles")


def without_the_library(user):
    for library in user.prefix.glob("lib*/**/libgnuradio-slm.so*"):
        library.unlink()


def crashing(user):
    code = "import os, resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); "
    (user.package / "checks.py").write_text(f"{code}os.kill(os.getpid(), 4)")


def losing_packets(user):
    with (user.package / "__init__.py").open("a") as source:
        source.write("receive = lambda *_: []\n")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (removed, "the compiled module is missing"),
        (for_another_python, "built for another Python"),
        (with_another_pybind11, "built with the pybind11 ABI v0"),
        (for_another_gnuradio, "built for another release of GNU Radio"),
        (with_an_older_library, "a library does not match"),
        (without_the_library, "libgnuradio-slm.so"),
        (crashing, "crashed: Illegal instruction"),
        (losing_packets, "did not survive"),
    ],
)
def test_broken_bindings_are_explained(patient, damage, cause):
    damage(patient)
    at_start(patient, without=LIBRARIES + DRIVERS)
    report = examine(patient, PATH=patient.home)
    assert says(report["Bindings"], "FAULT", cause, "MEND", "build")
    assert "USRP driver" in report


def test_a_processor_without_vector_instructions_is_noted():
    assert judge_targets(["SCALAR"]).verdict == "note"
    assert judge_targets(["SSE4", "SCALAR"]).verdict == "ok"
