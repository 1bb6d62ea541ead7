"""A control problem's formulas on one side of each kink, where they are smooth."""

from collections.abc import Mapping
from functools import cached_property

import sympy
from sympy import Expr, Symbol

from hamiltonian.equations.model import Model
from hamiltonian.symbolic.calculus import TIME, symbol
from hamiltonian.symbolic.graph import ONE, ZERO, rates_along, substituted, symbols_in
from hamiltonian.symbolic.kinks import resolve
from hamiltonian.symbolic.measured import require_derivatives

# From this order on, paths only touch a state constraint, as in Robbins's problem.
TOUCHES_ONLY = 3


def eta(slot: int) -> Symbol:
    return symbol(f"η {slot + 1}")


def mu(slot: int) -> Symbol:
    return symbol(f"μ {slot + 1}")


def algebraic_variables(model: Model) -> tuple[Symbol, ...]:
    """No more constraints can be active at once than there are controls. So they share multipliers,
    and one that is never reached costs nothing but its guard."""
    bolza = model.bolza
    rows = [j for j, c in enumerate(bolza.constraints) if not c.pins]
    on_states = [j for j in rows if not bolza.is_mixed(j)]
    slots = (range(min(len(bolza.controls), len(each))) for each in (rows, on_states))
    return (*bolza.controls, *map(eta, next(slots)), *map(mu, next(slots)))


class Smooth:
    def __init__(self, model: Model, sides: Mapping[Expr, bool]) -> None:
        assert model.derivation
        self.model, self.bolza, self.clock, self._sides = (
            model,
            model.bolza,
            model.system.clock,
            sides,
        )
        self.algebraic, self.is_soft = algebraic_variables(model), not model.derivation.exact
        bolza, here = self.bolza, self._here
        self.rates, self.cost = tuple(map(here, bolza.rates)), here(bolza.cost)
        # A zero that stayed in H would pick up rounding, and have no size to judge that by.
        self.hamiltonian = here(substituted(bolza.hamiltonian, bolza.idle_costates))
        self.constraints = [
            c._replace(excess=here(c.excess), pins=c.pins and (c.pins[0], here(c.pins[1])))
            for c in bolza.constraints
        ]
        self.levels = [here(g) if above else -here(g) for g, above in sides.items()]
        self._epsilon: Expr = model.derivation.epsilon
        self._chains: dict[int, tuple[Expr, ...]] = {}

    @cached_property
    def penalty(self) -> Expr:
        """What soft constraints take from H."""
        return sympy.Add(*(self.wall(c.excess) for c in self.constraints)) if self.is_soft else ZERO

    def wall(self, excess: Expr) -> Expr:
        """A soft one: excess²/2ε beyond the constraint, and a faint logarithmic barrier within."""
        epsilon = self._epsilon
        return excess * self.pressure(excess) / 2 + epsilon * sympy.asinh(excess / epsilon) / 4

    def pressure(self, excess: Expr) -> Expr:
        """The wall's slope."""
        epsilon = self._epsilon
        return (excess + sympy.sqrt(excess**2 + epsilon**2)) / (2 * epsilon)

    def chain(self, index: int) -> tuple[Expr, ...]:
        """A constraint, and its rates up to the first that holds a control."""
        if index not in self._chains:
            chain = [self.constraints[index].excess]
            motion = {TIME: ONE} | dict(zip(self.bolza.states, self.rates, strict=True))
            while (
                symbols_in(chain[-1]).isdisjoint(self.bolza.controls) and len(chain) <= TOUCHES_ONLY
            ):
                chain += rates_along(chain[-1:], motion)
            require_derivatives(chain)
            self._chains[index] = tuple(chain)
        return self._chains[index]

    def order(self, index: int) -> int:
        return len(self.chain(index)) - 1

    def observed(self, formula: Expr) -> Expr:
        """An observable in the algebraic variables, though the model may have it in closed form."""
        return self._here(self.model.open_forms.get(formula, formula))

    def _here(self, formula: Expr) -> Expr:
        return resolve(formula, self._sides) if self._sides else formula
