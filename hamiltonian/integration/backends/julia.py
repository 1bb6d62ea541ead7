"""Loading diffeqpy only where that cannot prompt or download.

Importing `diffeqpy.ode` offers to install Julia if there is none on PATH, and installs whatever
Julia packages it misses. So the installation is first checked by reading files alone.
"""

import contextlib
import importlib
import json
import os
import shutil
import sys
import tomllib
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hamiltonian.errors import BackendUnavailableError

_PACKAGES = ("PythonCall", "OrdinaryDiffEq", "OrdinaryDiffEqDefault")
_SET_UP = 'run `python -c "from diffeqpy import ode"` once'


def load_ode() -> Any:
    """The Julia module OrdinaryDiffEq."""
    if "diffeqpy.ode" not in sys.modules:
        for name, value in _environment().items():
            os.environ.setdefault(name, value)
    try:
        with contextlib.redirect_stdout(sys.stderr):  # standard output is for results
            importlib.import_module("diffeqpy.ode")
    except Exception as error:
        reason = str(error).partition("\n")[0]
        raise _unavailable(f"Julia did not start ({reason})", _SET_UP) from error
    return sys.modules["diffeqpy.ode"]  # the import puts the Julia module in its place


def quiet(ode: Any) -> dict[str, Any]:
    """The keywords that keep `solve` from logging a warning for each shot that diverges."""
    if not (hasattr(ode, "DEVerbosity") and hasattr(ode, "SciMLLogging")):
        # OrdinaryDiffEq 6 takes a boolean. 7 refuses one, but before 7.4 exports nothing else.
        return {"verbose": False} if ode.seval("pkgversion(OrdinaryDiffEq).major") < 7 else {}
    return {"verbose": ode.DEVerbosity(getattr(ode.SciMLLogging, "None")())}


def _environment() -> dict[str, str]:
    """The settings that pin diffeqpy to a complete installation."""
    julia = shutil.which("julia")
    if not (julia and find_spec("diffeqpy") and find_spec("juliacall")):
        raise _unavailable(
            "diffeqpy is not installed" if julia else "there is no julia on PATH",
            f"install Julia 1.10.3 or later and hamshoot's extra `julia`, then {_SET_UP}",
        )
    project = _project()
    if not _is_complete(project):
        raise _unavailable(f"the Julia packages in {project} are missing or outdated", _SET_UP)
    with contextlib.suppress(OSError, ValueError, KeyError):
        julia = json.loads((project / "pyjuliapkg" / "meta.json").read_text())["executable"]
    return {
        # Together these two bypass the resolver, which would download.
        "PYTHON_JULIACALL_EXE": os.environ.get("PYTHON_JULIAPKG_EXE") or str(julia),
        "PYTHON_JULIACALL_PROJECT": str(project),
        "PYTHON_JULIAPKG_OFFLINE": "yes",
        "JULIA_PKG_OFFLINE": "true",
        "PYTHON_JULIACALL_THREADS": "1",
        "PYTHON_JULIACALL_STARTUP_FILE": "no",
    }


def _project() -> Path:
    """The Julia project that juliacall would use."""
    env = os.environ
    if named := env.get("PYTHON_JULIACALL_PROJECT") or env.get("PYTHON_JULIAPKG_PROJECT"):
        return Path(named)
    if prefix := (sys.prefix if sys.prefix != sys.base_prefix else env.get("CONDA_PREFIX")):
        return Path(prefix, "julia_env")
    depot = env.get("JULIA_DEPOT_PATH", "").split(os.pathsep)[0] or Path.home() / ".julia"
    return Path(depot, "environments", "pyjuliapkg")


def _is_complete(project: Path) -> bool:
    try:
        declared, resolved = (
            tomllib.loads((project / name).read_text(encoding="utf-8"))["deps"]
            for name in ("Project.toml", "Manifest.toml")
        )
        bridge = resolved["PythonCall"][0]["version"] == metadata.version("juliacall")
    except (OSError, ValueError, LookupError, metadata.PackageNotFoundError):
        return False
    return bridge and all(name in declared and name in resolved for name in _PACKAGES)


def _unavailable(reason: str, remedy: str) -> BackendUnavailableError:
    return BackendUnavailableError(
        f"the back end 'diffeqpy' cannot run: {reason}; {remedy}, or choose the back end scipy"
    )
