# SPDX-License-Identifier: GPL-3.0-or-later
"""tidy_units.py BUILD FILE...: prints the translation units that hold those C++ files.

It also writes their compiler commands to BUILD/tidy, in a form that clang-tidy can use.
"""

import json
import re
import sys
from pathlib import Path


def main() -> None:
    build, *names = map(Path, sys.argv[1:])
    entries = json.loads((build / "compile_commands.json").read_text())
    commands, unit_of = {}, {}
    # The sanitized programs compile the same files again; only the first copy is checked.
    for entry in reversed(entries):
        unit = Path(entry["file"])
        # clang-tidy cannot read GCC's precompiled headers.
        command = re.sub(r'-include ("[^"]*|\S*)cmake_pch\S*', "", entry["command"])
        commands[unit] = {**entry, "command": command}
        if unit.parent.name == "Unity":
            for part in re.findall(r'#include "(.*)"', unit.read_text()):
                unit_of[Path(part).resolve()] = unit
    (build / "tidy").mkdir(exist_ok=True)
    (build / "tidy/compile_commands.json").write_text(json.dumps(list(commands.values())))
    sources = (name.resolve() for name in names if name.suffix == ".cc")
    for unit in dict.fromkeys(unit_of.get(source, source) for source in sources):
        print(unit)


if __name__ == "__main__":
    main()
