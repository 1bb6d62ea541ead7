"""Damped Newton on the equations of multiple shooting."""

from typing import NamedTuple

import numpy as np

from hamiltonian import Problem, SlidingError, SolverError, Trajectory
from hamiltonian.arrays import Array
from hamiltonian.integration.backends.base import Backend
from hamiltonian.integration.trajectory import sizes
from shooting.methods.guess import Guess, along, through
from shooting.methods.multiple.mesh import E_FOLDS, place_nodes, split_nodes, with_steps
from shooting.methods.multiple.segments import Segments

# A correction this small, against each variable's size, that no longer shrinks is noise.
_NOISE = 1e-7
_MAX_BLOW_UPS = 30
_MAX_REMESHINGS = 3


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
def newton(problem: Problem, backend: Backend, guess: Guess, effort: Effort = THOROUGH) -> Root:
    nodes = place_nodes(problem, backend, guess)
    for _ in range(_MAX_REMESHINGS + 1):
        segments, step, count = _iterate(_refined(problem, backend, nodes, guess), effort)
        segments.require_isolated()
        states = segments.states + step
        path = problem.trace(backend, segments.nodes[:-1], states[:-1])
        # Only the traced path is checked against the field. The segments may have leapt a pulse.
        miss = np.abs((path.arrivals - states[1:]) / path.size).max()
        leapt = miss > 100 * effort.tolerance
        if problem.unique or not (leapt or segments.loses_digits()):
            return Root(problem, path, count)
        guess = along(path)
        nodes = with_steps(place_nodes(problem, backend, guess, decay=True), path.mesh)
    raise SolverError("the segments and the traced path still disagree after adding nodes")


def _iterate(current: Segments, effort: Effort) -> tuple[Segments, Array, int]:
    """The last iterate, its correction, and the number of steps."""
    problem, backend, damping = current.problem, current.flow.backend, 1.0
    close: Segments | None = None  # an iterate that met the equations, but did not end the search

    def failure(reason: str) -> SolverError:
        if close:
            close.require_isolated()
        return SolverError(reason)

    for count in range(1, effort.max_steps + 1):
        if current.miss < 1e-9:
            close = current
        step = -current.solve(current.residual)
        size = sizes(np.vstack([current.states, current.states + step]).T)
        largest = np.abs(step / size).max()
        if current.singular and largest < _NOISE:
            raise failure("the Jacobian is singular: the miss does not respond to the start")
        if largest <= effort.tolerance:
            return current, step, count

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
                    return current, step, count
            damping /= 2
            if damping < effort.min_damping:
                raise failure(f"Newton's method stalled with a miss of {current.miss:.2g}")
        if not current.singular and np.abs(following / size).max() <= effort.tolerance:
            return trial, following, count

        current = trial
        if (growth := trial.growth()).max() > 2 * E_FOLDS:
            nodes = split_nodes(trial.nodes, growth, backend)
            current = _refined(problem, backend, nodes, through(trial.nodes, trial.states))
    raise failure(f"Newton's method still missed by {current.miss:.2g} after {count} steps")


def _attempt(current: Segments, step: Array) -> Segments | None:
    if not np.isfinite(step).all():
        return None
    try:
        trial = Segments(
            current.problem, current.flow.backend, current.nodes, current.states + step
        )
    except SlidingError:
        return None
    return trial if trial.finite else None


def _refined(problem: Problem, backend: Backend, nodes: Array, guess: Guess) -> Segments:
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
