# SPDX-License-Identifier: GPL-3.0-or-later
"""The codebooks that the paper compares, for `gr-slm paper` and for the live comparison."""

from collections.abc import Sequence

import numpy as np

from ..selection.codebooks import codebook

SHIFT_STEPS = {"OPT": (0, 1, 2, 3), "SEL1": (0, 0, 2, 3), "SEL2": (0, 0, 0, 3)}
#: So many random sets share the symbols, so that no lucky or unlucky one decides.
DRAWS = 40


def stepped(fft_len: int, candidates: int, steps: Sequence[int]) -> codebook:
    """Row u shifts the four combs by u times their `steps`."""
    return codebook.from_table(fft_len, np.outer(np.arange(candidates), steps) % (fft_len // 4))
