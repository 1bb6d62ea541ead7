"""The Euler-Lagrange equations of a Lagrangian that is smooth in the velocities.

They need no Legendre transform in closed form, and the mass matrix stays a numerical solve.
"""

from collections.abc import Sequence
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from hamiltonian.errors import InputError
from hamiltonian.mechanics.hamilton import require_continuous
from hamiltonian.symbolic.calculus import TIME, jacobian
from hamiltonian.symbolic.kinks import KINKS, branched
from hamiltonian.symbolic.linear import is_singular, solve_linear

_SHORT = 200  # operations, up to which a formula is tidied in no time


class Motion(NamedTuple):
    field: dict[Symbol, Expr]
    momenta: dict[Symbol, Expr]  # those that are no variables, in terms of the variables


def needs_euler_lagrange(lagrangian: Expr, velocities: Sequence[Symbol]) -> bool:
    """Whether it is smooth in the velocities, and has no Hamiltonian that is short to write."""
    if any(kink.has(*velocities) for kink in lagrangian.atoms(*KINKS)):
        return False
    return len(velocities) > 2 or sympy.hessian(lagrangian, velocities).has(*velocities)


def euler_lagrange(
    lagrangian: Expr, qs: Sequence[Symbol], vs: Sequence[Symbol], ps: Sequence[Symbol]
) -> Motion:
    """dp/dt = ∂L/∂q with p = ∂L/∂v: in q and p where p is linear in v, and else in q and v."""
    smooth = branched(lagrangian, {TIME, *qs})
    momenta, forces = (jacobian([smooth], xs).T for xs in (vs, qs))
    mass = jacobian(momenta, vs)
    if mass.free_symbols.isdisjoint(vs):
        at_rest = momenta.xreplace(dict.fromkeys(vs, sympy.S.Zero))
        speeds = _solved(mass, sympy.Matrix(ps) - at_rest, vs)
        forces = forces.xreplace(dict(zip(vs, speeds, strict=True)))
        return Motion(dict(zip((*qs, *ps), (*speeds, *forces), strict=True)), {})

    for v in vs:  # where the momentum's formula jumps, so would the velocity
        require_continuous("momentum", lagrangian.diff(v), {TIME, *qs})
    drift = jacobian(momenta, [*qs, TIME]) * sympy.Matrix([*vs, 1])
    accelerations = _solved(mass, forces - drift, vs)
    field = dict(zip((*qs, *vs), (*vs, *accelerations), strict=True))
    return Motion(field, dict(zip(ps, momenta, strict=True)))


def _solved(mass: sympy.Matrix, vector: sympy.Matrix, velocities: Sequence[Symbol]) -> list[Expr]:
    if len(velocities) == 1:  # its two terms cancel at high speed, as for an arc length
        mass = mass.applyfunc(_over_one_denominator)
    solved = None if is_singular(mass) else solve_linear(mass, list(vector))
    if solved is None:
        raise InputError(
            f"the momenta do not determine {', '.join(map(str, velocities))}, as the Lagrangian's"
            " second derivatives in them are singular; give each velocity a quadratic term, or for"
            " a length, take one coordinate as the independent variable"
        )
    return solved


def _over_one_denominator(entry: Expr) -> Expr:
    return sympy.factor_terms(sympy.together(entry)) if sympy.count_ops(entry) < _SHORT else entry
