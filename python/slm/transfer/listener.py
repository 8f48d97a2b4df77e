# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns received packets into a file and into figures, for plain OFDM and SLM apart."""

import math
import time
from collections import Counter
from collections.abc import Mapping
from typing import Any

from .. import slm_python as native
from . import packets
from .collector import collector
from .streaming import stream_writer
from .tally import ARMS, frame_number, tally

REPORT_VERSION = 1
_MEASURES = ("snr_db", "evm_db", "frequency_offset")
_COUNTS_IF_ANY = ("before_first", "after_last", "repair_packets")
_SEQUENCES = 2**16
# The header of GNU Radio's own OFDM packets has a number of 12 bits.
_STOCK_NUMBERS = 2**12
_DEAD_SECONDS = 2


class listener:
    """Takes packets in any order. `carrier_spacing` turns their frequency offsets into hertz.

    Packets that hold no file, stream or pattern are only measured if it `counts_any`.
    """

    def __init__(
        self,
        file: collector | None,
        carrier_spacing: float,
        stream: stream_writer | None = None,
        counts_any: bool = False,
    ) -> None:
        self.file, self.stream = file, stream
        self.carrier_spacing = carrier_spacing
        self._counts_any = counts_any
        #: If set, its owner has the file repaired whenever no packet waits.
        self.defers_repair = False
        self.heard = self.heard_intact = 0
        #: How many of those had each modulation and FEC.
        self.modes: Counter[tuple[str, str]] = Counter()
        self.heard_file = self.heard_stream = False
        self.pattern_ended = False
        self._tally = tally()
        self._sums: dict[str, Counter[str]] = {arm: Counter() for arm in ARMS}
        self._sums_shown: dict[str, Counter[str]] = {arm: Counter() for arm in ARMS}
        self._others: Counter[str] = Counter()
        #: The latest label of the pattern, and the sequence number of its frame.
        self._label: tuple[packets.pattern_label, int | None] | None = None
        self._plain_clips = False
        self._heard_at: float | None = None

    def hear(self, data: bytes, intact: bool, metadata: Mapping[str, Any]) -> None:
        self._note_arrival(intact, metadata)
        arm = ARMS[bool(metadata.get("slm", True))]
        start, sequence = (_whole(metadata.get(key)) for key in ("start", "sequence"))
        sequence = None if sequence is None else sequence % _SEQUENCES
        piece = packets.parse(data) if intact else None
        label = None if piece else self._read_label(data, intact, sequence)
        if piece:
            self._label = None
            self._keep(piece)
        elif label and label.alternates:
            arm, self._plain_clips = ARMS[label.serial % 2], label.plain_clips

        if numbered := piece or label:
            if not self._tally.add(numbered, intact, arm, start, sequence or 0):
                return
        elif intact and self._counts_any:
            if not self._count_frames(len(data), arm, start, metadata):
                return
        elif intact:
            self._others["newer" if packets.is_newer(data) else "foreign"] += 1
            return
        else:
            self._tally.add_unnumbered(arm)
        self._sums[arm].update(bytes=len(data) * intact)
        if isinstance(piece, packets.file_repair | packets.stream_repair):
            self._sums[arm].update(repair_packets=1)
        if label:
            errors = packets.bit_errors(data, label.packet(len(data)))
            self._sums[arm].update(bits=8 * len(data), bit_errors=errors)
        for measure in _MEASURES:
            value = metadata.get(measure)
            if isinstance(value, int | float) and math.isfinite(value):
                scale = self.carrier_spacing if measure == "frequency_offset" else 1
                self._sums[arm].update({measure: value * scale, f"{measure}_count": 1})

    def recent(self) -> dict[str, dict[str, Any]]:
        """The figures of each arm since the last call."""
        earlier, self._sums_shown = self._sums_shown, self.totals()
        return figures_between(earlier, self._sums_shown, self.hears_damage)

    def totals(self) -> dict[str, Counter[str]]:
        """Each arm's sums so far, for `figures_between`."""
        totals = self._tally.counts()
        for arm, sums in totals.items():
            sums.update(self._sums[arm])
        return totals

    def report(self, is_over: bool = True) -> dict[str, Any]:
        """Once it `is_over`, the packets after the last one heard of a pattern count as lost."""
        arms = {}
        for arm, sums in self.totals().items():
            sums["after_last"] *= is_over
            sums["packets"] += sums["before_first"] + sums["after_last"]
            if any(sums.values()):
                arms[arm] = _figures(sums, self.hears_damage)
        plain, slm = (arms.get(arm, {}).get("snr_db") for arm in ARMS)
        return {
            "format": "gr-slm rx",
            "version": REPORT_VERSION,
            **{arm: arms.get(arm) for arm in ARMS},
            "snr_gain_db": None if plain is None or slm is None else slm - plain,
            "foreign_packets": self._others["foreign"],
            "newer_packets": self._others["newer"],
            "file": None if self.file is None else self.file.report(),
            **({"stream": self.stream.report()} if self.stream else {}),
            **({"plain_clips": True} if self._plain_clips else {}),
        }

    @property
    def hears_damage(self) -> bool:
        return self.heard > self.heard_intact

    @property
    def replayed(self) -> int:
        """Packets that came again, and were counted once."""
        return self._tally.repeated

    @property
    def silence(self) -> float:
        """The seconds since the latest packet; 0 before the first."""
        return 0 if self._heard_at is None else time.monotonic() - self._heard_at

    @property
    def is_dead(self) -> bool:
        """Whether packets came, and have stopped."""
        return self.silence >= _DEAD_SECONDS

    @property
    def has_all(self) -> bool:
        """Whether what it listens for has come to its end."""
        if self.stream:
            return self.stream.ended
        return self.file.complete if self.file else self.pattern_ended

    @property
    def has_succeeded(self) -> bool:
        """Whether the file or the stream is whole. A measurement needs only a packet."""
        if self.stream:
            return self.stream.is_whole
        return self.file.complete if self.file else self.heard > 0

    def _note_arrival(self, intact: bool, metadata: Mapping[str, Any]) -> None:
        self.heard += 1
        self.heard_intact += intact
        if "modulation" in metadata and "fec" in metadata:
            self.modes[metadata["modulation"], metadata["fec"]] += 1
        self._heard_at = time.monotonic()

    def _read_label(
        self, data: bytes, intact: bool, sequence: int | None
    ) -> packets.pattern_label | None:
        label = packets.parse_label(data)
        if label is None and not intact and self._label:
            last, last_sequence = self._label
            step = 0
            if sequence is not None and last_sequence is not None:
                half = _SEQUENCES // 2
                step = (sequence - last_sequence + half) % _SEQUENCES - half
            label = packets.guess_label(data, last, step)
        if label:
            self._label = label, sequence
            self.pattern_ended |= label.serial + 1 == label.total
        return label

    def _keep(self, piece: packets.of_file | packets.of_stream) -> None:
        if isinstance(piece, packets.file_piece | packets.file_repair):
            self.heard_file = True
            if self.file:
                self.file.add(piece)
                while self.file.can_repair and not self.defers_repair:
                    self.file.repair_group()
        else:
            self.heard_stream = True
            if self.stream:
                self.stream.add(piece)

    def _count_frames(
        self, size: int, arm: str, start: int | None, metadata: Mapping[str, Any]
    ) -> bool:
        """Counts an intact packet by the numbers of its frames. Returns whether it is new."""
        number, modulus = _whole(metadata.get("sequence")), _SEQUENCES
        if number is None:
            number, modulus = _whole(metadata.get("packet_num")), _STOCK_NUMBERS
        if number is None:
            number, modulus = self.heard_intact, packets.SERIALS
        frames = native.bursts_for_pdu(size) if modulus == _SEQUENCES else 1
        for serial in range(number - frames + 1, number):
            self._tally.add(frame_number(serial, modulus), True, arm, None, 0)
        return self._tally.add(frame_number(number, modulus), True, arm, start, 0)


def figures_between(
    earlier: Mapping[str, Counter[str]], later: Mapping[str, Counter[str]], hears_damage: bool
) -> dict[str, dict[str, Any]]:
    """Of each arm that had packets between two calls of listener.totals()."""
    fresh = {}
    for arm, sums in later.items():
        change = sums.copy()
        change.subtract(earlier[arm])
        del change["before_first"], change["after_last"]
        if any(change[count] > 0 for count in ("packets", "intact", "damaged")):
            # A packet that comes late was counted as sent in an earlier stretch.
            change["packets"] = max(change["packets"], change["intact"])
            fresh[arm] = _figures(change, hears_damage)
    return fresh


def _figures(sums: Counter[str], hears_damage: bool) -> dict[str, Any]:
    snr, evm, offset = (_ratio(sums[name], sums[f"{name}_count"]) for name in _MEASURES)
    lost = sums["packets"] - sums["intact"]
    # The intact packets alone would give a rate of 0, however bad the link.
    knows_errors = hears_damage or not lost
    return {
        **{count: sums[count] for count in ("packets", "intact", "damaged")},
        "packet_error_rate": _ratio(lost, sums["packets"]),
        "bits": sums["bits"],
        "bit_errors": sums["bit_errors"],
        "bit_error_rate": _ratio(sums["bit_errors"], sums["bits"]) if knows_errors else None,
        "snr_db": snr,
        "evm_db": evm,
        "frequency_offset_hz": offset,
        **{count: sums[count] for count in _COUNTS_IF_ANY if sums[count]},
    }


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _whole(value: Any) -> int | None:
    return int(value) if isinstance(value, int | float) and abs(value) < 2**60 else None
