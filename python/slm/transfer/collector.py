# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a file together from its pieces, in any order, from repeats and from repair packets."""

import hashlib
import os
import re
from pathlib import Path
from typing import Any

from .. import outputs
from .packets import file_identity, file_piece, of_file
from .repair_store import repair_store

_MISSING, _HEARD, _REPAIRED = range(3)


class collector:
    """Collects the first file that it hears in PATH.part, and renames that once its hash is right.

    Memory is one byte a piece, and the disk holds the pieces and repair packets that have arrived.
    """

    def __init__(self, path: Path, overwrite: bool) -> None:
        outputs.check(path, overwrite)
        if outputs.is_pipe_or_device(path):
            raise ValueError(f"{path} is not an ordinary file; name one")
        self._path = path.resolve() if path.is_symlink() else path
        self._overwrite = overwrite
        self._file: file_identity | None = None
        self._part: outputs.output_file | None = None
        self._arrived = bytearray()
        self._lacking = 0
        self._repairs: repair_store | None = None
        self._has_heard_repair = False
        self._sha256: str | None = None
        self._hash_failures = 0
        self._of_other_files = 0
        self._kept: Path | None = None

    @property
    def complete(self) -> bool:
        return self._sha256 is not None

    @property
    def share(self) -> float | None:
        """How much has arrived; None until a file has been heard."""
        if self._file is None:
            return None
        needed = self._lacking - (self._repairs.held if self._repairs else 0)
        return 1 - max(needed, self._lacking > 0) / self._file.pieces

    @property
    def can_repair(self) -> bool:
        return bool(self._repairs and self._repairs.ready)

    def add(self, packet: of_file) -> None:
        """It rebuilds nothing, as that takes longer than a packet does; see `repair_group`."""
        if self._file is None:
            self._begin(packet.file)
        if packet.file != self._file:
            self._of_other_files += 1
        elif self._part is None:
            return
        elif not isinstance(packet, file_piece):
            self._has_heard_repair = True
            if self._repairs is None:
                folder = str(Path(self._part.name).parent)
                self._repairs = repair_store(packet.file, self._arrived, folder)
            self._repairs.add(packet)
        elif self._arrived[packet.number] != _HEARD:
            self._put(self._part, packet.file, {packet.number: packet.data}, _HEARD)
            if self._repairs:
                self._repairs.note_piece(packet.number)

    def repair_group(self) -> None:
        """Rebuilds one group, if it `can_repair`."""
        part, file = self._part, self._file
        if part and file and self._repairs and self._repairs.ready:
            found = self._repairs.rebuild_group(
                lambda number: os.pread(part.fileno(), file.piece_size, file.span(number)[0])
            )
            self._put(part, file, found, _REPAIRED)

    def close(self) -> None:
        self._drop_repairs()
        part, self._part = self._part, None
        if part is not None:
            part.close()

    def repair_report(self) -> dict[str, int]:
        """Empty unless the sender sends repair packets."""
        if not (self._has_heard_repair and self._file):
            return {}
        pieces, file = self._arrived.count(_REPAIRED), self._file
        padding = (file.pieces * file.piece_size - file.size) * (self._arrived[-1] == _REPAIRED)
        return {"repaired_pieces": pieces, "repaired_bytes": pieces * file.piece_size - padding}

    def report(self) -> dict[str, Any]:
        """`missing` is ranges of bytes, each without its end."""
        missing = []
        if file := self._file:
            for hole in re.finditer(b"\0+", self._arrived):
                missing.append([file.span(hole.start())[0], file.span(hole.end() - 1)[1]])
        return {
            "complete": self.complete,
            "path": None if self._kept is None else str(self._kept),
            "size": None if file is None else file.size,
            "sha256": self._sha256,
            "missing": missing,
            "hash_failures": self._hash_failures,
            "packets_of_other_files": self._of_other_files,
            **self.repair_report(),
        }

    def _begin(self, file: file_identity) -> None:
        self._file, self._arrived, self._lacking = file, bytearray(file.pieces), file.pieces
        self._part = outputs.create_part(self._path, keeps_extension=False)
        self._kept = Path(self._part.name)
        # This gives it its size, even if only repair packets come.
        self._write(self._part, file, 0, b"")

    def _put(
        self, part: outputs.output_file, file: file_identity, pieces: dict[int, bytes], how: int
    ) -> None:
        for number, data in pieces.items():
            self._write(part, file, number, data)
            self._lacking -= self._arrived[number] == _MISSING
            self._arrived[number] = how
        if self._lacking == 0:
            self._finish(part, file)

    def _write(
        self, part: outputs.output_file, file: file_identity, number: int, data: bytes
    ) -> None:
        is_first = self._lacking == file.pieces and not self._hash_failures
        start, end = file.span(number)
        try:
            if is_first:
                part.truncate(file.size)
            part.seek(start)
            part.write(data[: end - start])
        except OSError as error:
            error.filename = str(self._path)
            if is_first:
                self.close()
                Path(part.name).unlink()
                self._kept = None
            raise

    def _drop_repairs(self) -> None:
        repairs, self._repairs = self._repairs, None
        if repairs:
            repairs.close()

    def _start_again(self, part: outputs.output_file, file: file_identity) -> None:
        """Some piece is wrong, and nothing says which.

        A false repair packet must not cost the pieces that were heard, so the repaired ones are
        suspected first. A false piece would spoil every repair, so each second failure drops all.
        """
        self._hash_failures += 1
        self._drop_repairs()
        if _REPAIRED not in self._arrived or self._hash_failures % 2 == 0:
            self._arrived, self._lacking = bytearray(file.pieces), file.pieces
        number = 0
        while (number := self._arrived.find(_REPAIRED, number)) >= 0:
            self._arrived[number] = _MISSING
            self._lacking += 1
            self._write(part, file, number, bytes(file.piece_size))

    def _finish(self, part: outputs.output_file, file: file_identity) -> None:
        part.seek(0)
        digest = hashlib.sha256()
        while chunk := part.read(2**20):
            digest.update(chunk)
        if not digest.digest().startswith(file.digest):
            self._start_again(part, file)
            return
        os.fsync(part.fileno())
        self.close()
        if not self._overwrite:
            self._claim_name(Path(part.name))
        outputs.replace(Path(part.name), self._path)
        self._kept = self._path
        self._sha256 = digest.hexdigest()

    def _claim_name(self, part: Path) -> None:
        """Fails if a file has taken the name since the start."""
        try:
            # Whoever waits for the name never finds it empty.
            os.link(part, self._path)
        except OSError:
            # Not every file system has links.
            self._path.touch(exist_ok=False)
