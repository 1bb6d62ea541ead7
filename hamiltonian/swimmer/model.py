"""The paper's Appendix B in symbols: the Lagrangian L, its Hamiltonian H, and H′.

H′ exchanges coordinate and momentum. Its q and p are the paper's q′ and p′, so p is the mean
position.
"""

from functools import cache

import sympy
from sympy import Expr

from hamiltonian.equations.model import Model
from hamiltonian.mechanics.hamilton import hamiltons_equations
from hamiltonian.symbolic.calculus import TIME, symbol

q, p, alpha, epsilon, x0 = map(symbol, ["q", "p", "alpha", "epsilon", "x0"])

b = 2 * sympy.sqrt(2 * alpha) * sympy.sqrt(1 - TIME)


def lagrangian(position: Expr, velocity: Expr) -> Expr:
    v = velocity + 1
    return b * (abs(v) + epsilon * v**2 / 2) + position**2


def hamiltonian(position: Expr, momentum: Expr) -> Expr:
    # The paper's (|p| − b)² θ(|p| − b), written so that p = 0 is not a surface.
    excess = sympy.Max(momentum - b, 0) ** 2 + sympy.Max(-momentum - b, 0) ** 2
    return excess / (2 * epsilon * b) - momentum - position**2


def exchanged_hamiltonian() -> Expr:
    return -hamiltonian(p, q)


@cache
def model(free: bool) -> Model:
    """q(1) = 0, and either p(0) = x0 or, where x0 is free, the natural condition q(0) = 0."""
    return Model(
        equations=tuple(hamiltons_equations(exchanged_hamiltonian(), [q], [p]).items()),
        parameters=(alpha, epsilon, x0),
        interval=(sympy.S.Zero, sympy.S.One),
        start_conditions=(q if free else p - x0,),
        end_conditions=(q,),
        vetted=True,  # in the clock s each piece is linear, with coefficients linear in s
    )
