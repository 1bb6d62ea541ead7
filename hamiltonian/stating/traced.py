"""Problems stated by functions on arrays, as users of SciPy have them.

Each function is traced once into formulas, and arrays become tables by name. From there on the
problem is like any other, and holds no trace of Python: it can be pickled, and described in files.
"""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from numbers import Integral
from typing import Any

import numpy as np
import sympy

from hamiltonian.errors import InputError
from hamiltonian.problem import Problem
from hamiltonian.stating.complex_scope import is_complex
from hamiltonian.stating.expressions import as_expression
from hamiltonian.stating.scope import MAX_VARIABLES, as_list, as_table
from hamiltonian.stating.traced_calls import Setting, trace
from hamiltonian.stating.traced_values import COMPLEX_AS_TEXT

# For each way to state a problem: the key that names its variables, and their letter by default.
_KINDS = {
    "equations": ("variables", "y"),
    "dynamics": ("variables", "x"),
    "hamiltonian": ("coordinates", "q"),
    "lagrangian": ("coordinates", "q"),
}
_FUNCTIONS = (*_KINDS, "cost", "end_cost", "conditions")

Arguments = dict[str, Any]


def tracing(build: Callable[..., Problem]) -> Callable[..., Problem]:
    """Let `from_equations` or one of its kin take functions and arrays too."""
    signature = inspect.signature(build)
    kind = next(iter(signature.parameters))

    @wraps(build)
    def building(*args: Any, **named: Any) -> Problem:
        # Conditions and the like are read several times, which a generator would not survive.
        named = {key: list(x) if isinstance(x, Iterator) else x for key, x in named.items()}
        given = dict(zip(signature.parameters, args, strict=False)) | named
        if not any(_is_function(given.get(key)) for key in _FUNCTIONS):
            return build(*args, **named)
        signature.bind_partial(*args, **named)  # raises as the call would
        if is_complex(formulas := _in_formulas(kind, given)):
            raise InputError(f"a function is traced on real numbers only; {COMPLEX_AS_TEXT}")
        return build(**formulas)

    return building


def _in_formulas(kind: str, given: Arguments) -> Arguments:
    names = _variables(kind, given)
    for end in given.keys() & {"start", "end"}:
        given[end] = _values(end, given[end], names)
    given["interval"] = edges = as_list("interval", given.get("interval", ()))
    if len(edges) != 2:
        raise InputError(f"the interval must be given as [start, end]; got {edges or 'none'}")
    if not isinstance(given.get("unknowns", {}), Mapping | None):
        guesses = np.ravel(given["unknowns"]).tolist()
        given["unknowns"] = dict(zip(_numbered("p", len(guesses)), guesses, strict=True))
    if given.get("guess") is not None:
        given["guess"] = _guesses(given["guess"], names)

    state = {_KINDS[kind][1]: names}
    arrays, setting = state | _second_array(kind, given, names), _setting(given)
    if _is_function(given.get(kind)) and kind in ("equations", "dynamics"):
        rates = trace(f"the {kind}", given[kind], arrays, setting, len(names))
        given[kind] = dict(zip(names, rates, strict=True))
    for key in ("hamiltonian", "lagrangian", "cost", "end_cost"):
        if _is_function(given.get(key)):
            taken = state if key == "end_cost" else arrays
            (given[key],) = trace(f"the {key}", given[key], taken, setting, 1)
    if _is_function(given.get("conditions")):
        given["conditions"] = _conditions(given["conditions"], names, edges, setting)
    return given


def _variables(kind: str, given: Arguments) -> list[str]:
    """Their names: given, counted, or as many as the arrays of values have entries."""
    key, letter = _KINDS[kind]
    stated, table = given.pop(key, None), given.get(kind)
    if key == "variables" and not _is_function(table):
        if not isinstance(table, Mapping) or stated is not None or "'" in "".join(map(str, table)):
            raise InputError(
                f"a function takes the variables as an array, so the {kind} must be a function too,"
                " or a table of first derivatives whose keys name the variables"
            )
        return list(map(str, table))
    if stated is None:
        guess: Any = given.get("guess")
        guess = guess[1] if _is_mesh_and_values(guess) else guess
        values: list[Any] = [given.get("start"), given.get("end"), guess]
        sized = filter(_is_array, values)
        stated = next(map(len, sized), 1 if np.isscalar(given.get("start")) else None)
    if stated is None:
        raise InputError(
            f"say how many {key} there are, as {key}=2, or name them, as {key}=['x', 'v']"
        )
    names = _named(key, stated, letter)
    if key == "coordinates":
        given[key] = names
    return names


def _second_array(kind: str, given: Arguments, names: list[str]) -> dict[str, list[str]]:
    """The controls, momenta or velocities."""
    if kind == "dynamics":
        given["controls"] = controls = _controls(given.get("controls"))
        parts = (
            c.get("components", ()) if isinstance(c, Mapping) else [u] for u, c in controls.items()
        )
        inputs = [str(u) for each in parts for u in as_list("components", each)]
        return {"u": inputs} if inputs else {}
    if kind == "hamiltonian":
        momenta = given.get("momenta")
        given["momenta"] = _named(
            "momenta", [f"p_{q}" for q in names] if momenta is None else momenta, "p"
        )
        return {"p": given["momenta"]}
    return {"v": [f"{q}_dot" for q in names]} if kind == "lagrangian" else {}


def _controls(controls: Any) -> dict[str, Any]:
    """From a table, a count of free ones, or bounds as scipy.optimize has them."""
    if isinstance(controls, Mapping | None):
        return as_table("controls", controls or {})
    if isinstance(controls, Integral):
        return dict.fromkeys(_named("controls", controls, "u"), "free")
    pairs = as_list("controls", controls)
    if not all(_is_array(pair) and len(pair) == 2 for pair in pairs):
        raise InputError(
            "controls must be a table, a count, or a pair of bounds for each, as [(-1, 1)];"
            f" got {controls!r:.80}"
        )
    bounds = [["-inf" if a is None else a, "inf" if b is None else b] for a, b in pairs]
    return dict(zip(_numbered("u", len(bounds)), bounds, strict=True))


def _values(key: str, values: Any, names: list[str]) -> Any:
    """An array by name, without the entries that None or NaN leave free. One number serves all."""
    if isinstance(values, Mapping | None):
        return values or {}
    entries = _one_each(key, values, names).items()
    return {y: v for y, v in entries if not (v is None or (isinstance(v, float) and math.isnan(v)))}


def _guesses(guess: Any, names: list[str]) -> Any:
    """From numbers, from a function of time, or from a mesh and a row for each, as in solve_bvp."""
    if isinstance(guess, Mapping):
        return guess
    if _is_function(guess):
        return {y: lambda t, i=i: np.ravel(guess(t))[i] for i, y in enumerate(names)}
    if _is_mesh_and_values(guess):
        return {y: (guess[0], row) for y, row in _one_each("guess", guess[1], names).items()}
    rows = _one_each("guess", guess, names)
    if any(map(_is_array, rows.values())):
        raise InputError(
            "a guess with a row for each variable needs its times; give guess=(t, rows)"
        )
    return rows


def _conditions(
    function: Callable[..., Any], names: list[str], edges: Sequence[Any], setting: Setting
) -> list[str]:
    """From residuals in the variables at the two ends, as in solve_bvp."""
    ends = {
        end: [f"{y}({edge})" for y in names] for end, edge in zip(("ya", "yb"), edges, strict=True)
    }
    typical = {
        k: setting.typical.get(y, 0) for ys in ends.values() for k, y in zip(ys, names, strict=True)
    }
    setting = replace(setting, typical=typical | dict(setting.typical))
    residuals = trace("the conditions", function, ends, setting, None, timed=False)
    return [f"{residual} = 0" for residual in residuals]


def _setting(given: Arguments) -> Setting:
    parameters, unknowns, data, *tables = (
        as_table(key, given.get(key) or {})
        for key in ("parameters", "unknowns", "data", "guess", "end", "start")
    )
    typical: dict[str, float] = {}
    for table in (parameters, unknowns, *tables):
        for name, entry in table.items():
            if isinstance(entry, Mapping):
                entry = entry.get("guess", entry.get("min"))
            elif _is_array(entry) and len(entry) == 2 and _is_array(entry[1]):  # times and values
                entry = entry[1][len(entry[1]) // 2]
            if (value := _number(entry, typical)) is not None:
                typical[name] = value
    start, end = (_number(edge, typical) for edge in given["interval"])
    start = (0 if end is None else end - 1) if start is None else start
    span = start, start + 1 if end is None else end
    independent = str(given.get("independent", "t"))
    return Setting(independent, span, list(parameters), list(unknowns), list(data), typical)


def _number(entry: Any, known: Mapping[str, float]) -> float | None:
    """Its value, if it has a finite one yet. What is wrong with it is reported later."""
    with suppress(InputError):
        return float(as_expression(entry, {name: sympy.Float(x) for name, x in known.items()}))
    return None


def _named(key: str, stated: Any, letter: str) -> list[str]:
    if not isinstance(stated, Integral):
        return [str(name) for name in as_list(key, stated)]
    if not 0 < int(stated) <= MAX_VARIABLES:
        raise InputError(f"a problem has 1 to {MAX_VARIABLES} {key}; got {stated}")
    return _numbered(letter, int(stated))


def _numbered(letter: str, count: int) -> list[str]:
    """y[0] is y0."""
    return [f"{letter}{i}" for i in range(count)]


def _one_each(key: str, values: Any, names: list[str]) -> dict[str, Any]:
    entries = values.tolist() if isinstance(values, np.ndarray) else values
    entries = list(entries) if _is_array(entries) else [entries] * len(names)
    if len(entries) != len(names):
        raise InputError(
            f"{key} has {len(entries)} entries for {len(names)} variables; give one for each"
            + ", with None where it is free" * (key != "guess")
        )
    return dict(zip(names, entries, strict=True))


def _is_function(value: Any) -> bool:
    return callable(value) and not isinstance(value, sympy.Basic)


def _is_array(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_mesh_and_values(guess: Any) -> bool:
    is_pair = isinstance(guess, list | tuple) and len(guess) == 2 and _is_array(guess[1])
    return is_pair and len(guess[1]) > 0 and _is_array(guess[1][0])
