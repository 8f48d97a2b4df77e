# SPDX-License-Identifier: GPL-3.0-or-later
"""C++ includes point one way, in the order of the folders in docs/contributing.md."""

import graphlib
import re
from collections import Counter

import pytest
from helpers.companion import ROOT

FOLDERS = ("bench", "include", "lib", "python", "tests")
LIB = ROOT / "lib"
_TABLE = (
    (ROOT / "docs/contributing.md").read_text().split("| Folder of `lib` |")[1].split("\n\n")[0]
)
ORDER = re.findall(r"(?m)^\| `([\w/]+)` \|", _TABLE)


def includes(lib):
    """Per unit, which is a .cc with its header, the other units that it includes."""
    found = {}
    for path in (*lib.rglob("*.h"), *lib.rglob("*.cc")):
        names = re.findall(r'#include "(.+)"', path.read_text())
        headers = [
            path.parent / name if (path.parent / name).exists() else lib / name for name in names
        ]
        own, *others = (each.relative_to(lib).with_suffix("") for each in (path, *headers))
        found.setdefault(own, set()).update(set(others) - {own})
    return found


def against_the_order(graph):
    rank = {folder: place for place, folder in enumerate(ORDER)}
    return [
        (str(user), str(used))
        for user in graph
        for used in graph[user]
        if rank[str(used.parent)] > rank[str(user.parent)]
    ]


def test_each_folder_includes_only_from_earlier_ones_and_none_in_a_circle():
    graph = includes(LIB)
    assert {str(unit.parent) for unit in graph} == set(ORDER)
    assert against_the_order(graph) == []
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_an_include_backwards_is_caught(tmp_path):
    for name, text in (
        ("common/a.cc", '#include "link/b.h"'),
        ("link/b.h", '#include "common/a.h"'),
    ):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    graph = includes(tmp_path)
    assert against_the_order(graph) == [("common/a", "link/b")]
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(graph).prepare()


def test_no_folder_has_more_than_18_units():
    [(folder, most)] = Counter(unit.parent for unit in includes(LIB)).most_common(1)
    assert most <= 18, f"split {folder}"


def with_our_headers(path, seen):
    seen.add(path)
    text = path.read_text()
    for name in re.findall(r'#include [<"](.+)[>"]', text):
        for folder in (path.parent, ROOT / "lib", ROOT / "include"):
            if (folder / name).is_file() and (header := (folder / name).resolve()) not in seen:
                text += with_our_headers(header, seen)
    return text


def test_sized_integers_come_with_their_header():
    """Since GCC 15, <cstdint> no longer comes with the other standard headers."""
    paths = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.cc")]
    paths += (ROOT / "include").rglob("*.h")
    texts = {path: with_our_headers(path, set()) for path in paths}
    users = [path for path, text in texts.items() if re.search(r"\bu?int\d+_t\b", text)]
    assert len(users) > 20
    assert [str(path) for path in users if "<cstdint>" not in texts[path]] == []
