# SPDX-License-Identifier: GPL-3.0-or-later
"""Disk space for what must not fill the memory."""

import contextlib
import os
import tempfile
import weakref
from collections.abc import Iterator

_MOST_IN_MEMORY = 2**20


def temporary_folder() -> str:
    """/tmp is in memory on many systems, Debian 13 among them, and /var/tmp never is."""
    usual = tempfile.gettempdir()
    is_chosen = usual != "/tmp" or "TMPDIR" in os.environ
    return usual if is_chosen or not os.access("/var/tmp", os.W_OK) else "/var/tmp"


class scratch_file:
    """It has no name, so nothing is left behind however the program ends.

    It lies in `folder`, or else in the temporary folder.
    """

    def __init__(self, folder: str | None = None) -> None:
        self._folder = folder or temporary_folder()
        self._mend = "" if folder else " (TMPDIR names the folder for temporary files)"
        self._file = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY, dir=self._folder)  # noqa: SIM115
        self.close = weakref.finalize(self, _discard, self._file)

    def read(self, start: int, size: int) -> bytes:
        with self._errors_named():
            self._file.seek(start)
            return self._file.read(size)

    def write(self, start: int, data: bytes) -> None:
        with self._errors_named():
            if start > _MOST_IN_MEMORY:
                # A write this far out would first fill the memory with zeros.
                self._file.rollover()
            self._file.seek(start)
            self._file.write(data)
            self._file.flush()

    @contextlib.contextmanager
    def _errors_named(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            error.filename = self._folder + self._mend
            raise


def _discard(file: "tempfile.SpooledTemporaryFile[bytes]") -> None:
    # After a full disk, closing tries the failed write again.
    with contextlib.suppress(OSError):
        file.close()
