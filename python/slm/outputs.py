# SPDX-License-Identifier: GPL-3.0-or-later
"""The one way to open an output. An old file stays as it is until its successor is complete."""

import contextlib
import errno
import io
import itertools
import json
import os
import shutil
import signal
import stat
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

Name = str | os.PathLike[str]

_MOST_JSON_BYTES = 64 * 2**20
_MOST_NAME_BYTES = 255
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)


class file_kind(NamedTuple):
    """What an output may replace. `name` completes the sentence "It is not ..."."""

    name: str
    matches: Callable[[Path], bool]


def json_format(path: Path) -> str:
    """The "format" field of a JSON file, or "" if there is none."""
    with path.open("rb") as file, contextlib.suppress(ValueError, RecursionError):
        fields = json.loads(file.read(_MOST_JSON_BYTES))
        if isinstance(fields, dict):
            return str(fields.get("format", ""))
    return ""


def check(path: Path, replaces: file_kind | bool) -> None:
    """Raises unless `path` can be written. `replaces` is a kind of file, or --overwrite."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder; name a file in a folder that exists")
    if is_pipe_or_device(path):
        return
    if not path.exists():
        folder = Path(os.path.realpath(path)).parent
        if not folder.is_dir():
            raise ValueError(f"{path}: name a file in a folder that exists")
        if not os.access(folder, os.W_OK):
            raise ValueError(f"{path}: its folder cannot be written; name a file in another")
    elif not replaces:
        raise ValueError(f"{path} exists; name another file, or allow it with --overwrite")
    elif not os.access(path, os.W_OK):
        raise ValueError(f"{path} is read-only; name another file, or change its permissions")
    elif isinstance(replaces, file_kind) and holds_data(path) and not replaces.matches(path):
        raise ValueError(
            f"{path} exists, and is not {replaces.name}; name another file, or remove it first"
        )


def check_apart(targets: Iterable[Name | int], inputs: Iterable[Name | int] = ()) -> None:
    """Raises if a target is an input or another target. A number is an open descriptor."""
    read = {_identity(source) for source in inputs}
    written: dict[object, Name] = {}
    for target in targets:
        if (identity := _identity(target)) is None:
            continue
        name = "standard output" if isinstance(target, int) else target
        if identity in read:
            raise ValueError(f"{name} is an input; write to another file")
        if identity in written:
            raise ValueError(f"{written[identity]} and {name} are one file; name different files")
        written[identity] = name


def save(path: Name, content: bytes, replaces: file_kind | bool) -> None:
    """Writes all of `content`, or nothing."""
    target = Path(path)
    # A pipe may wait for its reader for ever, so Ctrl-C must work there.
    guard = contextlib.nullcontext() if is_pipe_or_device(target) else signals_deferred()
    with guard, output([target], replaces) as written:
        written.files[0].write(content)


def is_pipe_or_device(path: Path) -> bool:
    """Names such as /dev/stdout count, as whoever opened them has decided what they replace."""
    return _descriptor_named(path) is not None or (
        path.exists() and not path.is_file() and not path.is_dir()
    )


def holds_data(path: Path) -> bool:
    return not is_pipe_or_device(path) and path.is_file() and path.stat().st_size > 0


class output_file(io.FileIO):
    """Unbuffered, so a reader can follow it. A write is whole, or raises with the file's name."""

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[os.write(self.fileno(), rest) :]
        except OSError as error:
            error.filename = str(self.name)
            raise
        return len(data)


class output:
    """A context that opens `files`, one for each of `paths`. They succeed or fail together.

    Each is written as NAME.part.EXT, and gets its name when the context ends without an exception
    or a call of `abandon`. Recordings and streams are `growing`: they have their name from the
    start if that replaces no data, and what they hold is kept after a failure.
    """

    def __init__(
        self, paths: Sequence[Path], replaces: file_kind | bool, growing: bool = False
    ) -> None:
        check_apart(paths)
        for path in paths:
            check(path, replaces)
        self.files: list[output_file] = []
        self._paths, self._growing, self._abandoned = paths, growing, False
        self._old = [path for path in paths if holds_data(path)]
        #: The ordinary files among `files`, with the path that each is for.
        self._targets: dict[output_file, Path] = {}
        self._created: list[output_file] = []

    def abandon(self) -> None:
        self._abandoned = True

    def __enter__(self) -> "output":
        try:
            self._open()
        except BaseException as error:
            self.__exit__(type(error))
            raise
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with signals_deferred(), contextlib.ExitStack() as stack:
            for file in self.files:
                stack.enter_context(file)
            if failure or self._abandoned:
                self._give_up()
                return
            parts = {file: path for file, path in self._targets.items() if file.name != path}
            try:
                for file in parts:
                    # Some file systems report a full disk only now.
                    os.fsync(file.fileno())
                for file, path in parts.items():
                    replace(Path(file.name), path)
                    del self._targets[file]
            except OSError:
                self._give_up()
                raise

    def _open(self) -> None:
        number = next(
            number
            for number in itertools.count(1)
            if not any(os.path.lexists(_part_name(path, number)) for path in self._paths)
        )
        for path in self._paths:
            if is_pipe_or_device(path):
                self.files.append(_open_pipe_or_device(path))
                continue
            with signals_deferred():
                self._open_ordinary(path, number)

    def _open_ordinary(self, path: Path, number: int) -> None:
        if not self._old and path.exists():
            # An empty file, as from mktemp, may be held open by whoever made it.
            file = output_file(path, "w")
        else:
            if self._old or not self._growing:
                file = create_part(path, number)
            else:
                file = output_file(os.path.realpath(path), "x")
                file.name = path
            self._created.append(file)
        self.files.append(file)
        self._targets[file] = path

    def _give_up(self) -> None:
        if self._growing and all(os.fstat(file.fileno()).st_size for file in self._targets):
            if self._old and self._targets:
                kept = " and ".join(str(file.name) for file in self._targets)
                warnings.warn(
                    f"{self._old[0]} was left as it was; the new data is in {kept}", stacklevel=1
                )
            return
        for file in self._targets:
            if file in self._created:
                Path(file.name).resolve().unlink(missing_ok=True)
            else:
                file.truncate(0)


def _open_pipe_or_device(path: Path) -> output_file:
    descriptor = _descriptor_named(path)
    # Opening /dev/stdout anew would empty a file that the shell appends to.
    file = output_file(path if descriptor is None else os.dup(descriptor), "w")
    file.name = path
    return file


def create_part(path: Path, number: int = 1, keeps_extension: bool = True) -> output_file:
    """A new file with the permissions of `path`. What an earlier attempt kept is left alone."""
    mode = 0o600 if path.exists() else 0o666
    for attempt in itertools.count(number):
        with contextlib.suppress(FileExistsError):
            name = _part_name(path, attempt, keeps_extension)
            part = output_file(name, "x+", opener=lambda name, flags: os.open(name, flags, mode))
            break
    # There may be no old file, and some file systems have no permissions.
    with contextlib.suppress(OSError):
        shutil.copystat(path, part.name)
        os.utime(part.name)
    return part


def replace(part: Path, path: Path) -> None:
    """Gives `path` the content of `part`. Symbolic links and the old file's owner stay."""
    target = Path(os.path.realpath(path))
    try:
        if target.exists():
            old, new = target.stat(), part.stat()
            if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
                os.chown(part, old.st_uid, old.st_gid)
        part.replace(target)
    except OSError as error:
        # The folder or the file is another user's, or the file is mounted into a container.
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EINVAL, errno.EBUSY, errno.EXDEV):
            raise
        with signals_deferred():
            _copy_over(part, target)
    # Where both names are one file already, renaming does nothing.
    part.unlink(missing_ok=True)


@contextlib.contextmanager
def signals_deferred() -> Iterator[None]:
    """Ctrl-C and its like take effect only after this context."""
    arrived: list[int] = []
    try:
        with signals_handled(lambda number, _usual: arrived.append(number)):
            yield
    finally:
        for number in arrived:
            signal.raise_signal(number)


@contextlib.contextmanager
def signals_handled(handler: Callable[[int, Any], None]) -> Iterator[None]:
    """`handler` gets each signal that would stop the program, with its usual handler."""
    is_main = threading.current_thread() is threading.main_thread()
    usual = {int(number): signal.getsignal(number) for number in _STOP_SIGNALS if is_main}
    with contextlib.ExitStack() as stack:
        for number, before in usual.items():
            if before not in (None, signal.SIG_IGN):
                stack.callback(signal.signal, number, before)
                signal.signal(number, lambda number, _frame: handler(number, usual[number]))
        yield


def _part_name(path: Path, number: int, keeps_extension: bool = True) -> Path:
    """NAME.part.EXT, then NAME.2.part.EXT, ..., as the extension names a recording's format.

    A part lies beside the file that `path` links to, if that folder can be written.
    """
    folder = (Path(os.path.realpath(path)) if path.is_symlink() else path).parent
    if not os.access(folder, os.W_OK):
        folder = Path(tempfile.gettempdir())
    extension = path.suffix if keeps_extension and len(path.suffix) < 16 else ""
    ending = f"{'' if number == 1 else f'.{number}'}.part{extension}"
    stem = os.fsencode(path.name.removesuffix(extension))
    return folder / (os.fsdecode(stem[: _MOST_NAME_BYTES - len(os.fsencode(ending))]) + ending)


def _copy_over(part: Path, target: Path) -> None:
    """The space is reserved first, so that a full disk changes nothing."""
    old_size, new_size = target.stat().st_size, part.stat().st_size
    with part.open("rb") as source, output_file(target, "r+") as file:
        try:
            if new_size:
                os.posix_fallocate(file.fileno(), 0, new_size)
        except OSError as error:
            file.truncate(old_size)
            error.filename = str(target)
            raise
        shutil.copyfileobj(source, file)
        file.truncate()


def _descriptor_named(path: Path) -> int | None:
    """1 for /dev/stdout, /dev/fd/1 and links to them."""
    # Linux follows at most 40 links.
    for _ in range(40):
        if path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _identity(file: Name | int) -> object:
    """Equal for all names of one file. None for a pipe or device, which may well be shared."""
    try:
        found = os.fstat(file) if isinstance(file, int) else Path(file).stat()
    except OSError:
        return None if isinstance(file, int) else os.path.realpath(file)
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None
