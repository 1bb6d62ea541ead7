"""The equations on one arc, with controls and multipliers as algebraic unknowns.

Multipliers are in the direct form (Hartl, Sethi and Vickson, SIAM Review 37, 1995), so costates are
shadow prices everywhere:

    p′ = −∂(H − μ·c)/∂x,   ∂(H − μ·c)/∂u = 0,   c = 0 where it is active.

Two kinds of arc hide equations, which are differentiated until they give what is missing.

- A state constraint of order q holds no control before its rate c⁽ᑫ⁾. That rate gives the control,
  with a multiplier η of its own. But η must vanish, and its q-th rate gives μ.
- On a singular arc, the slope φ of H in one control stays the same however that control moves, so
  long as the others follow. Then φ must vanish, and its second rate gives the control.
"""

from functools import cached_property
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from hamiltonian.equations.active.sets import ActiveSet, Blame, Guard, Jump
from hamiltonian.equations.active.statement import Smooth, eta, mu
from hamiltonian.equations.clock import S
from hamiltonian.symbolic.calculus import TIME, symbol
from hamiltonian.symbolic.graph import (
    ONE,
    ZERO,
    rates_along,
    slope,
    solved,
    substituted,
    symbols_in,
)
from hamiltonian.symbolic.measured import require_derivatives


class Hidden(NamedTuple):
    """What vanishes all along an arc, given that it does at the start."""

    positions: tuple[Expr, ...]  # c and its rates below the q-th
    prices: tuple[Expr, ...]  # η and its rates below the q-th; or φ and φ′
    equation: Expr  # the next rate of the prices


class Stationary:
    """The equations that hold a control, before any is differentiated."""

    def __init__(self, smooth: Smooth, active: frozenset[int]) -> None:
        constraints, self.smooth = smooth.constraints, smooth
        bounds = {j: pins for j in sorted(active) if (pins := constraints[j].pins)}
        self.pinned: dict[Symbol, Expr] = dict(bounds.values())
        self.free = [u for u in smooth.bolza.controls if u not in self.pinned]
        held = sorted(active - bounds.keys())
        self.is_possible = len(self.pinned) == len(bounds) and len(held) <= len(self.free)
        self.etas = {j: eta(k) for k, j in enumerate(held)}
        rows = {j: self.at_bounds(smooth.chain(j)[-1]) for j in held}
        for i, j in ((constraints[j].twin, j) for j in held):
            if i in rows:  # on a kink, so that its zero is exact
                rows[i], rows[j] = rows[i] - rows[j], rows[i] + rows[j]
        self.rows = list(rows.values())

        # A direction's multiplier is counted per unit of length, so that it outlives the length.
        terms = (
            m * (constraints[j].length or 1) * smooth.chain(j)[-1] for j, m in self.etas.items()
        )
        lagrangian = smooth.hamiltonian - smooth.penalty - sympy.Add(*terms)
        self.slopes = {
            u: self._settling(slope(lagrangian, u), bounds) for u in smooth.bolza.controls
        }

    @property
    def unknowns(self) -> list[Symbol]:
        return [*self.free, *self.etas.values()]

    @property
    def equations(self) -> list[Expr]:
        return [*(self.slopes[u] for u in self.free), *self.rows]

    @cached_property
    def jacobian(self) -> list[list[Expr]]:
        columns = [rates_along(self.equations, {w: ONE}) for w in self.unknowns]
        return [list(row) for row in zip(*columns, strict=True)]

    def at_bounds(self, formula: Expr) -> Expr:
        return substituted(formula, self.pinned)

    def _settling(self, gain: Expr, bounds: dict[int, tuple[Symbol, Expr]]) -> Expr:
        """With the throttle shut, steering does nothing. It then points as if that were ajar."""
        ajar = (-self.smooth.constraints[j].side * slope(gain, u) for j, (u, _) in bounds.items())
        if (settled := self.at_bounds(gain)) is not ZERO:
            return settled
        return next((each for each in map(self.at_bounds, ajar) if each is not ZERO), ZERO)


class ArcLaw:
    """`field` and `cost` are by the clock's reading. All other rates are by time."""

    instant = False

    def __init__(self, smooth: Smooth, mode: ActiveSet, stationary: Stationary) -> None:
        self.smooth, self.mode, self.stationary = smooth, mode, stationary
        bolza, at_bounds = smooth.bolza, stationary.at_bounds
        self.boundary = [j for j in stationary.etas if not bolza.is_mixed(j)]
        self.multipliers = stationary.etas | {j: mu(k) for k, j in enumerate(self.boundary)}
        terms = (m * smooth.constraints[j].excess for j, m in self.multipliers.items())
        motion = bolza.field(smooth.hamiltonian - smooth.penalty - sympy.Add(*terms), smooth.rates)
        self.motion = {y: at_bounds(rate) for y, rate in motion.items()}
        self.hamiltonian = at_bounds(smooth.hamiltonian - smooth.penalty)
        pace = smooth.clock.rate(S)
        self.field = tuple(pace * rate for rate in self.motion.values())
        self.cost = pace * at_bounds(smooth.cost) * sympy.exp(-bolza.discount * TIME)

    @cached_property
    def equations(self) -> tuple[Expr, ...]:
        stationary, hidden = self.stationary, self.hidden
        rows = {w: w - stationary.pinned.get(w, ZERO) for w in self.smooth.algebraic}
        rows |= dict(zip(stationary.unknowns, stationary.equations, strict=True))
        rows |= {u: hidden[u].equation for u in self.singular}
        rows |= {self.multipliers[j]: hidden[j].equation for j in self.boundary}
        return tuple(rows.values())

    @property
    def singular(self) -> list[Symbol]:
        return [self.smooth.bolza.controls[i] for i in sorted(self.mode.singular)]

    @cached_property
    def hidden(self) -> dict[int | Symbol, Hidden]:
        """By state constraint, and by singular control."""
        stationary, hidden = self.stationary, dict[int | Symbol, Hidden]()
        for j in self.boundary:
            *positions, _ = self.smooth.chain(j)
            *prices, last = self._rates(stationary.etas[j], len(positions))
            hidden[j] = Hidden(tuple(positions), tuple(prices), last)
        for u in self.singular:
            switching, rate = self._rates(stationary.slopes[u], 1)
            if not any(u in symbols_in(row) for row in stationary.equations):
                rate = substituted(rate, {u: ZERO})  # its terms cancel, and would only swell
            hidden[u] = Hidden((), (switching, rate), self._rates(rate, 1)[1])
        if self.smooth.model.data:
            require_derivatives(each.equation for each in hidden.values())
        return hidden

    @cached_property
    def guards(self) -> list[Guard]:
        smooth, guards = self.smooth, list[Guard]()
        for j, c in enumerate(() if smooth.is_soft else smooth.constraints):
            if j in self.mode.active:
                guards.append(Guard(self.multiplier(j), Blame.MULTIPLIER, j))
            elif not (c.pins and c.pins[0] in self.stationary.pinned):
                guards.append(Guard(-self.stationary.at_bounds(c.excess), Blame.CONSTRAINT, j))
        guards += [Guard(level, Blame.KINK, i) for i, level in enumerate(smooth.levels)]
        held = [*(self.hidden[j].positions[0] for j in self.boundary)]
        held += [self.hidden[u].prices[0] for u in self.singular]
        guards += [Guard(sign * g, Blame.ARC) for g in held for sign in (1, -1)]
        return guards + [Guard(self.kelley(u), Blame.ARC) for u in self.singular]

    def multiplier(self, index: int) -> Expr:
        c = self.smooth.constraints[index]
        if self.smooth.is_soft:
            return self.smooth.pressure(c.excess)
        if index not in self.mode.active:
            return ZERO
        return c.side * self.stationary.slopes[c.pins[0]] if c.pins else self.multipliers[index]

    def kelley(self, u: Symbol) -> Expr:
        """∂φ″/∂u, which is positive at a maximum. It is zero if the arc is of a higher order."""
        return self._rate(self.hidden[u].equation, {u: ONE})

    def resolved(self, formula: Expr) -> Expr:
        """An observable, as it reads here."""
        if any(formula == self.stationary.slopes[u] for u in self.stationary.free):
            return ZERO  # and not its rounding
        totals: dict[Symbol, Expr] = {}
        for j, c in enumerate(self.smooth.constraints):
            if c.multiplier:
                totals[c.multiplier] = totals.get(c.multiplier, ZERO) + self.multiplier(j)
        return self.stationary.at_bounds(substituted(self.smooth.observed(formula), totals))

    def _rates(self, formula: Expr, count: int) -> list[Expr]:
        rates = [formula]
        for _ in range(count):
            rates.append(self._rate(rates[-1], {TIME: ONE} | self.motion))
        return rates

    def _rate(self, formula: Expr, field: dict[Symbol, Expr]) -> Expr:
        """Along a field, while the regular controls and multipliers keep to their equations."""
        stationary = self.stationary
        regular = [k for k, w in enumerate(stationary.unknowns) if w not in self.singular]
        needed = [k for k in regular if stationary.unknowns[k] in symbols_in(formula)]
        if needed:
            matrix = [[stationary.jacobian[i][k] for k in regular] for i in regular]
            drift = rates_along([stationary.equations[i] for i in regular], field)
            moves = {
                stationary.unknowns[k]: -solved(matrix, drift, regular.index(k)) for k in needed
            }
            field = field | moves
        return rates_along([formula], field)[0]


class JumpLaw:
    """The costates jump along a state constraint's gradient, and never against it."""

    instant, cost = True, None

    def __init__(self, smooth: Smooth, jump: Jump) -> None:
        bolza, excess = smooth.bolza, smooth.constraints[jump.constraint].excess
        self.size = symbol(f"jump {jump.number}")
        self.changes = {
            p: self.size * slope(excess, x)
            for x, p in zip(bolza.coordinates, bolza.costates, strict=True)
        }
        present = sympy.exp(-bolza.discount * TIME)
        self.changes |= {p: present * self.changes[q] for q, p in bolza.present_values.items()}
        self.change_of_h = -self.size * slope(excess, TIME)
        self.field = tuple(self.changes.get(y, ZERO) for y in bolza.variables)
        self.equations = smooth.algebraic
        self.guards = [Guard(self.size, Blame.MULTIPLIER, jump.constraint)]
