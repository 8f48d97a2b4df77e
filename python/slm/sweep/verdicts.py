# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the measurements into gains, and withholds those that the receiver has limited."""

from dataclasses import dataclass, replace

import numpy as np

from ..amplifier import memory_polynomial
from ..analysis import estimates
from ..analysis.estimates import estimate
from . import curves
from .calibration import calibration
from .curves import limits, point
from .ranging import TOP_DB, staircase
from .schemes import plan, trace

# Each of the receiver's faults is taken out of the figures, but that is trusted only while it
# stays this far under the limit. Noise is steady, whereas an image varies across the band, and
# DC with time.
_MARGINS_DB = {"noise": 0, "image": 3, "DC": 3}
_MENDS = {
    "noise": "take out some attenuation, use a receiver with more bits, or loosen the limit",
    "image": "use a receiver that can be tuned beside the signal, such as a HackRF or a USRP, or "
    "loosen the limit",
    "DC": "let the receiver warm up, use one that can be tuned beside the signal, or loosen the "
    "limit",
}
_MOST_DRIFT_DB = 0.3
# With less, the transmitter's limiter distorts more than the amplifier does.
_DEEP_COMPRESSION_DB = 1.5
# Beyond this, the signal uses too few of the transmitter's bits.
_MOST_FLAT_STEPS = 8


@dataclass(frozen=True)
class result:
    """Of one scheme. `output_db` and `best` are None if it misses the limits or is `limited_by`."""

    name: str
    selects: bool
    cancels: bool
    budget_db: float | str | None
    predistorted: bool
    curve: list[point]
    best: point | None = None
    output_db: estimate | None = None
    gain_db: estimate | None = None
    #: "noise", "image", "DC" or "drift".
    limited_by: str | None = None

    @property
    def absence(self) -> str:
        """Why it has no gain."""
        if self.limited_by:
            return f"limited by {self.limited_by}"
        return "nothing to compare with" if self.best else "misses the limits"


@dataclass(frozen=True)
class findings:
    results: list[result]
    warnings: list[str]
    model: memory_polynomial
    nmse_db: float
    stairs: staircase
    receiver: calibration
    drift_db: float


def judge(
    traces: list[trace],
    given: plan,
    stairs: staircase,
    receiver: calibration,
    model: memory_polynomial,
    nmse_db: float,
    drift_db: float,
) -> findings:
    """The first trace is plain OFDM's."""
    results, plain_db = [], None
    warnings = _warnings(stairs, drift_db)
    for one in traces:
        found, points = _unjudged(one), one.limit_points()
        best = curves.mean(points) if points else min(found.curve, key=given.wanted.excess_db)
        if abs(drift_db) > _MOST_DRIFT_DB:
            found = replace(found, limited_by="drift")
        elif fault := receiver_fault(receiver, stairs.most_db + best.output_db, given.wanted):
            found = replace(found, limited_by=fault[0])
            warnings.append(f'"{found.name}" has no figure: {fault[1]}')
        elif not points:
            warnings.append(
                f'"{found.name}" misses the limits at every level; at best its EVM is '
                f"{best.evm_db:.1f} dB and its leakage {best.leakage_db:.1f} dB. The transmitter's "
                "image, noise or converter may be the cause; loosen --evm or --leakage"
            )
        else:
            outputs_db = np.array([at.output_db for at in points])
            plain_db = outputs_db if one is traces[0] else plain_db
            found = replace(found, best=best, output_db=estimates.mean(outputs_db))
            if plain_db is not None:
                extras_db = np.array([each.extra_db for each in one.batches])
                found = replace(found, gain_db=estimates.mean(outputs_db - extras_db - plain_db))
        results.append(found)
    return findings(results, warnings, model, nmse_db, stairs, receiver, drift_db)


def receiver_fault(
    receiver: calibration, level_db: float, wanted: limits
) -> tuple[str, str] | None:
    """The fault that limits the figures of a signal at this level, if any, and that in words."""
    floors = [("noise", "leakage", receiver.leakage_floor_db(level_db), wanted.leakage_db)]
    floors += [
        (fault, "EVM", floor_db, wanted.evm_db)
        for fault, floor_db in receiver.evm_floors_db(level_db).items()
    ]
    fault, figure, floor_db, limit_db = max(
        floors, key=lambda one: one[2] + _MARGINS_DB[one[0]] - one[3]
    )
    if floor_db + _MARGINS_DB[fault] <= limit_db:
        return None
    return fault, (
        f"the receiver's own {fault} reads as {floor_db:.0f} dB of {figure}, and the limit is "
        f"{limit_db:g} dB; {_MENDS[fault]}"
    )


def _unjudged(one: trace) -> result:
    way = one.scheme
    name = f"{way.name}, predistorted" if one.predistorted else way.name
    selects = way.wave.candidates > 1
    return result(name, selects, way.cancels, way.budget_db, one.predistorted, one.curve())


def _warnings(stairs: staircase, drift_db: float) -> list[str]:
    warnings = []
    if abs(drift_db) > _MOST_DRIFT_DB:
        warnings.append(
            f"the received level changed by {drift_db:+.1f} dB during the sweep, so no gain is "
            "given; let the radios warm up, use a cable in place of antennas, and sweep again"
        )
    if stairs.compression_db < _DEEP_COMPRESSION_DB:
        warnings.append(
            f"the amplifier compresses by only {stairs.compression_db:.1f} dB over the last "
            f"{TOP_DB} dB of input, so these figures come mostly from the transmitter's limiter. "
            "They hold for this gain, but the amplifier has more to give; raise --max-gain if "
            "that is safe, or give a HackRF --amp"
        )
    if stairs.flat_steps > _MOST_FLAT_STEPS:
        warnings.append(
            "the amplifier saturates far under full scale even at the radio's least gain, which "
            "wastes the converter's bits; put an attenuator in front of the amplifier"
        )
    return warnings
