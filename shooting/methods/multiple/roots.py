"""Newton's method on the segments of multiple shooting, which are split as it goes."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hamiltonian import Problem, SlidingError, SolverError, Trajectory
from hamiltonian.arrays import Array
from hamiltonian.integration.backends.base import Backend
from hamiltonian.integration.trajectory import sizes
from shooting.kernel.arrays import ADRIFT, CONVERGED, Effort
from shooting.kernel.newton import MET, damped_newton
from shooting.methods.continuation import continued
from shooting.methods.guess import Guess, along, through
from shooting.methods.multiple.mesh import E_FOLDS, place_nodes, split_nodes, with_steps
from shooting.methods.multiple.segments import Segments, accuracy_of, segments_along
from shooting.methods.newton import LAST_STEP, PASSING, THOROUGH, stalled
from shooting.verification import DELICATE, MAX_UNCERTAINTY, TOLERANCE, Accuracy

_MAX_BLOW_UPS = 30
_MAX_REMESHINGS = 3


class Root(NamedTuple):
    """The path on which Newton's method converged, not yet verified."""

    problem: Problem
    path: Trajectory
    steps: int = 0
    accuracy: Accuracy | None = None
    sign: float = 0.0  # of its equations' determinant, where that is known

    def is_reversed(self, other: "Root") -> bool:
        return self.sign * other.sign < 0

    def states(self, s: Array) -> Array:
        return self.path.states(s)


@np.errstate(all="ignore")
def newton(problem: Problem, backend: Backend, guess: Guess, effort: Effort = THOROUGH) -> Root:
    nodes = place_nodes(problem, backend, guess)
    for _ in range(_MAX_REMESHINGS + 1):
        first = _refined(problem, backend, nodes, guess)
        status, (segments,), _, step, count = damped_newton(_Shooting(), [first], effort)
        if status == ADRIFT:
            segments.accuracy(segments.error()).require()
        if status != CONVERGED or (segments.blocks.sign == 0 and step.miss > MET):
            raise stalled(step.miss, is_singular=status == CONVERGED)
        states = segments.states + step.change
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
            return Root(problem, path, count, accuracy, segments.blocks.sign)
        guess = along(path)
        nodes = with_steps(place_nodes(problem, backend, guess, decay=True), path.mesh)
    if step.miss < MAX_UNCERTAINTY:
        segments.accuracy(step.largest).require()
    raise SolverError("the segments and the traced path still disagree after adding nodes")


def follow(origin: Root, target: Problem, backend: Backend, *, faithful: bool = False) -> Root:
    """Continue from a solved problem to the target."""

    def solve_near(last: Root, problem: Problem) -> Root:
        effort = THOROUGH if last.problem.parameters == problem.parameters else LAST_STEP
        return newton(problem, backend, along(last.path), effort if problem is target else PASSING)

    if faithful and not (origin.sign or target.unique):
        origin = origin._replace(
            sign=segments_along(origin.problem, origin.path, backend).blocks.sign
        )
    return continued(origin, origin.problem, target, solve_near, faithful=faithful)


class _Step(NamedTuple):
    change: Array
    largest: float  # against the sizes
    length: float
    miss: float


def _step(change: Array, size: Array, miss: float) -> _Step:
    return _Step(change, np.abs(change / size).max(), np.linalg.norm(change / size).item(), miss)


class _Shooting:
    """Segments as Newton's method sees them.

    An iterate is a list of one, so that it can be split in place; or of none, if it blows up.
    """

    def linearise(self, point: list[Segments]) -> tuple[tuple[Segments, Array], _Step]:
        (own,) = point
        if (growth := own.growth()).max() > 2 * E_FOLDS:
            nodes = split_nodes(own.nodes, growth, own.flow.backend)
            own = point[0] = _refined(
                own.problem, own.flow.backend, nodes, through(own.nodes, own.states)
            )
        change = own.solve(own.misses, own.gaps)
        size = sizes(np.vstack([own.states, own.states + change]).T)
        return (own, size), _step(change, size, own.miss)

    def correction(self, linear: tuple[Segments, Array], point: list[Segments]) -> _Step:
        base, size = linear
        # A step onto a flat stretch, where the miss ignores the start, leads nowhere.
        if not point or (
            point[0].blocks.sign == 0 != base.blocks.sign and point[0].miss > TOLERANCE
        ):
            return _Step(size, np.nan, np.nan, np.nan)
        return _step(base.solve(point[0].misses, point[0].gaps), size, point[0].miss)

    def moved(self, point: list[Segments], step: _Step, damping: float) -> list[Segments]:
        (own,) = point
        if np.isfinite(states := own.states + damping * step.change).all():
            with suppress(SlidingError):
                trial = Segments(own.problem, own.flow.backend, own.nodes, states)
                return [trial] * trial.finite
        return []

    def affords(self, point: list[Segments]) -> bool:
        return True  # each run of the segments pays for itself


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
