"""The conditions where two arcs meet.

An arc with hidden equations brings all its own, set where it starts: as many as it has edges and
jumps. At any other joint one condition gives the time. Where a constraint merely comes or goes, the
control is continuous. Otherwise it jumps, and H is continuous.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from sympy import Expr, Symbol

from hamiltonian.equations.active.laws import ArcLaw, JumpLaw
from hamiltonian.equations.active.sets import ActiveSet, Jump
from hamiltonian.equations.conditions import Condition
from hamiltonian.symbolic.calculus import symbol
from hamiltonian.symbolic.graph import symbols_in

Order = Sequence[ActiveSet | Jump]
Laws = Sequence[ArcLaw | JumpLaw]


def junction_conditions(order: Order, laws: Laws) -> Iterator[Condition]:
    arcs = {k: law for k, law in enumerate(laws) if isinstance(law, ArcLaw)}
    for a, b in pairwise([-1, *arcs, len(order)]):
        before, after = arcs.get(a), arcs.get(b)
        if after:
            yield from (
                Condition(b, 0, g)
                for g in _entering(before, after, [*(arcs[k] for k in arcs if k >= b)])
            )
        jumps = {jump.constraint: k for k in range(a + 1, b) if isinstance(jump := order[k], Jump)}
        sides = [(k, end, law) for k, end, law in ((a, 1, before), (b, 0, after)) if law]
        is_placed = not (before and after) or before.hidden.keys() != after.hidden.keys()
        for j in jumps:
            off = [(k, end, law) for k, end, law in sides if j not in law.mode.active]
            k, end, law = (off or sides)[0]
            excess, rate, *_ = map(law.stationary.at_bounds, law.smooth.chain(j))
            if len(off) == len(sides):  # a touch, which is a corner if a control switches there
                yield Condition(k, end, excess)
                if not is_placed and (law.smooth.order(j) > 1 or law.mode == order[b]):
                    is_placed = True
                    yield Condition(k, end, rate)
            elif off and law.smooth.order(j) == 1:  # the control that holds it has reached a bound
                yield Condition(k, end, rate)
        if before and after:
            pairs = zip(before.mode.sides, after.mode.sides, before.smooth.levels, strict=True)
            if crossed := [level for old, new, level in pairs if old != new]:
                yield Condition(a, 1, crossed[0])
            elif not is_placed:
                change = sum(law.change_of_h for law in laws[a + 1 : b] if isinstance(law, JumpLaw))
                yield from _switch(a, before, b, after, change)


def _entering(before: ArcLaw | None, after: ArcLaw, rest: list[ArcLaw]) -> list[Expr]:
    """Less those that an end's conditions imply, or the arc before."""
    bolza, positions, prices = after.smooth.bolza, list[Expr](), list[Expr]()
    for key, hidden in after.hidden.items():
        if not (before and key in before.hidden):
            ends = [0] * (before is None) + [1] * all(key in law.hidden for law in rest)
            positions += [
                c for c in hidden.positions if not any(bolza.is_fixed(c, end) for end in ends)
            ]
            prices += hidden.prices
    is_handed_over = bool(before and before.hidden.keys() - after.hidden.keys())
    return [*positions, *prices[is_handed_over:]]


def _switch(a: int, before: ArcLaw, b: int, after: ArcLaw, change: Expr) -> Iterator[Condition]:
    entered, left = after.mode.active - before.mode.active, before.mode.active - after.mode.active
    if bool(entered) != bool(left):
        k, end, law = (a, 1, before) if entered else (b, 0, after)
        excess = law.smooth.constraints[min(entered or left)].excess
        yield Condition(k, end, law.stationary.at_bounds(excess))
        return
    gap, algebraic = after.hamiltonian - before.hamiltonian, before.smooth.algebraic
    for k, end, other in ((a, 1, after), (b, 0, before)):
        if b == a + 1 and symbols_in(other.hamiltonian).isdisjoint(algebraic):
            yield Condition(k, end, gap)
            return
    carried: Symbol = symbol(f"H at joint {b}")
    yield Condition(a, 1, before.hamiltonian - carried, carried)
    yield Condition(b, 0, after.hamiltonian - carried - change)
