"""Stating a problem of one's own: by a Hamiltonian, a Lagrangian, or equations.

A formula may be a SymPy expression, text or a number, and a name a Symbol or text. Symbols are
matched by name, and time is `t` unless `independent` names it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import sympy
from sympy import Expr, Symbol

from hamiltonian.equations.model import Derivation, Model
from hamiltonian.errors import InputError
from hamiltonian.mechanics.hamilton import hamiltons_equations, require_continuous
from hamiltonian.mechanics.impulses import limit_of
from hamiltonian.mechanics.lagrange import euler_lagrange, needs_euler_lagrange
from hamiltonian.mechanics.legendre import EPSILON, Kink, legendre, split
from hamiltonian.problem import Problem
from hamiltonian.stating.assembly import Requirement, build_model, build_problem
from hamiltonian.stating.complex_scope import ComplexScope, is_complex
from hamiltonian.stating.conditions import integrals_in, read_conditions
from hamiltonian.stating.control import constrained_lagrangian
from hamiltonian.stating.details import (
    Details,
    declared,
    mentioned,
    naming_independent,
    read_interval,
    scope_of,
)
from hamiltonian.stating.equations import dependent_names, equalities, table_of_rates
from hamiltonian.stating.interfaces import EquationScope
from hamiltonian.stating.isoperimetric import (
    Multipliers,
    as_minimum,
    free_ends,
    multipliers_of,
    priced,
)
from hamiltonian.stating.reduction import first_order
from hamiltonian.stating.scope import Scope, as_list
from hamiltonian.stating.smoothing import not_negative, smoothing_parameter
from hamiltonian.stating.traced import tracing

DEFAULT_EPSILON = 0.1


@tracing
def from_equations(
    equations: Sequence[Any] | Mapping[Any, Any], **details: Unpack[Details]
) -> Problem:
    """Whole equations, such as ["y'' + y = 0"], or a table in which dy/dt = equations[y].

    Or a function f(t, y) on arrays, with `variables` for their names or their count.
    """
    _refuse_constraints(details, "equations")
    kind: Any = EquationScope
    if is_complex([equations, details]):
        kind = partial(ComplexScope, real=mentioned(details.get("interval")))
    if isinstance(equations, Mapping):
        details = naming_independent(details, equations)
        table = table_of_rates(equations, details)
        scope = scope_of(details, [name.rstrip("'") for name in table], kind=kind)
        left = [scope.state("equations", name if "'" in name else f"{name}'") for name in table]
        right = [scope.read(f"the equation for {name}", rate) for name, rate in table.items()]
    else:
        equations = as_list("equations", equations)
        details = naming_independent(details, equations)
        named = {f"equation {i}": equation for i, equation in enumerate(equations, start=1)}
        pairs = [(where, pair) for where, e in named.items() for pair in equalities(where, e)]
        scope = scope_of(details, dependent_names([pair for _, pair in pairs], details), kind=kind)
        left, right = ([scope.read(where, pair[i]) for where, pair in pairs] for i in (0, 1))
    left, right = ([x for f in side for x in scope.in_parts(f)] for side in (left, right))
    field, eliminated, implicit, conserved, reported = first_order(scope, left, right)
    model = build_model(
        scope, field, details, eliminated=eliminated, conserved=conserved, reported=reported
    )
    is_kept = all(g.free_symbols.isdisjoint(field.keys() - model.variables) for g in conserved)
    if implicit and is_kept:  # no point load has changed their variables
        model = _reworked(model, implicit=tuple(implicit.items()))
    return build_problem(model, scope, equations=equations, **details)


@tracing
def from_hamiltonian(
    hamiltonian: Any, coordinates: Sequence[Any], momenta: Sequence[Any], **details: Unpack[Details]
) -> Problem:
    """dq/dt = ∂H/∂p and dp/dt = −∂H/∂q."""
    _refuse_constraints(details, "a Hamiltonian")
    scope = scope_of(details, _paired(coordinates, momenta))
    h = scope.read("the Hamiltonian", hamiltonian)
    _require_within("Hamiltonian", h, scope, scope.variables)
    require_continuous("Hamiltonian", h, set(scope.variables))
    field = hamiltons_equations(h, *_halves(scope.variables))
    model = build_model(scope, field, details, reported=list(field))
    model = replace(model, derivation=Derivation(None, h, model.equations))
    return build_problem(
        model, scope, hamiltonian=hamiltonian, coordinates=coordinates, momenta=momenta, **details
    )


@tracing
def from_lagrangian(
    lagrangian: Any,
    coordinates: Sequence[Any],
    momenta: Sequence[Any] | None = None,
    **details: Unpack[Details],
) -> Problem:
    """Make ∫ L dt stationary. The velocity of q is q' or `q_dot`, and its momentum by default p_q.

    Each term w|z|, with z linear in a velocity, becomes w(|z| + epsilon z²/2). An end where a
    coordinate has no condition is free, and so is an unknown end of the interval.
    """
    names = [str(q) for q in as_list("coordinates", coordinates)]
    details = naming_independent(details, [lagrangian], *names)
    momenta = [f"p_{q}" for q in names] if momenta is None else momenta
    scope = scope_of(details, _paired(names, momenta), velocities=[f"{q}_dot" for q in names])
    qs, ps = _halves(scope.variables)
    given = scope.read("the Lagrangian", lagrangian)
    multipliers = {} if details.get("constraints") else multipliers_of(scope, details, given)
    whole = given - priced(multipliers)
    name = "Lagrangian, or an integrand," if multipliers else "Lagrangian"
    if whole.has(*ps):
        raise InputError(f"the {name} involves a momentum; write it in the velocities")
    _require_within(name, whole, scope, (*qs, *scope.velocities))
    require_continuous(name, whole, set(qs))

    scope.definitions |= {str(v): v for v in scope.velocities}
    if details.get("constraints"):
        model = constrained_lagrangian(scope, details, given)
    elif needs_euler_lagrange(whole, scope.velocities):
        model = _by_euler_lagrange(scope, details, whole, multipliers)
    elif kinks := split(whole, scope.velocities)[1]:
        if integrals_in(scope, read_conditions(scope, details)):
            raise InputError(
                "beside a kink in a velocity, no condition may hold an integral; state the problem"
                " by dynamics, with a state for the integral"
            )
        model = _kinked(scope, details, whole, kinks)
    else:
        h = legendre(whole, scope.velocities, ps)[0]
        model = _transformed(scope, details, whole, h, multipliers)
    is_guessed = declared(details).intersection(map(str, multipliers.values()))
    if multipliers and not is_guessed:  # a guess of the user's own chooses the extremal
        model = _reworked(model, isoperimetric=as_minimum(scope, details, given, multipliers))
    return build_problem(
        model, scope, lagrangian=lagrangian, coordinates=names, momenta=momenta, **details
    )


def _by_euler_lagrange(
    scope: Scope, details: Details, lagrangian: Expr, multipliers: Multipliers
) -> Model:
    (qs, ps), vs = _halves(scope.variables), scope.velocities
    field, momenta = euler_lagrange(lagrangian, qs, vs, ps)
    energy = sum(p * v for p, v in zip(ps, vs, strict=True)) - lagrangian
    reported = scope.definitions | {str(p): p for p in momenta}
    scope.definitions = {name: f for name, f in reported.items() if name not in map(str, field)}
    natural = free_ends(scope, details, lagrangian, energy, multipliers)
    model = build_model(
        scope,
        field,
        details,
        natural=natural,
        eliminated=momenta,
        cost=lagrangian + priced(multipliers),
        reported=list(field),
    )
    model = replace(model, derivation=Derivation(None, energy, model.equations))
    return _minimising(model, scope, details, lagrangian, multipliers, momenta)


def _transformed(
    scope: Scope,
    details: Details,
    lagrangian: Expr,
    h: Expr,
    multipliers: Multipliers,
    requirements: Sequence[Requirement] = (),
) -> Model:
    qs, ps = _halves(scope.variables)
    field = hamiltons_equations(h, qs, ps)
    cost = sum(p * field[q] for q, p in zip(qs, ps, strict=True)) - h  # L, regularised
    natural = free_ends(scope, details, lagrangian, h, multipliers)
    model = build_model(
        scope,
        field,
        details,
        natural=natural,
        cost=cost + priced(multipliers),
        requirements=requirements,
        reported=list(field),
    )
    model = replace(model, derivation=Derivation(None, h, model.equations))
    return _minimising(model, scope, details, lagrangian, multipliers, {})


def _minimising(
    model: Model,
    scope: Scope,
    details: Details,
    lagrangian: Expr,
    multipliers: Multipliers,
    formulas: Mapping[Symbol, Expr],
) -> Model:
    """With a record of what is least. `formulas` give the momenta that are no variables."""
    if details.get("cost") is not None:
        return model
    assert model.derivation
    momenta = [(q, formulas.get(p, p)) for q, p in zip(*_halves(scope.variables), strict=True)]
    momenta += zip(model.reworking.integrals, multipliers.values(), strict=False)
    action = as_minimum(scope, details, lagrangian + priced(multipliers), multipliers)
    return replace(model, derivation=model.derivation._replace(action=action, momenta=(*momenta,)))


def _kinked(scope: Scope, details: Details, lagrangian: Expr, kinks: Sequence[Kink]) -> Model:
    """The regularised model, with its limit."""
    (qs, ps), vs = _halves(scope.variables), scope.velocities
    stated = [c.left - c.right for c in read_conditions(scope, details)]
    others = (*read_interval(scope, details), *stated, *scope.definitions.values())
    epsilon = smoothing_parameter(scope, (lagrangian, *others), DEFAULT_EPSILON)

    def model(h: Expr, requirements: Sequence[Requirement]) -> Model:
        built = _transformed(
            scope, details, lagrangian, h.xreplace({EPSILON: epsilon}), {}, requirements
        )
        rates, owners = dict(built.equations), dict(zip(vs, qs, strict=True))
        speeds = tuple((owners[k.velocity], rates[owners[k.velocity]] - k.at) for k in kinks)
        assert built.derivation
        return replace(built, derivation=built.derivation._replace(epsilon=epsilon, kinks=speeds))

    h, convex = legendre(lagrangian, vs, ps)
    convex = [(part.xreplace({EPSILON: epsilon}), why) for part, why in convex]
    exact = limit_of(lagrangian, vs, ps)
    unbounded = [v for v, p in zip(vs, ps, strict=True) if any(g.has(p) for g in exact.walls)]
    barred = [
        (sympy.S.NegativeOne, f"at {epsilon} = 0, {v} may be unbounded, so no condition can fix it")
        for v in unbounded
        if any(condition.has(v) for condition in stated)
    ]
    limit = replace(
        model(exact.hamiltonian, [*convex, *barred]), ridges=exact.ridges, walls=exact.walls
    )
    return replace(model(h, [not_negative(epsilon), *convex]), limit=limit)


def _reworked(model: Model, **changes: Any) -> Model:
    return replace(model, reworking=model.reworking._replace(**changes))


def _refuse_constraints(details: Details, beside: str) -> None:
    if details.get("constraints"):
        raise InputError(
            f"constraints have no meaning beside {beside}, where nothing is minimised; put"
            " equalities under conditions, or state the problem by dynamics or a Lagrangian"
        )


def _require_within(name: str, function: Expr, scope: Scope, allowed: Sequence[Symbol]) -> None:
    if others := sorted(map(str, function.free_symbols & scope.orders.keys() - {*allowed})):
        raise InputError(
            f"the {name} involves {', '.join(others)}; write it in {', '.join(map(str, allowed))}"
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
