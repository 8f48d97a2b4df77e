# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports point one way, in the order of the packages in docs/contributing.md."""

import ast
import graphlib
import re
from collections import Counter

import pytest
from helpers.companion import ROOT

PACKAGE = ROOT / "python/slm"
_TABLE = (ROOT / "docs/contributing.md").read_text().split("| Package |")[1].split("\n\n")[0]
PACKAGES = re.findall(r"(?m)^\| `(\w+)` \|", _TABLE)


def imports(package):
    """Per module, the package's modules that it imports anywhere, under TYPE_CHECKING too."""
    paths = {
        path.relative_to(package).with_suffix("").parts: path for path in package.rglob("*.py")
    }
    found = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
                for name in (alias.name for alias in node.names):
                    options = [(*base, name), (*base, name, "__init__"), base, (*base, "__init__")]
                    known = [option for option in options if option in paths]
                    # The compiled module has no source, and the version is its own.
                    if not {"slm_python", "__version__"} & {name, *base}:
                        found[module].add(known[0])
    return found


def against_the_order(graph):
    def rank(module):
        if module == ("__init__",):
            return len(PACKAGES)
        return PACKAGES.index(module[0]) if len(module) > 1 else -1

    return [(user, used) for user in graph for used in graph[user] if rank(used) > rank(user)]


def test_each_package_imports_only_from_earlier_ones():
    assert against_the_order(imports(PACKAGE)) == []


def test_no_modules_import_each_other_in_a_circle():
    graph = imports(PACKAGE)
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_a_hidden_import_backwards_is_caught(tmp_path):
    for name, text in (
        ("link", "from ..selection import a"),
        ("selection", "if 0:\n from ..link.a import b"),
    ):
        (tmp_path / name).mkdir()
        (tmp_path / name / "a.py").write_text(text)
    graph = imports(tmp_path)
    assert against_the_order(graph) == [(("selection", "a"), ("link", "a"))]
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(graph).prepare()


def test_the_doctor_imports_nothing_else():
    graph = imports(PACKAGE)
    assert {used[0] for user in graph if user[0] == "doctor" for used in graph[user]} == {"doctor"}


def test_the_commands_stand_on_their_options_and_reports():
    graph = imports(PACKAGE)
    users = {user for user in graph for used in graph[user] if used[:2] == ("cli", "commands")}
    assert users == set()


def test_only_the_command_line_knows_argparse():
    users = [path for path in PACKAGE.rglob("*.py") if "import argparse" in path.read_text()]
    assert {path.relative_to(PACKAGE).parts[0] for path in users} <= {"cli", "doctor"}


def test_no_folder_has_more_than_18_units():
    sources = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".cc", ".h")]
    units = {path.with_suffix("") for path in sources if path.stem != "__init__"}
    [(folder, most)] = Counter(unit.parent for unit in units).most_common(1)
    assert most <= 18, f"split {folder}"


def test_every_package_is_listed_and_has_its_tests():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(PACKAGES)
    assert [name for name in PACKAGES if not any((ROOT / "tests" / name).rglob("test_*.py"))] == []
    assert len(list(PACKAGE.glob("*.py"))) <= 4
    assert [path.name for path in (ROOT / "tests").glob("*.py")] == ["conftest.py"]
