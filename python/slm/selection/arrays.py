# SPDX-License-Identifier: GPL-3.0-or-later
"""Selection and recovery on NumPy arrays in FFT order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .. import slm_python as native
from ..checks import Complex, Floats, Ints
from .codebooks import codebook
from .constellations import optional_points
from .distance import require_distinct
from .layouts import book_fits, carrier_layout


@dataclass(frozen=True)
class selection:
    """Per symbol: the winning row, that candidate, its PAPR, and how many rows were tried."""

    index: Ints
    symbols: Complex
    papr_db: Floats
    tried: Ints


@dataclass(frozen=True)
class detection:
    """Per symbol: the row found, the symbol restored, the confidence, and the common phase.

    The confidence is the log-likelihood ratio to the next best row: 0 is a toss-up, and each 2.3
    more is ten times the odds.
    """

    index: Ints
    symbols: Complex
    confidence: Floats
    phase: Floats


def select(
    symbols: ArrayLike,
    book: codebook,
    oversample: int = 4,
    *,
    target_db: float | None = None,
    threads: int = 1,
) -> selection:
    """Picks for each row of `symbols`, of shape (count, fft_len), its lowest-peak candidate.

    With `target_db`, the search ends at the first candidate under that PAPR. A silent symbol gets
    index 0 and 0 dB; one with NaN or infinity gets index 0 and NaN.
    """
    checks.instance("book", book, codebook)
    return selection(
        *native.select(
            checks.rows("symbols", symbols, book.fft_len),
            book._core,
            checks.choice("oversample", oversample, checks.OVERSAMPLINGS),
            checks.target_db(target_db),
            checks.threads(threads),
        )
    )


def cancel_peaks(
    symbols: ArrayLike, layout: carrier_layout | None, evm_db: float, *, coded: bool = False
) -> Complex:
    """Lowers the peaks of rows of `symbols`, selected or not, as far as `evm_db` of error allows.

    The error lies on the layout's data carriers, or without one, on every carrier in use. It is
    within the budget over the whole array, and the receiver needs no change. No point of PSK or QAM
    crosses a decision boundary, even if some of the budget then stays unspent. Set `coded` if a
    code corrects such errors: then only the budget is a limit.
    """
    if layout is None:
        fft_len, core = (
            checks.fft_len(np.atleast_1d(checks.numeric("symbols", symbols)).shape[-1]),
            None,
        )
    else:
        fft_len, core = checks.instance("layout", layout, carrier_layout).fft_len, layout._core
    rows = checks.rows("symbols", symbols, fft_len)
    return native.cancel_peaks(rows, core, checks.evm_db(evm_db, ""), bool(coded))


def recover(
    received: ArrayLike,
    book: codebook,
    layout: carrier_layout,
    constellation: Any = None,
    channel: ArrayLike | None = None,
    *,
    first_symbol: int = 0,
    remove_phase: bool = False,
) -> detection:
    """Finds the row that each received symbol was sent with, and divides by it.

    With a `constellation` (a name, points, or a gr-digital object) the data counts beside the
    known carriers. `channel` is the gain per bin, of shape (fft_len,) or like `received`: the
    symbols are divided by it, and weak carriers count less. Row i takes the pilots of symbol
    `first_symbol + i`. Any common phase error is tolerated, and `remove_phase` takes it out.
    """
    points = detector_points(book, layout, constellation)
    symbols = checks.rows("received", received, book.fft_len)
    gains = np.ones(book.fft_len) if channel is None else channel
    gains = checks.rows("channel", gains, book.fft_len)
    if len(gains) not in (1, len(symbols)):
        raise ValueError(f"channel must have 1 row or {len(symbols)}, not {len(gains)}")
    first = checks.integer("first_symbol", first_symbol, 0, 2**62)
    cores = book._core, layout._core
    return detection(*native.recover(symbols, gains, *cores, points, first, bool(remove_phase)))


def detector_points(book: codebook, layout: carrier_layout, constellation: Any) -> list[complex]:
    """The constellation for a detector, once it is sure to tell the candidates apart."""
    book_fits(checks.instance("book", book, codebook), layout)
    points = optional_points(constellation)
    require_distinct(book, layout, points)
    return points.tolist()


def vector_target() -> str:
    """The instruction set that the kernels run on here, such as "AVX2"."""
    return native.vector_target()
