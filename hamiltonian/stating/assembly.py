"""From a field and its conditions to the one Model, and to a Problem."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy
from sympy import Expr, Symbol

from hamiltonian.endless import REACH, EndlessProblem
from hamiltonian.equations.model import Model
from hamiltonian.errors import InputError, InputWarning
from hamiltonian.mechanics.transversality import Condition, at
from hamiltonian.problem import Problem
from hamiltonian.stating.conditions import by_place, read_conditions, require_count
from hamiltonian.stating.data import within_range
from hamiltonian.stating.details import Details, mentioned, read_interval
from hamiltonian.stating.guesses import with_guess
from hamiltonian.stating.notation import respelt
from hamiltonian.stating.scope import Scope, as_list, require_few
from hamiltonian.symbolic.calculus import TIME, gradient
from hamiltonian.symbolic.kinks import branched
from hamiltonian.symbolic.measured import Measured
from hamiltonian.symbolic.value import Value

Requirement = tuple[Expr, str]


def build_model(
    scope: Scope,
    field: Mapping[Symbol, Expr],
    details: Details,
    *,
    natural: Sequence[Condition] = (),
    eliminated: Mapping[Symbol, Expr] | None = None,
    cost: Expr | None = None,
    requirements: Sequence[Requirement] = (),
) -> Model:
    """The model whose variables are the field's keys.

    `natural` conditions are added to the stated ones. `eliminated` gives, in those variables, each
    of the scope's variables that is not among them. `cost` serves unless the details state one.
    """

    def in_state(formula: Expr) -> Expr:
        return _in_state(formula, scope, field, eliminated or {})

    def in_values(formula: Expr) -> Expr:
        values = formula.atoms(Value)
        return formula.xreplace({v: at(in_state(v.args[0]), v.args[1], field) for v in values})

    require_few(list(field))
    if any(rate.has(REACH) for rate in field.values()):
        raise InputError("inf may stand only in the interval and the conditions; remove it")
    interval = read_interval(scope, details)
    conditions = [*read_conditions(scope, details), *natural]
    start, end, linked = by_place([in_values(c.left - c.right) for c in conditions], interval)
    require_count(scope, list(field), (start, end, linked), len(natural))
    if details.get("cost") is not None:
        cost = scope.read("the cost", details["cost"])
    surfaces = [scope.read("surfaces", g) for g in as_list("surfaces", details.get("surfaces", ()))]
    model = Model(
        equations=tuple(field.items()),
        parameters=scope.parameters,
        interval=interval,
        start_conditions=start,
        end_conditions=end,
        linked=linked,
        unknowns=scope.unknowns,
        independent=scope.independent,
        running_cost=None if cost is None else in_state(cost),
        observables=tuple((name, in_state(f)) for name, f in scope.definitions.items()),
        marked=tuple(map(in_state, surfaces)),
        requirements=(*requirements, *_inside(scope, linked, interval), *_bounds(scope)),
    )
    along = [*field.values(), model.running_cost, *dict(model.observables).values(), *model.marked]
    along += [
        c for c in (*start, *end, *linked) if not any(n.has(*field) for n in c.atoms(Measured))
    ]
    ranges = within_range([f for f in along if f is not None], field, interval)
    return replace(model, requirements=(*model.requirements, *ranges))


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
    return problem if guess is None else with_guess(problem, guess, scope)


def _note_unused(model: Model, scope: Scope, used: set[str]) -> None:
    used |= {str(s) for _, rate in model.equations for s in rate.free_symbols}
    used |= {str(model.derivation.epsilon)} if model.derivation else set()
    used |= {respelt(name, scope.own) for name in used - scope.own}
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
        if y in field or y in eliminated:
            return eliminated.get(y, y)
        lower = branched(known(scope.derivative(y, -1)), {TIME, *field})
        slopes = gradient(lower, {TIME, *field})
        return sympy.Add(*(slope * field.get(x, 1) for x, slope in slopes.items()))

    return formula.xreplace({y: known(y) for y in formula.free_symbols & scope.orders.keys()})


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
