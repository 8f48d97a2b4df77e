# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the manual's samples, and holds its links and lists against the tree."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import slm
from gnuradio.slm import cli
from gnuradio.slm.link.training import training_steps
from helpers import isolation
from helpers.companion import ROOT
from helpers.format_oracle import MODES
from helpers.streams import wait_until

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHORTER = {
    "link": ["--packets", "4", "--size", "200"],
    "ccdf": ["--symbols", "500"],
    "paper": ["--symbols", "1000"],
}
# These would take as long to start as to run.
IN_THIS_PROCESS = {*SHORTER, "analyze", "codebook", "fit", "reduce"}


def samples(page, language):
    return re.findall(rf"(?ms)^ *```{language}\n(.*?)^ *```", page.read_text())


def each_page_with(language):
    pages = [page for page in PAGES if samples(page, language)]
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


def page_text(name):
    return (ROOT / "docs" / name).read_text()


@pytest.fixture
def folder(tmp_path, rng):
    """Holds the files that the samples name."""
    (tmp_path / "file.bin").write_bytes(rng.bytes(20_000))
    slm.codebook(64, 4).save(tmp_path / "book.json")
    for suffix in ("", "2"):
        sent = slm.transmit([rng.bytes(500) for _ in range(4)], slm.waveform(), interpolation=4)
        sent.tofile(tmp_path / f"input{suffix}.cf32")
        slm.amplifier.rapp()(sent).astype(np.complex64).tofile(tmp_path / f"output{suffix}.cf32")
    (sent.view(np.float32) * 32767).astype("<i2").tofile(tmp_path / "capture.ci16")
    return tmp_path


def run(words, folder):
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, f"{words}\n{done.stdout}{done.stderr}"


def run_on_virtual_radios(rx, tx, folder):
    """An endless pattern gets an end, and the transmitter waits for a slow receiver."""
    isolation.needs(*(words[words.index("--radio") + 1] for words in (rx, tx)))
    air = f"air={folder / 'air'}"
    rx = [*rx, "--virtual", "--device", air, "--timeout", "100"]
    tx = [*tx, "--virtual", "--device", f"{air},lockstep=1"]
    tx += ["--count", "20"] if {"--pattern", "--ab"} & set(tx) else []
    inside = ["env", "--chdir", folder]
    with isolation.started(*inside, *rx) as listener:
        wait_until(lambda: "listening" in listener.errors() or listener.poll() is not None)
        assert listener.poll() is None, listener.errors()
        sender = isolation.run(*inside, *tx)
        assert sender.returncode == 0, sender.errors()
        assert listener.wait(isolation.PATIENCE) == 0, listener.errors()


@each_page_with("sh")
@pytest.mark.filterwarnings("ignore:.*past its data")
def test_the_commands_run(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    for sample in samples(page, "sh"):
        lines = [shlex.split(line, comments=True) for line in sample.splitlines()]
        if "loop" in lines[0]:
            isolation.needs("usrp")
            for words in lines:
                virtual = ["--virtual", "--device", f"air={folder / 'air'},lockstep=1"]
                done = isolation.run("env", "--chdir", folder, *words, *virtual, "--overwrite")
                assert done.returncode == 0, done.errors()
            continue
        if "--radio" in lines[0]:
            run_on_virtual_radios(*lines, folder)
            continue
        for program, command, *rest in lines:
            if program == "gr-slm" and command in IN_THIS_PROCESS:
                assert cli.main([command, *rest, *SHORTER.get(command, [])]) == 0
            else:
                program = ROOT / program if program.startswith("scripts/") else program
                run([program, command, *rest], folder)


@each_page_with("python")
def test_the_python_samples_run(page, folder):
    run([sys.executable, "-c", "".join(samples(page, "python"))], folder)


@each_page_with("cpp")
def test_the_cpp_samples_build_and_run(page, tmp_path):
    library = next(Path(os.environ["GR_SLM_BUILD_DIR"]).glob("**/libgnuradio-slm.so"))
    for sample in samples(page, "cpp"):
        (tmp_path / "sample.cc").write_text(sample)
        flags = ["-std=c++17", f"-I{ROOT / 'include'}", f"-Wl,-rpath,{library.parent}"]
        run(["c++", *flags, "sample.cc", library], tmp_path)
        run(["./a.out"], tmp_path)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_and_path_leads_somewhere(page):
    text = page.read_text()
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
    folders = "bench|examples|include|lib|python|scripts|tests"
    for path in re.findall(rf"(?<![\w/-])(?:{folders})/[\w./-]*\w", text):
        assert (ROOT / path).exists()


def test_the_readme_lists_every_page():
    assert [page for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_every_block_command_and_name_is_listed():
    blocks, commands = page_text("blocks.md"), page_text("commands.md")
    for path in (ROOT / "grc").glob("*.yml"):
        assert f"| {yaml.safe_load(path.read_text())['label']} |" in blocks
    for command in cli.COMMANDS:
        assert f"`gr-slm {command}`" in commands
    for name in slm.__all__:
        assert re.search(rf"slm\.{name}\b", blocks + page_text("api.md"))


def test_the_frame_format_has_the_true_tables():
    page = ROOT / "docs/frame-format.md"
    [phases] = samples(page, "text")
    carriers = np.delete(np.arange(-26, 27), 26)
    assert phases.split() == list(map(str, training_steps(64, carriers)))

    waves = [slm.waveform(candidates=count) for count in (8, 256)]
    rows = {"Header": [wave.header for wave in waves]}
    rows |= {" ".join(mode): [wave.mode(*mode) for wave in waves] for mode in MODES}
    for name, plans in rows.items():
        cells = [", ".join(map(str, plan.layout.reserved)) or "None" for plan in plans]
        unlisted = cells == ["None", "None"] and f"\n| {name} |" not in page.read_text()
        assert unlisted or f"| {name} | {' | '.join(cells)} |" in page.read_text()
