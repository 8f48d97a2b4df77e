# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses, for the header and each mode, the candidates and the carriers to reserve.

These rules are part of the frame format: a change here is a new version of it.
"""

from typing import NamedTuple

from ..codebooks import codebook
from ..constellations import constellation_points
from ..distance import require_distinct
from ..layouts import carrier_layout
from ..reservation import reserve_for_distance

MODULATIONS = ("bpsk", "qpsk", "16qam", "64qam")
FECS = ("none", "conv")
METHODS = ("auto", "blind", "reserved")


class plan(NamedTuple):
    book: codebook
    layout: carrier_layout


class need(NamedTuple):
    """Squared distances between candidates that keep index errors rarer than bit errors."""

    #: Enough without reserved carriers, on pilots and data together.
    blind: float
    #: Else carriers are reserved until the known ones alone give this.
    known: int


# Set by simulation at the SNR where each mode loses 1% of its packets: see bench/link_loss.py.
NEEDS = {
    ("bpsk", "none"): need(3, 4),
    ("bpsk", "conv"): need(20, 6),
    ("qpsk", "none"): need(1.5, 2),
    ("qpsk", "conv"): need(20, 6),
    ("16qam", "none"): need(0.4, 1),
    ("16qam", "conv"): need(8, 3),
    ("64qam", "none"): need(0.1, 1),
    ("64qam", "conv"): need(4, 2),
}
HEADER_NEED = need(20, 6)


def make_plan(
    book: codebook, layout: carrier_layout, modulation: str, wanted: need, method: str
) -> plan:
    if method == "auto":
        enough = book.least_distance(layout, modulation).distance >= wanted.blind
        method = "blind" if enough else "reserved"
    if method == "reserved":
        most = min(len(layout.data) // 3, 32)
        layout = layout.with_reserved(reserve_for_distance(book, layout, wanted.known, most)[0])
    require_distinct(book, layout, constellation_points(modulation))
    return plan(book, layout)
