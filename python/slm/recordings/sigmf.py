# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF: a pair of metadata and data files, or an archive of one such pair."""

import contextlib
import json
import re
import tarfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import checks
from .formats import raw_format
from .raw import open_spans
from .stream import recording

META, DATA = ".sigmf-meta", ".sigmf-data"
_MOST_METADATA = 256 * 2**20
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?")


def open_sigmf(path: Path) -> recording:
    """`path` is either file of the pair, or the archive."""
    if path.suffix.lower() not in (META, DATA):
        described, start, length = _archive(path)
        return _open(path, _fields(path, described), path, start, length)
    meta = path if path.suffix.lower() == META else path.with_suffix(META)
    if not meta.exists():
        raise ValueError(
            f"{path}: its metadata, {meta.name}, is missing; restore it, or name the format of "
            "the samples (--format cf32, ci16, ...)"
        )
    with meta.open("rb") as file:
        fields = _fields(meta, file.read(_MOST_METADATA))
    data = _dataset(meta, fields)
    return _open(meta, fields, data, 0, data.stat().st_size)


def files_of(name: str | Path) -> list[Path]:
    """Every file that belongs to the recording that `open_recording` finds under this name."""
    path = Path(name)
    if not path.exists() and Path(f"{path}{META}").exists():
        path = Path(f"{path}{META}")
    if path.suffix.lower() not in (META, DATA):
        return [path]
    meta = path if path.suffix.lower() == META else path.with_suffix(META)
    files = [path, meta, meta.with_suffix(DATA)]
    if meta.is_file():
        # The reader says what is wrong with the metadata.
        with contextlib.suppress(OSError, ValueError), meta.open("rb") as file:
            files.append(_dataset(meta, _fields(meta, file.read(_MOST_METADATA))))
    return files


def _dataset(meta: Path, fields: dict[str, Any]) -> Path:
    dataset = fields["global"].get("core:dataset")
    return meta.with_name(Path(str(dataset)).name) if dataset else meta.with_suffix(DATA)


def _archive(path: Path) -> tuple[bytes, int, int]:
    """The metadata, and the offset and length of the samples, which are read in place."""
    try:
        with tarfile.open(path, "r:") as archive:
            members = [member for member in archive if member.isfile() and not member.issparse()]
            # macOS adds a hidden twin of each file.
            members = [member for member in members if not Path(member.name).name.startswith("._")]
            metas = [member for member in members if member.name.endswith(META)]
            datas = [member for member in members if member.name.endswith(DATA)]
            file = archive.extractfile(metas[0]) if len(metas) == len(datas) == 1 else None
            if file is None:
                raise ValueError(
                    f"{path}: the archive holds {len(metas)} {META} and {len(datas)} {DATA} "
                    "files, not one of each; unpack it and name one recording"
                )
            return file.read(_MOST_METADATA), datas[0].offset_data, datas[0].size
    except tarfile.TarError as error:
        raise ValueError(f"{path}: not a whole, uncompressed SigMF archive ({error})") from None


def _fields(meta: Path, described: bytes) -> dict[str, Any]:
    try:
        fields = json.loads(described)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{meta}: the SigMF metadata is not JSON ({error})") from None
    if not isinstance(fields, dict) or not isinstance(fields.get("global"), dict):
        raise ValueError(f'{meta}: the SigMF metadata lacks its "global" object')
    return fields


def _open(meta: Path, fields: dict[str, Any], data: Path, start: int, length: int) -> recording:
    general = fields["global"]
    try:
        _refuse_required(general.get("core:extensions") or [])
        stored = _stored(general.get("core:datatype"))
        if (channels := general.get("core:num_channels", 1)) != 1:
            raise ValueError(f"core:num_channels is {channels!r}; save one channel on its own")
        rate = general.get("core:sample_rate")
        rate = None if rate is None else checks.real("core:sample_rate", rate, 1e-9)
        end = start + length - _count(general, "core:trailing_bytes")
        spans = _spans(fields.get("captures") or [], stored, start, end)
        tunings = _tunings(fields.get("captures") or [], _count(general, "core:offset"))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{meta}: {error}") from None
    return replace(open_spans(data, "sigmf", stored, spans, rate), tunings=tunings)


def _refuse_required(extensions: Any) -> None:
    """A required extension may change what the samples mean, and we know none."""
    if isinstance(extensions, dict):  # before SigMF 1.0: a name, and "optional" or a version
        required = [name for name, version in extensions.items() if version != "optional"]
    elif isinstance(extensions, list) and all(isinstance(each, dict) for each in extensions):
        required = [each.get("name") for each in extensions if each.get("optional") is False]
    else:
        raise ValueError("core:extensions must be a list of objects")
    if required:
        raise ValueError(
            f"it requires the SigMF extension {required[0]!r}, which gr-slm does not know; if the "
            'samples are plain I and Q, set its "optional" to true'
        )


def _tunings(captures: Any, first_sample: int) -> tuple[tuple[int, float], ...]:
    tunings: list[tuple[int, float]] = []
    for capture in captures:
        if (given := capture.get("core:frequency")) is not None:
            frequency = checks.real("core:frequency", given)
            start = max(_count(capture, "core:sample_start") - first_sample, 0)
            if not tunings or frequency != tunings[-1][1]:
                tunings.append((start if tunings else 0, frequency))
    return tuple(sorted(tunings))


def _stored(datatype: Any) -> raw_format:
    match = _DATATYPE.fullmatch(str(datatype))
    if not match:
        raise ValueError(f'core:datatype must be like "cf32_le" or "ci8", not {datatype!r}')
    if match[1] == "r":
        raise ValueError(f"core:datatype {datatype} has real samples; I and Q are needed")
    order = ">" if match[3] == "_be" else "<"
    return raw_format.of(f"{order}{match[2][0]}{int(match[2][1:]) // 8}")


def _count(fields: Any, key: str) -> int:
    if not isinstance(fields, dict):
        raise ValueError("captures must be a list of objects")
    return checks.integer(key, fields.get(key, 0), 0, 2**63)


def _spans(captures: Any, stored: raw_format, start: int, end: int) -> list[tuple[int, int]]:
    """The bytes between the headers that captures may have."""
    spans, sample = [], 0
    for capture in captures:
        if header := _count(capture, "core:header_bytes"):
            first = _count(capture, "core:sample_start")
            spans.append((start, (first - sample) * stored.sample_bytes))
            start, sample = start + spans[-1][1] + header, first
    spans.append((start, end - start))
    if any(length < 0 for _, length in spans):
        raise ValueError("the data file is cut off, or the captures are out of order")
    return spans
