# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns received packets into a file and into figures, for plain OFDM and SLM apart."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from . import packets
from .collector import collector
from .streaming import stream_writer

REPORT_VERSION = 1
ARMS = ("plain", "slm")
_MEASURES = ("snr_db", "evm_db", "frequency_offset")
# A step back in the serial numbers is a driver that replays its buffer, unless it goes to 0,
# further than this, or follows a pause of this many samples: then the sender has started again.
_LONGEST_REPLAY = 2048
_RESTART_PAUSE = 2**19


class listener:
    """Counts losses from the first packet that it recognises to the last."""

    def __init__(
        self, file: collector | None, carrier_spacing: float, stream: stream_writer | None = None
    ) -> None:
        self.file, self.stream = file, stream
        self.carrier_spacing = carrier_spacing
        self.heard = self.heard_intact = 0
        #: How many of those had each modulation and FEC.
        self.modes: Counter[tuple[str, str]] = Counter()
        self.replayed = 0
        self.heard_file = self.heard_stream = False
        self.pattern_ended = False
        self._sums: dict[str, Counter[str]] = {arm: Counter() for arm in ARMS}
        self._sums_shown: dict[str, Counter[str]] = {arm: Counter() for arm in ARMS}
        self._others: Counter[str] = Counter()
        self._label: packets.pattern_label | None = None
        self._run: object = None
        self._serial = 0
        self._start = -math.inf

    def hear(self, data: bytes, intact: bool, metadata: Mapping[str, Any]) -> None:
        self.heard += 1
        self.heard_intact += intact
        if "modulation" in metadata and "fec" in metadata:
            self.modes[metadata["modulation"], metadata["fec"]] += 1
        arm = ARMS[bool(metadata.get("slm", True))]
        piece = (packets.parse_piece(data) or packets.parse_stream_piece(data)) if intact else None
        label = None if piece else packets.parse_label(data)
        if label is None and not intact and self._label:
            label = packets.guess_label(data, self._label)

        start, previous = metadata.get("start", math.nan), self._start
        self._start = start
        if piece:
            self._keep(piece)
        numbered = piece or label
        if numbered and start - previous < _RESTART_PAUSE and self._is_behind(numbered):
            self.replayed += 1
            return

        if piece:
            self._label = None
            self._expect(piece, arm, alternates=False)
        elif label:
            arm = ARMS[label.serial % 2] if label.alternates else arm
            self._label = label
            self.pattern_ended = label.serial + 1 == label.total
            self._expect(label, arm, label.alternates)
            self._sums[arm]["bits"] += 8 * len(data)
            self._sums[arm]["bit_errors"] += packets.bit_errors(data, label.packet(len(data)))
        elif intact:
            self._others["newer" if packets.is_newer(data) else "foreign"] += 1
            return
        self._sums[arm]["intact" if intact else "damaged"] += 1
        for measure in _MEASURES:
            value = metadata.get(measure)
            if isinstance(value, int | float) and math.isfinite(value):
                self._sums[arm].update({measure: value, f"{measure}_count": 1})

    def recent(self) -> dict[str, dict[str, Any]]:
        """The figures of each arm since the last call."""
        fresh = {arm: sums.copy() for arm, sums in self._sums.items()}
        for arm, sums in fresh.items():
            sums.subtract(self._sums_shown[arm])
            self._sums_shown[arm] = self._sums[arm].copy()
        return self._arms(fresh)

    def report(self) -> dict[str, Any]:
        arms = self._arms(self._sums)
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
        }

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

    def _keep(self, piece: packets.file_piece | packets.stream_piece) -> None:
        if isinstance(piece, packets.file_piece):
            self.heard_file = True
            if self.file:
                self.file.add(piece)
        else:
            self.heard_stream = True
            if self.stream:
                self.stream.add(piece)

    def _is_behind(self, packet: packets.numbered) -> bool:
        recent = 0 <= self._serial - packet.serial < _LONGEST_REPLAY
        return packet.run == self._run and packet.serial > 0 and recent

    def _expect(self, packet: packets.numbered, arm: str, alternates: bool) -> None:
        """Counts this packet and those that the serial numbers show were sent before it."""
        run, serial = packet.run, packet.serial
        continues = run == self._run and serial > self._serial
        first = self._serial + 1 if continues else serial
        self._run, self._serial = run, serial
        count = serial + 1 - first
        if alternates:
            odd = (serial + 1) // 2 - first // 2
            self._sums["slm"]["packets"] += odd
            self._sums["plain"]["packets"] += count - odd
        else:
            self._sums[arm]["packets"] += count

    def _arms(self, sums: Mapping[str, Counter[str]]) -> dict[str, dict[str, Any]]:
        return {arm: self._figures(sums[arm]) for arm in ARMS if any(sums[arm].values())}

    def _figures(self, sums: Counter[str]) -> dict[str, Any]:
        snr, evm, offset = (_ratio(sums[name], sums[f"{name}_count"]) for name in _MEASURES)
        return {
            **{count: sums[count] for count in ("packets", "intact", "damaged")},
            "packet_error_rate": _ratio(sums["packets"] - sums["intact"], sums["packets"]),
            "bits": sums["bits"],
            "bit_errors": sums["bit_errors"],
            "bit_error_rate": _ratio(sums["bit_errors"], sums["bits"]),
            "snr_db": snr,
            "evm_db": evm,
            "frequency_offset_hz": None if offset is None else offset * self.carrier_spacing,
        }


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
