"""Damped Newton on the equations of multiple shooting."""

from typing import NamedTuple

import numpy as np

from hamiltonian import Problem, SlidingError, SolverError, Trajectory
from hamiltonian.arrays import Array
from hamiltonian.trajectory import sizes
from shooting.guess import Guess, through
from shooting.mesh import E_FOLDS, place_nodes, split_nodes
from shooting.segments import Segments

# A correction this small, against each variable's size, that no longer shrinks is noise.
_NOISE = 1e-7
_MAX_BLOW_UPS = 30


class Effort(NamedTuple):
    max_steps: int
    min_damping: float
    tolerance: float  # the size of the last correction


THOROUGH = Effort(40, 2.0**-10, 1e-11)
BRIEF = Effort(20, 2.0**-4, 1e-11)
# Within a continuation a shorter step is cheaper than a struggle, and only the last must be exact.
LAST_STEP = Effort(14, 2.0**-3, 1e-11)
PASSING = Effort(12, 2.0**-3, 1e-7)


class Root(NamedTuple):
    """The path on which Newton's method converged, not yet verified."""

    problem: Problem
    path: Trajectory
    steps: int = 0


@np.errstate(all="ignore")
def newton(problem: Problem, backend: str, guess: Guess, effort: Effort = THOROUGH) -> Root:
    def root(segments: Segments, step: Array) -> Root:
        segments.require_isolated()
        states = segments.states + step
        return Root(problem, problem.trace(backend, segments.nodes[:-1], states[:-1]), count)

    current = _refined(problem, backend, place_nodes(problem, backend, guess), guess)
    damping = 1.0
    for count in range(1, effort.max_steps + 1):  # noqa: B007
        if current.miss < 1e-9:
            current.require_isolated()
        step = -current.solve(current.residual)
        size = sizes(np.vstack([current.states, current.states + step]).T)
        largest = np.abs(step / size).max()
        if current.singular and largest < _NOISE:
            raise SolverError("the Jacobian is singular: the miss does not respond to the start")
        if largest <= effort.tolerance:
            return root(current, step)

        # Deuflhard's test: the next correction, by the same Jacobian, must be the shorter one.
        damping = min(1.0, 4 * damping)
        while True:
            if trial := _attempt(current, damping * step):
                following = -current.solve(trial.residual)
                shrinkage = np.linalg.norm(following / size) / np.linalg.norm(step / size)
                # A step onto a flat stretch, where the miss ignores the start, leads nowhere.
                if current.singular or (shrinkage <= 1 - damping / 4 and not trial.is_flat):
                    break
                if largest < _NOISE:
                    return root(current, step)
            damping /= 2
            if damping < effort.min_damping:
                raise SolverError(f"Newton's method stalled with a miss of {current.miss:.2g}")
        if not current.singular and np.abs(following / size).max() <= effort.tolerance:
            return root(trial, following)

        current = trial
        if (growth := trial.growth()).max() > 2 * E_FOLDS:
            nodes = split_nodes(trial.nodes, growth, backend)
            current = _refined(problem, backend, nodes, through(trial.nodes, trial.states))
    raise SolverError(f"Newton's method still missed by {current.miss:.2g} after {count} steps")


def _attempt(current: Segments, step: Array) -> Segments | None:
    if not np.isfinite(step).all():
        return None
    try:
        trial = Segments(
            current.problem, current.flow.backend.name, current.nodes, current.states + step
        )
    except SlidingError:
        return None
    return trial if trial.finite else None


def _refined(problem: Problem, backend: str, nodes: Array, guess: Guess) -> Segments:
    """The segments along a guess, split until none blows up or amplifies too much."""
    for splits_left in range(4, -1, -1):
        segments = Segments(
            problem, backend, nodes, guess.states(nodes).T, max_failures=_MAX_BLOW_UPS
        )
        growth = segments.growth()
        if growth.max() <= 2 * E_FOLDS or segments.failed.sum() > _MAX_BLOW_UPS or not splits_left:
            break
        nodes = split_nodes(nodes, growth, backend)
    if not segments.finite:
        t = problem.clock.time(nodes[segments.failed.argmax()])
        raise SolverError(f"the equations or conditions blow up or are undefined near t = {t:g}")
    return segments
