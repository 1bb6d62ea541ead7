"""A control problem in Bolza's form, with nothing eliminated and every inequality alike.

    least  end_cost + ∫ cost dt,   where  x′ = f(t, x, u),  c(t, x, u) ≤ 0,

with equalities and inequalities on the ends and the unknowns. H = p·f − cost is maximised.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple, TypedDict

import sympy
from sympy import Expr, Symbol

from hamiltonian.mechanics.pontryagin import Control
from hamiltonian.symbolic.calculus import TIME, gradient, symbol
from hamiltonian.symbolic.graph import substituted, symbols_in
from hamiltonian.symbolic.value import Value


class Inequality(NamedTuple):
    excess: Expr  # which must not be positive
    text: str = ""  # as the user wrote it; empty for those that make up a control's range
    multiplier: Symbol | None = None  # the name that results give it; two sides share one
    # Of a bound that holds no state and no unknown: the control, and its value there.
    pins: tuple[Symbol, Expr] | None = None
    side: int = 0  # of a bound: −1 if it is the lower, and 1 if the upper
    twin: int | None = None  # of the second side of a kink: the first
    length: Symbol | None = None  # of the vector whose direction this keeps on the unit sphere


class Price(TypedDict):
    constraint: str
    multiplier: float  # how fast the cost falls as the constraint is loosened
    jumps: list[tuple[float, float]]  # when the costates jump, and by how much of its gradient


class Naming(NamedTuple):
    """What a user's control is called on an arc."""

    name: str
    parts: tuple[Symbol, ...]  # the controls that stand for it
    words: tuple[tuple[frozenset[int], str], ...]  # each holds where these constraints are active


@dataclass(frozen=True)
class Bolza:
    # The states, then the unknowns that act along the path: those are states whose rate is 0.
    coordinates: tuple[Symbol, ...]
    costates: tuple[Symbol, ...]
    rates: tuple[Expr, ...]  # of the states
    controls: tuple[Symbol, ...]  # in which H is smooth
    angles: tuple[tuple[Symbol, Expr], ...]  # those that turn freely, and their ranges' middles
    unknowns: tuple[Symbol, ...]
    interval: tuple[Expr, Expr]
    cost: Expr
    constraints: tuple[Inequality, ...]  # along the path
    # These three are in the unknowns, and in the states' Values at the two ends.
    end_cost: Expr
    conditions: tuple[Expr, ...]
    limits: tuple[Inequality, ...]
    # The same as the user stated it, before any kink or ball was made smooth.
    stated_hamiltonian: Expr
    stated_controls: tuple[Control, ...]
    stated_constraints: tuple[Expr, ...]
    readings: tuple[tuple[Symbol, Expr], ...]  # each stated control, in the smooth ones
    inverse: tuple[Expr, ...]  # each smooth control, in the stated ones
    namings: tuple[Naming, ...]
    definitions: tuple[tuple[str, Expr], ...]  # in the smooth controls
    discount: Expr = sympy.S.Zero  # where costates are in current value: its rate

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def states(self) -> tuple[Symbol, ...]:
        return self.coordinates[: len(self.rates)]

    @property
    def present_values(self) -> dict[Symbol, Symbol]:
        """Where costates are in current value: the usual one that goes with each."""
        names = (p.name.removeprefix("current_") for p in self.costates)
        return dict(zip(self.costates, map(symbol, names), strict=True)) if self.discount else {}

    @property
    def variables(self) -> tuple[Symbol, ...]:
        return (*self.states, *self.costates, *self.present_values.values())

    @cached_property
    def hamiltonian(self) -> Expr:
        terms = (p * f for p, f in zip(self.costates, self.rates, strict=False))
        return sympy.Add(*terms) - self.cost

    @cached_property
    def outputs(self) -> dict[str, Expr]:
        """The stated controls and the definitions. An angle stays within a turn of its middle."""
        turned = {
            u: mid + sympy.atan2(sympy.sin(u - mid), sympy.cos(u - mid)) for u, mid in self.angles
        }
        named = {u.name: formula for u, formula in self.readings} | dict(self.definitions)
        return {name: turned.get(formula, formula) for name, formula in named.items()}

    @cached_property
    def switching(self) -> dict[Symbol, Expr]:
        """H's slope in each stated control: where that is zero, unless H has a pole there."""
        slopes, found = gradient(self.hamiltonian, {*self.controls}), {}
        for u in (u for u, _ in self.readings if u in slopes):
            at_zero = substituted(slopes[u], {u: sympy.S.Zero})
            found[u] = (
                slopes[u] if at_zero.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo) else at_zero
            )
        return found

    @cached_property
    def idle_costates(self) -> dict[Symbol, Expr]:
        """Those that are zero throughout: nothing depends on their states, which end freely."""
        ends = sympy.Tuple(self.end_cost, *self.conditions, *(c.excess for c in self.limits))
        felt = symbols_in(sympy.Tuple(self.hamiltonian, *(c.excess for c in self.constraints)))
        pairs = zip(self.states, self.costates, strict=False)
        return {
            p: sympy.S.Zero
            for x, p in pairs
            if x not in felt and not ends.has(Value(x, self.interval[1]))
        }

    @cached_property
    def resting(self) -> list[Symbol]:
        """Over an infinite horizon, the states that come to rest: all that matter to the others."""
        return [x for x in self.states if self.discount and x in symbols_in(self.hamiltonian)]

    def field(self, lagrangian: Expr, rates: Sequence[Expr]) -> dict[Symbol, Expr]:
        """Hamilton's equations, where `lagrangian` is H less the constraints' terms."""
        field, forces = (
            dict(zip(self.states, rates, strict=True)),
            gradient(lagrangian, {*self.coordinates}),
        )
        for x, p in zip(self.coordinates, self.costates, strict=True):
            field[p] = self.discount * p - forces.get(x, sympy.S.Zero)
        for current, p in self.present_values.items():
            field[p] = (field[current] - self.discount * current) * sympy.exp(-self.discount * TIME)
        return field

    def priced(
        self, totals: Sequence[float], jumps: Sequence[tuple[int, float, float]] = ()
    ) -> list[Price]:
        """By what the user wrote, from the multipliers of the constraints and then the limits."""
        prices: dict[str, Price] = {}
        for j, (c, total) in enumerate(zip((*self.constraints, *self.limits), totals, strict=True)):
            if c.text:
                price = prices.setdefault(
                    c.text, Price(constraint=c.text, multiplier=0.0, jumps=[])
                )
                price["multiplier"] += max(float(total), 0.0)
                price["jumps"] += [(t, size) for index, t, size in jumps if index == j]
        return list(prices.values())

    def is_mixed(self, index: int) -> bool:
        """Whether a constraint holds a control. Otherwise it is a state constraint."""
        return not symbols_in(self.constraints[index].excess).isdisjoint(self.controls)

    def fixed(self, end: int) -> dict[Symbol, Expr]:
        """The states that the conditions give outright at one end, in the parameters."""
        return {x: value for _, x, at, value in self.fixings if at == end}

    def is_fixed(self, formula: Expr, end: int) -> bool:
        """Whether they give a formula's value there."""
        symbols = symbols_in(formula)
        symbols |= symbols_in(self.interval[end]) if TIME in symbols else set()
        return symbols & {*self.states, *self.unknowns} <= self.fixed(end).keys()

    @cached_property
    def fixings(self) -> list[tuple[Expr, Symbol, int, Expr]]:
        """Each condition that gives a state outright, with that state, its end and its value."""
        fixings = []
        for condition in self.conditions:
            constant, rest = condition.as_independent(Value, *self.unknowns, as_Add=True)
            factor, value = rest.as_coeff_Mul()
            if isinstance(value, Value):
                x, time = value.args
                fixings.append((condition, x, self.interval.index(time), -constant / factor))
        return fixings
