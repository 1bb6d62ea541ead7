"""A quick flight from a starting state, stiff or not. It is only a guess, and unchecked."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hamiltonian import Problem, SolverError
from hamiltonian.arrays import Array

_STEPS_PER_DIGIT = 600
_CLEARANCE = 1e-9  # the share of the interval that is left out at an end, where a pole may lie
_HUGE = 1e100  # its square must not overflow
_ONE_AT_A_TIME = threading.Lock()  # older releases of SciPy keep LSODA's state in globals

# LSODA reports its troubles by a warning, and before SciPy 1.17 on standard output. Neither can be
# silenced for one thread alone, so a flight ends just before it would.
_MOST_RETRIES = 8  # of one step; it complains at 10
_LEAST_STEP = 100  # in units of the last place of t; it complains when t + h = t


class Flight(NamedTuple):
    s: Array  # the clock's reading at each step
    states: Callable[[Array], Array]
    stiff: bool


class _Field:
    """The field in the time since the start, which lets the first steps be as short as they must.

    Once a step has been tried too often the field is zero, so that the step ends.
    """

    def __init__(self, problem: Problem) -> None:
        self._at = problem.model.formulas(*problem.model.system.field).at
        self._values, self.start = problem.values, problem.interval[0]
        self._last, self.retries = 0.0, 0

    def __call__(self, lapse: float, y: Array) -> list[float]:
        self.retries += lapse < self._last
        self._last = lapse
        if self.retries >= _MOST_RETRIES:
            return [0.0] * len(y)
        return self._at(self.start + lapse, y.tolist(), self._values)


@np.errstate(all="ignore")
def fly(problem: Problem, state: Array, tolerance: float = 1e-6) -> Flight:
    field, (start, end) = _Field(problem), problem.interval
    clearance = _CLEARANCE * (end - start)
    if not _is_tame(field(0.0, state)):
        field.start += clearance
    length, lapses, states = end - clearance - field.start, [0.0], [state]
    most = _STEPS_PER_DIGIT * math.log10(tolerance) ** 2 / 4 if _is_tame(field(0.0, state)) else 0
    atol = 1e-4 * tolerance * min(1.0, np.abs(state).max() or 1.0)
    with _ONE_AT_A_TIME:
        solver = scipy.integrate.LSODA(field, 0.0, state, length, rtol=tolerance, atol=atol)
        for _ in range(int(most)):
            field.retries = 0
            if solver.step() or field.retries >= _MOST_RETRIES or not _is_tame(solver.y):
                break
            lapses.append(solver.t)
            states.append(solver.y)
            if solver.status != "running" or solver.step_size < _LEAST_STEP * math.ulp(solver.t):
                break
    times = field.start + np.array(lapses)
    if lapses[-1] < length:
        raise SolverError(f"a trial flight got no further than t = {times[-1]:.6g}")
    s, distinct = np.unique(problem.clock.reading(times), return_index=True)
    curve = scipy.interpolate.PchipInterpolator(s, np.array(states)[distinct].T, axis=1)
    return Flight(s, curve, solver.njev > 0)


def _is_tame(values: ArrayLike) -> bool:
    return bool(np.abs(values).max() < _HUGE)
