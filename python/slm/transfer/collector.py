# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts a file together from its pieces, in any order and over any number of repeats."""

import hashlib
import os
import re
from pathlib import Path
from typing import Any

from .. import outputs
from .packets import file_identity, file_piece


class collector:
    """Collects the first file that it hears in PATH.part, and renames that once its hash is right.

    Memory is one byte a piece, and the disk holds only the pieces that have arrived.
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
        return None if self._file is None else 1 - self._lacking / self._file.pieces

    def add(self, piece: file_piece) -> None:
        if self._file is None:
            self._file = piece.file
            self._want_everything(piece.file)
            self._part = outputs.create_part(self._path, keeps_extension=False)
            self._kept = Path(self._part.name)
        if piece.file != self._file:
            self._of_other_files += 1
        elif self._part is not None and not self._arrived[piece.number]:
            self._write(self._part, piece)
            self._arrived[piece.number] = 1
            self._lacking -= 1
            if self._lacking == 0:
                self._finish(self._part, piece.file)

    def close(self) -> None:
        part, self._part = self._part, None
        if part is not None:
            part.close()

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
        }

    def _write(self, part: outputs.output_file, piece: file_piece) -> None:
        is_first = self._lacking == piece.file.pieces and not self._hash_failures
        try:
            if is_first:
                part.truncate(piece.file.size)
            part.seek(piece.file.span(piece.number)[0])
            part.write(piece.data)
        except OSError as error:
            error.filename = str(self._path)
            if is_first:
                self.close()
                Path(part.name).unlink()
                self._kept = None
            raise

    def _want_everything(self, file: file_identity) -> None:
        self._arrived = bytearray(file.pieces)
        self._lacking = file.pieces

    def _finish(self, part: outputs.output_file, file: file_identity) -> None:
        part.seek(0)
        digest = hashlib.sha256()
        while chunk := part.read(2**20):
            digest.update(chunk)
        if not digest.digest().startswith(file.digest):
            # Some piece is wrong, and nothing says which; the next repeat replaces them all.
            self._hash_failures += 1
            self._want_everything(file)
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
