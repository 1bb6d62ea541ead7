"""Singular arcs: the blend of two fields that holds a path on the surface between them.

Let g be a switching function, and λ the share of the field on one side of g = 0. Where H is linear
in a control, g′ does not involve λ, and g″ is linear in it. So g″ = 0 gives λ, on an arc that is
entered with g = g′ = 0. Kelley's condition for a maximum of H is ∂g″/∂λ ≥ 0.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from hamiltonian.errors import SolverError
from hamiltonian.symbolic.calculus import TIME, derivative
from hamiltonian.symbolic.formulas import is_zero
from hamiltonian.symbolic.measured import require_derivatives

_MAX_ORDER = 3


class Hold(NamedTuple):
    share: Expr
    rate: Expr  # g′
    kelley: Expr  # ∂g″/∂λ


def holds(
    surfaces: Sequence[Expr], shares: Sequence[Symbol], field: Mapping[Symbol, Expr]
) -> list[Hold]:
    """How to stay on all the surfaces at once. The `field` is linear in their `shares`."""
    idle = dict.fromkeys(shares, sympy.S.Zero)
    drift = {TIME: sympy.S.One} | {y: f.xreplace(idle) for y, f in field.items()}
    pushes = [{y: f.diff(share) for y, f in field.items()} for share in shares]
    rates = [along(g, drift) for g in surfaces]
    gains = sympy.Matrix([[along(rate, push) for push in pushes] for rate in rates])
    determinant = gains.det(method="laplace")
    if is_zero(determinant):
        raise SolverError("no singular arc of the first order lies on this surface")
    bends = sympy.Matrix([along(rate, drift) for rate in rates])
    require_derivatives([*bends, *gains])
    solved = -gains.adjugate(method="laplace") * bends / determinant
    return [Hold(*each) for each in zip(solved, rates, gains.diagonal(), strict=True)]


def order_of(g: Expr, share: Symbol, field: Mapping[Symbol, Expr]) -> int:
    """k, if the share first appears in derivative 2k of g. It is 0 if no low derivative has it."""
    drift = {TIME: sympy.S.One} | {y: f.xreplace({share: sympy.S.Zero}) for y, f in field.items()}
    push = {y: f.diff(share) for y, f in field.items()}
    for order in range(1, _MAX_ORDER + 1):
        if not is_zero(along(g := along(g, drift), push)):
            return order
        g = along(g, drift)
    return 0


def along(function: Expr, field: Mapping[Symbol, Expr]) -> Expr:
    """The rate of change of a function of the state, along a field."""
    return sympy.Add(*(derivative(function, y) * f for y, f in field.items() if function.has(y)))
