# SPDX-License-Identifier: GPL-3.0-or-later
"""Imitations of old systems and of conda: what is refused, how soon, and what is found."""

import json
import platform
import re
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

import pytest
from helpers.installing import BUILD, IN_CONDA, ROOT

pytestmark = pytest.mark.skipif(IN_CONDA, reason="the imitations are made of Debian's parts")
CURRENT = {"gnuradio-dev": "3.10.5.1-3", "libhwy-dev": "1.0.3-3", "python3-dev": "3.10.6-1~22.04"}
OLD = {"gnuradio-dev": "3.10.1.1-2", "libhwy-dev": "1:0.16.0-2", "python3-dev": "3.9.2-3"}


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


def cache(build):
    return dict(re.findall(r"(?m)^(\w+):\w+=(.*)$", (build / "CMakeCache.txt").read_text()))


def imitate(user, **commands):
    for name, script in commands.items():
        write(user.home / "bin" / name.replace("_", "-"), f"#!/bin/sh\n{script}\n")
    user.variables["PATH"] = f"{user.home / 'bin'}:{user.variables['PATH']}"


def bare_debian(user, offers, has_lists=True):
    """Nothing is installed, and apt-get and cmake only note that they were called."""
    for package, version in offers.items():
        write(user.home / "mirror" / package, f"{package}:\n  Candidate: {version}\n")
    (user.home / "lists").symlink_to("mirror" if has_lists else "nothing")
    imitate(
        user,
        dpkg_query="exit 1",
        apt_cache='cat "lists/$2" 2>/dev/null || true',
        apt_get='echo "$1" >>calls; ln -sfn mirror lists',
        cmake="echo cmake >>calls",
        sudo='exec "$@"',
    )


def first_run(user, **variables):
    (calls := user.home / "calls").touch()
    variables = {"GR_SLM_BUILD_DIR": user.home / "build", "GR_SLM_NO_APT": "", **variables}
    ended = user.run(ROOT / "scripts/env", "true", **variables)
    return ended, calls.read_text().split()


def configure(user, *flags, **variables):
    ended = user.run("cmake", "-S", ROOT, "-B", "build", "-G", "Ninja", *flags, **variables)
    return ended.returncode, " ".join(ended.stdout.split())


@pytest.fixture
def conda(tmp_path):
    """A copy of this Python that takes the folder for its prefix, with conda's marker."""
    prefix, version = tmp_path / "radio conda", f"python{sysconfig.get_python_version()}"
    for folder in ("bin", "conda-meta", "include", "lib"):
        (prefix / folder).mkdir(parents=True)
    shutil.copy(sys.executable, prefix / "bin/python3")
    for folder in ("lib/python3", f"lib/{version}", f"include/{version}"):
        (prefix / folder).symlink_to(Path(sys.base_prefix, folder))
    return prefix


@pytest.mark.parametrize(("has_lists", "expected"), [(True, []), (False, ["update"])])
def test_old_packages_are_named_before_anything_is_installed(newcomer, has_lists, expected):
    bare_debian(newcomer, OLD, has_lists)
    ended, calls = first_run(newcomer)
    assert (ended.returncode, calls) == (1, expected)
    assert "GNU Radio 3.10.5 or later is needed, but apt offers 3.10.1.1." in ended.stdout
    assert "Highway 1.0 or later is needed, but apt offers 0.16.0." in ended.stdout
    assert "Python 3.10 or later is needed, but apt offers 3.9.2." in ended.stdout


def test_packages_that_are_new_enough_are_installed(newcomer):
    bare_debian(newcomer, CURRENT)
    assert first_run(newcomer)[1] == ["update", "install", "cmake", "cmake"]


def test_apt_can_be_left_out(newcomer):
    bare_debian(newcomer, OLD)
    assert first_run(newcomer, GR_SLM_NO_APT=1)[1] == ["cmake", "cmake"]


def test_apt_is_left_out_only_if_conda_has_gnuradio(newcomer, conda):
    bare_debian(newcomer, CURRENT)
    assert "install" not in first_run(newcomer, CONDA_PREFIX=conda)[1]
    (conda / "lib/python3").unlink()
    assert "install" in first_run(newcomer, CONDA_PREFIX=conda)[1]


def test_another_kernel_is_told_at_once(newcomer):
    bare_debian(newcomer, CURRENT)
    imitate(newcomer, uname="echo Darwin")
    ended, calls = first_run(newcomer)
    assert (ended.returncode, calls) == (1, [])
    assert "this is Darwin, but gr-slm needs Linux" in ended.stdout


def test_cmake_refuses_another_kernel(newcomer):
    status, printed = configure(newcomer, "-DCMAKE_SYSTEM_NAME=FreeBSD")
    assert (status, "This is FreeBSD, but gr-slm needs Linux" in printed) == (1, True)


def test_cmake_names_every_old_library_at_once(newcomer):
    old = newcomer.home / "old/usr/lib"
    write(old / "cmake/gnuradio/GnuradioConfig.cmake", "")
    write(old / "cmake/gnuradio/GnuradioConfigVersion.cmake", "set(PACKAGE_VERSION 3.10.1.1)")
    write(old / "pkgconfig/libhwy.pc", "Name: libhwy\nDescription: old\nVersion: 0.16.0\n")
    status, printed = configure(
        newcomer,
        f"-DCMAKE_FIND_ROOT_PATH={old.parents[1]}",
        "-DCMAKE_FIND_ROOT_PATH_MODE_PACKAGE=ONLY",
        PKG_CONFIG_PATH=old / "pkgconfig",
    )
    assert status == 1
    assert "GNU Radio is 3.10.1.1, but 3.10.5 or later is needed" in printed
    assert "Highway is 0.16.0, but 1.0 or later is needed" in printed
    assert "apt-get" not in printed


def add_condas_packages(conda):
    """Debian's tools and libraries, where conda's would be."""
    for name in ("cc", "c++"):
        compiler = conda / f"bin/{platform.machine()}-conda-linux-gnu-{name}"
        write(compiler, f'#!/bin/sh\nexec {name} "$@"\n')
    (conda / "bin/pkg-config").symlink_to(shutil.which("pkg-config"))
    for folder in ("lib/cmake/Boost-1.88.0", "lib/python3.10/site-packages/tqdm"):
        (conda / folder).mkdir(parents=True)
    isal = Path(cache(BUILD)["SLM_ISAL_LIBDIR"], "pkgconfig/libisal.pc")
    write(conda / "lib/pkgconfig" / isal.name, isal.read_text())
    for name, folder in {"Gnuradio": "lib", "hwy": "lib", "pybind11": "share"}.items():
        for real in Path(cache(BUILD)[f"{name}_DIR"]).glob(f"{name}*onfig*.cmake"):
            write(conda / folder / "cmake" / name / real.name, f"include([[{real}]])")
    write(conda / "lib/cmake/Gnuradio/GrPybind.cmake", 'PUBLIC PYBIND11_BUILD_ABI="_theirs")')


def test_conda_is_told_all_that_it_lacks_and_then_supplies_everything(newcomer, conda):
    status, printed = configure(newcomer, CONDA_PREFIX=conda)
    names = "-c conda-forge cxx-compiler isa-l libboost-devel libhwy pkg-config pybind11 tqdm"
    assert (status, f"conda install -p '{conda}' {names}" in printed) == (1, True)
    assert names in (ROOT / "docs/install.md").read_text()

    add_condas_packages(conda)
    status, printed = configure(newcomer, CONDA_PREFIX=conda)
    assert status == 0, printed
    found = cache(newcomer.home / "build")
    for name in ("SLM_PYTHON", "Gnuradio_DIR", "hwy_DIR", "CMAKE_INSTALL_PREFIX"):
        assert Path(found[name]).is_relative_to(conda)
    commands = json.loads((newcomer.home / "build/compile_commands.json").read_text())
    [bindings] = [each for each in commands if "slm_python.dir" in each["file"]]
    words = shlex.split(bindings["command"])
    assert Path(words[0]).is_relative_to(conda)
    assert '-DPYBIND11_BUILD_ABI="_theirs"' in words


def test_the_systems_gnuradio_does_not_stand_in_for_condas(newcomer, conda):
    add_condas_packages(conda)
    shutil.rmtree(conda / "lib/cmake/Gnuradio")
    status, printed = configure(newcomer, CONDA_PREFIX=conda)
    assert (status, "-c conda-forge 'gnuradio>=3.10.5'" in printed) == (1, True)


def test_a_build_for_another_gnuradio_is_named(newcomer, conda):
    bare_debian(newcomer, CURRENT)
    write(newcomer.home / "build/CMakeCache.txt", f"SLM_PYTHON:FILEPATH={sys.executable}\n")
    warning = f"is for the GNU Radio of {sys.executable}, not that of {conda}/bin/python3"
    assert warning in first_run(newcomer, CONDA_PREFIX=conda)[0].stdout
    assert "is for the" not in first_run(newcomer, GR_SLM_PYTHON=sys.executable)[0].stdout


def test_the_doctor_gives_condas_mend(newcomer, conda):
    doctor = (conda / "bin/python3", BUILD / "bin/gr-slm", "doctor")
    mend = f"conda install -p '{conda}' -c conda-forge"
    printed = newcomer.run(*doctor, SOAPY_SDR_ROOT=conda).stdout
    assert f"{mend} soapysdr-module-hackrf" in printed
    (conda / "lib/python3").unlink()
    assert f"{mend} gnuradio" in newcomer.run(*doctor).stdout
