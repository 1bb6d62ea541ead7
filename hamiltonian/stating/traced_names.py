"""A copy of a user's function, in which what insists on floats takes traced values too.

np.zeros(n) cannot hold a formula, math.sin cannot take one, and a sparse matrix cannot multiply
one. So the copy finds stand-ins under those names. The function and its modules stay as they are.
"""

import builtins
import sys
from collections.abc import Callable
from copy import copy
from functools import partial, reduce
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from hamiltonian.stating.traced_values import TracedArray, as_traced, elementary, is_traced

_LIBRARIES = frozenset({"numpy", "scipy", "sympy", *sys.stdlib_module_names})
_MODULES = ("math", "numpy", "numpy.linalg", "scipy", "scipy.linalg")
_MAKERS = (np.zeros, np.ones, np.empty, np.full, np.eye, np.identity)
_MAKERS += (np.zeros_like, np.ones_like, np.empty_like, np.full_like)  # type: ignore[assignment]
_CONVERTERS = (np.array, np.asarray, np.asanyarray)


def traceable(function: Callable[..., Any]) -> Callable[..., Any]:
    """The copy. The user's other functions that it names are copied with it."""
    return _Copier().stand_in(function, is_called=True)


class _Copier:
    def __init__(self) -> None:
        self._copies: dict[int, Any] = {}  # by id, since functions may name each other

    def stand_in(self, value: Any, *, is_called: bool = False) -> Any:
        sparse = sys.modules.get("scipy.sparse")  # whoever holds such a matrix has loaded it
        if id(value) in self._copies:
            return self._copies[id(value)]
        if sparse and sparse.issparse(value):
            return value.toarray().view(_Matrix if sparse.isspmatrix(value) else _Dense)
        if isinstance(value, ModuleType):
            return _Module(value) if value.__name__ in _MODULES else value
        if isinstance(value, partial):
            named = {name: self.stand_in(each) for name, each in value.keywords.items()}
            return partial(self.stand_in(value.func), *map(self.stand_in, value.args), **named)
        if isinstance(value, MethodType) and _is_users(type(value.__self__)):
            return MethodType(self.stand_in(value.__func__), self._object(value.__self__))
        if isinstance(value, FunctionType) and _is_users(value):
            return self._function(value)
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return self.stand_in(value.py_func)
        if is_called and _is_users(type(value)):
            return self.stand_in(value.__call__)
        return _library_function(value)

    def _function(self, function: FunctionType) -> FunctionType:
        names = _BUILTINS | function.__globals__
        cells = tuple(CellType() for _ in function.__closure__ or ())
        new = self._copies[id(function)] = FunctionType(function.__code__, names, closure=cells)
        for name in _names_in(function.__code__) & function.__globals__.keys():
            names[name] = self.stand_in(names[name])
        for cell, old in zip(cells, function.__closure__ or (), strict=True):
            if old != CellType():  # it has a value
                cell.cell_contents = self.stand_in(old.cell_contents)
        new.__defaults__ = tuple(map(self.stand_in, function.__defaults__ or ()))
        new.__kwdefaults__ = {
            k: self.stand_in(v) for k, v in (function.__kwdefaults__ or {}).items()
        }
        return new

    def _object(self, owner: Any) -> Any:
        """The owner of a method, with stand-ins for its other methods and its attributes."""
        if id(owner) in self._copies or not hasattr(owner, "__dict__"):
            return self._copies.get(id(owner), owner)
        new = self._copies[id(owner)] = copy(owner)
        for kind in filter(_is_users, reversed(type(owner).__mro__)):
            for name, method in vars(kind).items():
                if isinstance(method, FunctionType):
                    vars(new)[name] = MethodType(self.stand_in(method), new)
        vars(new).update({name: self.stand_in(value) for name, value in vars(owner).items()})
        return new


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return _Copier().stand_in(getattr(self._module, name))


class _Dense(np.ndarray):
    """In place of a sparse array."""

    def toarray(self) -> np.ndarray:
        return np.asarray(self)

    def __matmul__(self, other: Any) -> Any:
        return _like(self, other, self.toarray() @ as_traced(np.asarray(other)))

    dot = __matmul__  # type: ignore[assignment]


class _Matrix(_Dense):
    """In place of a sparse matrix, whose * is a matrix product."""

    def __mul__(self, other: Any) -> Any:
        return self @ other if np.ndim(other) else self.__rmul__(other)

    def __rmul__(self, other: Any) -> Any:
        return other @ self.toarray() if np.ndim(other) else (other * self.toarray()).view(_Matrix)


def _like(matrix: _Dense, other: Any, product: Any) -> Any:
    return product.view(type(matrix)) if isinstance(other, _Dense) else product


class _Float(float):
    dtype = np.dtype(float)  # so that it still serves as one

    def __new__(cls, value: Any = 0.0) -> Any:
        return np.asarray(value).item() if is_traced(value) else float(value)


def _extreme(name: str) -> Callable[..., Any]:
    def extreme(*values: Any, **options: Any) -> Any:
        items = list(values[0] if len(values) == 1 else values)
        if is_traced(items) and not options:
            return reduce(elementary(name), items)
        return getattr(builtins, name)(items, **options)

    return extreme


_BUILTINS: dict[str, Any] = {"float": _Float, "max": _extreme("max"), "min": _extreme("min")}


def _library_function(value: Any) -> Any:
    if any(value is maker for maker in _MAKERS):
        return partial(_made, value)
    if any(value is converter for converter in _CONVERTERS):
        return partial(_converted, value)
    home = str(getattr(value, "__module__", "")) if callable(value) else ""
    if home.startswith("scipy.linalg") and value.__name__ in ("solve", "inv", "det"):
        return _Dispatched(getattr(np.linalg, value.__name__))
    if home == "math":
        return lambda *x: (elementary(value.__name__) if is_traced(x) else value)(*x)
    if isinstance(value, np.ufunc | type(np.where)):
        return _Dispatched(value)
    return value


class _Dispatched:
    """A NumPy function that also finds traced values inside lists, as in np.linalg.norm([x, y])."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def __getattr__(self, name: str) -> Any:
        return getattr(self._function, name)

    def __call__(self, *args: Any, **options: Any) -> Any:
        name = self._function.__name__
        if not (name.endswith("stack") or name in ("concatenate", "block", "select")):
            args = tuple(_converted(np.asarray, a) if is_traced(a) else a for a in args)
        return as_traced(self._function(*args, **options))


def _made(maker: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """An array of floats is one that formulas may be put in."""
    if is_traced(args[1:]):
        return as_traced(maker(*args, **options | {"dtype": object}))
    array = np.asarray(maker(*args, **options))
    return array.astype(object).view(TracedArray) if array.dtype.kind in "fO" else array


def _converted(converter: Callable[..., Any], value: Any, *args: Any, **options: Any) -> Any:
    if is_traced(value):
        return as_traced(converter(value, **options | {"dtype": object}))
    return _made(converter, value, *args, **options)


def _is_users(thing: Any) -> bool:
    return str(thing.__module__).partition(".")[0] not in _LIBRARIES


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)
