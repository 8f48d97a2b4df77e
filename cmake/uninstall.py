#!/usr/bin/env python3
"""Removes the files that installing gr-slm put in a prefix. It needs no build tree."""

import argparse
import contextlib
import glob
import json
import os
import sys
from collections.abc import Iterable
from pathlib import Path

FOLDER = Path("share/gr-slm")
LIST = FOLDER / "installed.json"
# Folders such as bin/ stay even when empty; they were probably there before.
OUR_FOLDERS = {"gnuradio", "gnuradio-slm", "gr-slm"}


def record(prefix: Path, files: Iterable[Path]) -> None:
    """Also removes what an earlier version installed and this one does not."""
    names = {os.path.relpath(file, prefix) for file in files}
    if (prefix / LIST).exists():
        remove(prefix, set(recorded(prefix)) - names)
    (prefix / LIST).write_text(json.dumps({"version": 1, "files": sorted(names)}, indent=1) + "\n")


def recorded(prefix: Path) -> list[str]:
    try:
        listing = json.loads((prefix / LIST).read_text())
        if listing["version"] == 1 and isinstance(listing["files"], list):
            return [os.fspath(name) for name in listing["files"]]
    except (ValueError, KeyError, TypeError):
        pass
    sys.exit(f"{prefix / LIST} is damaged or too new; delete it, and install again")


def remove(prefix: Path, names: Iterable[str]) -> None:
    for name in map(Path, names):
        (prefix / name).unlink(missing_ok=True)
        cache = name.parent / "__pycache__"
        if name.suffix == ".py":
            for compiled in (prefix / cache).glob(f"{glob.escape(name.stem)}.*.pyc"):
                compiled.unlink()
        for folder in (cache, *name.parents):
            if OUR_FOLDERS.intersection(folder.parts):
                with contextlib.suppress(OSError):
                    (prefix / folder).rmdir()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    here = Path(__file__).resolve().parent.parent.parent
    parser.add_argument("prefix", nargs="?", type=Path, default=here, help=f"(default: {here})")
    prefix = parser.parse_args().prefix
    if not (prefix / LIST).exists():
        sys.exit(f"gr-slm is not installed in {prefix}; for another, run PREFIX/{FOLDER}/uninstall")
    try:
        # The uninstaller and its list go last, so that a failed run can be repeated.
        remove(prefix, sorted(recorded(prefix), key=lambda name: Path(name).parent == FOLDER))
        remove(prefix, [str(LIST)])
    except PermissionError as error:
        sys.exit(f"{error.filename}: {error.strerror}; run this again with sudo")
    print(f"gr-slm is removed from {prefix}.")


if __name__ == "__main__":
    main()
