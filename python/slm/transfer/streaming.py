# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes that pass as they come: nothing is repeated, and what is lost is left out."""

import itertools
import os
import queue
import secrets
import select
import threading
from collections.abc import Iterator
from typing import Any

from .packets import outgoing, stream_piece

_END_MARKS = 3
# Half a minute of the default link, in packets of the default size.
_MOST_WAITING = 8192
_SECONDS_TO_DRAIN = 5
_COUNTS = (
    "bytes",
    "gaps",
    "missing_bytes",
    "unread_bytes",
    "bytes_before_first",
    "packets_of_other_streams",
)


def stream_packets(descriptor: int, packet_size: int, waits: bool) -> Iterator[outgoing | None]:
    """Unless it `waits` for bytes, it gives None while there are none."""
    run, serials, place = secrets.randbits(32), itertools.count(), 0
    while True:
        if not select.select([descriptor], [], [], None if waits else 0)[0]:
            yield None
        elif data := os.read(descriptor, packet_size - stream_piece.HEADER_BYTES):
            yield outgoing(stream_piece(run, next(serials), place, data).packet())
            place += len(data)
        else:
            break
    for _ in range(_END_MARKS):
        yield outgoing(stream_piece(run, next(serials), place, b"").packet())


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
        self._place = 0
        self._counts = dict.fromkeys(_COUNTS, 0)
        self._waiting: queue.Queue[bytes] = queue.Queue(_MOST_WAITING)
        self._thread = threading.Thread(target=self._write, daemon=True)
        self._thread.start()

    def add(self, piece: stream_piece) -> None:
        if self._run is None:
            self._run, self._place = piece.run, piece.place
            self._counts["bytes_before_first"] = piece.place
        if piece.run != self._run:
            self._counts["packets_of_other_streams"] += 1
            return
        if piece.place < self._place or self.ended:
            return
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

    @property
    def is_whole(self) -> bool:
        """From the first byte that was heard, to the end."""
        return self.ended and not (self._counts["gaps"] or self._counts["unread_bytes"])

    def report(self) -> dict[str, Any]:
        return {**self._counts, "ended": self.ended}

    def close(self) -> None:
        """Waits for the reader, but not for one that has stalled on a stream that was cut short."""
        patience = None if self.ended or not self._live else _SECONDS_TO_DRAIN
        try:
            self._waiting.put(b"", timeout=patience)
        except queue.Full:
            return
        self._thread.join(patience)

    def _write(self) -> None:
        while data := self._waiting.get():
            try:
                while data and not self.failure:
                    data = data[os.write(self._descriptor, data) :]
            except OSError as error:
                self.failure = error
