"""Stating a problem of one's own: by a Hamiltonian, a Lagrangian, or equations.

A formula may be a SymPy expression, text or a number, and a name a Symbol or text. Symbols are
matched by name, and time is `t` unless `independent` names it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import sympy
from sympy import Expr, Symbol

from hamiltonian.equations.model import Derivation, Model
from hamiltonian.errors import InputError
from hamiltonian.mechanics.hamilton import hamiltons_equations, require_continuous
from hamiltonian.mechanics.impulses import limit_of
from hamiltonian.mechanics.lagrange import euler_lagrange, needs_euler_lagrange
from hamiltonian.mechanics.legendre import EPSILON, Kink, legendre, split
from hamiltonian.mechanics.transversality import Condition, natural_conditions
from hamiltonian.problem import Problem
from hamiltonian.stating.assembly import Requirement, build_model, build_problem
from hamiltonian.stating.conditions import read_conditions
from hamiltonian.stating.control import constrained_lagrangian
from hamiltonian.stating.details import Details, naming_independent, read_interval, scope_of
from hamiltonian.stating.equations import dependent_names, equalities, first_order, table_of_rates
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
    if isinstance(equations, Mapping):
        details = naming_independent(details, equations)
        table = table_of_rates(equations, details)
        scope = scope_of(details, [name.rstrip("'") for name in table])
        left = [scope.state("equations", name if "'" in name else f"{name}'") for name in table]
        right = [scope.read(f"the equation for {name}", rate) for name, rate in table.items()]
    else:
        equations = as_list("equations", equations)
        details = naming_independent(details, equations)
        named = {f"equation {i}": equation for i, equation in enumerate(equations, start=1)}
        pairs = [(where, pair) for where, e in named.items() for pair in equalities(where, e)]
        scope = scope_of(details, dependent_names([pair for _, pair in pairs], details))
        left, right = ([scope.read(where, pair[i]) for where, pair in pairs] for i in (0, 1))
    model = build_model(scope, first_order(scope, left, right), details)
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
    model = build_model(scope, hamiltons_equations(h, *_halves(scope.variables)), details)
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
    if given.has(*ps):
        raise InputError("the Lagrangian involves a momentum; write it in the velocities")
    _require_within("Lagrangian", given, scope, (*qs, *scope.velocities))
    require_continuous("Lagrangian", given, set(qs))

    scope.definitions |= {str(v): v for v in scope.velocities}
    if details.get("constraints"):
        model = constrained_lagrangian(scope, details, given)
    elif needs_euler_lagrange(given, scope.velocities):
        model = _by_euler_lagrange(scope, details, given)
    elif kinks := split(given, scope.velocities)[1]:
        model = _kinked(scope, details, given, kinks)
    else:
        model = _transformed(scope, details, given, legendre(given, scope.velocities, ps)[0])
    return build_problem(
        model, scope, lagrangian=lagrangian, coordinates=names, momenta=momenta, **details
    )


def _by_euler_lagrange(scope: Scope, details: Details, lagrangian: Expr) -> Model:
    (qs, ps), vs = _halves(scope.variables), scope.velocities
    field, momenta = euler_lagrange(lagrangian, qs, vs, ps)
    energy = sum(p * v for p, v in zip(ps, vs, strict=True)) - lagrangian
    reported = scope.definitions | {str(p): p for p in momenta}
    scope.definitions = {name: f for name, f in reported.items() if name not in map(str, field)}
    natural = _free_ends(scope, details, lagrangian, energy)
    model = build_model(scope, field, details, natural=natural, eliminated=momenta, cost=lagrangian)
    return replace(model, derivation=Derivation(None, energy, model.equations))


def _transformed(
    scope: Scope,
    details: Details,
    lagrangian: Expr,
    h: Expr,
    requirements: Sequence[Requirement] = (),
) -> Model:
    qs, ps = _halves(scope.variables)
    field = hamiltons_equations(h, qs, ps)
    cost = sum(p * field[q] for q, p in zip(qs, ps, strict=True)) - h  # L, regularised
    natural = _free_ends(scope, details, lagrangian, h)
    model = build_model(
        scope, field, details, natural=natural, cost=cost, requirements=requirements
    )
    return replace(model, derivation=Derivation(None, h, model.equations))


def _kinked(scope: Scope, details: Details, lagrangian: Expr, kinks: Sequence[Kink]) -> Model:
    """The regularised model, with its limit."""
    (qs, ps), vs = _halves(scope.variables), scope.velocities
    stated = [c.left - c.right for c in read_conditions(scope, details)]
    others = (*read_interval(scope, details), *stated, *scope.definitions.values())
    epsilon = smoothing_parameter(scope, (lagrangian, *others), DEFAULT_EPSILON)

    def model(h: Expr, requirements: Sequence[Requirement]) -> Model:
        built = _transformed(
            scope, details, lagrangian, h.xreplace({EPSILON: epsilon}), requirements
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


def _free_ends(scope: Scope, details: Details, lagrangian: Expr, energy: Expr) -> list[Condition]:
    """The natural conditions, unless the stated ones are enough."""
    stated, (qs, ps) = read_conditions(scope, details), _halves(scope.variables)
    if len(stated) >= len(scope.variables) + len(scope.unknowns):
        return []
    coordinate = dict(zip(scope.variables, (*qs, *qs), strict=True))
    return natural_conditions(
        stated,
        read_interval(scope, details),
        dict(zip(qs, ps, strict=True)),
        energy,
        owners={y: coordinate[root] for y, (root, _) in scope.orders.items() if y not in qs},
        free=[u.symbol for u in scope.unknowns if not lagrangian.has(u.symbol)],
    )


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
