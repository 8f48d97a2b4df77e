# SPDX-License-Identifier: GPL-3.0-or-later
"""The schemes that ccdf and link share beside selection, by their names on the command line."""

from collections.abc import Iterable, Iterator, Sequence

from ... import slm_python as native
from ...analysis.peaks import methods
from ...selection.constellations import constellation_points
from ...selection.layouts import carrier_layout

REFERENCES: dict[str, type[methods.method]] = {
    "pts": methods.partial_transmit,
    "tr": methods.tone_reservation,
    "ace": methods.constellation_extension,
    "companding": methods.companding,
    "dft": methods.dft_spreading,
}
#: gr-slm's own canceller, with one candidate and after selection.
CANCELLERS = ("cancel", "slm+cancel")
#: The predistorter after plain OFDM, selection, the canceller, and both.
PREDISTORTED = {
    "predistort": "plain",
    "slm+predistort": "class3",
    "cancel+predistort": "cancel",
    "slm+cancel+predistort": "slm+cancel",
}
ALL = "all"


def spelt_out(chosen: Iterable[str], every: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(one for name in chosen for one in (every if name == ALL else [name])))


def references(
    kind: str, layout: carrier_layout, modulation: str, candidates: Iterable[int]
) -> Iterator[tuple[str, methods.method]]:
    """With their names. Partial transmit sequences get as many candidates as selection."""
    points, way = constellation_points(modulation), REFERENCES[kind]
    if kind == "ace" and modulation == "8psk":
        raise ValueError("the scheme ace needs a square constellation; leave it out for 8psk")
    if kind == "tr" and len(layout.data) < 2:
        raise ValueError("the scheme tr needs data carriers to reserve; give a wider --layout")
    if kind != "pts":
        yield way.NAME, way(layout, points)
        return
    for count in dict.fromkeys(candidates):
        yield f"{way.NAME}, U = {count}", methods.partial_transmit(layout, points, None, count)


def checked_budget(evm_db: float) -> float:
    if evm_db > native.max_evm_db:
        raise ValueError(
            f"--evm is a budget for distortion of at most {native.max_evm_db:g} dB here, "
            f"not {evm_db:g}; try -20"
        )
    return evm_db
