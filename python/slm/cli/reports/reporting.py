# SPDX-License-Identifier: GPL-3.0-or-later
"""The options and output that the measuring commands share: table, JSON, CSV and plot."""

import argparse
import csv
import io
import json
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ... import outputs
from ...analysis.estimates import TAIL_PROBABILITIES, estimate
from ...analysis.parallel import MAX_WORKERS, all_cores
from ...checks import Floats
from ..options.values import whole
from .result_files import KINDS

VERSION = 1
_EXTENSIONS = {"output": (".json", ".csv"), "plot": (".png", ".svg", ".pdf")}


@dataclass(frozen=True)
class report:
    """`fields` go into JSON, `rows` under `columns` into CSV, and `draw` fills a figure."""

    text: str
    fields: dict[str, Any]
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    draw: Callable[[Any], None]


def add_run_arguments(parser: argparse.ArgumentParser, seeded: bool = True) -> None:
    if seeded:
        parser.add_argument(
            "--seed", type=whole(0, 2**32), default=0, help="of all that is random (default: 0)"
        )
    parser.add_argument(
        "--workers",
        type=whole(1, MAX_WORKERS),
        default=all_cores(),
        help="threads; the result is the same for any number (default: all cores)",
    )


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON instead of the table")
    helps = {"output": "write the results to .json or .csv", "plot": "draw to .png, .svg or .pdf"}
    for option, what in helps.items():
        group.add_argument(
            f"--{option}",
            type=Path,
            action="append",
            default=[],
            metavar="FILE",
            help=f"{what}; may be repeated",
        )


def check_outputs(
    arguments: argparse.Namespace, inputs: Iterable[str | Path] = (), saved: Path | None = None
) -> None:
    """Before the run, so that a slip costs neither its results nor a recording."""
    for option, extensions in _EXTENSIONS.items():
        for path in getattr(arguments, option):
            if path.suffix.lower() not in extensions:
                raise ValueError(
                    f"--{option} {path}: the name must end in {' or '.join(extensions)}"
                )
    # A name that is given twice gets the same content twice, which loses nothing.
    paths = list(dict.fromkeys([*arguments.output, *arguments.plot]))
    outputs.check_apart([*paths, saved] if saved else paths, inputs)
    for path in paths:
        outputs.check(path, KINDS[path.suffix.lower()])


def deliver(arguments: argparse.Namespace, result: report) -> int:
    head = {"format": f"gr-slm {arguments.command}", "version": VERSION}
    document = json.dumps(_plain(head | result.fields), indent=1)
    try:
        print(document if arguments.json else result.text, flush=True)
    finally:
        for path in arguments.output:
            text = document + "\n" if path.suffix.lower() == ".json" else _csv(result)
            outputs.save(path, text.encode(), KINDS[path.suffix.lower()])
        if arguments.plot:
            _write_plots(arguments.plot, result)
    return 0


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], labels: int = 1) -> str:
    """The first `labels` columns are set to the left. None shows as a dash."""
    cells = [["-" if cell is None else str(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if place < labels else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )


def one_in(probability: float) -> str:
    return f"1 in {round(1 / probability):,}"


def ccdf_fields(
    tail: Callable[[float], estimate | None], curve: tuple[Floats, Floats]
) -> dict[str, Any]:
    """The tail levels that the count supports, and the curve."""
    tails = [{"probability": share, "level_db": tail(share)} for share in TAIL_PROBABILITIES]
    supported = [one for one in tails if one["level_db"] is not None]
    return {"tails": supported, "level_db": curve[0], "probability": curve[1]}


def _plain(value: Any) -> Any:
    """In JSON's types, and without digits that mean nothing."""
    if isinstance(value, estimate):
        return _plain(value._asdict())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, float | np.floating):
        return float(f"{value:.9g}") if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value


def _csv(result: report) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*result.columns, "version"])
    writer.writerows([*_plain(row), VERSION] for row in result.rows)
    return text.getvalue()


def _write_plots(paths: Sequence[Path], result: report) -> None:
    from matplotlib.figure import Figure  # Slow to import. A bare figure needs no display.

    figure = Figure(layout="constrained")
    result.draw(figure)
    for path in paths:
        extension, picture = path.suffix.lower(), io.BytesIO()
        figure.savefig(picture, format=extension[1:], dpi=100)
        outputs.save(path, picture.getvalue(), KINDS[extension])
