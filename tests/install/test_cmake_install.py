# SPDX-License-Identifier: GPL-3.0-or-later
"""`cmake --install`, its advice, and uninstalling."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import oracle
from helpers.companion import lend_block_cache
from helpers.installing import BUILD, ROOT

MAPPED = "from gnuradio import slm; print(open('/proc/self/maps').read(), slm.__file__)"


def files_in(folder):
    return {path for path in folder.rglob("*") if not path.is_dir()}


def exports(advice):
    return [line.strip() for line in advice.splitlines() if line.strip().startswith("export ")]


@pytest.mark.usefixtures("only_copy")
def test_the_printed_lines_are_all_that_a_moved_prefix_needs(user):
    assert len(exports(user.advice)) == 3
    moved = user.prefix.rename(user.home / "moved prefix")
    profile = "\n".join(exports(user.advice)).replace(str(user.prefix), str(moved))

    def shell(command):
        return user.succeed("sh", "-ec", f"{profile}\n{command}")

    mapped = shell(f'python3 -c "{MAPPED}"')
    ours = [line for line in mapped.splitlines() if "-slm.so" in line or "/slm/" in line]
    assert len(ours) > 2
    assert all(str(moved) in line for line in ours)
    assert "identical" in shell("gr-slm demo")
    lend_block_cache(user.home)
    shell(f"grcc '{moved}/share/gnuradio/examples/slm/loopback.grc'")
    assert "slm.ofdm_rx(" in next(user.home.glob("*.py")).read_text()


def test_nothing_installed_points_to_the_checkout(user):
    for file in files_in(user.prefix):
        if ".so" in file.name:
            text = user.succeed("readelf", "--dynamic", file).replace(str(user.prefix), "")
        else:
            text = file.read_text(errors="replace")
        assert f"{ROOT}/" not in text, file
        assert f"{BUILD}/" not in text, file
        assert file.resolve().is_relative_to(user.prefix)


def test_every_module_block_header_and_example_is_installed(user):
    for source, pattern, target in (
        ("python/slm", "*.py", user.package),
        ("grc", "*.yml", user.blocks),
        ("include", "*.h", user.prefix / "include"),
        ("examples", "*.grc", user.prefix / "share/gnuradio/examples/slm"),
    ):
        wanted, got = (
            {file.relative_to(top) for file in top.rglob(pattern)}
            for top in (ROOT / source, target)
        )
        assert wanted == got != set()


def test_settings_already_made_are_not_asked_for(user):
    user.set_paths()
    assert [line.partition("=")[0] for line in exports(user.install())] == ["export PATH"]


def test_in_dot_local_the_package_goes_where_python_looks(newcomer):
    assert "PYTHONPATH" not in newcomer.install(".local")
    site = newcomer.succeed(sys.executable, "-m", "site", "--user-site").strip()
    assert Path(site, "gnuradio/slm/__init__.py").exists()


def test_an_outside_program_links_through_find_package(user):
    source, build = Path(__file__).with_name("outside_program"), user.home / "outside"
    user.succeed("cmake", "-S", source, "-B", build, f"-DCMAKE_PREFIX_PATH={user.prefix}")
    user.succeed("cmake", "--build", build)
    before, after, enabled = map(float, user.succeed(build / "outside").split())

    carriers = np.arange(64)
    rows = np.exp(-2j * np.pi * carriers * (np.arange(8)[:, None] * (carriers % 4) % 16) / 64)
    assert before == pytest.approx(10 * math.log10(64), abs=1e-3)
    assert after == pytest.approx(oracle.papr_db(rows).min(), abs=1e-3)
    assert enabled == 1


def test_uninstall_leaves_only_what_was_not_ours(user):
    others = {user.blocks / "other.block.yml", user.prefix / "bin/other"}
    for other in others:
        other.touch()
    user.succeed(user.program, "--version", PYTHONDONTWRITEBYTECODE="")
    package = user.package
    assert list(package.rglob("*.pyc"))
    user.succeed(user.prefix / "share/gr-slm/uninstall")
    assert files_in(user.prefix) == others
    assert not package.parent.exists()

    again = user.run(sys.executable, ROOT / "cmake/uninstall.py", user.prefix)
    assert (again.returncode, "is not installed" in again.stdout) == (1, True)


def test_installing_again_removes_what_an_older_version_left(user):
    fresh = files_in(user.prefix)
    (user.blocks / "slm_retired.block.yml").touch()
    listing = '{"version": 1, "files": ["share/gnuradio/grc/blocks/slm_retired.block.yml"]}'
    (user.prefix / "share/gr-slm/installed.json").write_text(listing)
    user.install()
    assert files_in(user.prefix) == fresh
    names = sorted(str(file.relative_to(user.prefix)) for file in fresh)
    names.remove("share/gr-slm/installed.json")
    written = json.loads((user.prefix / "share/gr-slm/installed.json").read_text())
    assert written == {"version": 1, "files": names}


@pytest.mark.parametrize("listing", ["", "[]", '{"version": 2, "files": ["bin/gr-slm"]}'])
def test_a_list_that_cannot_be_read_removes_nothing(user, listing):
    (user.prefix / "share/gr-slm/installed.json").write_text(listing)
    before = files_in(user.prefix)
    ended = user.run(user.prefix / "share/gr-slm/uninstall")
    assert (ended.returncode, "damaged or too new" in ended.stdout) == (1, True)
    assert files_in(user.prefix) == before


@pytest.mark.parametrize(
    ("flags", "mend"),
    [
        (["-DSLM_PYTHON={}"], "-DSLM_PYTHON=/path/to/python3"),
        (["-DSKBUILD=2", "-DPython_EXECUTABLE={}"], "-m venv --system-site-packages"),
    ],
)
def test_without_gnuradio_configuring_stops_with_the_mend(newcomer, flags, mend):
    newcomer.succeed(sys.executable, "-m", "venv", "--without-pip", "bare")
    flags = [flag.format(newcomer.home / "bare/bin/python") for flag in flags]
    ended = newcomer.run("cmake", "-S", ROOT, "-B", "build", *flags, PYTHONPATH="")
    assert ended.returncode != 0
    assert "apt-get install gnuradio" in ended.stdout
    assert mend in ended.stdout
