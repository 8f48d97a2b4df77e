# SPDX-License-Identifier: GPL-3.0-or-later
"""Works out from its first lines how a text file holds its samples."""

import cmath
import csv
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_I_NAMES = {"i", "re", "real", "inphase"}
_Q_NAMES = {"q", "im", "imag", "imaginary", "quadrature", "quad"}
_NOT_IQ = {"t", "time", "index", "mag", "magnitude", "abs", "phase", "angle", "freq", "frequency"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# A spreadsheet's "#DIV/0!" or "#N/A" in the first column is a damaged sample, not a comment.
_COMMENT = re.compile(r"\s*(?:[%!]|//|#(?![A-Z/0#]+[!?]?[,;\t][-+.\d#]))")
_WRAPPED = re.compile(r"\s*[(\[]+([^][()]*)[)\]]+,?")
_NAME_THEM = "put a header above them that names the columns I and Q"


class line(NamedTuple):
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        return _COMMENT.match(self.text) is not None

    def __str__(self) -> str:
        return f"line {self.number} ({self.text[:60]!r})"


@dataclass(frozen=True)
class dialect:
    """A separator of None is any white space, and "\\n" leaves the line whole."""

    separator: str | None
    decimal_comma: bool = False

    def fields(self, text: str) -> list[str]:
        text = text.partition(" #")[0]
        if wrapped := _WRAPPED.fullmatch(text):
            text = wrapped[1]
        if '"' in text and self.separator not in (None, "\n"):
            parts = next(csv.reader([text], delimiter=str(self.separator), skipinitialspace=True))
        else:
            parts = text.split(self.separator)
        parts = [part.strip(" \t\"'") for part in parts]
        while parts and not parts[-1]:
            parts.pop()
        return parts

    def value(self, field: str) -> float | complex | None:
        if self.decimal_comma:
            if "." in field:
                return None
            field = field.replace(",", ".")
        try:
            return float(field)
        except ValueError:
            pass
        # MATLAB writes "1 + 2i", and older NumPy "(1+-2j)".
        field = re.sub(r" *([-+]) *", r"\1", field).replace("+-", "-")
        field, imaginary = re.subn(r"(?<=[\d.])\*?[iIjJ](?=\)?$)", "j", field)
        try:
            return complex(field) if imaginary else None
        except ValueError:
            return None

    def numbers(self, text: str) -> int:
        """How many fields are numbers."""
        return sum(self.value(field) is not None for field in self.fields(text))


# Of two that read a file equally well, the earlier is taken.
_DIALECTS = [
    dialect(separator, decimal_comma)
    for separator in (",", ";", "\t", "|", None, "\n")
    for decimal_comma in (False, True)
]


@dataclass(frozen=True)
class table:
    """`columns` are those of I and Q, or the one that holds complex numbers."""

    style: dialect
    first_line: int
    width: int
    columns: tuple[int, ...]

    def sample(self, row: line) -> complex:
        fields = self.style.fields(row.text)
        if not max(self.columns) < len(fields) <= self.width:
            raise ValueError(
                f"{row} has {len(fields)} of {self.width} columns; it is cut off or is no sample, "
                "so mend or remove it"
            )
        first = self.style.value(fields[self.columns[0]])
        second = self.style.value(fields[self.columns[1]]) if len(self.columns) == 2 else 0.0
        if first is None or second is None:
            raise ValueError(f"{row} has a value that is not a number; mend or remove it")
        if len(self.columns) == 2 and complex in (type(first), type(second)):
            raise ValueError(f"{row} has a complex value for I or Q; mend or remove it")
        sample = complex(first, second)
        if not cmath.isfinite(sample):
            raise ValueError(f"{row} has NaN or infinity; mend or remove it")
        return sample


def find_table(lines: list[line]) -> table:
    plain = [row for row in lines if not row.is_comment]
    style = max(_DIALECTS, key=lambda style: _merit(style, plain[-200:]))
    rows = _from_first_sample(style, plain)
    cells = [style.fields(row.text) for row in rows]
    width = _usual([len(fields) for fields in cells])
    above = [row.text.lstrip("#%/! ") for row in lines if row.number < rows[0].number]
    # A line of units or dashes may stand between the names and the numbers.
    headers = [style.fields(re.sub(r" +([(\[])", r"\1", text)) for text in above[:-4:-1]]
    for names in headers:
        if columns := _named_columns(names, width):
            width = max(width, len(names))
            break
    else:
        columns = _unnamed_columns(style, [fields for fields in cells if len(fields) == width])
        _refuse_other_quantities(headers[0] if headers else [], columns, width)
    _refuse_unclear_marks(style, [f[c] for f in cells for c in columns if c < len(f)])
    return table(style, rows[0].number, width, columns)


def _usual(counts: list[int]) -> int:
    return int(np.bincount(counts).argmax())


def _merit(style: dialect, rows: list[line]) -> tuple[int, int]:
    """The rows that hold a sample, and then the fewest fields that are not numbers."""
    samples = others = 0
    for row in rows:
        values = [style.value(field) for field in style.fields(row.text)]
        others += values.count(None)
        samples += len(values) - values.count(None) >= 2 or complex in map(type, values)
    return samples, -others


def _from_first_sample(style: dialect, rows: list[line]) -> list[line]:
    counts = [style.numbers(row.text) for row in rows]
    if not any(counts):
        raise ValueError("no samples found: the text is empty, or has no columns of numbers")
    usual = _usual([count for count in counts if count])
    for place, (row, count) in enumerate(zip(rows, counts, strict=True)):
        fields = style.fields(row.text)
        words = len(fields) - count
        # A row that starts with a number is a sample, perhaps a damaged one, and never a title.
        starts_with_number = bool(fields) and style.value(fields[0]) is not None
        if fields not in (["", "0"], ["", "0", "1"]) and (
            (count >= usual and words <= len(style.fields(rows[-1].text)) - usual)
            or (starts_with_number and words < 2)
            or (count and place and _named_columns(style.fields(rows[place - 1].text), usual))
        ):
            return rows[place:]
    raise ValueError(f"no samples found: {rows[-1]} is not a row of numbers")


def _words(name: str) -> set[str]:
    bare = re.sub(r"(?i)in[-_ ]phase", "inphase", re.sub(r"\[.*\]|\(.*\)", "", name))
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", bare)}


def _named_columns(names: list[str], width: int) -> tuple[int, ...]:
    found = [
        [
            place
            for place, name in enumerate(names)
            if _words(name) & own and not _words(name) & other
        ]
        for own, other in ((_I_NAMES, _Q_NAMES), (_Q_NAMES, _I_NAMES))
    ]
    if not all(found) or len(names) > width + 1:
        return ()
    if len(names) < width:
        if len(names) == width - 1 == 2:
            return ()
        raise ValueError(
            f"the header has {len(names)} columns but the rows have {width}; with decimal commas, "
            "separate the columns by semicolons"
        )
    if len(found[0]) > 1 or len(found[1]) > 1:
        raise ValueError(f"the header {names} names several I or Q columns; keep one pair")
    return found[0][0], found[1][0]


def _unnamed_columns(style: dialect, cells: list[list[str]]) -> tuple[int, ...]:
    columns = [[style.value(field) for field in column] for column in zip(*cells, strict=True)]
    holding_complex = [
        place for place, column in enumerate(columns) if complex in map(type, column)
    ]
    if len(holding_complex) == 1:
        return (holding_complex[0],)
    counter = _counts_up(columns[0])
    if not holding_complex and len(columns) == 3 and counter:
        return 1, 2
    if not holding_complex and len(columns) == 2:
        firsts, seconds = zip(*cells, strict=True)
        if "-0" in firsts and all(map(str.isdigit, seconds)):
            raise ValueError("the text is one column with decimal commas; I and Q need two")
        if counter and len(cells) >= 8:
            raise ValueError(f"the first of two columns counts up like time; if not, {_NAME_THEM}")
        return 0, 1
    if len(columns) == 1:
        raise ValueError("the text has one column of real numbers; put I and Q side by side")
    raise ValueError(f"it is unclear which of the {len(columns)} columns to read; {_NAME_THEM}")


def _counts_up(column: list[float | complex | None]) -> bool:
    steps = np.diff([value for value in column if isinstance(value, float) and abs(value) < 1e30])
    return len(steps) > 0 and bool(steps.min() > 0 and steps.max() < 1.5 * steps.min())


def _refuse_other_quantities(names: list[str], columns: tuple[int, ...], width: int) -> None:
    for column in columns if len(names) == width else ():
        if _words(names[column]) & _NOT_IQ:
            raise ValueError(f"the column {names[column]!r} is not I or Q; save those two")


def _refuse_unclear_marks(style: dialect, fields: list[str]) -> None:
    """Among whole numbers below 1000, "1,234" may as well be 1234."""
    if style == dialect(",") or style == dialect(None) or style == dialect("\t"):
        return
    marked = [field for field in fields if "," in field or "." in field]
    if marked and len(marked) < len(fields) and all(map(_GROUPED.fullmatch, marked)):
        raise ValueError(
            f"{marked[0]!r} may have a decimal mark or a thousands separator; save the numbers "
            "without thousands separators, and with commas between the columns"
        )
