# SPDX-License-Identifier: GPL-3.0-or-later
"""tidy.py BUILD FILE...: runs clang-tidy on the translation units that hold those C++ files."""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

SETTINGS = Path(__file__).parents[1] / ".clang-tidy"
FLAGS = (
    "-Wno-unknown-warning-option",
    "-Wno-ignored-optimization-argument",
    "-Wno-unused-command-line-argument",
    # Highway parses a file once for each target. The widest and the narrowest cover every branch.
    "-DHWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_AVX2)",
)


def join(parts: list[Path], unit: Path) -> list[str]:
    """Writes the parts into one file, and returns where each of its lines came from.

    CMake's unit includes them instead, but some checks look only at the main file.
    """
    lines, origins = [], []
    included: set[str] = set()
    for part in parts:
        earlier = set(included)
        for number, line in enumerate(part.read_text().splitlines(), 1):
            if line.startswith("#include"):
                included.add(line)
            # Only an include that one part has twice is a finding.
            lines.append("" if line in earlier else line)
            earlier.discard(line)
            origins.append(f"{part}:{number}")
    unit.write_text("\n".join([*lines, ""]))
    return origins


def prepare(build: Path, folder: Path) -> tuple[dict[Path, Path], dict[Path, list[str]]]:
    """Writes the compiler commands. Returns each joined file's unit, and each unit's origins."""
    commands, unit_of, origins = {}, {}, {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        source = unit = Path(entry["file"])
        # clang-tidy cannot read GCC's precompiled headers.
        words = shlex.split(re.sub(r'-include ("[^"]*|\S*)cmake_pch\S*', "", entry["command"]))
        if source.parent.name == "Unity":
            unit = folder / f"{source.parents[1].stem}-{source.stem}.cc"
            names = re.findall(r'#include "(.*)"', source.read_text())
            parts = [Path(name).resolve() for name in names]
            parts = [part for part in parts if part not in unit_of]
            unit_of |= dict.fromkeys(parts, unit)
            origins[unit] = join(parts, unit)
            words[words.index(str(source))] = str(unit)
            words += [f"-iquote{parent}" for parent in {part.parent for part in parts}]
        # The sanitized programs compile the same files again; only the first copy is checked.
        commands.setdefault(
            unit, {"directory": entry["directory"], "file": str(unit), "arguments": words}
        )
    (folder / "compile_commands.json").write_text(json.dumps(list(commands.values())))
    return unit_of, origins


def check(unit: Path, folder: Path, origins: list[str] | None) -> bool:
    command = ["clang-tidy", "--quiet", "-p", folder, "--config-file", SETTINGS, unit]
    command += [f"--extra-arg={flag}" for flag in FLAGS]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    findings = re.sub(r"(?m)^\d+ warnings? generated\.\n", "", done.stdout)
    if origins:
        place = re.compile(rf"{re.escape(str(unit))}:(\d+)")
        findings = place.sub(lambda found: origins[int(found[1]) - 1], findings)
    print(findings, end="", flush=True)
    return done.returncode == 0


def main() -> int:
    build, *names = (Path(word).resolve() for word in sys.argv[1:])
    folder = build / "tidy"
    folder.mkdir(exist_ok=True)
    unit_of, origins = prepare(build, folder)
    units = {unit_of.get(name, name) for name in names if name.suffix == ".cc"}
    # The largest come first, so that none is left to run alone at the end.
    ordered = sorted(units, key=lambda unit: -unit.stat().st_size)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        passed = list(pool.map(lambda unit: check(unit, folder, origins.get(unit)), ordered))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
