# SPDX-License-Identifier: GPL-3.0-or-later
"""Every way of writing a file, against every accident. The commands run in this process."""

import contextlib
import itertools
import os
import resource
import shutil
import signal
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
import sigmf
from gnuradio import slm
from gnuradio.slm import cli, outputs
from gnuradio.slm.cli.reports import reporting
from gnuradio.slm.recordings import open_recording
from gnuradio.slm.recordings.writer import write_recording
from gnuradio.slm.transfer.listener import listener
from helpers import oracle
from helpers.streams import wait_until

pytestmark = pytest.mark.filterwarnings("ignore:.*was left as it was")

PAYLOAD = np.random.default_rng(3).bytes(9000)
NOBODY = 65534


class case(NamedTuple):
    #: With {i} for the input, and {o} for the output.
    words: str
    input: str
    output: str

    def line(self, input=None, output=None):
        return self.words.format(i=input or self.input, o=output or self.output)

    @property
    def files(self):
        """What it writes; the last holds the data."""
        data = [self.output.replace("-meta", "-data")] if self.output.endswith("-meta") else []
        return [Path(name) for name in (self.output, *data)]

    @property
    def asks(self):
        return "--overwrite" in self.words

    @property
    def grows(self):
        return self.words.startswith(("tx", "rx --stream", "reduce"))


CASES = {
    "demo": case("demo {i} --output {o}", "in.bin", "out.txt"),
    "codebook": case("codebook {i} --symbols 100 --save {o}", "book.json", "out.json"),
    "fit": case("fit x.npy {i} --order 1 --taps 3 --save {o}", "y.sigmf-meta", "out.json"),
    "analyze": case("analyze {i} --output {o}", "y.sigmf-meta", "out.csv"),
    "reduce": case("reduce {i} --evm -20 -o {o} --overwrite", "y.sigmf-meta", "out.cf32"),
    "ccdf": case("ccdf --symbols 200 --codebook {i} --output {o}", "book.json", "out.json"),
    "link": case(
        "link --packets 2 --snr 20 --backoff 9 --schemes clip --amplifier {i} --output {o}",
        "model.json",
        "out.json",
    ),
    **{
        kind: case("ccdf --symbols 200 --codebook {i} --plot {o}", "book.json", f"out.{kind}")
        for kind in ("png", "svg", "pdf")
    },
    "raw": case("tx {i} --iq {o} --overwrite", "in.bin", "out.cf32"),
    "pair": case("tx {i} --iq {o} --overwrite", "in.bin", "out.sigmf-meta"),
    "archive": case("tx {i} --iq {o} --overwrite", "in.bin", "out.sigmf"),
    "file": case("rx --iq {i} -o {o} --overwrite", "file.sigmf-meta", "out.txt"),
    "stream": case("rx --stream --iq {i} -o {o} --overwrite", "stream.sigmf-meta", "out.txt"),
}
RECORDINGS = ("raw", "pair", "archive")


def each(names=CASES, but=()):
    names = [name for name in names if name not in but]
    return pytest.mark.parametrize("case", [CASES[name] for name in names], ids=names)


@contextlib.contextmanager
def signals_restored():
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT
    with contextlib.ExitStack() as stack:
        for number in numbers:
            stack.callback(signal.signal, number, signal.getsignal(number))
        signal.signal(signal.SIGINT, signal.default_int_handler)
        yield


def run(line):
    with signals_restored():
        return cli.main(line.split())


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "in.bin").write_bytes(PAYLOAD)
    slm.codebook(64, 8).save(folder / "book.json")
    slm.amplifier.memory_polynomial([[1, 0, -0.1]]).save(folder / "model.json")
    samples = oracle.noise(np.random.default_rng(4), (1, 5000)).ravel()
    np.save(folder / "x.npy", samples)
    write_recording(folder / "y.sigmf-meta", [samples / 2], None, 1e6)
    for name, flag in (("file", ""), ("stream", "--stream")):
        assert run(f"tx {flag} {folder}/in.bin --iq {folder}/{name}.sigmf-meta") == 0
    return folder


@pytest.fixture(autouse=True)
def folder(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    # What a plot shows is tested elsewhere, and takes long to draw.
    report = reporting.report
    monkeypatch.setattr(reporting, "report", lambda *parts: report(*parts[:-1], lambda _: None))


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def with_old_output(case):
    """Of the output's own kind, and unlike what the next run writes."""
    assert run(case.line()) == 0
    for path in case.files:
        data = path.read_bytes()
        path.write_bytes(bytes(len(data)) if case.words.startswith("demo") else data + b"\n")
    return contents()


@contextlib.contextmanager
def disk_full_at(size):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def before_call(monkeypatch, owner, name, number, action):
    usual, calls = getattr(owner, name), itertools.count(1)

    def wrapped(*arguments, **more):
        if next(calls) == number:
            action()
        return usual(*arguments, **more)

    monkeypatch.setattr(owner, name, wrapped)


def midway(monkeypatch, case, action):
    if case.words.startswith("rx"):
        before_call(monkeypatch, listener, "hear", 5, action)
    else:
        before_call(monkeypatch, outputs.output_file, "write", 5, action)


def assert_is_the_beginning(case, name):
    """Of what a whole run writes, and readable without a warning."""
    if case.words.startswith("rx"):
        kept = Path(name).read_bytes()
        assert 0 < len(kept) < len(PAYLOAD) and PAYLOAD.startswith(kept)
        return
    whole = np.fromfile("file.sigmf-data", np.complex64)
    kept = open_recording(name).read(10**6)
    assert 1000 < len(kept) < len(whole)
    assert np.array_equal(kept, whole[: len(kept)])
    if "sigmf" in name:
        assert np.array_equal(sigmf.fromfile(name).read_samples(), kept)
    if name.endswith(".sigmf"):
        listing = subprocess.run(["tar", "tf", name], capture_output=True, text=True, check=True)
        assert (len(listing.stdout.splitlines()), listing.stderr) == (3, "")


@each()
def test_a_second_run_replaces_the_first_through_a_link_and_keeps_its_permissions(case):
    old = with_old_output(case)
    Path("far").mkdir()
    for path in case.files:
        path.rename("far" / path).chmod(0o640)
        path.symlink_to("far" / path)
    assert run(case.line()) == 0
    for path in case.files:
        assert path.is_symlink() and path.read_bytes() != old[path]
        assert path.stat().st_mode & 0o777 == 0o640
    assert set(contents()) == {*old, *("far" / path for path in case.files)}


@each()
def test_a_typo_in_the_outputs_name_spares_a_file_of_another_kind(case, refusal):
    case.files[-1].write_text("thesis")
    before = contents()
    with signals_restored():
        said = refusal(*case.line().replace("--overwrite", "").split())
    assert ("--overwrite" if case.asks else "remove it first") in said
    assert contents() == before


@pytest.mark.parametrize(
    "line",
    [
        "ccdf --symbols 200 --output book.json",
        "paper --symbols 2000 --output model.json",
        "codebook --symbols 100 --save model.json",
        "codebook --symbols 100 --save out.json",
        "fit x.npy x.npy --order 1 --save book.json",
    ],
)
def test_our_own_kinds_of_json_are_told_apart(line):
    before = with_old_output(CASES["ccdf"])
    assert run(line) == 2
    assert contents() == before


def test_scripts_that_reuse_one_name_keep_working():
    Path("in.txt").write_text("other bytes")
    for line in (
        "demo in.bin --output copy.bin",
        "demo in.txt --output copy.bin",
        "demo in.txt --output copy.txt",
        "demo in.txt --output copy.txt --snr 0",
        "ccdf --symbols 200 --output results.json --output results.csv",
        "analyze x.npy --output results.json --output results.csv --output results.csv",
    ):
        assert run(line) == int("--snr" in line)
    assert Path("copy.bin").read_text() == "other bytes"
    assert "gr-slm analyze" in Path("results.json").read_text()


@each()
@pytest.mark.parametrize("has_old", [False, True], ids=["new", "old"])
def test_a_typo_in_the_inputs_name_changes_nothing(case, has_old):
    before = with_old_output(case) if has_old else contents()
    assert run(case.line(input=f"typo-{case.input}")) == 2
    assert contents() == before


@each(["file", "stream"])
@pytest.mark.parametrize("has_old", [False, True], ids=["new", "old"])
def test_hearing_nothing_changes_nothing(case, has_old):
    before = with_old_output(case) if has_old else contents()
    assert run(case.line(input="x.npy")) == 1
    assert contents() == before


@each()
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_output_that_is_linked_to_an_input_is_refused(case, link, capsys):
    link(case.input.replace("-meta", "-data"), case.files[-1])
    before = contents()
    assert run(case.line()) == 2
    assert "is an input" in capsys.readouterr().err
    assert contents() == before


@pytest.mark.parametrize(
    ("line", "descriptor", "redirected"),
    [
        ("rx --stream --iq stream.sigmf-meta -o stream.sigmf-data --overwrite", None, None),
        ("rx --iq file.sigmf-data -o file.sigmf-meta --overwrite", None, None),
        ("rx --iq file -o file.sigmf-data --overwrite", None, None),
        ("rx --iq named.sigmf-meta -o in.bin --overwrite", None, None),
        ("tx file.sigmf-data --iq file.sigmf-meta --overwrite", None, None),
        ("tx file.sigmf-meta --iq file --format sigmf --overwrite", None, None),
        ("tx - --iq in.bin --overwrite", 0, "in.bin"),
        ("tx - --stream --iq file.sigmf-meta --overwrite", 0, "file.sigmf-data"),
        ("rx --iq - -o file.sigmf-data --overwrite", 0, "file.sigmf-data"),
        ("demo /dev/stdin --output in.bin", 0, "in.bin"),
        ("tx in.bin --iq -", 1, "in.bin"),
        ("rx --iq file.sigmf-meta -o -", 1, "file.sigmf-data"),
    ],
)
def test_an_input_under_another_name_is_refused(line, descriptor, redirected, capsys):
    described = Path("y.sigmf-meta").read_text()
    named = described.replace('"core:version"', '"core:dataset": "in.bin", "core:version"')
    Path("named.sigmf-meta").write_text(named)
    before = contents()
    with redirection(descriptor, redirected) if redirected else contextlib.nullcontext():
        assert run(line) == 2
    assert "is an input" in capsys.readouterr().err
    assert contents() == before


@contextlib.contextmanager
def redirection(descriptor, name):
    usual = os.dup(descriptor)
    with Path(name).open("ab" if descriptor else "rb") as file:
        os.dup2(file.fileno(), descriptor)
    try:
        yield
    finally:
        os.dup2(usual, descriptor)
        os.close(usual)


@pytest.mark.parametrize(
    "line",
    [
        "fit x.npy x.npy --save a.json --output ../work/a.json",
        "fit x.npy x.npy --save a.png --plot a.png",
        "ccdf --output a.json --plot link.png",
    ],
)
def test_two_outputs_of_one_name_are_refused(line, refusal):
    Path("link.png").symlink_to("a.json")
    before = contents()
    assert "name different files" in refusal(*line.split())
    assert contents() == before


@each()
@pytest.mark.parametrize("has_old", [False, True], ids=["new", "old"])
def test_a_disk_that_is_full_from_the_start_changes_nothing(case, has_old, capsys):
    before = with_old_output(case) if has_old else contents()
    with disk_full_at(0 if case.grows else 50):
        assert run(case.line()) == 2
    last = capsys.readouterr().err.splitlines()[-1]
    assert "out." in last and "free some space" in last
    assert contents() == before


@each([*RECORDINGS, "stream"])
@pytest.mark.parametrize("accident", ["full disk", signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("has_old", [False, True], ids=["new", "old"])
def test_what_was_recorded_is_kept_and_replaces_nothing(
    case, accident, has_old, monkeypatch, recwarn
):
    before = with_old_output(case) if has_old else contents()
    if accident == "full disk":
        with disk_full_at(5001 if case.words.startswith("rx") else 100_001):
            assert run(case.line()) == 2
    else:
        midway(monkeypatch, case, lambda: signal.raise_signal(accident))
        run(case.line())
    kept = case.output.replace(".", ".part.") if has_old else case.output
    assert before.items() <= contents().items()
    assert len(contents()) == len(before) + len(case.files)
    assert_is_the_beginning(case, kept)
    warned = [str(each.message) for each in recwarn if each.category is UserWarning]
    assert len(warned) == has_old and all(kept in message for message in warned)


@each(["demo", "file"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_half_a_copy_replaces_nothing(case, number, monkeypatch):
    before = with_old_output(case)
    midway(monkeypatch, case, lambda: signal.raise_signal(number))
    assert run(case.line()) in (1, 130)
    after = contents()
    after.pop(Path("out.txt.part"), None)
    assert after == before


@each(but=[*RECORDINGS, "stream", "demo", "file"])
def test_ctrl_c_while_a_result_is_written_leaves_it_whole(case, monkeypatch):
    before = with_old_output(case)
    interrupt = partial(signal.raise_signal, signal.SIGINT)
    before_call(monkeypatch, outputs.output_file, "write", 1, interrupt)
    assert run(case.line()) == 130
    assert set(contents()) == set(before)
    assert len(case.files[0].read_bytes()) == pytest.approx(len(before[case.files[0]]) - 1, abs=8)


@each(["raw", "pair", "stream"])
def test_a_new_output_can_be_followed_as_it_grows(case, monkeypatch):
    sizes = []

    def look():
        wait_until(lambda: case.files[-1].stat().st_size)
        sizes.append(case.files[-1].stat().st_size)

    midway(monkeypatch, case, look)
    assert run(case.line()) == 0
    assert 0 < sizes[0] < case.files[-1].stat().st_size


@each(but=["pair", "archive"])
def test_a_pipe_gets_what_a_file_would(case):
    assert run(case.line()) == 0
    expected = case.files[0].rename("expected").read_bytes()
    os.mkfifo(case.output)
    with subprocess.Popen(["cp", case.output, "piped"]):
        assert run(case.line().replace("--overwrite", "")) == 0
    # Plots hold the time.
    assert Path("piped").read_bytes()[:200] == expected[:200]
    assert Path("piped").stat().st_size == pytest.approx(len(expected), abs=8)
    assert case.files[0].is_fifo()


@each(["demo", "codebook", "raw", "file", "stream"])
def test_standard_output_is_appended_to_under_any_name(case):
    assert run(case.line()) == 0
    Path("log").write_text("earlier")
    with redirection(1, "log"):
        assert run(case.line(output="/dev/stdout")) == 0
    assert Path("log").read_bytes() == b"earlier" + case.files[0].read_bytes()


def test_a_received_file_outlasts_a_full_standard_output(capsys):
    with redirection(1, "/dev/full"):
        assert run(CASES["file"].line(output="-")) == 2
    kept = capsys.readouterr().err.split("is kept in ")[1].splitlines()[0]
    assert Path(kept).read_bytes() == PAYLOAD


@pytest.mark.parametrize("name", ["book.json", "model.json"])
def test_the_library_saves_as_the_commands_do(name):
    load = slm.codebook.load if name == "book.json" else slm.amplifier.load
    saved, before = load(name), contents()
    with pytest.raises(ValueError, match="remove it first"):
        saved.save("in.bin")
    with disk_full_at(20), pytest.raises(OSError, match="too large"):
        saved.save(name)
    assert contents() == before
    with tempfile.NamedTemporaryFile() as held_open:
        saved.save(held_open.name)
        assert held_open.read() == before[Path(name)]
    longest = "é" * 125 + ".json"
    saved.save(longest)
    saved.save(longest)
    assert contents() == before | {Path(longest): before[Path(name)]}


@contextlib.contextmanager
def as_an_ordinary_user():
    """Root may write anything. It stays the saved user, so that this process can return to it."""
    if os.getuid() != 0:
        yield
        return
    try:
        os.setresuid(NOBODY, NOBODY, 0)
    except OSError:
        pytest.skip("this container has no user but root")
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)


def test_the_permissions_of_files_and_folders_are_obeyed(monkeypatch):
    # pytest's own folders are closed to other users.
    with tempfile.TemporaryDirectory(dir="/tmp") as folder, monkeypatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(tempfile, "tempdir", folder)
        Path("locked").mkdir()
        for name, mode in (("locked/open", 0o666), ("shared", 0o666), ("read-only", 0o444)):
            Path(name).write_text("an old text")
            Path(name).chmod(mode)
        Path("locked").chmod(0o555)
        Path().chmod(0o777)
        before = contents()
        with as_an_ordinary_user():
            outputs.save("locked/open", b"new", True)
            outputs.save("shared", b"new", True)
            for name, cause in (("read-only", "is read-only"), ("locked/new", "its folder")):
                with pytest.raises(ValueError, match=cause):
                    outputs.save(name, b"new", True)
        assert contents() == before | {Path("locked/open"): b"new", Path("shared"): b"new"}
        assert Path("shared").stat().st_uid == os.getuid()
