"""A quick flight from a starting state, stiff or not. It is only a guess, and unchecked."""

import threading
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hamiltonian import Problem, SolverError
from hamiltonian.arrays import Array

_STEPS_PER_DIGIT = 600
_CLEARANCE = 1e-9  # the share of the interval that is left out at an end, where a pole may lie
_ONE_AT_A_TIME = threading.Lock()  # older releases of SciPy keep LSODA's state in globals


class Flight(NamedTuple):
    s: Array  # the clock's reading at each step
    states: Callable[[Array], Array]
    stiff: bool


def fly(problem: Problem, state: Array, tolerance: float = 1e-6) -> Flight:
    from scipy.integrate import LSODA
    from scipy.interpolate import PchipInterpolator

    field, values = problem.model.formulas(*problem.model.system.field), problem.values
    start, end = problem.interval
    clearance = _CLEARANCE * (end - start)
    if not np.isfinite(field.at(start, state.tolist(), values)).all():
        start += clearance
    times, states = [start], [state]
    atol = 1e-4 * tolerance * min(1.0, np.abs(state).max() or 1.0)
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        solver = LSODA(
            lambda t, y: field.at(t, y.tolist(), values),
            start,
            state,
            end - clearance,
            rtol=tolerance,
            atol=atol,
        )
        for _ in range(int(_STEPS_PER_DIGIT * np.log10(tolerance) ** 2 / 4)):
            if solver.status != "running" or solver.step() or not np.abs(solver.y).max() < 1e100:
                break
            times.append(solver.t)
            states.append(solver.y)
    if times[-1] < end - clearance:
        raise SolverError(f"a trial flight got no further than t = {times[-1]:.6g}")
    s, distinct = np.unique(problem.clock.reading(np.array(times)), return_index=True)
    return Flight(s, PchipInterpolator(s, np.array(states)[distinct].T, axis=1), solver.njev > 0)
