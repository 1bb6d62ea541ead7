"""How the kernel is compiled, and kept on disk.

Array expressions and library calls make Numba slow to compile, so the kernel is written in loops.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, get_args, get_type_hints

import numba
from numba import types
from numba.core import caching, codegen, compiler, config
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from hamiltonian.symbolic.tape import Op

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}

# Numba notices a change only in a function's own file, so the cache is named after all of them.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_VERSION = hashlib.sha256(_SOURCES + repr(list(Op)).encode()).hexdigest()[:12]


class _Part(codegen.JITCodeLibrary):
    """Code that is only ever linked into an entry, and optimised there.

    Numba would also optimise and assemble it by itself, and again in each caller on the way up.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None)


class _PartCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Part(self.state.targetctx.codegen(), "part")
        return super().define_pipelines()


_INNER = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _PartCompiler}


def inner(function: F) -> F:
    """For calls from compiled code."""
    return numba.njit(function, **_INNER)


def lean(function: F) -> F:
    """The same for a function that makes no array, and so need not count references."""
    return numba.njit(function, _nrt=False, **_INNER)


def entry(function: Any, announce: Callable[[], None]) -> Any:
    """The function for calls from Python: loaded from the cache, or else announced and compiled."""
    function.__qualname__ = f"{function.__name__}_{_VERSION}"
    compiled = numba.njit(function, nogil=True, **_OPTIONS)
    with suppress(RuntimeError):  # no folder can be written to, so each process compiles
        compiled._cache = _Cache(function)
    hints = get_type_hints(function, include_extras=True)
    signature = tuple(_type(hint) for name, hint in hints.items() if name != "return")
    with (
        numba.core.event.install_listener("numba:compile", _Listener(announce)),
        global_compiler_lock,
    ):
        # The lanes are vectors already, and most other loops are too short to gain.
        usual, config.LOOP_VECTORIZE = config.LOOP_VECTORIZE, False
        try:
            compiled.compile(signature)
        finally:
            config.LOOP_VECTORIZE = usual
    compiled.disable_compile()
    return compiled


class _Cache(caching.FunctionCache):
    """Numba's own first imports all that a compilation needs, which takes a quarter of a second."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)


class _Listener(numba.core.event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce

    def on_start(self, event: Any) -> None:
        self._announce()

    def on_end(self, event: Any) -> None:
        pass


def _type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "_fields"):
        parts = map(_type, get_type_hints(hint, include_extras=True).values())
        return types.BaseTuple.from_types(list(parts), hint)
    _, element, dimensions = get_args(hint)
    return types.Array(getattr(types, element), dimensions, "C")
