"""From a field and its conditions to the one Model, and to a Problem."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import sympy
from sympy import Expr, Symbol

from hamiltonian.endless import REACH, EndlessProblem
from hamiltonian.equations.model import Model
from hamiltonian.equations.reworking import PARTS, Reworking
from hamiltonian.errors import InputError, InputWarning
from hamiltonian.mechanics.point_loads import Requirement, continuous_at, regular, unloaded
from hamiltonian.mechanics.transversality import Condition, at
from hamiltonian.problem import Problem
from hamiltonian.stating.conditions import (
    accumulated,
    by_place,
    integrals_in,
    miscounted,
    read_conditions,
    sizing_among,
)
from hamiltonian.stating.data import within_range
from hamiltonian.stating.details import Details, mentioned, read_interval
from hamiltonian.stating.eigenproblems import homogeneous_part, normalised
from hamiltonian.stating.notation import respelt
from hamiltonian.stating.reworked_guesses import guessed
from hamiltonian.stating.scope import Scope, as_list, require_few
from hamiltonian.symbolic.calculus import TIME, gradient
from hamiltonian.symbolic.complex_parts import parts
from hamiltonian.symbolic.formulas import is_zero
from hamiltonian.symbolic.kinks import branched
from hamiltonian.symbolic.measured import Measured
from hamiltonian.symbolic.value import Value


def build_model(
    scope: Scope,
    field: Mapping[Symbol, Expr],
    details: Details,
    *,
    natural: Sequence[Condition] = (),
    eliminated: Mapping[Symbol, Expr] | None = None,
    cost: Expr | None = None,
    requirements: Sequence[Requirement] = (),
    conserved: Sequence[Expr] = (),
    reported: Sequence[Symbol] | None = None,
) -> Model:
    """The model whose variables are the field's keys, and any that integrals and loads need.

    `natural` conditions are added to the stated ones, and so is that each `conserved` formula
    starts at 0. `eliminated` gives, in those variables, each of the scope's variables that is not
    among them. `cost` serves unless the details state one. Results give what is `reported`; if
    that is not given, they give the field's keys, and the conditions may hold no integral.
    """
    require_few(list(field))
    require_no_infinity(field.values())
    interval, stated = read_interval(scope, details), read_conditions(scope, details)
    integrals = integrals_in(scope, stated)
    if integrals and reported is None:
        raise InputError("here a condition cannot hold an integral; add a state with that rate")
    shown = {scope.reported_name(y): y for y in (field if reported is None else reported)}
    conditions = [*stated, *natural]
    places = by_place([c.left - c.right for c in conditions], interval)
    order = len(field) - len(conserved)
    fault = miscounted(scope, list(shown), order, places, len(natural))
    surplus = len(conditions) - order - len(scope.unknowns)
    # A path may meet conditions at infinity unasked, and an eigenfunction's size may be left open.
    far = sum(len(own) for own, time in zip(places, interval, strict=False) if time.has(REACH))
    if fault and not (0 < surplus <= far or surplus == -len(scope.unknowns)):
        raise fault

    along_field = partial(_in_state, scope=scope, field=field, eliminated=eliminated or {})
    totals = {total: along_field(node.args[0]) for node, total in integrals.items()}
    field, jumping, sizes, needs = unloaded({**field, **totals}, interval)

    def in_state(formula: Expr) -> Expr:
        return regular(along_field(formula)).xreplace(jumping)

    def in_values(formula: Expr) -> Expr:
        values = {v: in_state(v.args[0]) for v in formula.atoms(Value)}
        for (y, time), state in ((v.args, state) for v, state in values.items()):
            if y in shown.values() and y not in field:
                complaint = f"{y} jumps at {time}, so no condition can take it there; move it aside"
                needs.extend(continuous_at(state, time, field.keys(), complaint))
        return formula.xreplace({v: at(state, v.args[1], field) for v, state in values.items()})

    residuals = [c.left - c.right for c in accumulated(conditions, integrals, interval[1])]
    residuals += [at(x, interval[0], {*scope.orders, *totals}) for x in (*conserved, *totals)]
    residuals = list(map(in_values, residuals))
    start, end, linked = by_place([*residuals, *sizes], interval)
    sizing = tuple(compress(residuals, sizing_among(scope, details))) if scope.unknowns else ()
    if details.get("cost") is not None:
        cost = scope.read("the cost", details["cost"])
    if cost is not None and along_field(cost).has(sympy.DiracDelta):
        raise InputError("the cost holds a point load, whose share it would miss; leave that out")
    surfaces = [scope.read("surfaces", g) for g in as_list("surfaces", details.get("surfaces", ()))]
    results = tuple((name, in_state(y)) for name, y in shown.items())
    model = Model(
        equations=tuple(field.items()),
        parameters=scope.parameters,
        interval=interval,
        start_conditions=start,
        end_conditions=end,
        linked=linked,
        unknowns=scope.unknowns,
        independent=scope.independent,
        running_cost=None if cost is None else _real("the cost", in_state(cost)),
        observables=tuple((name, in_state(f)) for name, f in scope.definitions.items()),
        marked=tuple(_real("a surface", in_state(g)) for g in surfaces),
        requirements=(*requirements, *needs, *_inside(scope, linked, interval), *_bounds(scope)),
        reworking=Reworking(
            () if results == tuple((y.name, y) for y in field) else results,
            frozenset(scope.joined),
            tuple(total for total in totals if total in field),
            sizing=sizing,
        ),
    )
    for formula in (*interval, *(u.guess for u in scope.unknowns)):
        _real("the interval, and an unknown in it or with bounds,", formula)
    model = replace(model, requirements=(*model.requirements, *_within_data(model)))
    if fault and surplus < 0:
        if sizing or not homogeneous_part(model):
            raise fault
        return normalised(model)
    return model


def require_no_infinity(rates: Iterable[Expr]) -> None:
    if any(rate.has(REACH) for rate in rates):
        raise InputError("inf may stand only in the interval and the conditions; remove it")


def build_problem(model: Model, scope: Scope, name: str = "problem", **statement: Any) -> Problem:
    """`statement` holds the arguments as the user gave them, for `Problem.describe`."""
    statement.pop("parameters", None)
    _note_unused(model, scope, mentioned([statement, scope.derived]))
    guess = statement.pop("guess", None)
    if scope.data:
        statement["data"] = {name: f"sha256 {data.digest}" for name, data in scope.data.items()}
    if scope.derived:
        statement["derived"] = scope.derived
    kind = EndlessProblem if REACH in model.parameters else Problem
    problem = kind(model, scope.values, str(name), _as_text(statement))
    return problem if guess is None else guessed(problem, guess, scope)


def _note_unused(model: Model, scope: Scope, used: set[str]) -> None:
    used |= {str(s) for _, rate in model.equations for s in rate.free_symbols}
    used |= {str(model.derivation.epsilon)} if model.derivation else set()
    used |= {respelt(name, scope.own) for name in used - scope.own}
    used |= {name + part for name in used & scope.joined for part in PARTS}
    if idle := [str(u.symbol) for u in scope.unknowns if str(u.symbol) not in used]:
        raise InputError(f"no formula uses the unknown {idle[0]}; use it, or remove it")
    for name in (*scope.values, *scope.derived, *scope.data):
        if name not in used and name != REACH.name:
            kind = "data" if name in scope.data else "parameter"
            note = f"no formula uses the {kind} {name}, so it has no effect"
            warnings.warn(note, InputWarning, stacklevel=4)


def _in_state(
    formula: Expr, scope: Scope, field: Mapping[Symbol, Expr], eliminated: Mapping[Symbol, Expr]
) -> Expr:
    """The formula with each derivative that is no variable taken along the field."""

    def known(y: Symbol) -> Expr:
        if y in field:
            return y
        if y in eliminated:
            return _in_state(eliminated[y], scope, field, eliminated)
        lower = branched(known(scope.derivative(y, -1)), {TIME, *field})
        slopes = gradient(lower, {TIME, *field})
        return sympy.Add(*(slope * field.get(x, 1) for x, slope in slopes.items()))

    return formula.xreplace({y: known(y) for y in formula.free_symbols & scope.orders.keys()})


def _real(what: str, formula: Expr) -> Expr:
    real, imaginary = parts(formula)
    if not is_zero(imaginary):
        raise InputError(f"{what} must be real; take re(…) or abs(…)")
    return real


def _within_data(model: Model) -> Iterator[Requirement]:
    along = [*dict(model.equations).values(), model.running_cost, *model.marked]
    along += dict(model.observables).values()
    for condition in (*model.start_conditions, *model.end_conditions, *model.linked):
        if not any(node.has(*model.variables) for node in condition.atoms(Measured)):
            along.append(condition)
    return within_range([f for f in along if f is not None], model.variables, model.interval)


def _inside(
    scope: Scope, linked: Sequence[Expr], interval: tuple[Expr, Expr]
) -> Iterator[Requirement]:
    first, last = interval
    times = {value.args[1] for condition in linked for value in condition.atoms(Value)}
    for time in sympy.ordered(times - {first, last}):
        complaint = (
            f"a condition at {scope.independent} = {time} lies outside the interval"
            f" [{first}, {last}]; move it, or widen the interval"
        )
        yield from ((time - first, complaint), (last - time, complaint))


def _bounds(scope: Scope) -> Iterator[Requirement]:
    for x, _, low, high in scope.unknowns:
        if low is not None:
            yield x - low, f"the unknown {x} is below its min of {low}; change its guess or its min"
        if high is not None:
            yield high - x, f"the unknown {x} is above its max of {high}; change its guess or max"


def _as_text(entry: Any) -> Any:
    if isinstance(entry, Mapping):
        return {str(key): _as_text(value) for key, value in entry.items()}
    return [_as_text(item) for item in entry] if isinstance(entry, list | tuple) else str(entry)
