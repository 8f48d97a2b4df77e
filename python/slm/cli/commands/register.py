# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes this user's GNU Radio Companion find this copy of gr-slm, however GRC is started. It adds
the blocks to GNU Radio's config.conf, and links the package into the user's Python packages."""

import argparse
import os
import re
from pathlib import Path
from typing import Any

from ... import outputs
from ...doctor import places
from ...doctor.asking import ask, failure

_KEY = "local_blocks_path"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--undo", action="store_true", help="take both changes back")


def run(arguments: argparse.Namespace) -> int:
    python, blocks = places.companion_python(), places.blocks()
    if python is None:
        raise ValueError("gnuradio-companion is not on PATH; install GNU Radio with GRC")
    if blocks is None:
        raise ValueError("the blocks' files are missing; install gr-slm again")
    if re.search(r"[#:$\n]", str(blocks)):
        raise ValueError(f"GRC cannot take a path with #, : or $, as {blocks}; install elsewhere")
    try:
        companion = ask("companion", python=python)
    except failure as error:
        raise ValueError(f"{python} cannot load GRC ({error}); run gr-slm doctor") from None
    if companion["user_packages"] is None:
        raise ValueError(
            f"{python} ignores the user's packages; unset PYTHONNOUSERSITE, or else use "
            f"{places.export('PYTHONPATH', places.PACKAGES)}"
        )
    link = Path(companion["user_packages"], "gnuradio", "slm")
    if arguments.undo:
        _unregister(companion, link, blocks)
    else:
        _register(companion, link, blocks)
    return 0


def _register(companion: dict[str, Any], link: Path, blocks: Path) -> None:
    package = places.PACKAGE.resolve()
    if link.resolve() != package:
        if link.is_symlink():
            link.unlink()
        elif link.exists():
            raise ValueError(f"another copy of gr-slm is in {link}; uninstall it first")
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(package)
        print(f"Linked {link} to {package}")
    # The blocks must match the package, so those of a copy registered earlier give way.
    kept = [name for name in _folders(companion) if not _holds_only_our_blocks(Path(name))]
    _set_folders(companion, kept if str(blocks) in kept else [*kept, str(blocks)])
    print("GRC will show the blocks under SLM when it next starts.")


def _unregister(companion: dict[str, Any], link: Path, blocks: Path) -> None:
    if link.is_symlink() and (link.resolve() == places.PACKAGE.resolve() or not link.exists()):
        link.unlink()
        print(f"Removed {link}")
    _set_folders(companion, [name for name in _folders(companion) if name != str(blocks)])
    print("This copy is not registered.")


def _folders(companion: dict[str, Any]) -> list[str]:
    return [name for name in companion[_KEY].split(os.pathsep) if name]


def _holds_only_our_blocks(folder: Path) -> bool:
    files = list(folder.rglob("*.yml"))
    return bool(files) and all(file.match(places.BLOCK_FILES) for file in files)


def _set_folders(companion: dict[str, Any], folders: list[str]) -> None:
    if set(folders) == set(_folders(companion)):
        return
    settings = Path(companion["settings"]).resolve()
    old = settings.read_bytes() if settings.exists() else b""
    settings.parent.mkdir(parents=True, exist_ok=True)
    new = with_setting(os.fsdecode(old), os.pathsep.join(folders))
    outputs.save(settings, os.fsencode(new), replaces=True)
    print(f"Set {_KEY} in {settings}")


def with_setting(text: str, value: str) -> str:
    """Changes one line, because configparser and GNU Radio's own writer drop the comments."""
    lines, setting = text.splitlines(keepends=True), f"{_KEY} = {value}\n"
    section, heading, place = "", None, None
    for number, line in enumerate(lines):
        content = line.partition("#")[0].strip().lower()
        if content.startswith("["):
            section = content
            heading = number if section == "[grc]" else heading
        elif section == "[grc]" and content.partition("=")[0].strip() == _KEY:
            place = number
    if lines and not lines[-1].endswith("\n"):
        lines[-1] += "\n"
    if place is not None:
        lines[place] = setting
    elif heading is not None:
        lines.insert(heading + 1, setting)
    else:
        lines += ["[grc]\n", setting]
    return "".join(lines)
