# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes samples as a raw file, a SigMF pair or a SigMF archive."""

import json
import tarfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .. import outputs
from ..checks import Complex
from .formats import RAW_FORMATS, format_name, format_of_path, raw_format
from .sigmf import DATA, META

_SIGMF_VERSION = "1.0.0"
_END_OF_ARCHIVE = 2 * tarfile.BLOCKSIZE


def write_recording(
    path: Path,
    chunks: Iterable[Complex],
    format: str | None,
    sample_rate: float | None,
    frequency: float | None = None,
    overwrite: bool = False,
) -> None:
    """A SigMF extension chooses SigMF, and `format` then names the type of its samples.

    A recording that is cut short stays readable, and replaces no older one.
    """
    sample_type = sample_type_of(path, format)
    stored = raw_format_named(sample_type)
    with outputs.output(files_written(path, format), overwrite, growing=True) as written:
        file = written.files[-1]
        if _is_sigmf(path, format):
            metadata = _metadata(sample_type, sample_rate, frequency)
            if len(written.files) == 1:
                _write_archive(file, path.stem, metadata, chunks, stored)
                return
            # The metadata comes first, so that a growing recording can be read.
            written.files[0].write(metadata)
        try:
            write_samples(file, chunks, stored)
        except OSError:
            # A full disk may have cut the last sample.
            if not outputs.is_pipe_or_device(Path(file.name)):
                file.truncate(file.tell() - file.tell() % stored.sample_bytes)
            raise


def sample_type_of(path: Path, format: str | None) -> str:
    """The name of the raw format in which `write_recording` stores the samples."""
    named = None if format is None else format_name(format)
    if _is_sigmf(path, format):
        return "cf32" if named in (None, "sigmf") else str(named)
    return named or format_of_path(path) or "cf32"


def files_written(path: Path, format: str | None) -> list[Path]:
    """The one file of a recording, or the metadata and the data of a SigMF pair."""
    if not _is_sigmf(path, format) or path.suffix.lower() == ".sigmf":
        return [path]
    stem = path.with_suffix("") if path.suffix.lower() in (META, DATA) else path
    return [Path(f"{stem}{META}"), Path(f"{stem}{DATA}")]


def raw_format_named(name: str) -> raw_format:
    if name not in RAW_FORMATS:
        raise ValueError(f"{name} cannot be written; choose {', '.join(RAW_FORMATS)} or SigMF")
    return RAW_FORMATS[name]


def write_samples(file: BinaryIO, chunks: Iterable[Complex], stored: raw_format) -> None:
    for chunk in chunks:
        values = np.ascontiguousarray(chunk, np.complex64).view(np.float32)
        if stored.dtype.kind != "f":
            codes = np.iinfo(stored.dtype)
            values = np.rint(values * stored.full_scale + stored.zero).clip(codes.min, codes.max)
        file.write(values.astype(stored.dtype).tobytes())
        file.flush()


def _is_sigmf(path: Path, format: str | None) -> bool:
    return format_of_path(path) == "sigmf" or (
        format is not None and format_name(format) == "sigmf"
    )


def _metadata(sample_type: str, sample_rate: float | None, frequency: float | None) -> bytes:
    stored = RAW_FORMATS[sample_type]
    capture: dict[str, float] = {"core:sample_start": 0}
    if frequency is not None:
        capture["core:frequency"] = frequency
    described = {
        "global": {
            "core:datatype": sample_type + ("_le" if stored.dtype.itemsize > 1 else ""),
            **({} if sample_rate is None else {"core:sample_rate": sample_rate}),
            "core:version": _SIGMF_VERSION,
            "core:recorder": "gr-slm",
        },
        "captures": [capture],
        "annotations": [],
    }
    return (json.dumps(described, indent=2) + "\n").encode()


def _write_archive(
    file: BinaryIO, stem: str, metadata: bytes, chunks: Iterable[Complex], stored: raw_format
) -> None:
    """The samples go straight into the tar file, and their header is corrected at the end."""
    if not file.seekable():
        raise ValueError(f"{file.name}: a pipe cannot take a SigMF archive; choose cf32, ci16, ...")
    name = f"{stem}/{stem}"
    before = _tar_header(stem, None) + _tar_header(name + META, len(metadata)) + metadata
    before += bytes(-len(before) % tarfile.BLOCKSIZE)
    start = len(before + _tar_header(name + DATA, 0))

    def close_at(end: int) -> None:
        if end > start:
            file.seek(len(before))
            file.write(_tar_header(name + DATA, end - start))
            file.seek(end)
            file.write(bytes(-end % tarfile.BLOCKSIZE + _END_OF_ARCHIVE))
        if not outputs.is_pipe_or_device(Path(file.name)):
            file.truncate(file.tell() if end > start else 0)

    try:
        file.write(before + _tar_header(name + DATA, 0))
        write_samples(file, chunks, stored)
    finally:
        with outputs.signals_deferred():
            written = file.tell()
            try:
                close_at(written - written % stored.sample_bytes)
            except OSError:
                # The disk is full, so the archive's end takes the place of the last samples.
                close_at(written - written % tarfile.BLOCKSIZE - _END_OF_ARCHIVE)
                raise


def _tar_header(name: str, size: int | None) -> bytes:
    """Of a file, or without a size of a folder. Its length does not depend on the size."""
    member = tarfile.TarInfo(name)
    member.mtime = int(time.time())
    if size is None:
        member.type, member.mode = tarfile.DIRTYPE, 0o755
    else:
        member.size, member.pax_headers = size, {"size": f"{size:020}"}
    return member.tobuf(tarfile.PAX_FORMAT)
