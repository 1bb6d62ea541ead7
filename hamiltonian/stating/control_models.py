"""The two models of a control problem: with the controls eliminated, or left to be solved for."""

from collections.abc import Iterator
from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from hamiltonian.equations.model import Derivation, Model, Unknown
from hamiltonian.mechanics.bolza import Bolza
from hamiltonian.mechanics.hamilton import hamiltons_equations
from hamiltonian.mechanics.pontryagin import NoClosedFormError, maximising, ordered_bounds
from hamiltonian.mechanics.transversality import natural_conditions
from hamiltonian.stating.assembly import build_model, require_no_infinity
from hamiltonian.stating.conditions import by_place
from hamiltonian.stating.control_statement import ControlStatement
from hamiltonian.stating.data import within_range
from hamiltonian.stating.scope import as_list
from hamiltonian.stating.smoothing import not_negative
from hamiltonian.symbolic.calculus import TIME, magnitude
from hamiltonian.symbolic.graph import substituted
from hamiltonian.symbolic.value import Value

_ROUNDING = 1e-12  # of a constraint's terms, by which an end that lies on it may seem beyond


def closed_model(stated: ControlStatement, epsilon: Symbol, width: Expr | None) -> Model:
    """Each control is a formula in the states and costates, smoothed over a `width` of H."""
    scope, bolza = stated.scope, stated.bolza
    states, costates, hamiltonian = bolza.states, bolza.costates, bolza.stated_hamiltonian
    laws = maximising(hamiltonian, stated.controls, width, scope.parameters)
    if any(term.has(*states) for term in laws.terms):
        raise NoClosedFormError("a kink involves both a control and a state")
    open_field = hamiltons_equations(laws.in_terms(hamiltonian), states, costates)
    values = {u: laws.applied(u) for c in stated.controls for u in (c.symbol, *c.components)}
    end_cost = _in_final_state(bolza.end_cost)
    cost = -hamiltonian.xreplace(dict.fromkeys(costates, sympy.S.Zero))
    natural = natural_conditions(
        stated.conditions,
        stated.interval,
        dict(zip(states, costates, strict=True)),
        laws.applied(hamiltonian),
        owners=dict(zip(costates, states, strict=True)),
        free=bolza.unknowns,
        end_cost=end_cost or sympy.S.Zero,
    )
    requirements = [(laws.applied(e), why) for e, why in laws.requirements]
    if any(e.is_negative for e, why in requirements if "concave" in why):
        raise NoClosedFormError("H is convex in a control")
    model = build_model(
        scope,
        {y: laws.applied(rate) for y, rate in open_field.items()},
        {**stated.details, "cost": None},
        natural=natural,
        eliminated=values,
        cost=None if cost == 0 else laws.applied(cost),
        requirements=[not_negative(epsilon), *requirements],
    )
    terms = {slot: term for term, slot in laws.terms.items() if slot.is_Dummy}
    derivation = Derivation(
        epsilon,
        hamiltonian,
        tuple((y, rate.xreplace(terms)) for y, rate in open_field.items()),
        laws=tuple(values.items()),
        labels=tuple((u, laws.applied(label)) for u, label in laws.labels.items()),
        bolza=bolza,
    )
    switching = ((f"switching_{u}", laws.applied(g)) for u, g in laws.switching.items())
    exact = width is None
    return replace(
        model,
        observables=(*((str(u), law) for u, law in values.items()), *switching, *model.observables),
        end_cost=end_cost,
        ridges=tuple(map(laws.applied, laws.ridges)) * exact,
        walls=tuple(map(laws.applied, laws.walls)) * exact,
        derivation=derivation,
    )


def open_model(stated: ControlStatement, epsilon: Symbol, exact: bool) -> Model:
    """The controls stay in the equations. Active sets supply the rest, and the conditions on p."""
    scope, bolza = stated.scope, stated.bolza
    equations = tuple(bolza.field(bolza.hamiltonian, bolza.rates).items())
    require_no_infinity(rate for _, rate in equations)
    start, end, linked = by_place(bolza.conditions, stated.interval)
    multipliers = dict.fromkeys(c.multiplier for c in bolza.constraints if c.multiplier)
    observables = (
        *((u.name, bolza.outputs[u.name]) for u, _ in bolza.readings),
        *((f"switching_{u}", g) for u, g in bolza.switching.items()),
        *((multiplier.name, multiplier) for multiplier in multipliers),
    )
    observables += tuple(d for d in bolza.definitions if d[0] not in dict(observables))
    formulas = [bolza.hamiltonian, *(c.excess for c in bolza.constraints), bolza.end_cost]
    ranges = within_range(formulas, bolza.states, stated.interval)
    disorders = (pair for control in stated.controls for pair in ordered_bounds(control))
    requirements = [not_negative(epsilon), *disorders, *ranges, *_ends_within(bolza)]
    surfaces = as_list("surfaces", stated.details.get("surfaces", ()))
    return Model(
        equations=equations,
        parameters=scope.parameters,
        interval=stated.interval,
        start_conditions=start,
        end_conditions=end,
        linked=linked,
        unknowns=tuple(Unknown(u.symbol, u.guess) for u in scope.unknowns),
        independent=scope.independent,
        running_cost=None if bolza.cost == 0 else bolza.cost * sympy.exp(-bolza.discount * TIME),
        end_cost=_in_final_state(bolza.end_cost),
        observables=observables,
        marked=tuple(scope.read("surfaces", g) for g in surfaces),
        requirements=tuple((e, why) for e, why in requirements if not e.has(*bolza.controls)),
        derivation=Derivation(
            epsilon, bolza.stated_hamiltonian, equations, bolza=bolza, exact=exact
        ),
    )


def _ends_within(bolza: Bolza) -> Iterator[tuple[Expr, str]]:
    """The requirements that no fixed end breaks a state constraint, but for rounding."""
    for end, name in enumerate(("start", "end")):
        values = bolza.fixed(end) | {TIME: bolza.interval[end]}
        for j, c in enumerate(bolza.constraints):
            if not bolza.is_mixed(j) and bolza.is_fixed(c.excess, end):
                room = substituted(_ROUNDING * magnitude(c.excess) - c.excess, values)
                yield room, f"the {name} breaks the constraint {c.text}; change one of the two"


def _in_final_state(end_cost: Expr) -> Expr | None:
    return None if end_cost == 0 else end_cost.replace(Value, lambda x, _: x)
