"""Hamiltonian shooting: `import hamshoot as hs` gives every public name.

The names are listed once, in `__init__.pyi`, where editors and type checkers see them. Each is
loaded when it is first used, so that the import itself costs nothing.
"""

import ast as _ast
from importlib import import_module as _import_module
from pathlib import Path as _Path

from hamshoot.hiding import refuse_hidden as _refuse_hidden

_HOMES = {
    alias.name: line.module
    for line in _ast.parse(_Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(line, _ast.ImportFrom)
    for alias in line.names
}

__all__ = sorted(name for name in _HOMES if not name.startswith("_"))


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'hamshoot' has no attribute {name!r}")
    _refuse_hidden(_HOMES[name])
    globals()[name] = getattr(_import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
