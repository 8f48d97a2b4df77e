"""Prints the folder, three levels under an install prefix, where Python packages belong."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1]).resolve()
searched = [Path(name).resolve() for name in [*site.getsitepackages(), site.getusersitepackages()]]
inside = [folder.relative_to(prefix) for folder in searched if folder.is_relative_to(prefix)]
usual = Path("lib", f"python{sys.version_info.major}.{sys.version_info.minor}", "site-packages")
print(
    next(
        (folder for folder in inside if folder.match("lib*/*/*") and len(folder.parts) == 3), usual
    )
)
