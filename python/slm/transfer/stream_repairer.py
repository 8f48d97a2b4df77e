# SPDX-License-Identifier: GPL-3.0-or-later
"""Rebuilds a stream's lost pieces, and holds the later ones back meanwhile."""

from typing import Any

from . import erasure
from .packets import of_stream, stream_group, stream_piece, stream_repair

# Only one group is on the air at a time, but false repair packets must not crowd it out.
_MOST_GROUPS = 16
# This outlasts a group whose repair packets were all lost, and the next.
_MOST_PIECES = 2 * stream_repair.MOST_PIECES


class stream_repairer:
    """`add` and `give_up` return the pieces that can now be written, in order."""

    def __init__(self) -> None:
        #: That of the first piece. A repair packet alone, which may be false, does not set it.
        self.run: int | None = None
        self._repaired_pieces = self._repaired_bytes = 0
        #: That of the next byte to be written.
        self._place = 0
        #: The pieces behind a gap by their places, and the latest pieces by their serial numbers.
        self._held: dict[int, stream_piece] = {}
        self._recent: dict[int, stream_piece] = {}
        #: The repair rows that have come, by their numbers.
        self._groups: dict[stream_group, dict[int, bytes]] = {}

    def add(self, packet: of_stream) -> list[stream_piece]:
        if isinstance(packet, stream_piece):
            return self._add_piece(packet)
        return self._add_repair(packet)

    def give_up(self) -> list[stream_piece]:
        return self._release(max(self._held, default=0))

    def report(self) -> dict[str, int]:
        """Empty until it has had a piece."""
        counts = {"repaired_pieces": self._repaired_pieces, "repaired_bytes": self._repaired_bytes}
        return {} if self.run is None else counts

    def _add_piece(self, piece: stream_piece) -> list[stream_piece]:
        self._keep(piece)
        # No more repair can come for a group once a later piece has been sent.
        over = [group for group in self._groups if piece.serial >= group.serials.stop]
        for group in over:
            del self._groups[group]
        ends = [min(group.end, piece.place) for group in over if group.run == piece.run]
        return self._release(max(ends, default=0))

    def _add_repair(self, repair: stream_repair) -> list[stream_piece]:
        group = repair.group
        rows = self._groups.pop(group, {})
        self._groups[group], rows[repair.row] = rows, repair.data
        _keep_latest(rows, group.count)
        _keep_latest(self._groups, _MOST_GROUPS)
        if group.end >= self._place:
            for piece in self._rebuild(group, rows):
                is_due = piece.place >= self._place
                self._repaired_pieces += is_due and bool(piece.data)
                self._repaired_bytes += is_due * len(piece.data)
                self._keep(piece)
        return self._release(0)

    def _keep(self, piece: stream_piece) -> None:
        self.run = piece.run
        self._recent[piece.serial] = piece
        _keep_latest(self._recent, _MOST_PIECES)
        if piece.place >= self._place:
            self._held[piece.place] = piece

    def _release(self, gaps_until: int) -> list[stream_piece]:
        """The gaps before that place will stay."""
        self._place, released = max(self._place, gaps_until), []
        while self._held:
            if (first := min(self._held)) > self._place and len(self._held) <= _MOST_PIECES:
                break
            released.append(self._held.pop(first))
            self._place = max(self._place, first + len(released[-1].data))
        return released

    def _rebuild(self, group: stream_group, rows: dict[int, bytes]) -> list[stream_piece]:
        """It takes the latest rows, so that a false one spoils only a few tries."""
        known = [self._recent.get(serial) for serial in group.serials]
        lost = [n for n, piece in enumerate(known) if piece is None]
        if not 0 < len(lost) <= len(rows):
            return []
        used = list(rows)[-len(lost) :]
        lines, width = [piece.as_coded() if piece else b"" for piece in known], len(rows[used[-1]])
        repairs = erasure.padded((rows[row] for row in used), len(used), width)
        found = erasure.rebuild(erasure.padded(lines, len(lines), width), lost, used, repairs)
        if found is None:
            return []
        for n, line in zip(lost, found, strict=True):
            lines[n] = bytes(line)
        pieces = group.pieces_from(lines)
        return [pieces[n] for n in lost] if pieces else []


def _keep_latest(entries: dict[Any, Any], most: int) -> None:
    if len(entries) > most:
        del entries[next(iter(entries))]
