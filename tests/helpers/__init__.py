# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests share: oracles, channels, fixtures, and ways to run flowgraphs and commands."""

import sys
from pathlib import Path

# A process that a helper starts imports the test's module. On PYTHONPATH these folders would come
# before Python's own, and slow every import of every process.
sys.path += sorted({str(path.parent) for path in Path(__file__).parents[1].rglob("test_*.py")})
