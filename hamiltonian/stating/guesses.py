"""Guesses as people have them: numbers, formulas, values at given times, or functions."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from hamiltonian.arrays import Array
from hamiltonian.errors import InputError, unknown
from hamiltonian.problem import Problem
from hamiltonian.stating.data import read_data
from hamiltonian.stating.scope import Scope, as_table, dotted, located, undotted
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.measured import measured

_SAMPLES = np.linspace(0, 1, 2001)  # of a function, as shares of the interval
_SPANNING = 1e-3  # the share of it that values may stop short by, and still span it


def with_guess(problem: Problem, guess: Mapping[Any, Any], scope: Scope | None = None) -> Problem:
    """The problem with these guesses for variables, controls and unknowns, in place of its own."""
    scope, entries = scope or _scope(problem), as_table("guess", guess)
    if constants := {name: entries.pop(name) for name in problem.unknowns if name in entries}:
        problem = problem.replace(**constants)
    formulas, stated = dict(problem.model.guess), dict(problem.describe().get("guess", {}))
    for name, value in entries.items():
        y = scope.state("guess", name)
        if y not in (*problem.model.variables, *problem.model.controls):
            raise InputError(f"under guess: {unknown('variable', name, problem.variables)}")
        if _is_formula(value):
            formulas[y] = scope.read_constant(f"the guess for {name}", value, TIME)
            stated[name] = str(value)
            continue
        with located(f"the guess for {name}"):
            columns = _sampled(value, problem) if callable(value) else value
            data = read_data(name, columns, scope.independent, "monotone")
        formulas[y], stated[name] = (
            measured(data, _time(problem, data.knots)),
            f"sha256 {data.digest}",
        )
    return problem.guessing(tuple(formulas.items()), stated)


def _scope(problem: Problem) -> Scope:
    model = problem.model
    constants = dict.fromkeys([*problem.parameters, *problem.unknowns], 0)
    # A variable such as y_dot is declared as the derivative that it is, so that y' names it too.
    rates = {
        x.name for y, x in model.equations if x in model.variables and x.name == _rate_of(y.name)
    }
    roots = [name for name in problem.variables if name not in rates]
    roots += [u.name for u in model.controls if u.name not in roots]
    return Scope(roots, (), constants, {}, independent=model.independent)


def _rate_of(name: str) -> str:
    stem, order = undotted(name)
    return dotted(stem, order + 1)


def _is_formula(value: Any) -> bool:
    return isinstance(value, str | Expr) or not (callable(value) or isinstance(value, Iterable))


def _sampled(function: Callable[[Any], Any], problem: Problem) -> tuple[Array, Array]:
    """One time at a time, which serves functions of arrays too. It may be undefined at an end."""
    times, values = problem.clock.time(_SAMPLES), np.full(len(_SAMPLES), np.nan)
    for i, t in enumerate(times):
        try:
            with np.errstate(all="ignore"):
                values[i] = np.asarray(function(t), dtype=float).item()
        except (ArithmeticError, ValueError, TypeError, LookupError) as error:
            if 0 < i < len(times) - 1:
                raise InputError(
                    f"the function fails at {t:g} ({error}); it must give one number for one time"
                ) from error
    if not np.isfinite(values[1:-1]).all():
        raise InputError("the function is not finite all along the interval; give one that is")
    return times[np.isfinite(values)], values[np.isfinite(values)]


def _time(problem: Problem, knots: Array) -> Expr:
    """Values that span the whole interval stretch with it, when its ends are changed or found."""
    (first, last), (start, end) = problem.model.interval, problem.interval
    if not np.abs(knots[[0, -1]] - (start, end)).max() <= _SPANNING * (end - start) < np.inf:
        return TIME
    return sympy.Float(start) + (TIME - first) / (last - first) * (end - start)
