# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the batches of a long measurement on all cores, with a progress bar."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

T = TypeVar("T")
R = TypeVar("R")

MAX_WORKERS = 256


def all_cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, MAX_WORKERS)


def ordered_map(work: Callable[[T], R], batches: Iterable[T], workers: int) -> Iterator[R]:
    """Results come in order, so sums round alike for any `workers`. Few batches wait in memory.

    Threads are enough: the core, NumPy and SciPy release the interpreter lock while they work.
    """
    pool = ThreadPoolExecutor(workers)
    running: deque[Future[R]] = deque()
    try:
        for batch in batches:
            running.append(pool.submit(work, batch))
            if len(running) > 2 * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def generator(seed: int, *batch: int) -> np.random.Generator:
    """The random numbers of one batch, whichever worker takes it."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=batch))


def progress(title: str, total: int | None, steps: Iterable[Any] | None = None) -> Any:
    """A bar on standard error, if that is a terminal and the run takes over a second."""
    shape = "{l_bar}{bar}| {elapsed}<{remaining}" if total else None
    return tqdm(
        steps,
        desc=title,
        total=total,
        bar_format=shape,
        unit_scale=True,
        disable=None,
        leave=False,
        delay=1,
    )
