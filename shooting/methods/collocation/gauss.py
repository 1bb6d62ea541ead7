"""Gauss's rule on one element, whose share x runs from 0 to 1.

The state on an element is y + Σ weights(x)_j rise_j, where rise_j is dy/dx at stage j. That has
order 16 at the nodes and 9 between them. It is symmetric, so it treats growth and decay alike, and
it never evaluates the field at an element's end, where there may be a pole.
"""

import numpy as np
from numpy.polynomial import legendre

from hamiltonian.arrays import Array

STAGES = 8  # even, so that no real eigenvalue makes an element's matrix singular

_ROOTS, _WEIGHTS = legendre.leggauss(STAGES)
C, B = (_ROOTS + 1) / 2, _WEIGHTS / 2

# From the rises to the Legendre series of dy/dx, and of its integral.
SERIES = np.linalg.inv(legendre.legvander(_ROOTS, STAGES - 1))
_INTEGRAL = legendre.legint(SERIES, lbnd=-1) / 2

A = legendre.legvander(_ROOTS, STAGES) @ _INTEGRAL
A_INVERSE = np.linalg.inv(A)

# The same in powers of 2x − 1, which are far quicker to evaluate.
_TO_POWERS = np.transpose(
    [np.pad(legendre.leg2poly(row), (0, STAGES - k)) for k, row in enumerate(np.eye(STAGES + 1))]
)
_STATE, _RISE = _TO_POWERS @ _INTEGRAL, _TO_POWERS[:, :-1] @ SERIES


def mixed(rises: Array, matrix: Array) -> Array:
    """rises @ matrix, as one product and not as many small ones."""
    return (rises.reshape(-1, STAGES) @ matrix).reshape(rises.shape[:-1] + matrix.shape[1:])


def at_stages(y: Array, rises: Array) -> Array:
    """The states at the stages, from those at the nodes. It serves changes in them too."""
    return y[:, :-1, :, None] + mixed(rises, A.T)


def weights(x: Array) -> Array:
    """What each rise adds to the state at the shares x. The stages are the last axis."""
    return _powers(x) @ _STATE


def rise_weights(x: Array) -> Array:
    """The same for dy/dx."""
    return _powers(x) @ _RISE


def _powers(x: Array) -> Array:
    return np.vander(2 * x.ravel() - 1, STAGES + 1, increasing=True).reshape(*x.shape, -1)


# From an element's rises to those of its two halves, and to the state in its middle.
HALVES = legendre.legvander(np.append(C - 1, C), STAGES - 1) @ SERIES / 2
MIDDLE = (legendre.legvander(0.0, STAGES) @ _INTEGRAL)[0]
