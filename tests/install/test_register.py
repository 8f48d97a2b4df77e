# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-slm register, judged by what GNU Radio itself then reads."""

import sys
from pathlib import Path

import pytest
from gnuradio.slm.cli.commands.register import with_setting
from helpers.companion import lend_block_cache

SETTINGS = "from gnuradio import gr; print(gr.userconf_path())"
FOLDERS = "from gnuradio import gr; print(gr.prefs().get_string('grc', 'local_blocks_path', ''))"


def python(user, code):
    return user.succeed(sys.executable, "-c", code).splitlines()[-1]


@pytest.mark.usefixtures("only_copy")
def test_grc_finds_blocks_and_package_until_undone(user):
    settings = Path(python(user, SETTINGS), "config.conf")
    settings.parent.mkdir(parents=True, exist_ok=True)
    own = "# mine\n[grc]\nlocal_blocks_path = /my/blocks\n[log]\nlog_level = warn\n"
    settings.write_text(own)

    user.succeed(user.program, "register")
    assert "Set" not in user.succeed(user.program, "register")
    assert python(user, FOLDERS) == f"/my/blocks:{user.blocks}"
    lend_block_cache(user.home)
    user.succeed("grcc", user.prefix / "share/gnuradio/examples/slm/loopback.grc")
    assert "slm.ofdm_rx(" in next(user.home.glob("*.py")).read_text()

    user.succeed(user.program, "register", "--undo")
    assert settings.read_text() == own
    assert user.run(sys.executable, "-c", "import gnuradio.slm").returncode == 1


@pytest.mark.usefixtures("only_copy")
def test_a_second_copy_takes_the_place_of_the_first(user):
    user.succeed(user.program, "register")
    second = user.home / "second"
    user.install(second)
    user.succeed(second / "bin/gr-slm", "register")
    assert python(user, FOLDERS) == str(second / "share/gnuradio/grc/blocks")
    found = python(user, "from gnuradio import slm; print(slm.__file__)")
    assert Path(found).resolve().is_relative_to(second)


def test_a_real_copy_in_the_way_is_kept(user):
    user.install(".local")
    ended = user.run(user.program, "register")
    assert (ended.returncode, "uninstall it first" in ended.stdout) == (2, True)
    assert python(user, FOLDERS) == ""


def test_a_path_that_the_settings_cannot_hold_is_refused(newcomer):
    newcomer.install("a#b")
    ended = newcomer.run(newcomer.home / "a#b/bin/gr-slm", "register")
    assert (ended.returncode, "install elsewhere" in ended.stdout) == (2, True)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "[grc]\n{}"),
        ("[log]\nlocal_blocks_path = 1", "[log]\nlocal_blocks_path = 1\n[grc]\n{}"),
        ("[GRC] # mine\r\na = 1\r\n", "[GRC] # mine\r\n{}a = 1\r\n"),
        ("[grc]\n#local_blocks_path = 1\n", "[grc]\n{}#local_blocks_path = 1\n"),
        ("[grc]\n[a]\n[grc]\n Local_Blocks_Path=1", "[grc]\n[a]\n[grc]\n{}"),
    ],
)
def test_only_one_line_of_the_settings_changes(before, after):
    assert with_setting(before, "/x y") == after.format("local_blocks_path = /x y\n")
