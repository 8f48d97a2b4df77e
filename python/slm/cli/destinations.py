# SPDX-License-Identifier: GPL-3.0-or-later
"""Where rx and loop put the file or the stream that they receive."""

import argparse
import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..link.waveforms import waveform
from ..transfer import wording
from ..transfer.collector import collector
from ..transfer.listener import listener
from ..transfer.streaming import stream_writer
from .running import say


def listener_with_output(
    arguments: argparse.Namespace, wave: waveform
) -> contextlib.AbstractContextManager[listener]:
    return (_streaming if arguments.stream else _collecting)(arguments, wave)


@contextlib.contextmanager
def _collecting(arguments: argparse.Namespace, wave: waveform) -> Iterator[listener]:
    with _destination(arguments.output) as path:
        file = None if path is None else collector(path, arguments.overwrite)
        try:
            yield listener(file, arguments.rate / wave.fft_len)
        except (ValueError, OSError):
            if file and file.share is not None:
                say("\n".join(wording.file_lines(file.report())))
            raise
        finally:
            if file:
                file.close()


@contextlib.contextmanager
def _streaming(arguments: argparse.Namespace, wave: waveform) -> Iterator[listener]:
    output = arguments.output
    if output is None:
        raise ValueError("--stream needs --output; give - for standard output")
    if output != "-" and Path(output).is_file() and not arguments.overwrite:
        raise ValueError(f"{output} exists; name another file, or allow it with --overwrite")
    flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
    descriptor = os.dup(1) if output == "-" else os.open(output, flags, 0o666)
    try:
        with contextlib.closing(stream_writer(descriptor, live=not arguments.iq)) as stream:
            yield listener(None, arguments.rate / wave.fft_len, stream)
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def _destination(output: str | None) -> Iterator[Path | None]:
    """A pipe cannot take pieces out of order, so it gets the file whole, once that is checked."""
    if output is None:
        yield None
    elif output != "-" and not (Path(output).is_fifo() or Path(output).is_char_device()):
        yield Path(output)
    else:
        whole = Path(tempfile.mkdtemp(prefix="gr-slm-"), "received")
        try:
            yield whole
            if whole.exists():
                with whole.open("rb") as file, contextlib.ExitStack() as stack:
                    pipe = None if output == "-" else stack.enter_context(Path(output).open("wb"))
                    shutil.copyfileobj(file, pipe or sys.stdout.buffer)
        finally:
            whole.unlink(missing_ok=True)
            # The folder stays if it holds an incomplete file.
            with contextlib.suppress(OSError):
                whole.parent.rmdir()
