# SPDX-License-Identifier: GPL-3.0-or-later
"""The codebook: the candidates that both ends of a link share."""

from __future__ import annotations

from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .. import slm_python as native
from ..checks import Complex, Floats, Ints
from . import codebook_file, correlation, distance
from .constellations import optional_points
from .draws import draw, draw_rows
from .extension import MAX_EXTENDED, extended_rows
from .layouts import book_fits, carrier_layout
from .tables import candidate_table

KINDS = ("deterministic", "extended", "random", "conventional")
MAX_CONVENTIONAL_PHASES = 2**22
_ROTATIONS = np.array([1, 1j, -1, -1j], np.complex64)


class codebook(candidate_table):
    """The phase sequences among which the transmitter selects. Immutable.

    kind:
        "deterministic": the paper's shifts (0, u, 2u, 3u).
        "extended": those, then more Class III rows chosen for `layout`.
        "random": Class III rows drawn by `seed`.
        "conventional": a quarter turn per carrier, drawn by `seed`; it costs one IFFT per row.
    Row 0 of each leaves the symbol as it is. `from_table` takes your own rows.

    Attributes: fft_len, kind, phases (U, N), and shifts and rotations (U, 4), which are None for
    a conventional codebook. `len(book)` is U.
    """

    kind: str

    def __init__(
        self,
        fft_len: int,
        candidates: int,
        kind: str = "deterministic",
        *,
        seed: int = 0,
        layout: carrier_layout | None = None,
    ) -> None:
        fft_len = checks.fft_len(fft_len)
        kind = checks.choice("kind", kind, KINDS)
        count = checks.integer("candidates", candidates, 1, _most_rows(fft_len, kind))
        seed = checks.integer("seed", seed, 0, 2**64 - 1)
        if (
            layout is not None
            and checks.instance("layout", layout, carrier_layout).fft_len != fft_len
        ):
            raise ValueError(f"layout has fft_len {layout.fft_len}, but the codebook {fft_len}")
        shifts: Ints | None
        if kind == "deterministic":
            shifts = np.array(native.codebook.deterministic(fft_len, count).shifts())
            turns = np.zeros_like(shifts)
        elif kind == "extended":
            shifts, turns = extended_rows(layout or carrier_layout.default(fft_len), count)
        elif kind == "random":
            shifts, turns = draw_rows(f"random {seed}", fft_len, count)
            shifts[0] = turns[0] = 0
        else:
            shifts = None
            turns = draw(f"conventional {seed}", count * fft_len, 4).reshape(count, fft_len)
            turns[0] = 0
        self.__setstate__((fft_len, kind, shifts, turns))

    @classmethod
    def from_table(
        cls, fft_len: int, shifts: ArrayLike, rotations: ArrayLike | None = None
    ) -> codebook:
        """Your own Class III rows: four shifts below fft_len/4, and four of 1, 1j, -1, -1j."""
        table = checks.integers("shifts", shifts)
        turns = np.zeros_like(table)
        if rotations is not None:
            matches = np.abs(checks.numeric("rotations", rotations)[..., None] - _ROTATIONS) < 1e-6
            if not matches.any(axis=-1).all():
                raise ValueError("rotations must each be 1, 1j, -1 or -1j")
            turns = matches.argmax(axis=-1)
            if turns.shape != table.shape:
                raise ValueError(f"rotations must have the shape {table.shape}, not {turns.shape}")
        return cls._checked(fft_len, "table", table, turns)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> codebook:
        """Reads a file that `save` wrote."""
        return codebook_file.read(path, cls._checked)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the rows as versioned JSON. It replaces another codebook, but no other file."""
        codebook_file.write(path, *self.__getstate__())

    def leading(self, count: int) -> codebook:
        """The codebook of the first `count` rows."""
        checks.integer("count", count, 1, len(self))
        shifts = None if self.shifts is None else self.shifts[:count]
        return self._checked(self.fft_len, self.kind, shifts, self.quarter_turns[:count])

    @property
    def rotations(self) -> Complex | None:
        return None if self.shifts is None else checks.frozen(_ROTATIONS[self.quarter_turns])

    @cached_property
    def phases(self) -> Complex:
        table = self._core.phases(range(len(self)))
        table.flags.writeable = False
        return table

    def optimal_violation(self) -> correlation.violation | None:
        """The first pair of rows that breaks the paper's optimal condition, or None."""
        if self.shifts is None:
            raise ValueError("the optimal condition is for Class III codebooks, not conventional")
        return correlation.first_violation(self.shifts, self.fft_len)

    def correlation(self, first: int, second: int) -> Floats:
        """The paper's correlation coefficient of two rows, at each of the fft_len lags."""
        rows = [checks.integer("first", first, 0, len(self) - 1)]
        rows += [checks.integer("second", second, 0, len(self) - 1)]
        return correlation.coefficient(*self._core.phases(rows))

    def correlation_variance(self) -> float:
        """The variance of that coefficient over the lags, averaged over all pairs of rows."""
        if self.shifts is None:
            return correlation.mean_variance(self.phases)
        return correlation.mean_class3_variance(self.shifts, self.quarter_turns, self.fft_len)

    def least_distance(
        self, layout: carrier_layout, constellation: Any = None
    ) -> distance.closest_pair:
        """The two rows that a receiver confuses most easily, and their squared distance.

        Without a constellation only pilots and reserved carriers count.
        """
        book_fits(self, layout)
        return distance.least_distance(self, layout, optional_points(constellation))

    @classmethod
    def _checked(cls, fft_len: int, kind: str, shifts: Ints | None, turns: Ints) -> codebook:
        fft_len = checks.fft_len(fft_len)
        kind = checks.choice("kind", kind, (*KINDS, "table"))
        name, table, width = (
            ("quarter_turns", turns, fft_len) if shifts is None else ("shifts", shifts, 4)
        )
        if table.ndim != 2 or table.shape[1] != width:
            raise ValueError(f"{name} must have the shape (candidates, {width}), not {table.shape}")
        if turns.shape != table.shape:
            raise ValueError(f"quarter_turns must have the shape {table.shape}, not {turns.shape}")
        most = _most_rows(fft_len, "conventional" if shifts is None else "table")
        checks.integer(f"the number of rows in {name}", len(table), 1, most)
        if turns.min() < 0 or turns.max() > 3:
            raise ValueError("quarter_turns must each be 0, 1, 2 or 3")
        if shifts is not None and (shifts.min() < 0 or shifts.max() >= fft_len // 4):
            raise ValueError(
                f"shifts must be from 0 to {fft_len // 4 - 1}; take them modulo {fft_len // 4}"
            )
        book = cls.__new__(cls)
        book.__setstate__((fft_len, kind, shifts, turns))
        return book

    @cached_property
    def _core(self) -> Any:
        if self.shifts is None:
            return native.codebook.conventional(self.fft_len, _ROTATIONS[self.quarter_turns])
        tables = self.shifts.tolist(), self.quarter_turns.tolist()
        return native.codebook.class3(self.fft_len, *tables)

    def __getstate__(self) -> tuple[int, str, Ints | None, Ints]:
        return self.fft_len, self.kind, self.shifts, self.quarter_turns

    def __setstate__(self, state: tuple[int, str, Ints | None, Ints]) -> None:
        self.fft_len, self.kind, shifts, turns = state
        self.shifts = None if shifts is None else checks.frozen(shifts.astype(np.int64))
        self.quarter_turns = checks.frozen(turns.astype(np.int64))

    def __str__(self) -> str:
        """Short enough for a block on GRC's canvas."""
        return f"N={self.fft_len}, U={len(self)}"

    def __repr__(self) -> str:
        return f"<codebook: {self.kind}, {len(self)} candidates of {self.fft_len} carriers>"


def _most_rows(fft_len: int, kind: str) -> int:
    if kind == "conventional":
        return min(MAX_EXTENDED, MAX_CONVENTIONAL_PHASES // fft_len)
    if kind == "extended":
        return max(MAX_EXTENDED, native.codebook.deterministic_limit(fft_len))
    return native.codebook.max_rows
