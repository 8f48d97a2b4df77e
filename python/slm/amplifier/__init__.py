# SPDX-License-Identifier: GPL-3.0-or-later
"""Power amplifier models and their predistorters, for arrays and as blocks."""

from .fitting import fit
from .measurements import measurement
from .models import model, rapp, saleh, soft_limiter
from .polynomial import load, memory_polynomial
from .predistortion import predistorter, predistorter_block
from .stream import block

__all__ = [
    "block",
    "fit",
    "load",
    "measurement",
    "memory_polynomial",
    "model",
    "predistorter",
    "predistorter_block",
    "rapp",
    "saleh",
    "soft_limiter",
]
