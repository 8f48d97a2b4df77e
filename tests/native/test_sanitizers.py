# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the programs in this folder, which are built with sanitizers."""

import os
import subprocess
from pathlib import Path

PROGRAMS = Path(os.environ["GR_SLM_BUILD_DIR"], "tests")
SUPPRESSIONS = Path(__file__).with_name("thread_suppressions.txt")


def run(name, *words):
    # Older sanitizers crash on the widely randomised addresses of newer kernels.
    fixed_addresses = ["setarch", "--addr-no-randomize"]
    allowed = subprocess.run([*fixed_addresses, "true"], capture_output=True).returncode == 0
    return subprocess.run(
        [*(fixed_addresses if allowed else []), PROGRAMS / name, *words],
        env=os.environ | {"TSAN_OPTIONS": f"suppressions='{SUPPRESSIONS}'"},
        capture_output=True,
        text=True,
    )


def test_the_receiver_survives_mutated_bursts():
    done = run("mutate-bursts", "40")
    assert done.returncode == 0, done.stdout + done.stderr


def test_threads_and_setters_do_not_race():
    done = run("race-setters")
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_race_would_be_reported():
    done = run("race-setters", "on-purpose")
    assert done.returncode != 0
    assert "data race" in done.stderr
