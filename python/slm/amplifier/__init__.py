# SPDX-License-Identifier: GPL-3.0-or-later
"""Power amplifier models and their predistorters, for arrays and as blocks."""

from .fitting import fit
from .measurements import measurement
from .models import model, rapp, saleh, soft_limiter
from .polynomial import load, memory_polynomial
from .stream import block

__all__ = [
    "block",
    "fit",
    "load",
    "measurement",
    "memory_polynomial",
    "model",
    "rapp",
    "saleh",
    "soft_limiter",
]
