"""Stating an optimal control problem: dynamics, controls, and a cost to minimise."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import sympy
from sympy import Expr, Symbol, oo

from hamiltonian.equations.model import Derivation, Model
from hamiltonian.errors import InputError, unknown
from hamiltonian.mechanics.hamilton import hamiltons_equations, require_continuous
from hamiltonian.mechanics.pontryagin import Control, maximising
from hamiltonian.mechanics.transversality import Condition, natural_conditions
from hamiltonian.problem import Problem
from hamiltonian.stating.assembly import build_model, build_problem
from hamiltonian.stating.conditions import read_conditions
from hamiltonian.stating.details import Details, read_interval, scope_of
from hamiltonian.stating.scope import Scope, as_list, as_table
from hamiltonian.stating.smoothing import not_negative, smoothing_parameter
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.value import Value

_CONSTRAINT_KEYS = re.compile(r"constraint|bounds|limits|inequalit")


def from_control(
    dynamics: Mapping[Any, Any],
    controls: Mapping[Any, Any],
    *,
    end_cost: Any = None,
    **details: Unpack[Details],
) -> Problem:
    """Minimise ∫ cost dt + end_cost, where dx/dt = dynamics[x].

    Each control is [low, high], "free", or {"components": [...], "radius": r}. A state that has no
    condition at an end is free there. The costate of x is p_x, and H = p·f − cost is maximised.
    """
    rates, entries = as_table("dynamics", dynamics), as_table("controls", controls)
    refuse_state_constraints({**details, "dynamics": rates, "controls": entries})
    if not (rates and entries):
        raise InputError("a control problem needs at least one state and one control")
    names = [name for key, entry in entries.items() for name in (key, *_components(key, entry))]
    scope = scope_of(details, [*rates, *(f"p_{x}" for x in rates), *names])
    statement = _Statement(scope, rates, entries, end_cost, details)

    formulas = (statement.hamiltonian, statement.end_cost)
    if any(f.has(sympy.Symbol("epsilon", real=True)) for f in formulas):
        raise InputError("epsilon smooths the controls, so the formulas may not use it; rename it")
    epsilon = smoothing_parameter(scope, formulas, default=0.0)
    model = replace(statement.model(epsilon, epsilon), limit=statement.model(epsilon, None))
    ending = {} if end_cost is None else {"end_cost": end_cost}
    return build_problem(model, scope, dynamics=dynamics, controls=controls, **ending, **details)


def refuse_state_constraints(entries: Mapping[str, Any]) -> None:
    """However they are written: under a key of their own, as bounds, or as an inequality."""
    tables = [entries.get(key) for key in ("dynamics", "controls", "start", "end")]
    states, controls, *ends = (t if isinstance(t, Mapping) else {} for t in tables)
    signs = [
        *(key for key in entries if _CONSTRAINT_KEYS.search(key)),
        *(f"the bounds on {x}" for x in states if x in controls),
        *(f"the range for {x}" for end in ends for x, v in end.items() if isinstance(v, list)),
        *(
            c
            for c in as_list("conditions", entries.get("conditions", ()))
            if re.search("[<>≤≥]", str(c))
        ),
    ]
    if signs:
        raise InputError(
            f"state constraints are not supported ({signs[0]}); only controls can be bounded. Add a"
            " penalty to the cost instead, such as 1000*max(x - 1, 0)^2"
        )


class _Statement:
    """A control problem in symbols, from which a model follows for any smoothing."""

    def __init__(
        self,
        scope: Scope,
        rates: dict[str, Any],
        controls: dict[str, Any],
        end_cost: Any,
        details: Details,
    ) -> None:
        self.scope, n = scope, len(rates)
        self.states, self.costates = scope.variables[:n], scope.variables[n : 2 * n]
        self.controls = [self._control(name, entry) for name, entry in controls.items()]
        self._all_controls = scope.variables[2 * n :]
        if details.get("cost") is None and end_cost is None:
            raise InputError("there is nothing to minimise; give a cost, an end_cost, or both")

        inputs = (*self.states, *(u for c in self.controls for u in c.components or (c.symbol,)))
        field = [self._read(f"the dynamics of {x}", f, inputs) for x, f in rates.items()]
        self.cost = self._read("the cost", details.get("cost"), inputs)
        self.end_cost = self._read("the end_cost", end_cost, self.states)
        self.hamiltonian = sum(p * f for p, f in zip(self.costates, field, strict=True)) - self.cost
        require_continuous("cost or the dynamics", self.hamiltonian, set(self.states))
        if sought := [u.symbol for u in scope.unknowns if self.hamiltonian.has(u.symbol)]:
            raise InputError(
                f"the unknown {sought[0]} is in the dynamics or the running cost; make it a state"
                " whose rate is 0, with no conditions"
            )

        guess = as_table("guess", details.get("guess", {}))
        self._steering = {
            u: scope.read_constant(f"the guess for {u}", guess.pop(str(u)), TIME)
            for u in self._all_controls
            if str(u) in guess
        }
        self._details: Details = {**details, "guess": guess, "cost": None}

    def model(self, epsilon: Symbol, width: Expr | None) -> Model:
        scope, laws = self.scope, maximising(self.hamiltonian, self.controls, width)
        if any(term.has(*self.states) for term in laws.terms):
            raise InputError(
                "a kink involves both a control and a state; choose their difference as the control"
            )
        open_field = hamiltons_equations(
            laws.in_terms(self.hamiltonian), self.states, self.costates
        )
        field = {y: laws.applied(rate) for y, rate in open_field.items()}
        values = {u: laws.applied(u) for u in self._all_controls}
        natural = natural_conditions(
            *self._ends(),
            dict(zip(self.states, self.costates, strict=True)),
            laws.applied(self.hamiltonian),
            owners=dict(zip(self.costates, self.states, strict=True)),
            free=[u.symbol for u in scope.unknowns],
            end_cost=self.end_cost,
        )
        requirements = [
            not_negative(epsilon),
            *((laws.applied(e), why) for e, why in laws.requirements),
        ]
        model = build_model(
            scope,
            field,
            self._details,
            natural=natural,
            eliminated=values,
            cost=None if self.cost == 0 else laws.applied(self.cost),
            requirements=requirements,
        )

        shown = {
            y: rate.xreplace({slot: term for term, slot in laws.terms.items() if slot.is_Dummy})
            for y, rate in open_field.items()
        }
        steered = {y: laws.applied(rate.xreplace(self._steering)) for y, rate in shown.items()}
        derivation = Derivation(
            epsilon,
            self.hamiltonian,
            tuple(shown.items()),
            laws=tuple(values.items()),
            labels=tuple((u, laws.applied(label)) for u, label in laws.labels.items()),
            open_loop=tuple(steered.items()) if self._steering else (),
        )
        switching = ((f"switching_{u}", laws.applied(g)) for u, g in laws.switching.items())
        exact = width is None
        return replace(
            model,
            observables=(
                *((str(u), law) for u, law in values.items()),
                *switching,
                *model.observables,
            ),
            end_cost=None if self.end_cost == 0 else self.end_cost,
            ridges=tuple(map(laws.applied, laws.ridges)) * exact,
            walls=tuple(map(laws.applied, laws.walls)) * exact,
            derivation=derivation,
        )

    def _ends(self) -> tuple[list[Condition], tuple[Expr, Expr]]:
        """The stated conditions, and the interval."""
        stated = list(read_conditions(self.scope, self._details))
        interval = read_interval(self.scope, self._details)
        for name, time in (v.args for c in stated for v in (c.left - c.right).atoms(Value)):
            if name in self._all_controls:
                raise InputError(f"{name} is a control, and takes no condition; make it a state")
            if time not in interval:
                raise InputError(
                    f"the condition on {name}({time}) is a state constraint inside the interval,"
                    " and those are not supported; add a penalty to the cost instead"
                )
        return stated, interval

    def _read(self, where: str, value: Any, allowed: tuple[Symbol, ...]) -> Expr:
        formula = self.scope.read(where, 0 if value is None else value)
        if others := sorted(map(str, formula.free_symbols & self.scope.orders.keys() - {*allowed})):
            raise InputError(
                f"{where} involves {', '.join(others)}; write it in {', '.join(map(str, allowed))}"
            )
        return formula

    def _control(self, name: str, entry: Any) -> Control:
        u = self.scope.names[name]
        if isinstance(entry, Mapping):
            components = tuple(self.scope.names[part] for part in _components(name, entry))
            return Control(u, sympy.S.Zero, self._bound(name, entry.get("radius", 1)), components)
        if entry is None or (isinstance(entry, str) and entry.strip().lower() == "free"):
            return Control(u)
        if isinstance(entry, str) or not hasattr(entry, "__len__") or len(entry) != 2:
            raise InputError(
                f'the control {name} must be [low, high], "free", or a table of components and a'
                f" radius; got {entry!r}"
            )
        return Control(u, *(self._bound(name, bound) for bound in entry))

    def _bound(self, name: str, value: Any) -> Expr:
        if infinite := re.fullmatch(r"([-+]?)(inf|oo|∞)", str(value).strip().lower()):
            return -oo if infinite[1] == "-" else oo
        bound = self.scope.read(f"a bound of {name}", value)
        if bound.free_symbols & self.scope.orders.keys():
            raise InputError(
                f"a bound of {name} involves a variable, and mixed state constraints are not"
                " supported; scale the control so that its bounds are constant"
            )
        return bound


def _components(name: str, entry: Any) -> list[str]:
    if not isinstance(entry, Mapping):
        return []
    for key in entry:
        if key not in ("components", "radius"):
            raise InputError(
                f"under the control {name}: {unknown('key', key, ('components', 'radius'))}"
            )
    if not (components := as_list(f"the components of {name}", entry.get("components", ()))):
        raise InputError(f'the control {name} needs components, such as ["u1", "u2"]')
    return list(map(str, components))
