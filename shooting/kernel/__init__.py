"""The compiled engine: tapes, elements, blocks and error estimates.

Numba compiles it once for all problems. The functions of `entries.py` are this package's
attributes, and Numba is imported only when one of them is first asked for.
"""

import sys
import threading
from importlib import import_module
from inspect import isfunction
from pathlib import Path
from typing import Any

from hamiltonian import deadline

_LOADING = threading.Lock()
_MODULES = {path.stem for path in Path(__file__).parent.glob("*.py")}


def __getattr__(name: str) -> Any:
    if name.startswith("_") or name in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with deadline.excused(), _LOADING:
        if name not in globals():
            globals()[name] = _loaded(name)
    return globals()[name]


def _loaded(name: str) -> Any:
    """If one has to be compiled, all are, so that users wait only once."""
    entries, jit = (import_module(f"{__name__}.{module}") for module in ("entries", "jit"))
    compiling = threading.Event()

    def announce() -> None:
        if not compiling.is_set():
            compiling.set()
            print("Compiling the solver, once; this can take a minute.", file=sys.stderr)

    wanted = jit.entry(getattr(entries, name), announce)
    for other, function in vars(entries).items() if compiling.is_set() else ():
        if isfunction(function) and other != name and other not in globals():
            globals()[other] = jit.entry(function, announce)
    return wanted
