"""The conditions at the two ends, with a multiplier for each that does not fix a state outright.

With Φ = end_cost + ν·g, over the equalities and inequalities g,

    p(start) = ∂Φ/∂x(start),   p(end) = −∂Φ/∂x(end),   ∂Φ/∂a + p_a(end) = [H ∂t/∂a]

for each unknown a, whose costate p_a starts at zero. An inequality has min(ν, −g) = 0, so Newton's
method itself finds whether it is active.
"""

from collections.abc import Iterator

import sympy
from sympy import Expr, Symbol

from hamiltonian.equations.active.junctions import Laws
from hamiltonian.equations.active.laws import ArcLaw, JumpLaw
from hamiltonian.equations.conditions import Condition
from hamiltonian.mechanics.bolza import Bolza
from hamiltonian.symbolic.calculus import symbol
from hamiltonian.symbolic.graph import ZERO, slope, substituted, symbols_in
from hamiltonian.symbolic.kinks import Branch, branched
from hamiltonian.symbolic.value import Value


def end_multipliers(bolza: Bolza) -> list[Symbol]:
    """Of the conditions, and then of the limits."""
    return [symbol(f"ν {k + 1}") for k in range(len(bolza.conditions) + len(bolza.limits))]


def end_conditions(laws: Laws) -> Iterator[Condition]:
    arcs = {k: law for k, law in enumerate(laws) if isinstance(law, ArcLaw)}
    (first, opening), (last, closing) = min(arcs.items()), max(arcs.items())
    smooth, bolza = closing.smooth, closing.smooth.bolza
    # A value at the end is the variable itself. One at the start is carried there if need be.
    early = {y: symbol(f"{y} at the start") for y in bolza.variables}
    names = {Value(y, bolza.interval[0]): early[y] for y in early}
    names |= {Value(x, bolza.interval[1]): x for x in bolza.states}

    def plain(formula: Expr) -> Expr:
        return branched(formula.xreplace(names), {*names.values(), *bolza.unknowns})

    conditions, outright = list(map(plain, bolza.conditions)), {c for c, *_ in bolza.fixings}
    multipliers = iter(end_multipliers(bolza))
    terms = [
        nu * plain(g)
        for g, nu in zip(bolza.conditions, multipliers, strict=False)
        if g not in outright
    ]
    for g, nu in zip((plain(limit.excess) for limit in bolza.limits), multipliers, strict=True):
        terms.append(nu * g)
        conditions.append(nu - smooth.pressure(g) if smooth.is_soft else Branch(nu + g, -g, nu))
    phi = sympy.Add(plain(bolza.end_cost), *terms)

    costates = dict(zip(bolza.coordinates, bolza.costates, strict=True))
    for x, p in costates.items():
        if x not in bolza.fixed(0):
            conditions.append(early[p] - (slope(phi, early[x]) if x in early else ZERO))
        if x in early and x not in bolza.fixed(1) and not bolza.discount:
            conditions.append(p + slope(phi, x))
    fading = sympy.exp(-bolza.discount * bolza.interval[0])
    conditions += [early[p] - fading * early[q] for q, p in bolza.present_values.items()]
    sites = [(len(laws) - 1, g) for g in conditions]

    # These hold the last arc's controls, so they are set before any final jump.
    for x, q in costates.items() if bolza.discount else ():
        sites.append((last, closing.motion[x] if x in bolza.resting else q))
    jumps = [
        [law for law in part if isinstance(law, JumpLaw)] for part in (laws[:first], laws[last:])
    ]
    h_start, h_end = (
        symbol("H at the start"),
        closing.hamiltonian + sum(j.change_of_h for j in jumps[1]),
    )
    for a in bolza.unknowns:
        p = costates.get(a, ZERO)
        total = slope(phi, a) + p + sum(jump.changes.get(p, ZERO) for jump in jumps[1])
        start, end = (slope(branched(time, {a}), a) for time in bolza.interval)
        sites.append((last, total - h_end * end + h_start * start))

    late, carried = {*bolza.variables, *smooth.algebraic, h_start}, set[Symbol]()
    for arc, g in sites:
        if (
            arc == len(laws) - 1
            and symbols_in(g).isdisjoint(late)
            and symbols_in(g) & {*early.values()}
        ):
            yield Condition(0, 0, substituted(g, {name: y for y, name in early.items()}))
        else:
            carried |= symbols_in(g)
            yield Condition(arc, 1, g)
    yield from (Condition(0, 0, y - name, name) for y, name in early.items() if name in carried)
    if h_start in carried:
        h = opening.hamiltonian - sum(jump.change_of_h for jump in jumps[0])
        yield Condition(first, 0, h - h_start, h_start)
