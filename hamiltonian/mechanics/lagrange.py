"""The Euler-Lagrange equations of a Lagrangian that is smooth in the velocities.

They need no Legendre transform in closed form, and the mass matrix stays a numerical solve.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Expr, Symbol

from hamiltonian.errors import InputError
from hamiltonian.mechanics.hamilton import require_continuous
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.formulas import array_function
from hamiltonian.symbolic.kinks import KINKS, branched
from hamiltonian.symbolic.linear import solve_linear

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
    momenta, forces = (sympy.Matrix([smooth.diff(x) for x in xs]) for xs in (vs, qs))
    mass = momenta.jacobian(vs)
    if not mass.has(*vs):
        at_rest = momenta.xreplace(dict.fromkeys(vs, sympy.S.Zero))
        speeds = _solved(mass, sympy.Matrix(ps) - at_rest, vs)
        forces = forces.xreplace(dict(zip(vs, speeds, strict=True)))
        return Motion(dict(zip((*qs, *ps), (*speeds, *forces), strict=True)), {})

    for v in vs:  # where the momentum's formula jumps, so would the velocity
        require_continuous("momentum", lagrangian.diff(v), {TIME, *qs})
    drift = momenta.jacobian(qs) * sympy.Matrix(vs) + momenta.jacobian([TIME])
    accelerations = _solved(mass, forces - drift, vs)
    field = dict(zip((*qs, *vs), (*vs, *accelerations), strict=True))
    return Motion(field, dict(zip(ps, momenta, strict=True)))


def _solved(mass: sympy.Matrix, vector: sympy.Matrix, velocities: Sequence[Symbol]) -> list[Expr]:
    if len(velocities) == 1:  # its two terms cancel at high speed, as for an arc length
        mass = mass.applyfunc(_over_one_denominator)
    solved = None if _is_singular(mass) else solve_linear(mass, list(vector))
    if solved is None:
        raise InputError(
            f"the momenta do not determine {', '.join(map(str, velocities))}, as the Lagrangian's"
            " second derivatives in them are singular; give each velocity a quadratic term, or for"
            " a length, take one coordinate as the independent variable"
        )
    return solved


def _over_one_denominator(entry: Expr) -> Expr:
    return sympy.factor_terms(sympy.together(entry)) if sympy.count_ops(entry) < _SHORT else entry


def _is_singular(mass: sympy.Matrix) -> bool:
    """By trial at a few points. Rows are scaled alike, so that units do not matter."""
    symbols, n = list(sympy.ordered(mass.free_symbols)), mass.rows
    points = np.random.default_rng(0).uniform(0, 2, (len(symbols), 32))
    entries = array_function((sympy.Dummy(), symbols, []), list(mass))(np.zeros(32), points, [])
    matrices = entries.T.reshape(-1, n, n)
    matrices = matrices[np.isfinite(matrices).all(axis=(1, 2)) & matrices.any(axis=(1, 2))]
    for axis in (2, 1):
        matrices = matrices / np.abs(matrices).max(axis=axis, keepdims=True).clip(min=1e-300)
    return bool(len(matrices) and (np.linalg.matrix_rank(matrices, rtol=1e-12) < n).all())
