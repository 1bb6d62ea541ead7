"""Whether a problem can have several branches of solutions, and whether a step keeps to one."""

from functools import lru_cache

import numpy as np
import sympy

from hamiltonian import Problem
from hamiltonian.arrays import Array
from hamiltonian.equations.model import Model
from hamiltonian.integration.trajectory import sizes
from hamiltonian.symbolic.calculus import derivative
from hamiltonian.symbolic.value import Value
from shooting.kernel.arrays import MAX_BOW

# A change this small, against the sizes, needs no such test. A branch may have corners.
SLIGHT = 3e-3
CROSSING = 1e-4  # branches that come nearer than this are taken to cross
_LONG = 0.15  # one this large could climb a whole step of a staircase, and look straight


def has_branches(problem: Problem) -> bool:
    """False where a solution, if it is isolated, is known to be the only one."""
    return not (problem.unique or problem.model.is_initial_value or _is_linear(problem.model))


class Gauge:
    """Measures changes in states, given as one row per variable, against the largest so far."""

    def __init__(self) -> None:
        self._largest: Array | float = 0.0

    def is_slight(self, before: Array, after: Array) -> bool:
        for states in (before, after):
            self._largest = np.fmax(self._largest, np.abs(states).max(axis=1, keepdims=True))
        return self._norm(after - before) <= SLIGHT

    def is_long(self, before: Array, after: Array) -> bool:
        return self._norm(after - before) > _LONG

    def is_straight(self, before: Array, halfway: Array, after: Array) -> bool:
        return self._norm(halfway - (before + after) / 2) <= MAX_BOW * self._norm(after - before)

    def _norm(self, change: Array) -> float:
        return float(np.sqrt(np.nanmean((change.T / sizes(np.asarray(self._largest))) ** 2)))


@lru_cache(maxsize=32)
def _is_linear(model: Model) -> bool:
    if model.unknowns or any(g.has(*model.variables) for g in model.system.surfaces):
        return False
    readings = {v: sympy.Dummy(real=True) for c in model.linked for v in c.atoms(Value)}
    sought = {*model.variables, *readings.values()}
    formulas = (
        *(rate for _, rate in model.equations),
        *model.start_conditions,
        *model.end_conditions,
        *(condition.xreplace(readings) for condition in model.linked),
    )
    return not any(derivative(f, y).has(*sought) for f in formulas for y in f.free_symbols & sought)
