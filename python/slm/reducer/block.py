# SPDX-License-Identifier: GPL-3.0-or-later
"""The peak reducer as a block."""

from numpy.typing import ArrayLike

from .. import checks
from .. import slm_python as native
from .settings import LOOKAHEAD, amplitude, settings


class peak_reducer(native.peak_reducer):
    """Does to a stream what `reduce_peaks` does to an array. Samples and tags keep their offsets.

    Up to `lookahead` samples are held back. They leave at the end of a burst, which 32 zeros, a
    length tag or `tx_eob` marks; at the end of the stream; and after a pause of a second. An empty
    `length_tag_key` makes the block ignore both tags. `gain()` is what `full_scale` has multiplied
    the signal by; as the block cannot see all of the signal, it falls when a stronger part comes.
    `counters()` counts what could not be lowered.
    """

    def __init__(
        self,
        evm_db: float,
        *,
        bands: ArrayLike | None = None,
        rate: float = 1.0,
        full_scale: float | None = None,
        lookahead: int = LOOKAHEAD,
        length_tag_key: str = "packet_len",
    ) -> None:
        native.peak_reducer.__init__(
            self,
            settings(evm_db, bands, rate, full_scale, lookahead),
            checks.instance("length_tag_key", length_tag_key, str),
        )

    def set_evm_db(self, evm_db: float) -> None:
        super().set_evm_db(checks.evm_db(evm_db, ""))

    def set_full_scale(self, full_scale: float | None) -> None:
        super().set_full_scale(amplitude(full_scale))
