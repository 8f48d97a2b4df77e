# SPDX-License-Identifier: GPL-3.0-or-later
"""What the plots have in common. Each function draws on Matplotlib axes."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..checks import Floats
from . import estimates
from .peaks.papr import outcome

_DASHES = ("-", "--", "-.", ":")
_MORE_COLOURS = ("black", "gold", "navy", "lime", "magenta", "teal", "maroon", "tan")


def colour(number: int) -> str:
    """Matplotlib's ten, and then more, as a comparison of all schemes has over a dozen."""
    place = number % (10 + len(_MORE_COLOURS))
    return f"C{place}" if place < 10 else _MORE_COLOURS[place - 10]


def label(axes: Any, title: str, horizontal: str, vertical: str) -> None:
    axes.set(title=title, xlabel=horizontal, ylabel=vertical)
    axes.grid(alpha=0.3)


def draw_ccdfs(axes: Any, title: str, outcomes: Iterable[outcome]) -> None:
    """Bars mark the 95% interval at each power of ten."""
    least = 0.1
    for number, one in enumerate(outcomes):
        levels, shares = estimates.curve(one.levels)
        style = {"color": colour(number), "linewidth": 1.3}
        axes.plot(levels, shares, _DASHES[number % 4], label=one.scheme.name, **style)
        for probability in estimates.TAIL_PROBABILITIES:
            if found := one.tail(probability):
                axes.plot([found.low, found.high], [probability] * 2, "|-", markersize=4, **style)
                least = min(least, probability)
    axes.set(yscale="log", ylim=(0.6 * least, 1.2))
    label(axes, title, "PAPR (dB)", "Share of symbols above")


def draw_spectrum(axes: Any, frequencies: Floats, levels_db: Floats, **style: Any) -> None:
    axes.plot(frequencies, np.maximum(levels_db, -120), linewidth=1, **style)
