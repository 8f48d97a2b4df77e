# SPDX-License-Identifier: GPL-3.0-or-later
"""Passes a stream on as it arrives. What is lost and cannot be repaired is left out."""

import os
import queue
import threading
import time
from collections.abc import Iterable
from typing import Any

from .packets import REPAIRED_SERIALS, of_stream, stream_piece
from .stream_repairer import stream_repairer

# Half a minute of the default link, in packets of the default size.
_MOST_WAITING = 8192
_SECONDS_TO_DRAIN = 5
# After this long a silence, no more repair will come for the pieces that wait behind a gap.
_SECONDS_FOR_REPAIR = 1
_COUNTS = (
    "bytes",
    "gaps",
    "missing_bytes",
    "unread_bytes",
    "bytes_before_first",
    "packets_of_other_streams",
)


class stream_writer:
    """Writes the pieces that arrive, on a thread, and counts the gaps between them.

    It keeps to the first stream that it hears, as another's bytes would not belong after these.
    A radio cannot wait, so if it is `live`, pieces that a slow reader has no room for are dropped.
    """

    def __init__(self, descriptor: int, live: bool) -> None:
        self.ended = False
        self.failure: OSError | None = None
        self._descriptor, self._live = descriptor, live
        self._run: int | None = None
        self._place: int | None = None
        self._counts = dict.fromkeys(_COUNTS, 0)
        self._repairer = stream_repairer()
        self._heard_at = 0.0
        self._lock = threading.Lock()
        self._waiting: queue.Queue[bytes] = queue.Queue(_MOST_WAITING)
        self._thread = threading.Thread(target=self._write, daemon=True)
        self._thread.start()

    def add(self, packet: of_stream) -> None:
        with self._lock:
            if self._run not in (None, packet.run):
                self._counts["packets_of_other_streams"] += 1
            elif isinstance(packet, stream_piece) and packet.serial < REPAIRED_SERIALS:
                self._run = packet.run
                self._pass_on([packet])
            else:
                self._heard_at = time.monotonic()
                self._pass_on(self._repairer.add(packet))
                self._run = self._repairer.run if self._run is None else self._run

    @property
    def is_whole(self) -> bool:
        """From the first byte that was heard, to the end."""
        return self.ended and not (self._counts["gaps"] or self._counts["unread_bytes"])

    def report(self) -> dict[str, Any]:
        return {**self._counts, "ended": self.ended, **self._repairer.report()}

    def close(self) -> None:
        """Waits for the reader, but not for one that has stalled on a stream that was cut short."""
        self._give_up_repair(0)
        patience = None if self.ended or not self._live else _SECONDS_TO_DRAIN
        try:
            self._waiting.put(b"", timeout=patience)
        except queue.Full:
            return
        self._thread.join(patience)

    def _give_up_repair(self, silence: float) -> None:
        """If nothing has come for so many seconds."""
        with self._lock:
            if time.monotonic() - self._heard_at >= silence:
                self._pass_on(self._repairer.give_up())

    def _pass_on(self, pieces: Iterable[stream_piece]) -> None:
        for piece in pieces:
            if self._place is None:
                self._place = self._counts["bytes_before_first"] = piece.place
            if piece.place < self._place or self.ended:
                continue
            self._counts["gaps"] += piece.place > self._place
            self._counts["missing_bytes"] += piece.place - self._place
            self._place = piece.place + len(piece.data)
            self.ended = not piece.data
            try:
                if piece.data:
                    self._waiting.put(piece.data, block=not self._live)
                self._counts["bytes"] += len(piece.data)
            except queue.Full:
                self._counts["unread_bytes"] += len(piece.data)

    def _next_data(self) -> bytes:
        """A recording's silence says nothing, as it comes at the pace of the computer."""
        while True:
            try:
                return self._waiting.get(timeout=_SECONDS_FOR_REPAIR / 4 if self._live else None)
            except queue.Empty:
                self._give_up_repair(_SECONDS_FOR_REPAIR)

    def _write(self) -> None:
        while data := self._next_data():
            try:
                while data and not self.failure:
                    data = data[os.write(self._descriptor, data) :]
            except OSError as error:
                self.failure = error
