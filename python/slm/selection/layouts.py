# SPDX-License-Identifier: GPL-3.0-or-later
"""The carrier layout that both ends of a link share."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .. import slm_python as native
from ..checks import Complex, Ints
from .draws import draw_signs
from .reservation import MAX_RESERVED, choose_reserved
from .tables import candidate_table, carrier_table


class carrier_layout(carrier_table):
    """Which carriers hold data, pilots and side information. Immutable.

    Carriers are numbered from -fft_len/2, or as FFT bins. `pilot_symbols` has one value per
    pilot, or rows of them that successive OFDM symbols take in a cycle; the default is all ones.
    `reserved` carriers hold fixed known symbols; `reserve` picks good ones.

    Attributes: fft_len, data, pilots, pilot_symbols, reserved, and for pilots and reserved
    carriers together, known and known_symbols.
    """

    def __init__(
        self,
        fft_len: int,
        data: ArrayLike,
        pilots: ArrayLike = (),
        pilot_symbols: ArrayLike | None = None,
        reserved: ArrayLike = (),
    ) -> None:
        self.fft_len = checks.fft_len(fft_len)
        self.data = self._carriers("data", data)
        self.pilots = self._carriers("pilots", pilots)
        self.reserved: Ints = self._carriers("reserved", reserved)
        self.known = checks.frozen(np.concatenate([self.pilots, self.reserved]))
        if len(self.data) == 0:
            raise ValueError("data must name at least one carrier")
        carriers, uses = np.unique(np.concatenate([self.data, self.known]), return_counts=True)
        if uses.max() > 1:
            raise ValueError(
                f"carrier {carriers[uses.argmax()]} is named twice among data, pilots and reserved"
            )
        self.pilot_symbols: Complex = self._pilot_rows(pilot_symbols)
        marks = np.tile(draw_signs("reserved", len(self.reserved)), (len(self.pilot_symbols), 1))
        self.known_symbols = checks.frozen(
            np.hstack([self.pilot_symbols, marks]).astype(np.complex64)
        )

    @classmethod
    def ieee80211a(cls) -> carrier_layout:
        """48 data carriers and the standard's four pilots, on 64."""
        pilots = (-21, -7, 7, 21)
        data = [k for k in range(-26, 27) if k != 0 and k not in pilots]
        return cls(64, data, pilots, np.outer(_pilot_polarity(), (1, 1, 1, -1)))

    @classmethod
    def stock_examples(cls) -> carrier_layout:
        """That of GNU Radio's OFDM example flowgraphs: 802.11a's, but the pilots never change."""
        standard = cls.ieee80211a()
        return cls(64, standard.data, standard.pilots, (1, 1, 1, -1))

    @classmethod
    def default(cls, fft_len: int) -> carrier_layout:
        """802.11a's layout at 64; else its share of the band, with every 13th carrier a pilot."""
        if checks.fft_len(fft_len) == 64:
            return cls.ieee80211a()
        edge = 13 * fft_len // 32
        active = [k for k in range(-edge, edge + 1) if k != 0]
        pilots = [k for k in active if abs(k) % 13 == 6]
        data = [k for k in active if abs(k) % 13 != 6]
        signs = draw_signs("pilots", len(pilots))
        return cls(fft_len, data, pilots, np.outer(_pilot_polarity(), signs))

    def reserve(self, book: candidate_table, count: int = 4) -> carrier_layout:
        """A layout with `count` more data carriers reserved: those that best tell `book` apart."""
        book_fits(book, self)
        checks.integer("count", count, 0, min(MAX_RESERVED, len(self.data) - 1))
        return self.with_reserved(choose_reserved(book, self, count))

    def with_reserved(self, carriers: ArrayLike) -> carrier_layout:
        """A layout in which these data carriers are reserved too."""
        chosen = self._carriers("carriers", carriers)
        return carrier_layout(
            self.fft_len,
            self.data[~np.isin(self.data, chosen)],
            self.pilots,
            self.pilot_symbols,
            np.concatenate([self.reserved, np.sort(chosen)]),
        )

    def allocate(self, data_symbols: ArrayLike, first_symbol: int = 0) -> Complex:
        """OFDM symbols in FFT order, from rows of data symbols and the known symbols."""
        payload = checks.rows("data_symbols", data_symbols, len(self.data))
        numbers = checks.integer("first_symbol", first_symbol, 0) + np.arange(len(payload))
        symbols = np.zeros((len(payload), self.fft_len), np.complex64)
        symbols[:, self.data] = payload
        symbols[:, self.known] = self.known_symbols[numbers % len(self.known_symbols)]
        return symbols

    @property
    def stock_occupied_carriers(self) -> list[list[int]]:
        """For the Occupied Carriers field of the stock OFDM blocks."""
        return [self.data.tolist()]

    @property
    def stock_pilot_carriers(self) -> list[list[int]]:
        """For their Pilot Carriers field; to them, reserved carriers are more pilots."""
        return [self.known.tolist()]

    @property
    def stock_pilot_symbols(self) -> list[list[complex]]:
        """For their Pilot Symbols field."""
        return self.known_symbols.tolist()

    @cached_property
    def _core(self) -> Any:
        bins = (self.data % self.fft_len).tolist(), (self.known % self.fft_len).tolist()
        return native.carrier_layout(self.fft_len, *bins, self.known_symbols.tolist())

    def __reduce__(self) -> tuple[Any, ...]:
        tables = (self.data, self.pilots, self.pilot_symbols, self.reserved)
        return carrier_layout, (self.fft_len, *tables)

    def __str__(self) -> str:
        """Short enough for a block on GRC's canvas."""
        return f"{len(self.data)} data of {self.fft_len}"

    def __repr__(self) -> str:
        return (
            f"<carrier_layout: {len(self.data)} data, {len(self.pilots)} pilots and "
            f"{len(self.reserved)} reserved of {self.fft_len}>"
        )

    def _carriers(self, name: str, values: ArrayLike) -> Ints:
        carriers = checks.integers(name, values)
        # The stock blocks wrap their carriers in one more list.
        if carriers.ndim == 2 and len(carriers) == 1:
            carriers = carriers[0]
        if carriers.ndim != 1:
            raise ValueError(f"{name} must be one list of carriers, the same for every symbol")
        half = self.fft_len // 2
        outside = carriers[(carriers < -half) | (carriers >= self.fft_len)]
        if len(outside):
            raise ValueError(f"{name} has carrier {outside[0]}, outside {-half} to {half - 1}")
        return checks.frozen((carriers + half) % self.fft_len - half)

    def _pilot_rows(self, values: ArrayLike | None) -> Complex:
        count = len(self.pilots)
        table = checks.complex_array("pilot_symbols", np.ones(count) if values is None else values)
        if table.ndim == 1 and len(table) != count:
            raise ValueError(
                f"pilot_symbols must have one value for each of the {count} pilots, "
                f"not {len(table)}"
            )
        table = checks.rows("pilot_symbols", table, count)
        if len(table) == 0 or not np.isfinite(table).all():
            raise ValueError("pilot_symbols must have at least one row, of finite values")
        # Adding zero turns -0 into 0, so that equal layouts have equal bytes.
        return checks.frozen(table + np.complex64(0))


def book_fits(book: candidate_table, layout: carrier_layout) -> None:
    checks.instance("layout", layout, carrier_layout)
    if not isinstance(book, candidate_table):
        raise TypeError(f"book must be of type slm.codebook, not {type(book).__name__}")
    if book.fft_len != layout.fft_len:
        raise ValueError(f"book has fft_len {book.fft_len}, but the layout {layout.fft_len}")


def _pilot_polarity() -> Ints:
    """802.11a's 127 signs: the scrambler x^7 + x^4 + 1, started with all ones."""
    bits = [1] * 7
    for _ in range(127):
        bits.append(bits[-7] ^ bits[-4])
    return 1 - 2 * np.array(bits[7:])
