# SPDX-License-Identifier: GPL-3.0-or-later
"""A pytest plugin that keeps the golden tests, and the kernels' tests on NEON."""

from collections import defaultdict

import pytest

GOLDEN = (
    "tests/selection/test_golden_tables.py",
    "tests/link/test_frame_format.py",
    "tests/transfer/test_repair_packets.py",
)
FEW_CASES = 3


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--all-cases", action="store_true", help="run every case of each kernel test")


def pytest_configure(config: pytest.Config) -> None:
    config.args += [str(config.rootpath / name) for name in GOLDEN if name not in config.args]


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Function]) -> None:
    kept, kernels = set(), defaultdict(list)
    for item in items:
        test = item.nodeid.partition("[")[0]
        if "vector_target" in item.fixturenames:
            if (target := item.callspec.params["vector_target"]).startswith("NEON"):
                kernels[test, target].append(item)
        elif test.startswith(GOLDEN):
            kept.add(item)
    if not kernels:
        raise pytest.UsageError("no test would run on NEON; see slm_python.vector_targets()")
    for (test, _), cases in kernels.items():
        whole = config.getoption("all_cases") or test.startswith(GOLDEN)
        kept.update(cases if whole else _spread(cases))
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = [item for item in items if item in kept]


def _spread(cases: list[pytest.Function]) -> list[pytest.Function]:
    """The middle case of each of a few equal parts."""
    return [cases[(2 * part + 1) * len(cases) // (2 * FEW_CASES)] for part in range(FEW_CASES)]
