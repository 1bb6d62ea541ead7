"""With the whole start given, there is nothing to shoot for: integrate, and verify the path."""

import math

import numpy as np

from hamiltonian import Problem, SolverError
from hamiltonian.integration.backends.base import Backend
from hamiltonian.integration.flow import MAX_STEP
from hamiltonian.integration.tracing import MIN_STEP
from shooting.methods.guess import starting_state
from shooting.methods.multiple.segments import segments_along
from shooting.solution import Solution
from shooting.verification import MAX_UNCERTAINTY, TOLERANCE, Accuracy

# An error above this share of a variable's size is worth another run in shorter steps.
_GOOD = 1e-10


@np.errstate(all="ignore")
def integrate(problem: Problem, backend: Backend) -> Solution:
    start, max_step, earlier = starting_state(problem)[None], MAX_STEP, math.inf
    while True:
        path = problem.trace(backend, np.zeros(1), start, max_step=max_step)
        segments = segments_along(problem, path, backend)
        if not segments.finite:  # as on the zero of a root
            raise SolverError(
                "the equations have no finite slopes along the path, so its errors cannot be"
                " followed; start off the zero of any root, or drop a variable that stays there"
            )
        # Tolerances are absolute for a tiny variable, and its errors grow with it if it recovers.
        error, rounding = segments.error(), segments.uncertainty(path.size.max())
        at_floor = earlier / 2 < error < TOLERANCE  # shorter steps only add rounding
        if error <= _GOOD or error <= 100 * rounding or at_floor:
            if np.maximum(error, rounding) <= MAX_UNCERTAINTY:  # an overflow leaves NaN
                break
            raise SolverError(
                "the flow amplifies rounding errors until they swamp the path, as chaos does;"
                " shorten the interval, or use shoot, which does not vouch for its result"
            )
        max_step, earlier = np.diff(path.mesh).max() / 4, error
        if max_step < MIN_STEP:
            if error <= MAX_UNCERTAINTY:
                break
            raise SolverError(
                "the flow amplifies the integrator's errors until they swamp the path; shorten the"
                " interval, or if a variable becomes tiny and grows again, use its logarithm"
            )
    accuracy = Accuracy(error, rounding)
    return Solution(problem, path, "integration", path.backend, accuracy=accuracy)
