"""Telling the user when a file of theirs hides one of our plainly named packages."""

import sys
from importlib.util import find_spec
from pathlib import Path

# Each imports those after it.
_PACKAGES = ("figures", "shooting", "hamiltonian")


def refuse_hidden(module: str) -> None:
    """Raise unless every package that the module needs is ours. No file of the user's is run."""
    for package in _PACKAGES[_PACKAGES.index(module.partition(".")[0]) :]:
        if package in sys.modules:
            found = getattr(sys.modules[package], "__file__", None)
        else:
            found = getattr(find_spec(package), "origin", None)
        if found and not _is_ours(Path(found)):
            culprit = Path(found).parent if Path(found).stem == "__init__" else found
            raise ImportError(
                f"{culprit} hides hamshoot's own package {package!r}; rename it, and start Python"
                " again"
            )


def _is_ours(file: Path) -> bool:
    return file.stem == "__init__" and (file.parents[1] / "hamshoot" / "hiding.py").exists()
