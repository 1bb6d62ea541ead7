"""Stepping along a branch of solutions, whichever way its parameter goes.

Lengths are root mean squares over the interval. Each variable counts against its greatest size so
far, and the parameter against its range. Each step holds whatever changes fastest, so a fold is an
ordinary point (Rheinboldt, SIAM J. Numer. Anal. 17, 1980).
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from hamiltonian import InputError, Problem, SolverError
from hamiltonian.arrays import Array
from hamiltonian.integration.trajectory import sizes as sizes_of
from shooting.methods.branches import CROSSING, SLIGHT
from shooting.methods.collocation.attempts import station_at
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.path import Path
from shooting.methods.collocation.settle import Settled, problem_of, settle_near
from shooting.methods.collocation.trajectory import Collocated
from shooting.methods.collocation.verify import verified
from shooting.methods.continuation import next_stride
from shooting.methods.endless.cuts import lengthened
from shooting.methods.endless.search import borne_out
from shooting.methods.endless.unending import Unending
from shooting.solution import Solution

_FIRST, _LONGEST, _SHORTEST = 0.01, 0.05, 1e-7  # strides
_HOP = SLIGHT / 3  # a stride that fails even at this length may have met a new order of arcs
_STRAIGHT = math.cos(0.15)  # of the angle between a step and the tangent at either end
_LEVEL = 1e-10  # a parameter's slope along the branch that is zero, as far as meshes can tell
_FLAT = 1e-6  # one that leaves the parameter within about its square of a fold
_NUDGE = 1e-7
_LEAST_SIZE = 0.01  # for a variable that starts from nothing: of its predicted change in the range
_PROBES = np.linspace(0, 1, 65)
_WEIGHTS = np.sqrt(np.convolve(np.diff(_PROBES), [0.5, 0.5]))

SolveNear = Callable[[Problem, Solution], Solution]  # with an earlier solution as the guess


class Range(NamedTuple):
    name: str
    low: float
    high: float

    def scale(self, value: float) -> float:
        """Decades count alike, where the range has them."""
        width = self.high - self.low
        if self.low * self.high <= 0:
            return width
        return min(width, abs(value * math.log(self.high / self.low)))


class Point:
    """A solution, with the way on from it. `sense` is the sign of the parameter's next change."""

    def __init__(self, solution: Solution, span: Range, sense: float, sizes: Array | None) -> None:
        self.solution, self.span, self.sense = solution, span, sense
        self.value = solution.problem.parameters[span.name]
        if not isinstance(solution.trajectory, Collocated):
            solution = verified(station_at(solution, solution.problem))
        assert isinstance(solution.trajectory, Collocated)
        self._coarse, path = solution.trajectory.coarse, solution.trajectory.coarse.path
        self._index, n = [*solution.problem.parameters].index(span.name), path.y.shape[1]
        linear = Linearised(path if path.layout.free else path.freeing((self._index,)))
        self._tangent, self._sign = linear.tangent()[0], linear.sign
        dy, dz = self._tangent.y, self._tangent.z[: len(path.unknowns) + 1]
        speeds = np.append(np.abs(dy).max(axis=0), np.abs(dz))

        if sizes is None:
            sizes = _LEAST_SIZE * speeds[:-1] / speeds[-1] * span.scale(self.value)
        self.sizes = np.maximum(
            np.append(sizes_of(path.y.T, at_rest=0), np.abs(path.unknowns)), sizes
        )
        self.scales = np.append(np.where(self.sizes > 0, self.sizes, 1), span.scale(self.value))
        shares = np.sqrt(np.convolve(np.abs(np.diff(path.nodes)), [0.5, 0.5]))[:, None]
        length = np.linalg.norm(np.append(dy / self.scales[:n] * shares, dz / self.scales[n:]))
        self._unit = math.copysign(
            1 / length, dz[-1]
        )  # of the tangent, so that the parameter rises
        self._rise = self._unit * dz[-1] / self.scales[-1]

        # A variable's peak may be narrow, so it is ranked by its mean speed.
        means = np.append(np.linalg.norm(dy * shares, axis=0), np.abs(dz))
        fastest = int(np.nan_to_num(means / self.scales).argmax())
        mark = (
            path.marks[(np.abs(dy[:, fastest]) * (shares[:, 0] > 0)).argmax()] if fastest < n else 0
        )
        self.path = path.freeing((self._index,), np.array([[mark, fastest]], float))

    @property
    def slope(self) -> float:
        """Of the parameter along the branch."""
        return self.sense * self._rise

    def towards(self, path: Path) -> Array:
        """The way from here to a path, on the scales of this point."""
        n, scales, here = path.y.shape[1], self.scales, self.path
        states = (path.states(_PROBES) - here.states(_PROBES)) / scales[:n, None] * _WEIGHTS
        for law in (law for law in (*path.layout.laws, *here.layout.laws) if law.instant):
            states[[change != 0 for change in law.field]] = 0  # a jump that moves is no distance
        shift = path.values[self._index] - self.value
        return np.append(states, np.append(path.unknowns - here.unknowns, shift) / scales[n:])

    def heading(self, of: "Point") -> Array:
        """Some point's unit tangent, on which the parameter rises, on the scales of this one."""
        tangent = self.towards(of.predicted(of.sense * _NUDGE)) - self.towards(of.path)
        return tangent / np.linalg.norm(tangent)

    def is_reversed(self, other: "Point") -> bool:
        """Whether another branch crosses between the two, or they lie on two that nearly do."""
        one, two = (each.sense * each._sign * np.sign(each._unit) for each in (self, other))
        return self.path.order == other.path.order and one != two

    def predicted(self, stride: float) -> Path:
        return self.path.moved(self._tangent, self.sense * self._unit * stride)

    def after(self, stride: float, value: float | None = None) -> tuple["Point", int]:
        """The point about so far on, or at a `value` near there; and Newton's steps to it."""
        path = self.predicted(stride)
        if value is not None:
            values = path.values.copy()
            values[self._index] = value
            path = path.with_values(values).freeing(path.layout.free)
        problem = problem_of(path, self.solution.problem)
        reached = settle_near(Settled(problem, path, self._coarse.outcome), problem)
        return Point(verified(reached), self.span, self.sense, self.sizes), reached.steps


class Found(NamedTuple):
    point: Point
    solution: Solution  # as it is reported
    kind: str = ""  # or "fold", or "crossing" for a point that lies near a turn which is no fold


def walk(here: Point, stop_at: float, solve_near: SolveNear) -> Iterator[Found]:
    """Each point until the end of the range. The parameter passes `stop_at` only at a point."""
    stride, span, hopped_from = _FIRST, here.span, None
    while ahead := [k for k in (span.low, span.high, stop_at) if (k - here.value) * here.sense > 0]:
        stop = min(ahead, key=lambda value: abs(value - here.value))
        to_stop = (stop - here.value) / (here.slope * here.scales[-1])
        length, value = (to_stop, stop) if to_stop < 1.2 * stride else (stride, None)
        try:
            there, steps = here.after(length, value)
            _orient(here, there, length)
            if any((there.value - k) * (here.value - k) < 0 for k in (*span[1:], stop_at)):
                raise SolverError("it passes the end of the range")
        except (SolverError, InputError) as error:
            if (stride := length / 2) < _SHORTEST:
                raise SolverError(str(error)) from None
            if stride > _HOP or hopped_from is here:
                continue
            hopped_from = here
            hops = (_hop(here, stop, solve_near, reach) for reach in (2 * _HOP, _HOP / 20))
            if not (landing := next(filter(None, hops), None)):
                continue
            there, steps, stride = landing, 0, _HOP
        if there.sense != here.sense:
            yield _turning_point(here, there, length)
        yield Found(there, there.solution)
        here, stride = there, min(_LONGEST, next_stride(stride, steps))


def walk_endless(first: Unending, here: Point, solve_near: SolveNear) -> Iterator[Found]:
    """Walk on one cut for as long as a longer agrees with it, and then go on with that."""
    stop_at = here.value
    while True:
        turns = []  # the answer is too delicate there to be compared, so their neighbours vouch
        for found in walk(here, stop_at, solve_near):
            if found.kind:
                turns.append(found)
                continue
            if not (confirmed := borne_out(first.problem, found.solution)):
                here = Point(lengthened(here.solution), here.span, here.sense, here.sizes)
                break
            for turn in turns:
                cut, error = turn.solution, confirmed.error_estimate
                yield turn._replace(solution=Unending.of(first.problem, cut, cut, cut, error))
            yield found._replace(solution=confirmed)
            here, turns = found.point, []
        else:
            return


def _hop(here: Point, stop: float, solve_near: SolveNear, reach: float) -> Point | None:
    """Where a limit gains a jump or a singular arc, only `solve` can find the new order of arcs."""
    value = here.value + reach * here.slope * here.scales[-1]
    value = value if (stop - value) * here.sense > 0 else stop
    with suppress(SolverError, InputError):
        if here.solution.problem.has_limit:
            problem = here.solution.problem.replace(**{here.span.name: value})
            there = Point(solve_near(problem, here.solution), here.span, here.sense, here.sizes)
            # A variable that was at rest has no size yet to measure its change against.
            change = np.abs(there.path.states(_PROBES) - here.path.states(_PROBES)).mean(axis=1)
            sizes = here.sizes[: len(change)]
            return there if (change < _LONGEST * (sizes + sizes.max() / 10)).all() else None
    return None


def _orient(here: Point, there: Point, stride: float) -> None:
    """Set the way on from a new point, or raise if it might lie on another branch."""
    chord, before, after = (
        here.towards(there.path),
        here.sense * here.heading(here),
        here.heading(there),
    )
    length = float(np.linalg.norm(chord))
    there.sense = math.copysign(1, after @ chord)
    straight = min(before @ chord, abs(after @ chord)) > _STRAIGHT * length
    doubles_back = here.sense == there.sense and here.sense * chord[-1] < -_LEVEL
    at_corner = max(stride, length / 3) <= SLIGHT and before @ chord > 0  # as where an arc is born
    if here.is_reversed(there) and stride > CROSSING:
        raise SolverError("two branches come close here")
    if doubles_back or not (straight or at_corner):
        raise SolverError("the only solution nearby is on another branch")


def _turning_point(here: Point, there: Point, length: float) -> Found:
    """Where the parameter's slope changes sign: a fold, or a corner where an arc is born."""

    points = {0: here, length: there}

    def slope(stride: float) -> float:
        if stride not in points:
            points[stride] = between = here.after(stride)[0]
            between.sense = math.copysign(1, here.heading(between) @ here.towards(there.path))
        return points[stride].slope * (abs(points[stride].slope) > _LEVEL)

    corner = None
    with suppress(SolverError, InputError):  # so near that the blocks are singular, it may fail
        corner = points[scipy.optimize.brentq(slope, 0, length, xtol=_LEVEL * length)]
    flattest = min(points.values(), key=lambda each: abs(each.slope))
    if abs(flattest.slope) < _FLAT:
        return Found(flattest, flattest.solution, "fold")
    if corner and here.solution.arcs != there.solution.arcs:
        return Found(corner, corner.solution, "fold")
    return Found(flattest, flattest.solution, "crossing")
