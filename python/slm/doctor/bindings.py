# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that Python finds this copy of gr-slm, that it works, and which instructions it uses."""

import importlib.machinery
import re
from collections.abc import Iterator
from pathlib import Path

from . import places
from .asking import ask, failure
from .findings import finding

_REBUILD = "delete the build folder, then build and install gr-slm again"
_PLAIN_TARGETS = ("SCALAR", "EMU128")


def check() -> Iterator[finding]:
    yield check_path()
    try:
        found = ask("bindings", places.PACKAGES)
    except failure as error:
        yield finding("FAULT", "Bindings", *_explain(str(error)))
        return
    yield finding("ok", "Bindings", f"gr-slm {found['version']}; a test packet got through")
    yield judge_targets(found["targets"])


def check_path() -> finding:
    try:
        found = ask("package")
    except failure as error:
        return finding("FAULT", "Package", str(error), _REBUILD)
    if found is None:
        mend = f"gr-slm register, or {places.export('PYTHONPATH', places.PACKAGES)}"
        return finding("FAULT", "Package", f"Python does not look in {places.PACKAGES}", mend)
    if Path(found).resolve() != places.PACKAGE.resolve():
        text = f"the copy in {found} hides this one, in {places.PACKAGE}"
        return finding("FAULT", "Package", text, "uninstall one of the two")
    return finding("ok", "Package", str(places.PACKAGE))


def judge_targets(targets: list[str]) -> finding:
    subject = "Vector instructions"
    if targets[0] in _PLAIN_TARGETS:
        mend = "in a virtual machine, choose the CPU model that passes on the host's features"
        return finding("note", subject, f"none ({targets[0]}), so selection is slow", mend)
    return finding("ok", subject, f"{targets[0]}, the best of {', '.join(targets)}")


def _explain(error: str) -> tuple[str, str]:
    """The cause and its mend."""
    names = [f"slm_python{suffix}" for suffix in importlib.machinery.EXTENSION_SUFFIXES]
    modules = sorted(places.PACKAGE.glob("slm_python*.so"))
    if not modules:
        return f"the compiled module is missing from {places.PACKAGE}", _REBUILD
    ours = next((module for module in modules if module.name in names), None)
    if ours is None:
        return f"{modules[0].name} was built for another Python", _REBUILD
    abi, wanted = _pybind11_abi(ours), _pybind11_abi(Path(ask("gnuradio")["module"]))
    if abi and wanted and abi != wanted:
        return (
            f"built with the pybind11 ABI {abi}, but GNU Radio has {wanted}: {error}",
            "build in a new folder with GNU Radio's own compiler and pybind11 (-Dpybind11_DIR=...)",
        )
    if re.match(r"libgnuradio-(?!slm).*cannot open shared object", error):
        return f"built for another release of GNU Radio: {error}", _REBUILD
    if "undefined symbol" in error:
        mend = f"remove any older libgnuradio-slm from LD_LIBRARY_PATH, or {_REBUILD}"
        return f"a library does not match: {error}", mend
    return error, _REBUILD


def _pybind11_abi(module: Path) -> str | None:
    """Modules share types only if they keep them under the same name."""
    found = re.search(rb"__pybind11_internals_(v\w+?)__", module.read_bytes())
    return found[1].decode() if found else None
