"""Guesses for the user's functions, carried over to the variables of a reworked model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from hamiltonian.equations.model import Model
from hamiltonian.equations.reworking import PARTS
from hamiltonian.errors import InputError, unknown
from hamiltonian.problem import Problem
from hamiltonian.stating.complex_scope import ComplexScope
from hamiltonian.stating.guesses import with_guess
from hamiltonian.stating.notation import on_one_line
from hamiltonian.stating.scope import Scope, as_table, dotted
from hamiltonian.symbolic.calculus import TIME, gradient, symbol
from hamiltonian.symbolic.complex_parts import parts


def guessed(problem: Problem, guess: Mapping[Any, Any], scope: Scope | None = None) -> Problem:
    """As `with_guess`, for any problem."""
    model, entries = problem.model, as_table("guess", guess)
    reworking = model.reworking
    if not (reworking.reported or reworking.complex):
        return with_guess(problem, guess, scope)
    sought = {*problem.unknowns, *reworking.joined(problem.unknowns)}
    problem = problem.replace(**{name: entries.pop(name) for name in sought & entries.keys()})
    constants = reworking.joined({**problem.parameters, **problem.unknowns})
    scope = scope or ComplexScope(["_"], (), constants, {}, independent=model.independent)

    shapes: dict[str, Expr] = {}
    stated = dict(problem.describe().get("guess", {}))
    for key, value in entries.items():
        found, stated[key] = _shapes(problem, scope, key, value)
        shapes |= found
    formulas = dict(model.guess)
    for name in (name for name in model.reported if name in shapes):
        formulas |= _carried_over(model.reported[name], shapes[name], model, formulas)
    return problem.guessing(tuple(formulas.items()), stated)


def _shapes(problem: Problem, scope: Scope, key: str, value: Any) -> tuple[dict[str, Expr], str]:
    """One guess as a formula for each real function that it is for, and as it is described."""
    reworking, reported = problem.model.reworking, problem.reported
    stem = (spelt := on_one_line(key, reported)).rstrip("'")
    name = dotted(stem, len(spelt) - len(stem)) if stem != spelt else stem
    names = [name + part for part in PARTS] if name in reworking.complex else [name]
    if names[0] not in reported:
        known = reworking.joined(dict.fromkeys(reported, 0))
        raise InputError(f"under guess: {unknown('variable', key, known)}")
    if isinstance(value, str | Expr) or np.isscalar(value):
        real, imaginary = parts(scope.read_constant(f"the guess for {key}", value, TIME))
        if len(names) == 1 and imaginary != 0:
            raise InputError(f"the guess for {key} is complex, and the problem is not")
        return dict(zip(names, (real, imaginary), strict=False)), str(value)
    values = _in_parts(value) if len(names) == 2 else [value]
    tables = {name: _tabulated(problem, name, x) for name, x in zip(names, values, strict=True)}
    return {name: f for name, (f, _) in tables.items()}, " ".join(d for _, d in tables.values())


def _carried_over(
    formula: Expr, shape: Expr, model: Model, known: Mapping[Any, Expr]
) -> dict[Any, Expr]:
    """The guess for the variable that took a function's place. An eliminated one needs none."""
    own = set(model.reported.values())
    if formula in model.variables:
        return {formula: shape}
    others = {y: known.get(y, sympy.S.Zero) for y in model.variables}
    slopes = gradient(formula, set(model.variables) - own)
    for y in (y for y in model.variables if y in slopes and not slopes[y].has(y)):
        rest = formula.xreplace(others | {y: sympy.S.Zero})
        return {y: (shape - rest) / slopes[y].xreplace(others)}
    return {}


def _in_parts(value: Any) -> list[Any]:
    """Of a function, or of a pair of columns. A table from a file is real."""
    if callable(value):
        return [lambda t: np.real(value(t)), lambda t: np.imag(value(t))]
    if isinstance(value, Mapping) or len(value) != 2:
        return [value, 0]
    return [(value[0], part(value[1])) for part in (np.real, np.imag)]


def _tabulated(problem: Problem, name: str, value: Any) -> tuple[Expr, str]:
    """The formula and the description that a guess gets in a plain problem on the same interval."""
    y, model = symbol(name), problem.model
    plain = Model(
        ((y, sympy.S.Zero),),
        model.parameters,
        model.interval,
        (y,),
        (),
        unknowns=model.unknowns,
        independent=model.independent,
    )
    values = dict(zip(map(str, model.parameters), problem.values, strict=True))
    found = with_guess(type(problem)(plain, values), {name: value})
    return dict(found.model.guess)[y], found.describe()["guess"][name]
