"""Tracing one function into formulas, and checking them against it."""

import inspect
import sysconfig
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from hamiltonian.arrays import Array
from hamiltonian.errors import InputError
from hamiltonian.stating.traced_names import traceable
from hamiltonian.stating.traced_values import Traced, as_traced, formula_of, real
from hamiltonian.symbolic.calculus import symbol

# How arrays are passed, in the order of trial: flat, as by solve_ivp; as columns, as by solve_bvp;
# and an array of one as a number.
_LAYOUTS: tuple["Layout", ...] = (
    lambda array: array,
    lambda array: array.reshape(-1, 1),
    lambda array: array[0] if len(array) == 1 else array,
)
_COLUMNS = _LAYOUTS[1]
# The points of the check lie this far from a typical state. A function may be undefined at some.
_SPREADS = ((0.1, 0.9), (-1, 1), (-3, 3), (1, 3), (-0.9, -0.1), (-0.01, 0.01), (0, 0.01), (-30, 30))
_FEWEST_POINTS = 2
_AGREEMENT = 1e-8  # of a result's size. Rounding, in another order of operations, stays below it.
_CANCELLATION = 1e-12  # of the largest result: what a difference of such terms may be off by
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, and meet no round number

_CHECK_SHAPES = "It was given arrays of numbers; check their sizes, and the order of its arguments"
_WRITE_PLAINLY = (
    "Use arithmetic and NumPy's elementary functions, np.where in place of a mask, and A.toarray()"
    " for a sparse matrix that is made inside, or kept in a list or dict; give a table under data"
)

Formulas = list[Expr]
Layout = Callable[[Any], Any]
Samples = list[tuple[dict[str, Any], Array]]  # points, each with the function's results


@dataclass(frozen=True)
class Setting:
    """What a function of a problem may take, besides its arrays."""

    independent: str
    span: tuple[float, float]  # of the times to check at
    parameters: Sequence[str]
    unknowns: Sequence[str]
    data: Sequence[str]
    typical: Mapping[str, float]  # values, of the constants and variables that have one


def trace(
    what: str,
    function: Callable[..., Any],
    arrays: Mapping[str, Sequence[str]],
    setting: Setting,
    count: int | None,
    *,
    timed: bool = True,
) -> Formulas:
    """The `count` formulas of function(t, *arrays). Each array is given by its entries' names."""
    try:
        call = _Call(function, arrays, setting, timed)
        layout, samples = call.sampled(count)
        formulas = call.traced(layout)
        call.check(formulas, samples)
    except InputError as error:
        raise InputError(f"cannot trace the function for {what}: {error}") from error.__cause__
    return formulas


class _Call:
    """A function, with a meaning for each of its arguments."""

    def __init__(
        self, function: Any, arrays: Mapping[str, Sequence[str]], setting: Setting, timed: bool
    ) -> None:
        self.function, self.setting, self.arrays = function, setting, list(arrays.values())
        self.constants = [*setting.parameters, *setting.unknowns]
        self.names = [setting.independent, *self.constants, *(y for a in self.arrays for y in a)]
        self.signature = _signature(function, len(arrays) + timed)
        arguments = self.signature.parameters
        self.named = [name for name in arguments if name in (*self.constants, *setting.data)]
        rest = [name for name, p in arguments.items() if name not in self.named and _is_needed(p)]
        self.time = None
        if timed and len(rest) > len(arrays):  # odeint has it last, and calls it t
            self.time = rest.pop(rest.index("t") if "t" in rest else 0)
        self.by_array, self.spare = rest[: len(arrays)], rest[len(arrays) :]
        if len(rest) < len(arrays) or len(self.spare) > bool(self.constants):
            wanted = "t, " * timed + ", ".join(arrays)
            raise InputError(
                f"it takes ({', '.join(arguments)}); let it take ({wanted}), and then parameters,"
                " unknowns or data by the names that they are given under"
            )

    def sampled(self, count: int | None) -> tuple[Layout, Samples]:
        """The function's results on numbers, in the first layout that gives `count` of them."""
        data, errors = dict.fromkeys(self.setting.data, _some_data), []
        for layout in _LAYOUTS:
            samples = []
            for point in self._points():
                try:
                    with np.errstate(all="ignore"):
                        result = self._result(self.function, point | data, layout)
                    own = np.array([*map(real, _entries(result))])
                    if count not in (None, len(own)):
                        raise InputError(f"it returns {len(own)} values; return {count}")
                    samples += [(point, own)] if np.isfinite(own).all() else []
                except Exception as error:  # the user's code may raise anything
                    errors.append(error)
            if len(samples) >= _FEWEST_POINTS:
                return layout, samples
        if errors:
            raise _explained(errors[0], _CHECK_SHAPES) from errors[0]
        raise InputError(
            "it has no finite value at the points where its trace is checked; give a start or a"
            " guess at which it is defined"
        )

    def traced(self, layout: Layout) -> Formulas:
        values: dict[str, Any] = {name: Traced(symbol(name)) for name in self.names}
        values |= {name: partial(_traced_data, name) for name in self.setting.data}
        try:
            result = self._result(traceable(self.function), values, layout)
            return [*map(formula_of, _entries(result))]
        except Exception as error:
            raise _explained(error, _WRITE_PLAINLY) from error

    def check(self, formulas: Formulas, samples: Samples) -> None:
        """A trace misses what does not pass through its values, such as a random number."""
        modules = [dict.fromkeys(self.setting.data, _some_data), "scipy", "numpy"]
        plain = {symbol(name): symbol(f"_{i}") for i, name in enumerate(self.names)}
        renamed = [formula.xreplace(plain) for formula in formulas]  # lambdify's own way is slow
        evaluate = sympy.lambdify([*plain.values()], renamed, modules, docstring_limit=0)
        for point, own in samples:
            with np.errstate(all="ignore"):
                traced = np.array(evaluate(*map(point.get, self.names)), float)
            allowed = _AGREEMENT * abs(own) + _CANCELLATION * abs(own).max(initial=0)
            if own.shape != traced.shape or not (abs(own - traced) <= allowed).all():
                raise InputError(
                    "on numbers it gives other results than its trace; let it depend on its"
                    " arguments alone, with no random numbers, memory, try or tests of type"
                )

    def _points(self) -> Iterator[dict[str, Any]]:
        typical, (start, end) = self.setting.typical, self.setting.span
        shares = np.arange(1, 1 + len(_SPREADS) * len(self.names)) ** 2 * _GOLDEN % 1
        for (low, high), row in zip(_SPREADS, shares.reshape(len(_SPREADS), -1), strict=True):
            point = {}
            for name, share in zip(self.names, row, strict=True):
                size = typical.get(name, 0)
                if name in self.constants:
                    point[name] = (size or 1) * (1 + share / 100)
                else:
                    point[name] = size + (abs(size) or 1) * (low + share * (high - low))
            yield point | {self.setting.independent: start + row[0] * (end - start)}

    def _result(self, function: Any, values: Mapping[str, Any], layout: Layout) -> Any:
        def array(names: Sequence[str]) -> Any:
            return as_traced(np.array([values[name] for name in names]))

        setting = self.setting
        given = {
            k: layout(array(names)) for k, names in zip(self.by_array, self.arrays, strict=True)
        }
        given |= {name: values[name] for name in self.named}
        if self.time:
            time = setting.independent
            given[self.time] = array([time]) if layout is _COLUMNS else values[time]
        for name in self.spare:  # solve_bvp's p, or python-control's params
            is_p = setting.unknowns and not name.startswith("param")
            given[name] = array(setting.unknowns) if is_p else _Constants(self.constants, values)
        arguments = self.signature.parameters
        placed = [k for k in given if arguments[k].kind is arguments[k].POSITIONAL_ONLY]
        first = [given.pop(name) for name in arguments if name in placed]
        return function(*first, **given)


class _Constants(list[Any]):
    """To be unpacked, or looked up by place or by name."""

    def __init__(self, names: Sequence[str], values: Mapping[str, Any]) -> None:
        self._by_name = {name: values[name] for name in names}
        self.get = self._by_name.get
        super().__init__(self._by_name.values())

    def __getitem__(self, key: Any) -> Any:
        return self._by_name[key] if isinstance(key, str) else super().__getitem__(key)


def _signature(function: Any, count: int) -> inspect.Signature:
    """One that says nothing, as f(*args), is taken to have the usual arguments."""
    kind = inspect.Parameter
    usual = inspect.Signature([kind(f"_{i}", kind.POSITIONAL_ONLY) for i in range(count)])
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return usual
    return signature if any(map(_is_needed, signature.parameters.values())) else usual


def _is_needed(argument: inspect.Parameter) -> bool:
    gathers = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
    return argument.default is argument.empty and not gathers


def _traced_data(name: str, at: Any) -> Any:
    def one(time: Any) -> Traced:
        return Traced(sympy.Function(name, real=True)(formula_of(time)))

    return as_traced(np.frompyfunc(one, 1, 1)(np.asarray(at)))


def _some_data(at: Any) -> Any:
    """Any function serves the check, if both sides use it."""
    return 1 + np.cos(at) / 2


def _entries(result: Any) -> Iterator[Any]:
    """Of nested lists and arrays, in order."""
    if isinstance(result, np.ndarray):
        result = np.asarray(result).ravel().tolist()
    if isinstance(result, list | tuple):
        for part in result:
            yield from _entries(part)
    else:
        yield result


def _refusal_in(error: BaseException | None) -> InputError | None:
    """Ours, if it arose in the user's code. NumPy may have raised its own error from it."""
    while error and not isinstance(error, InputError):
        error = error.__cause__ or error.__context__
    return error if isinstance(error, InputError) else None


def _explained(error: Exception, advice: str) -> InputError:
    frames = traceback.extract_tb(error.__traceback__)
    ours = (str(Path(__file__).parent), sysconfig.get_path("purelib"), sysconfig.get_path("stdlib"))
    own = [frame for frame in frames if not frame.filename.startswith(ours)]
    where = f" (at `{own[-1].line:.70}`)" if own and own[-1].line else ""
    if refusal := _refusal_in(error):
        return InputError(f"{refusal}{where}")
    return InputError(f"it raised {type(error).__name__}: {error!s:.200}{where}. {advice}")
