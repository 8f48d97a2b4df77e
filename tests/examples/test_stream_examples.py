# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples that carry a file and IP packets."""

import filecmp
import os
import subprocess
import sys
import time
from pathlib import Path

from helpers import companion, isolation
from helpers.streams import wait_until


def copy(folder, rng, size):
    """Returns the peak memory."""
    (folder / "in").write_bytes(rng.bytes(size))
    program = companion.compile_example("file_copy")
    words = [sys.executable, program, "--source", folder / "in", "--copy", folder / "out"]
    with subprocess.Popen(words) as process:
        # A forked child's own figure starts at that of this process.
        peak = 0
        while process.poll() is None:
            pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
            peak = max(peak, pages * os.sysconf("SC_PAGE_SIZE"))
            time.sleep(0.01)
    assert process.returncode == 0
    assert filecmp.cmp(folder / "in", folder / "out", shallow=False)
    return peak


def test_a_file_is_copied_exactly_in_constant_memory(tmp_path, rng):
    small = copy(tmp_path, rng, 500_001)
    assert copy(tmp_path, rng, 8_000_003) < small + 4e6


def test_an_incomplete_copy_says_so_and_does_not_get_its_name(tmp_path, rng):
    (tmp_path / "in").write_bytes(rng.bytes(50_000))
    noisy = tmp_path / "noisy.py"
    program = companion.compile_example("file_copy").read_text()
    noisy.write_text(program.replace("noise_voltage=0.01", "noise_voltage=0.1"))
    words = [sys.executable, noisy, "--source", tmp_path / "in", "--copy", tmp_path / "out"]
    done = subprocess.run(words, capture_output=True, text=True)
    kept, sent = (tmp_path / "out.part").read_bytes(), (tmp_path / "in").read_bytes()
    spans = [slice(start, start + 989) for start in range(0, 50_000, 989)]
    lacking = sum(len(sent[span]) for span in spans if kept[span] != sent[span])
    assert f"incomplete: {lacking} of 50000 bytes are missing" in done.stderr
    assert not (tmp_path / "out").exists()


def ping_across(program):
    """Does what the example's note says, in namespaces that have nothing else in them."""
    note = (companion.EXAMPLES / "ip_link.grc").read_text()
    steps = [line.split() for line in note.splitlines() if line.strip().startswith("ip ")]
    subprocess.run(["mount", "-t", "tmpfs", "none", "/run"], check=True)
    graph = companion._top_block(program)
    with companion.running(graph):
        wait_until(lambda: graph.near.is_up() and graph.far.is_up())
        for step in steps:
            subprocess.run(step, check=True)
        words = ["ping", "-c", "5", "-i", "0.2", "-w", "60", "-s", "1400", "10.77.0.2"]
        return subprocess.run(words, capture_output=True, text=True).stdout


def test_a_ping_crosses_the_link_and_returns():
    isolation.needs_interfaces()
    printed = isolation.call(ping_across, companion.compile_example("ip_link"))
    assert "1408 bytes from 10.77.0.2" in printed and "DUP" not in printed
