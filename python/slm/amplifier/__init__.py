# SPDX-License-Identifier: GPL-3.0-or-later
"""Power amplifier models, for arrays and as a block."""

from .fitting import fit
from .models import model, rapp, saleh, soft_limiter
from .polynomial import load, memory_polynomial
from .stream import block

__all__ = ["block", "fit", "load", "memory_polynomial", "model", "rapp", "saleh", "soft_limiter"]
