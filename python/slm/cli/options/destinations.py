# SPDX-License-Identifier: GPL-3.0-or-later
"""Where rx and loop put the file or the stream that they receive."""

import argparse
import contextlib
import shutil
import signal
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ... import outputs
from ...link.waveforms import waveform
from ...transfer import wording
from ...transfer.collector import collector
from ...transfer.listener import listener
from ...transfer.scratch import temporary_folder
from ...transfer.streaming import stream_writer
from ..terminal import say

_STANDARD_OUTPUT = Path("/dev/fd/1")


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
    path = _STANDARD_OUTPUT if output == "-" else Path(output)
    replaces_data = outputs.holds_data(path)
    with (
        _signals_noted() as signals,
        outputs.output([path], arguments.overwrite, growing=True) as written,
    ):
        stream = stream_writer(written.files[0].fileno(), live=not arguments.iq)
        with contextlib.closing(stream):
            heard = listener(None, arguments.rate / wave.fft_len, stream)
            yield heard
        if stream.failure:
            stream.failure.filename = str(path)
        is_empty = not stream.report()["bytes"]
        if stream.failure or signals or (is_empty and (replaces_data or not heard.has_succeeded)):
            written.abandon()
        if is_empty and replaces_data:
            say(f"no bytes arrived, so {path} was left as it was")


@contextlib.contextmanager
def _signals_noted() -> Iterator[list[int]]:
    """rx ends quietly on Ctrl-C, so as to report; this tells such an end from the others."""
    signals: list[int] = []

    def note(number: int, usual: Any) -> None:
        signals.append(number)
        if callable(usual):
            usual(number, None)
        else:
            signal.signal(number, usual)
            signal.raise_signal(number)

    with outputs.signals_handled(note):
        yield signals


@contextlib.contextmanager
def _destination(output: str | None) -> Iterator[Path | None]:
    """A pipe cannot take pieces out of order, so it gets the file whole, once that is checked."""
    path = None if output is None else _STANDARD_OUTPUT if output == "-" else Path(output)
    if path is None or path.is_block_device() or not outputs.is_pipe_or_device(path):
        yield path
        return
    whole = Path(tempfile.mkdtemp(prefix="gr-slm-", dir=temporary_folder()), "received")
    try:
        yield whole
        if whole.exists():
            _pass_on(whole, path)
    finally:
        # The folder stays if it holds a file that is incomplete, or that was not passed on.
        with contextlib.suppress(OSError):
            whole.parent.rmdir()


def _pass_on(whole: Path, pipe: Path) -> None:
    try:
        with whole.open("rb") as file, outputs.output([pipe], replaces=False) as written:
            shutil.copyfileobj(file, written.files[0])
    except BrokenPipeError:
        # The reader has taken all that it wants.
        whole.unlink()
        raise
    except (OSError, KeyboardInterrupt):
        say(f"the file arrived whole, and is kept in {whole}")
        raise
    whole.unlink()
