"""Gauss's rule on one element, whose share x runs from 0 to 1.

The state on an element of width h is y + h ∫ k dx, where k is the polynomial through the slopes at
the stages. That has order 16 at the nodes and 9 between them. It is symmetric, so it treats growth
and decay alike, and it never evaluates the field at an element's end, where there may be a pole.

Each table has a row for each stage: what a unit value there adds to eight results.
"""

import numpy as np
from numpy.polynomial import legendre

STAGES = 8  # even, so that no real eigenvalue makes an element's matrix singular

_ROOTS, _WEIGHTS = legendre.leggauss(STAGES)
C, B = (_ROOTS + 1) / 2, _WEIGHTS / 2

_SERIES = np.linalg.inv(legendre.legvander(_ROOTS, STAGES - 1))  # of k, in Legendre's polynomials
_INTEGRAL = legendre.legint(_SERIES, lbnd=-1) / 2
_IN_POWERS = [
    np.pad(legendre.leg2poly(p), (0, STAGES - 1 - j)) for j, p in enumerate(np.eye(STAGES))
]

A = legendre.legval(_ROOTS, _INTEGRAL)  # ∫ k dx up to each stage
A_INVERSE = np.linalg.inv(A)
DERIVATIVE = 2 * legendre.legval(_ROOTS, legendre.legder(_SERIES))  # dk/dx at each stage
POWERS = _SERIES.T @ _IN_POWERS  # the terms of k in powers of 2x − 1
HALVES = np.array([legendre.legval(C - side, _SERIES) for side in (1, 0)])  # k at their stages
MIDDLE = legendre.legval(0.0, _INTEGRAL)  # ∫ k dx up to x = 1/2

# The last two terms of k's series, as far as they move the state. They stand for the first that is
# missing, which is smaller the further back they lie.
TAIL = _SERIES[-2:] * [[0.25], [1]] / (4 * STAGES)

A, DERIVATIVE, HALVES, TAIL = map(np.ascontiguousarray, (A, DERIVATIVE, HALVES, TAIL))
