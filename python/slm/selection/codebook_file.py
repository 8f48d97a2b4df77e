# SPDX-License-Identifier: GPL-3.0-or-later
"""The codebook file: versioned JSON, one row to a line."""

import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from .. import checks, outputs
from ..checks import Ints

T = TypeVar("T")

FORMAT = "gr-slm codebook"
VERSION = 1
MAX_BYTES = 64 * 2**20
KIND = outputs.file_kind("a codebook", lambda path: outputs.json_format(path) == FORMAT)


def write(
    path: str | PathLike[str], fft_len: int, kind: str, shifts: Ints | None, turns: Ints
) -> None:
    head = {"format": FORMAT, "version": VERSION, "fft_len": fft_len, "kind": kind}
    fields = [f'"{key}": {json.dumps(value)}' for key, value in head.items()]
    for key, table in (("shifts", shifts), ("quarter_turns", turns)):
        if table is not None:
            lines = ",\n".join(json.dumps(row, separators=(",", ":")) for row in table.tolist())
            fields.append(f'"{key}": [\n{lines}\n]')
    outputs.save(path, ("{\n" + ",\n".join(fields) + "\n}\n").encode(), KIND)


def read(path: str | PathLike[str], build: Callable[[int, str, Ints | None, Ints], T]) -> T:
    with Path(path).open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    try:
        fields = _parse(raw)
        turns = checks.integers("quarter_turns", fields["quarter_turns"])
        shifts = None
        if fields["kind"] != "conventional":
            shifts = checks.integers("shifts", fields["shifts"])
        return build(fields["fft_len"], fields["kind"], shifts, turns)
    except KeyError as missing:
        raise ValueError(f"{path}: the codebook file has no field {missing}") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _parse(raw: bytes) -> dict[str, Any]:
    if len(raw) > MAX_BYTES:
        raise ValueError(f"a codebook file has at most {MAX_BYTES >> 20} MiB; is this one?")
    try:
        # Given bytes, json finds UTF-8, UTF-16 and their byte-order marks by itself.
        fields = json.loads(raw)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not JSON ({error}); codebook.save writes such files") from None
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise ValueError(f'not a codebook file: it lacks "format": "{FORMAT}"')
    version = checks.integer("version", fields["version"], 1)
    if version > VERSION:
        raise ValueError(f"the file has version {version}; upgrade gr-slm, which reads {VERSION}")
    return fields
