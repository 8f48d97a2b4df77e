"""Stands in front of the real gnuradio package, so that the build tree beats any installed slm."""

import pkgutil as _pkgutil
from pathlib import Path as _Path

__path__ = _pkgutil.extend_path(__path__, __name__)  # noqa: F821

_real = next(_Path(folder, "__init__.py") for folder in __path__ if _Path(folder, "gr").is_dir())
exec(compile(_real.read_text(), _real, "exec"))
