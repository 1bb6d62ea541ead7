"""Stating a problem of one's own: by a Hamiltonian, a Lagrangian, or first-order equations.

A formula may be a SymPy expression, text or a number, and a name a Symbol or text. Symbols are
matched by name, and time is `t`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, Unpack

import sympy
from sympy import Expr, Symbol

from hamiltonian.equations.model import Model, Named
from hamiltonian.errors import InputError, unknown
from hamiltonian.mechanics.hamilton import hamiltons_equations, require_continuous
from hamiltonian.mechanics.legendre import EPSILON, legendre
from hamiltonian.problem import Problem
from hamiltonian.stating.scope import Scope, as_list, as_table
from hamiltonian.symbolic.calculus import TIME

DEFAULT_EPSILON = 0.1


class Details(TypedDict, total=False):
    """What the three ways of stating a problem have in common."""

    interval: Sequence[Any]  # required; its ends may involve parameters
    parameters: Mapping[Any, Any]
    # Variable: value. A value may involve the parameters and the other variables at that end.
    start: Mapping[Any, Any]
    end: Mapping[Any, Any]
    guess: Mapping[Any, Any]  # variable: number, or formula in t
    definitions: Mapping[Any, Any]  # named formulas, for use in the others; solutions report them
    cost: Any  # a running cost, to be integrated along the solution
    surfaces: Sequence[Any]  # formulas whose zeros are reported as switches, besides the kinks
    name: str


def from_equations(equations: Mapping[Any, Any], **details: Unpack[Details]) -> Problem:
    """dy/dt = equations[y]."""
    equations = as_table("equations", equations)
    scope = _scope(details, list(equations))
    field = {scope.names[y]: scope.read(f"the equation for {y}", f) for y, f in equations.items()}
    model = _model(scope, field, details, *_conditions(scope, details))
    return _problem(model, scope, equations=equations, **details)


def from_hamiltonian(
    hamiltonian: Any, coordinates: Sequence[Any], momenta: Sequence[Any], **details: Unpack[Details]
) -> Problem:
    """dq/dt = ∂H/∂p and dp/dt = −∂H/∂q."""
    scope = _scope(details, _paired(coordinates, momenta))
    h = scope.read("the Hamiltonian", hamiltonian)
    require_continuous("Hamiltonian", h, set(scope.variables))
    field = hamiltons_equations(h, *_halves(scope.variables))
    model = _model(scope, field, details, *_conditions(scope, details))
    return _problem(
        model, scope, hamiltonian=hamiltonian, coordinates=coordinates, momenta=momenta, **details
    )


def from_lagrangian(
    lagrangian: Any,
    coordinates: Sequence[Any],
    momenta: Sequence[Any] | None = None,
    **details: Unpack[Details],
) -> Problem:
    """Make ∫ L dt stationary. The velocity of q is `q_dot`, and its momentum by default `p_q`.

    Each term w|z|, with z linear in a velocity, becomes w(|z| + epsilon z²/2). An end where a
    coordinate has no condition is free.
    """
    names = [str(q) for q in as_list("coordinates", coordinates)]
    momenta = [f"p_{q}" for q in names] if momenta is None else momenta
    scope = _scope(details, _paired(names, momenta), velocities=[f"{q}_dot" for q in names])
    qs, ps = _halves(scope.variables)
    given = scope.read("the Lagrangian", lagrangian)
    if given.has(*ps):
        raise InputError("the Lagrangian involves a momentum; write it in the velocities")
    require_continuous("Lagrangian", given, set(qs))

    h, requirements = legendre(given, scope.velocities, ps)
    if requirements:
        if EPSILON in scope.variables or "epsilon" in scope.definitions:
            raise InputError("epsilon regularises the kinks, so it must be a parameter; rename it")
        scope.values.setdefault("epsilon", DEFAULT_EPSILON)
        positive = "epsilon must be positive for a Lagrangian with kinks; converge finds the limit"
        requirements.insert(0, (EPSILON - sympy.Float("1e-300"), positive))
    field = hamiltons_equations(h, qs, ps)

    start, end = _conditions(scope, details)
    if len(start) + len(end) < len(field):
        start += _natural(start, qs, ps, scope.velocities)
        end += _natural(end, qs, ps, scope.velocities)
    scope.definitions |= {str(v): v for v in scope.velocities}
    speeds = {v: field[q] for q, v in zip(qs, scope.velocities, strict=True)}
    cost = sum(p * field[q] for q, p in zip(qs, ps, strict=True)) - h  # L, regularised
    model = _model(scope, field, details, start, end, cost, speeds, tuple(requirements))
    return _problem(
        model, scope, lagrangian=lagrangian, coordinates=names, momenta=momenta, **details
    )


def _scope(details: Details, variables: Sequence[Any], velocities: Sequence[str] = ()) -> Scope:
    for key in details:
        if key not in Details.__annotations__:
            raise unknown("key", key, Details.__annotations__)
    return Scope(
        variables, velocities, details.get("parameters", {}), details.get("definitions", {})
    )


def _paired(coordinates: Any, momenta: Any) -> list[Any]:
    qs, ps = as_list("coordinates", coordinates), as_list("momenta", momenta)
    if len(qs) != len(ps):
        raise InputError(
            f"there are {len(qs)} coordinates and {len(ps)} momenta; give one for each"
        )
    return [*qs, *ps]


def _halves(variables: Sequence[Symbol]) -> tuple[Sequence[Symbol], Sequence[Symbol]]:
    return variables[: len(variables) // 2], variables[len(variables) // 2 :]


def _conditions(scope: Scope, details: Details) -> tuple[Named, Named]:
    def read(end: str, table: Any) -> Named:
        return tuple(
            (scope.state(end, name), scope.read(f"{name} under {end}", value))
            for name, value in as_table(end, table).items()
        )

    return read("start", details.get("start", {})), read("end", details.get("end", {}))


def _natural(
    given: Named, qs: Sequence[Symbol], ps: Sequence[Symbol], velocities: Sequence[Symbol]
) -> Named:
    """Zero momentum for each free coordinate, along the constraints that tie others to it."""
    tied = dict(given)
    return tuple(
        (
            p,
            -sum(r * tied[x].diff(q) for x, r in zip(qs, ps, strict=True) if x in tied)
            + sympy.S.Zero,
        )
        for q, p, v in zip(qs, ps, velocities, strict=True)
        if not tied.keys() & {q, p, v}
    )


def _model(
    scope: Scope,
    field: Mapping[Symbol, Expr],
    details: Details,
    start: Named,
    end: Named,
    cost: Expr | None = None,
    speeds: Mapping[Symbol, Expr] | None = None,
    requirements: tuple[tuple[Expr, str], ...] = (),
) -> Model:
    def in_state(expression: Expr) -> Expr:
        return expression.xreplace(speeds or {})

    if len(start) + len(end) != len(field):
        names = ", ".join(map(str, field))
        change = "add" if len(start) + len(end) < len(field) else "remove"
        raise InputError(
            f"the variables {names} need {len(field)} conditions, but start has {len(start)} and"
            f" end has {len(end)}; {change} {abs(len(field) - len(start) - len(end))}"
        )
    edges = as_list("interval", details.get("interval", ()))
    if len(edges) != 2:
        raise InputError(f"the interval must be given as [start, end]; got {edges or 'none'}")
    first, last = (scope.read_constant("the interval", edge) for edge in edges)
    if details.get("cost") is not None:
        cost = scope.read("the cost", details["cost"])

    guess = tuple(
        (
            scope.state("guess", name, velocities=False),
            scope.read_constant(f"the guess for {name}", value, TIME),
        )
        for name, value in as_table("guess", details.get("guess", {})).items()
    )
    surfaces = [scope.read("surfaces", g) for g in as_list("surfaces", details.get("surfaces", ()))]
    return Model(
        equations=tuple(field.items()),
        parameters=scope.parameters,
        interval=(first, last),
        start_conditions=tuple(in_state(y - value).xreplace({TIME: first}) for y, value in start),
        end_conditions=tuple(in_state(y - value).xreplace({TIME: last}) for y, value in end),
        guess=guess,
        running_cost=None if cost is None else in_state(cost),
        observables=tuple((name, in_state(f)) for name, f in scope.definitions.items()),
        marked=tuple(map(in_state, surfaces)),
        requirements=requirements,
    )


def _problem(model: Model, scope: Scope, name: str = "problem", **statement: Any) -> Problem:
    def as_text(entry: Any) -> Any:
        if isinstance(entry, Mapping):
            return {str(key): as_text(value) for key, value in entry.items()}
        return [as_text(item) for item in entry] if isinstance(entry, list | tuple) else str(entry)

    statement.pop("parameters", None)
    return Problem(model, scope.values, str(name), as_text(statement))
