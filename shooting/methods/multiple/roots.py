"""Newton's method on the segments of multiple shooting, which are split as it goes."""

from typing import NamedTuple

import numpy as np

from hamiltonian import Problem, SlidingError, SolverError, Trajectory
from hamiltonian.arrays import Array
from hamiltonian.integration.backends.base import Backend
from hamiltonian.integration.trajectory import sizes
from shooting.methods.continuation import continued
from shooting.methods.guess import Guess, along, through
from shooting.methods.multiple.mesh import E_FOLDS, place_nodes, split_nodes, with_steps
from shooting.methods.multiple.segments import Segments, accuracy_of
from shooting.methods.newton import LAST_STEP, PASSING, THOROUGH, Effort, Step, damped_newton
from shooting.verification import DELICATE, MAX_UNCERTAINTY, TOLERANCE, Accuracy

_MAX_BLOW_UPS = 30
_MAX_REMESHINGS = 3
_NOWHERE = Step((), np.full((1, 1), np.nan), np.full(1, np.nan))


class Root(NamedTuple):
    """The path on which Newton's method converged, not yet verified."""

    problem: Problem
    path: Trajectory
    steps: int = 0
    accuracy: Accuracy | None = None

    def is_reversed(self, other: "Root") -> bool:
        return False  # a root does not keep its blocks

    def states(self, s: Array) -> Array:
        return self.path.states(s)


@np.errstate(all="ignore")
def newton(problem: Problem, backend: Backend, guess: Guess, effort: Effort = THOROUGH) -> Root:
    nodes = place_nodes(problem, backend, guess)
    for _ in range(_MAX_REMESHINGS + 1):
        first = _refined(problem, backend, nodes, guess)
        _, segments, step, count = damped_newton(first, _Linearised, effort)
        states = segments.states + step.change[0]
        path = problem.trace(backend, segments.nodes[:-1], states[:-1])
        # Only the traced path is checked against the field. The segments may have leapt a pulse.
        miss = np.abs((path.arrivals - states[1:]) / path.size).max()
        leapt = miss > 100 * effort.tolerance
        if problem.unique:
            return Root(problem, path, count)
        if not (leapt or segments.loses_digits()):
            accuracy = segments.accuracy(step.largest)
            if DELICATE < accuracy.uncertainty <= MAX_UNCERTAINTY:
                accuracy = accuracy_of(problem, path, backend)
            return Root(problem, path, count, accuracy)
        guess = along(path)
        nodes = with_steps(place_nodes(problem, backend, guess, decay=True), path.mesh)
    if step.miss.max() < MAX_UNCERTAINTY:
        segments.accuracy(step.largest).require()
    raise SolverError("the segments and the traced path still disagree after adding nodes")


def follow(origin: Root, target: Problem, backend: Backend, *, faithful: bool = False) -> Root:
    """Continue from a solved problem to the target."""

    def solve_near(last: Root, problem: Problem) -> Root:
        effort = THOROUGH if last.problem.parameters == problem.parameters else LAST_STEP
        return newton(problem, backend, along(last.path), effort if problem is target else PASSING)

    return continued(origin, origin.problem, target, solve_near, faithful=faithful)


class _Linearised:
    """Segments as Newton's method sees them. An iterate that blows up is None."""

    def __init__(self, point: Segments) -> None:
        if (growth := point.growth()).max() > 2 * E_FOLDS:
            backend, guess = point.flow.backend, through(point.nodes, point.states)
            point = _refined(
                point.problem, backend, split_nodes(point.nodes, growth, backend), guess
            )
        self.point, self.blocks = point, point.blocks
        change = point.solve(point.misses, point.gaps)
        self._size = sizes(np.vstack([point.states, point.states + change]).T)
        self.step = self._as_step(change, point)

    def correction(self, point: Segments | None) -> Step:
        if point is None:
            return _NOWHERE
        # A step onto a flat stretch, where the miss ignores the start, leads nowhere.
        if point.blocks.singular and point.miss > TOLERANCE and not self.blocks.singular:
            return _NOWHERE
        return self._as_step(self.point.solve(point.misses, point.gaps), point)

    def moved(self, point: Segments, step: Step, damping: float = 1.0) -> Segments | None:
        states = point.states + damping * step.change[0]
        if not np.isfinite(states).all():
            return None
        try:
            trial = Segments(point.problem, point.flow.backend, point.nodes, states)
        except SlidingError:
            return None
        return trial if trial.finite else None

    def accuracy(self, point: Segments, error: float) -> Accuracy:
        return point.accuracy(error)

    def _as_step(self, change: Array, point: Segments) -> Step:
        return Step((change,), (change / self._size).reshape(1, -1), np.array([point.miss]))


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
