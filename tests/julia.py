"""A pretend Julia installation, with the stand-in in place of diffeqpy."""

import os
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from hamiltonian.integration.backends import _load

PROJECT = """
[deps]
PythonCall = ""
OrdinaryDiffEq = ""
OrdinaryDiffEqDefault = ""
"""
MANIFEST = """
[[deps.PythonCall]]
version = "0.9.37"
[[deps.OrdinaryDiffEq]]
version = "7.7.0"
[[deps.OrdinaryDiffEqDefault]]
version = "2.0.0"
"""


@contextmanager
def pretend_julia(folder):
    """Yields the project's folder. Nothing of it is left behind in this process."""
    files = {
        "bin/julia": "",
        "bin/julia.exe": "",
        "site/juliacall/__init__.py": "",
        "site/juliacall-0.9.37.dist-info/METADATA": "Name: juliacall\nVersion: 0.9.37\n",
        "env/Project.toml": PROJECT,
        "env/Manifest.toml": MANIFEST,
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "bin/julia").chmod(0o755)

    def take_modules():
        _load.cache_clear()
        names = [name for name in sys.modules if name.split(".")[0] in ("diffeqpy", "juliacall")]
        return {name: sys.modules.pop(name) for name in names}

    environment = {name: value for name, value in os.environ.items() if "JULIA" not in name}
    environment |= {"PATH": str(folder / "bin"), "PYTHON_JULIAPKG_PROJECT": str(folder / "env")}
    path = [str(Path(__file__).parent / "stand_in"), str(folder / "site"), *sys.path]
    real = take_modules()
    try:
        with patch.dict(os.environ, environment, clear=True), patch.object(sys, "path", path):
            yield folder / "env"
    finally:
        take_modules()
        sys.modules.update(real)
