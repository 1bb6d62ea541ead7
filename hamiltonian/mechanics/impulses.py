"""The Legendre transform of a kinked Lagrangian at ε = 0.

With no term in v², the Lagrangian is linear in v between its kinks. So v rests on the kink that
gives the greatest p v − L. Once the push exceeds the sum of the weights, v is unbounded, and the
push cannot grow further: that surface is a wall. H gets a field of unit speed beyond it, of which
a singular arc takes whatever share holds it on the wall, and a jump takes alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from hamiltonian.mechanics.legendre import EPSILON, legendre, split
from hamiltonian.symbolic.kinks import Branch


class Limit(NamedTuple):
    hamiltonian: Expr
    ridges: tuple[Expr, ...]
    walls: tuple[Expr, ...]


def limit_of(lagrangian: Expr, velocities: Sequence[Symbol], momenta: Sequence[Symbol]) -> Limit:
    smooth, kinks = split(lagrangian, velocities)
    rest = smooth.xreplace({EPSILON: sympy.S.Zero})
    h, ridges, walls, heavy = sympy.S.Zero, [], [], {}
    for v, p in zip(velocities, momenta, strict=True):
        own = [kink for kink in kinks if kink.velocity == v]
        if not own or rest.diff(v, 2) != 0:
            heavy[v] = p
            rest += sum(kink.weight * abs(v - kink.at) for kink in own)
            continue
        push, rest = p - rest.diff(v), rest.xreplace({v: sympy.S.Zero})
        gains = [push * k.at - sum(j.weight * abs(k.at - j.at) for j in own) for k in own]
        best = gains[0]
        for gain in gains[1:]:
            best = Branch(gain - best, gain, best)
        ridges += [node.args[0] for node in best.atoms(Branch)]
        beyond = [side * push - sum(kink.weight for kink in own) for side in (1, -1)]
        h += best + sum(Branch(g, g, 0) for g in beyond)
        walls += beyond
    h += legendre(rest, list(heavy), list(heavy.values()))[0] if heavy else -rest
    return Limit(h.xreplace({EPSILON: sympy.S.Zero}), tuple(sympy.ordered(ridges)), tuple(walls))
