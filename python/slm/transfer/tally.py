# SPDX-License-Identifier: GPL-3.0-or-later
"""The packets that were sent and heard, over every file, stream and pattern, by arm."""

from collections import Counter
from typing import NamedTuple

from .. import slm_python as native
from . import packets

ARMS = ("plain", "slm")
_COUNTS = ("packets", "intact", "damaged")
_MOST_OPEN = 64


class frame_number(NamedTuple):
    """Stands for a packet that has no number of its own."""

    serial: int
    modulus: int

    @property
    def run(self) -> object:
        return self.modulus


class _transmission:
    """The packets of one file, stream or pattern, however often and by whomever it is sent."""

    def __init__(self, modulus: int, total: int, arms: tuple[str, ...]) -> None:
        self.account = native.packet_account(modulus, total)
        self.totals = self.account.totals()
        #: The arms of even and odd serial numbers, at the first packet and at the latest.
        self.first_arms = self.last_arms = arms

    def add_edges(self, counts: dict[str, Counter[str]]) -> None:
        for name, arms in (("before_first", self.first_arms), ("after_last", self.last_arms)):
            for arm, count in zip(arms, self.totals[name], strict=True):
                counts[arm][name] += count


class tally:
    """Keeps an account (lib/link/rx/count/packet_account.h) for each transmission it hears.

    A lost packet counts against the arm of the next one that is heard; in an A/B test its serial
    number gives the arm.
    """

    def __init__(self) -> None:
        self.repeated = 0
        self._counts: dict[str, Counter[str]] = {arm: Counter() for arm in ARMS}
        self._open: dict[object, _transmission] = {}

    def add(
        self,
        packet: packets.numbered | frame_number,
        intact: bool,
        arm: str,
        start: int | None,
        sequence: int,
    ) -> bool:
        """Returns whether it is new. `start` and `sequence` are those of its frame."""
        label = packet if isinstance(packet, packets.pattern_label) else None
        arms = ARMS if label and label.alternates else (arm, arm)
        modulus = packet.modulus if isinstance(packet, frame_number) else packets.SERIALS
        total = label.total if label else 0
        key = isinstance(packet, frame_number), packet.run
        own = self._open.pop(key, None) or _transmission(modulus, total, arms)
        self._open[key] = own
        if len(self._open) > _MOST_OPEN:
            self._open.pop(next(iter(self._open))).add_edges(self._counts)

        is_new = own.account.add(packet.serial % modulus, start, sequence, intact)
        before, own.totals, own.last_arms = own.totals, own.account.totals(), arms
        self.repeated += own.totals["repeated"] - before["repeated"]
        for name in _COUNTS:
            for each, now, earlier in zip(arms, own.totals[name], before[name], strict=True):
                self._counts[each][name] += now - earlier
        return is_new

    def add_unnumbered(self, arm: str) -> None:
        """A damaged packet whose serial number cannot be read."""
        self._counts[arm]["damaged"] += 1

    def counts(self) -> dict[str, Counter[str]]:
        """Per arm: packets, intact and damaged, and beside those before_first and after_last."""
        counts = {arm: sums.copy() for arm, sums in self._counts.items()}
        for each in self._open.values():
            each.add_edges(counts)
        for sums in counts.values():
            # Unnumbered packets outside the serial numbers that were read were sent too.
            outside = max(sums["intact"] + sums["damaged"] - sums["packets"], 0)
            sums["packets"] += outside
            for edge in ("after_last", "before_first"):
                heard = min(outside, sums[edge])
                sums[edge] -= heard
                outside -= heard
        return counts
