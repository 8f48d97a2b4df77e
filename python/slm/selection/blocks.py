# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that add SLM to a chain of GNU Radio's stock OFDM blocks."""

import inspect
from typing import Any

from .. import checks
from .. import slm_python as native
from .arrays import detector_points
from .codebooks import codebook
from .layouts import book_fits, carrier_layout

_MAX_SKIPPED = 2**16


class _selecting(native.selector):
    """What the selector and the modulator share, which is all but the form of their output."""

    #: 0 keeps the output in the frequency domain.
    _interpolation = 0

    def __init__(
        self,
        book: codebook,
        oversample: int = 4,
        *,
        sync_symbols: int = 2,
        length_tag_key: str = "packet_len",
        shifted: bool = True,
        enabled: bool = True,
        target_db: float | None = None,
        threads: int = 1,
        evm_db: float | None = None,
        layout: carrier_layout | None = None,
        coded: bool = False,
    ) -> None:
        native.selector.__init__(
            self,
            checks.instance("book", book, codebook)._core,
            checks.choice("oversample", oversample, checks.OVERSAMPLINGS),
            self._interpolation,
            checks.integer("sync_symbols", sync_symbols, 0, _MAX_SKIPPED),
            checks.instance("length_tag_key", length_tag_key, str),
            bool(shifted),
            checks.threads(threads),
        )
        self.set_enabled(enabled)
        self.set_target_db(target_db)
        if layout is not None:
            book_fits(book, layout)
        self._layout, self._coded = layout, bool(coded)
        self.set_evm_db(evm_db)

    def set_evm_db(self, evm_db: float | None) -> None:
        """Cancels the peaks that selection leaves, within this much error; None cancels none."""
        budget = None if evm_db is None else checks.evm_db(evm_db)
        self.set_cancellation(budget, self._layout and self._layout._core, self._coded)

    def set_enabled(self, enabled: bool) -> None:
        """While off, each symbol takes row 0 and keeps its peaks; the receiver needs no change."""
        super().set_enabled(bool(enabled))

    def set_target_db(self, target_db: float | None) -> None:
        """Ends each search at the first candidate under this PAPR; None tries them all."""
        super().set_target_db(checks.target_db(target_db))


class selector(_selecting):
    """Carriers in, the lowest-peak candidate's carriers out; goes after the carrier allocator.

    The first `sync_symbols` from each length tag on pass untouched. Every other symbol gains the
    tags slm_index and slm_papr_db. `mean_tried()` gives the candidates tried per symbol.

    With `evm_db`, the remaining peaks are cancelled by so much error on the data carriers of
    `layout`, or without one, on every carrier in use. No point of PSK or QAM crosses a decision
    boundary, unless `coded` says that a code corrects such errors.
    """


class modulator(_selecting):
    """The selector and the stock IFFT in one: carriers in, time samples out.

    Each output vector has fft_len * `interpolation` samples, at the stock IFFT's scale. The search
    is oversampled at least as much as the output. The other options are the selector's.
    """

    def __init__(
        self, book: codebook, oversample: int = 4, *, interpolation: int = 1, **options: Any
    ) -> None:
        self._interpolation = checks.choice("interpolation", interpolation, checks.OVERSAMPLINGS)
        super().__init__(book, oversample, **options)

    # help() then lists the selector's options by name, in place of **options.
    __init__.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            *list(inspect.signature(__init__).parameters.values())[:-1],
            *list(inspect.signature(_selecting.__init__).parameters.values())[3:],
        ]
    )


class recovery(native.recovery):
    """Equalised carriers in, the same with selection undone out.

    It finds each index from the layout's pilots and reserved carriers and, given a
    `constellation`, from the data too. Without a `layout` it reads the selector's slm_index tags.
    It tags slm_found_index and slm_confidence.
    """

    def __init__(
        self,
        book: codebook,
        layout: carrier_layout | None = None,
        constellation: Any = None,
        *,
        sync_symbols: int = 0,
        symbols_skipped: int = 0,
        length_tag_key: str = "packet_len",
        shifted: bool = True,
        remove_phase: bool = False,
    ) -> None:
        if layout is None and constellation is not None:
            raise ValueError("layout is missing: blind detection needs it beside the constellation")
        points = [] if layout is None else detector_points(book, layout, constellation)
        native.recovery.__init__(
            self,
            checks.instance("book", book, codebook)._core,
            None if layout is None else layout._core,
            points,
            checks.integer("sync_symbols", sync_symbols, 0, _MAX_SKIPPED),
            checks.integer("symbols_skipped", symbols_skipped, 0, _MAX_SKIPPED),
            checks.instance("length_tag_key", length_tag_key, str),
            bool(shifted),
            bool(remove_phase),
        )


class equalizer(native.equalizer):
    """For the stock OFDM Frame Equalizer: equalises, and undoes selection before any decision.

    `symbols_skipped` is the number of OFDM symbols in the frame before this part: 1 for a payload
    behind the stock header. `alpha` is each symbol's weight in the channel estimate.
    """

    def __init__(
        self,
        book: codebook,
        layout: carrier_layout,
        constellation: Any = None,
        *,
        symbols_skipped: int = 0,
        alpha: float = 0.1,
        shifted: bool = True,
    ) -> None:
        points = detector_points(book, layout, constellation)
        native.equalizer.__init__(
            self,
            book._core,
            layout._core,
            points,
            checks.integer("symbols_skipped", symbols_skipped, 0, _MAX_SKIPPED),
            checks.real("alpha", alpha, 0, 1),
            bool(shifted),
        )
