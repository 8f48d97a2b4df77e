# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file through the SLM transmitter, a channel with echoes, noise and a frequency offset,
and the receiver. The exit status is 1 if the copy differs."""

import argparse
import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ... import outputs
from ...analysis.link.loopback import loopback
from ...link.plans import FECS, MODULATIONS
from ...link.waveforms import MAX_CANDIDATES, waveform
from ...selection.arrays import vector_target
from ..options.values import add_candidates, add_evm, add_fft_len, whole, within
from ..reports.reporting import one_in
from ..terminal import stop_on_signals

_PACKET_BYTES = 1000
_OWN_PAYLOAD_BYTES = 256_000
_NEUTRAL_EXTENSIONS = ("", ".bin", ".dat", ".out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", type=Path, metavar="FILE", help="(default: 256 kB of random bytes)")
    add("--output", type=Path, metavar="COPY", help="what arrived, with zeros for lost packets")
    add_fft_len(parser)
    add_candidates(parser, type=whole(1, MAX_CANDIDATES))
    add("--modulation", choices=MODULATIONS, default="qpsk", help="(default: qpsk)")
    add("--fec", choices=FECS, default="none", help="(default: none)")
    add_evm(parser)
    add("--snr", type=within(-20, 100), default=35, metavar="DB", help="(default: 35)")


def run(arguments: argparse.Namespace) -> int:
    wave = waveform(arguments.fft_len, arguments.candidates)
    link = loopback(wave, arguments.modulation, arguments.fec, arguments.snr, arguments.evm)
    size = wrong = 0
    with contextlib.ExitStack() as files:
        source = files.enter_context(_open_payload(arguments.file))
        copy = None
        if arguments.output:
            outputs.check_apart([arguments.output], [arguments.file] if arguments.file else [])
            stop_on_signals()
            kind = _kind_of_copy(arguments.file, source)
            [copy] = files.enter_context(outputs.output([arguments.output], kind)).files
        while packet := source.read(_PACKET_BYTES):
            arrived = link.carry(packet)
            size += len(packet)
            wrong += arrived != packet
            if copy:
                copy.write(arrived or bytes(len(packet)))

    rows = [
        ("Link", f"{arguments.modulation}, FEC {arguments.fec}, {wave.candidates} candidates"),
        ("Vector instructions", vector_target()),
        ("Channel", f"3 paths, {link.OFFSET} carriers off, {arguments.snr:g} dB SNR"),
        *_papr_rows(link),
        *(
            [("EVM", f"{link.evm_db:.1f} dB, noise included")]
            if arguments.evm and link.delivered
            else []
        ),
        ("Index errors", f"{link.index_errors:,} in {link.symbols:,} symbols"),
        ("Packets delivered", f"{link.delivered:,} of {link.sent:,}"),
        ("Copy", "DIFFERS; try a higher --snr" if wrong else f"identical, {size:,} bytes"),
    ]
    width = max(len(name) for name, _ in rows)
    print("\n".join(f"{name:{width}}  {text}" for name, text in rows))
    return int(wrong > 0)


def _open_payload(path: Path | None) -> BinaryIO:
    if path is None:
        return io.BytesIO(np.random.default_rng(0).bytes(_OWN_PAYLOAD_BYTES))
    return path.open("rb")


def _kind_of_copy(original: Path | None, source: BinaryIO) -> outputs.file_kind:
    """A copy may hold any bytes, so it is known by its extension, or as a copy of this payload."""

    def matches(path: Path) -> bool:
        extension = path.suffix.lower()
        if extension in _NEUTRAL_EXTENSIONS or (original and extension == original.suffix.lower()):
            return True
        if not source.seekable():
            return False
        try:
            with path.open("rb") as old:
                while packet := source.read(_PACKET_BYTES):
                    if old.read(_PACKET_BYTES) not in (packet, bytes(len(packet))):
                        return False
                return not old.read(1)
        finally:
            source.seek(0)

    return outputs.file_kind("an earlier copy", matches)


def _papr_rows(link: loopback) -> Iterator[tuple[str, str]]:
    both = link.plain_peaks, link.peaks
    levels = {one_in(1e-3): [peaks.exceeded_by(1e-3) for peaks in both]}
    if link.peaks.total:
        levels["highest"] = [peaks.level_of_rank(1) for peaks in both]
    for name, (before, after) in levels.items():
        if np.isfinite([before, after]).all():
            yield f"PAPR at 4x, {name}", f"{before:.1f} dB before, {after:.1f} dB after"
