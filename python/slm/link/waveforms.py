# SPDX-License-Identifier: GPL-3.0-or-later
"""The waveform: everything that the two ends of a packet link must agree on."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from .. import slm_python as native
from ..selection.codebooks import codebook
from ..selection.layouts import book_fits, carrier_layout
from .plans import FECS, METHODS, MODULATIONS, make_plans
from .training import training_symbol

MAX_PACKET: int = native.waveform.max_packet
MAX_CANDIDATES = 1024
_PILOT_MAGNITUDES = (0.25, 4)


@dataclass(frozen=True)
class mode:
    """One modulation and FEC of a waveform: its candidates, its carriers, and its level.

    The back-offs are the default mean power below full scale, with selection on and off.
    """

    book: codebook
    layout: carrier_layout
    backoff_db: float
    plain_backoff_db: float


class waveform:
    """What a transmitter and its receiver share. Immutable.

    fft_len: a multiple of 4 from 64 to 2048; by default the layout's or book's, else 64.
    candidates: 1 is plain OFDM; past the paper's limit the codebook is the extended one.
    prefix: samples of cyclic prefix, from 4 to the default, fft_len/4.
    window: samples of the prefix over which one symbol fades into the next.
    layout, book: your own, in place of the defaults. A book sets the number of candidates.
    side_information: "auto" picks per mode; "blind" never reserves carriers; "reserved" makes
        the known carriers suffice in every mode.

    Attributes: these, symbol_len, and header, which has the header's book and layout.
    """

    def __init__(
        self,
        fft_len: int | None = None,
        candidates: int | None = None,
        *,
        prefix: int | None = None,
        window: int | None = None,
        layout: carrier_layout | None = None,
        book: codebook | None = None,
        side_information: str = "auto",
    ) -> None:
        self.layout = _checked_layout(fft_len, layout, book)
        self.fft_len = self.layout.fft_len
        self.book = _checked_book(candidates, book, self.layout)
        self.candidates = len(self.book)
        longest = self.fft_len // 4
        self.prefix = checks.integer(
            "prefix", longest if prefix is None else prefix, native.waveform.min_prefix, longest
        )
        self.window = checks.integer(
            "window", self.prefix // 8 if window is None else window, 0, self.prefix // 2
        )
        self.symbol_len = self.fft_len + self.prefix
        self.side_information = checks.choice("side_information", side_information, METHODS)
        self.header, self._plans = make_plans(self.book, self.layout, self.side_information)
        carriers = np.concatenate([self.layout.data, self.layout.known])
        self._core = native.waveform(
            self.prefix,
            self.window,
            training_symbol(self.fft_len, tuple(carriers.tolist())),
            (self.header.book._core, self.header.layout._core),
            [(each.book._core, each.layout._core) for each in self._plans.values()],
        )

    def mode(self, modulation: str = "qpsk", fec: str = "none") -> mode:
        names = checked_mode(modulation, fec)
        backoffs = [self._core.backoff_db(*names, target) for target in (-math.inf, math.inf)]
        return mode(*self._plans[native.basic_mode(*names)], *backoffs)

    def burst_len(self, size: int, modulation: str = "qpsk", fec: str = "none") -> int:
        """The samples that a packet of `size` bytes takes, before interpolation."""
        size = checks.integer("size", size, 1, MAX_PACKET)
        return self._core.burst_len(size, *checked_mode(modulation, fec))

    def _arguments(self) -> dict[str, Any]:
        names = ("prefix", "window", "layout", "book", "side_information")
        return {name: getattr(self, name) for name in names}

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._arguments(),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, waveform) and self._arguments() == other._arguments()

    def __hash__(self) -> int:
        return hash(tuple(self._arguments().values()))

    def __str__(self) -> str:
        """Short enough for a block on GRC's canvas."""
        return f"N={self.fft_len}, U={self.candidates}"

    def __repr__(self) -> str:
        return (
            f"<waveform: {self.fft_len} carriers, prefix {self.prefix}, "
            f"{self.candidates} candidates>"
        )


def checked_mode(modulation: str, fec: str) -> tuple[str, str]:
    return checks.choice("modulation", modulation, MODULATIONS), checks.choice("fec", fec, FECS)


def _rebuild(arguments: dict[str, Any]) -> waveform:
    return waveform(**arguments)


def _checked_layout(
    fft_len: int | None, layout: carrier_layout | None, book: codebook | None
) -> carrier_layout:
    if book is not None:
        checks.instance("book", book, codebook)
    if layout is not None:
        checks.instance("layout", layout, carrier_layout)
    if fft_len is None:
        fft_len = next((given.fft_len for given in (layout, book) if given is not None), 64)
    checks.integer("fft_len", fft_len, native.waveform.min_fft_len, native.waveform.max_fft_len)
    if layout is None:
        return carrier_layout.default(fft_len)
    if layout.fft_len != fft_len:
        raise ValueError(f"layout has fft_len {layout.fft_len}, but the waveform {fft_len}")
    least = native.waveform.min_carriers
    if len(layout.data) + len(layout.known) < least:
        raise ValueError(
            f"layout must use at least {least} carriers, or bursts cannot be found; "
            + _finer_layout_advice(layout, least)
        )
    weakest, strongest = _PILOT_MAGNITUDES
    magnitudes = np.abs(layout.pilot_symbols)
    if ((magnitudes < weakest) | (magnitudes > strongest)).any():
        raise ValueError(f"layout must have pilot symbols of magnitude {weakest} to {strongest}")
    return layout


def _finer_layout_advice(layout: carrier_layout, least: int) -> str:
    """A longer FFT puts more carriers into the same band."""
    used = sorted({*layout.data.tolist(), *layout.known.tolist()})
    for factor in (2, 4, 8, 16, 32):
        if factor * layout.fft_len > native.waveform.max_fft_len:
            break
        # Each carrier splits towards the centre, so that the band grows no wider.
        finer = sorted({k * factor - n * int(np.sign(k)) for k in used for n in range(factor)})
        if len(finer) >= least:
            # Like 802.11a's, the pilots are four, evenly spread, and on the two odd combs.
            odd = [k for k in finer if k % 2]
            pilots = [odd[len(odd) * eighths // 8] for eighths in (1, 3, 5, 7)]
            data = [k for k in finer if k not in pilots]
            return (
                f"for the same band, use the FFT length {factor * layout.fft_len} with the data "
                f"carriers {data} and the pilots {pilots}"
            )
    return "use more carriers, and lower the sample rate to keep the band"


def _checked_book(
    candidates: int | None, book: codebook | None, layout: carrier_layout
) -> codebook:
    if book is None:
        count = checks.integer(
            "candidates", 8 if candidates is None else candidates, 1, MAX_CANDIDATES
        )
        fits_paper = count <= native.codebook.deterministic_limit(layout.fft_len)
        return codebook(
            layout.fft_len, count, "deterministic" if fits_paper else "extended", layout=layout
        )
    book_fits(book, layout)
    if candidates not in (None, len(book)):
        raise ValueError(f"candidates is {candidates}, but book has {len(book)}; give only one")
    checks.integer("the number of candidates in book", len(book), 1, MAX_CANDIDATES)
    return book
