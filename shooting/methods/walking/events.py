"""What happens between two points of a branch. Each event is the root of a test function."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from hamiltonian import InputError, SolverError
from hamiltonian.arrays import Array
from shooting.methods.walking.crossings import Crossing
from shooting.methods.walking.points import LEVEL, Point
from shooting.solution import Solution

KINDS = FOLD, BRANCH, DOUBLING, TORUS = "fold", "branch", "doubling", "torus"
UNLOCATED = "unlocated"  # the point lies near an event that could not be pinned down

_FLAT = 1e-6  # a slope that leaves the parameter within about its square of a fold
_NEUTRAL = 1e-9  # a multiplier this near the unit circle may lie on it, with no damping
_MET = 1e-4  # how near a located multiplier must come; those that collide move as a square root


class Found(NamedTuple):
    point: Point  # or one near it, at a branch point
    solution: Solution  # as it is reported
    kind: str = ""  # of an event
    crossing: Crossing | None = None


def events_between(here: Point, there: Point, stride: float, crossed: Found | None) -> list[Found]:
    """In their order. The parameter turns at a pitchfork too, and that is no fold."""
    step, events = _Step(here, there, stride), []
    if crossed:
        events.append(crossed)
    elif here.sense != there.sense and max(abs(here.slope), abs(there.slope)) > LEVEL:
        events.append(step.fold())
    if here.solution.multipliers and there.solution.multipliers:
        events += [*step.doubling(), *step.tori()]
        if not events and here.solution.stable != there.solution.stable:
            events.append(Found(there, there.solution, UNLOCATED))
    return sorted(events, key=lambda event: here.heading(here) @ here.towards(event.point))


class _Step:
    def __init__(self, here: Point, there: Point, stride: float) -> None:
        self._here, self._there, self._stride = here, there, stride
        self._points = {0: here, stride: there}

    def fold(self) -> Found:
        """Where the parameter's slope changes sign: smoothly, or where an arc is born."""
        point, has_converged = self._root(lambda p: p.slope * (abs(p.slope) > LEVEL))
        is_corner = has_converged and self._here.solution.arcs != self._there.solution.arcs
        return Found(
            point, point.solution, FOLD if abs(point.slope) < _FLAT or is_corner else UNLOCATED
        )

    def doubling(self) -> Iterator[Found]:
        """Where a multiplier passes −1."""

        def test(point: Point) -> float:
            found = _multipliers(point)
            return float(((found + 1) / (abs(found) + 1)).prod().real)

        ends = self._here, self._there
        stays = all(abs(_multipliers(p) + 1).min(initial=1) < _NEUTRAL for p in ends)
        if test(self._here) * test(self._there) < 0 and not stays:
            point = self._root(test)[0]
            is_met = abs(_multipliers(point) + 1).min() < _MET
            yield Found(point, point.solution, DOUBLING if is_met else UNLOCATED)

    def tori(self) -> Iterator[Found]:
        """Where a complex pair leaves the unit circle, or comes back."""
        inner, outer = sorted((self._here, self._there), key=_count_outside)
        rank = _count_outside(inner)  # among the multipliers, of the next to leave
        while rank + 2 <= _count_outside(outer):
            # With no damping, they lie on the circle until they leave it.
            is_neutral = abs(_multipliers(inner)[rank]) > 1 - _NEUTRAL
            radius = 1 + _NEUTRAL * is_neutral
            point = self._root(lambda p, i=rank, r=radius: abs(_multipliers(p)[i]) - r)[0]  # type: ignore[misc]
            leaving = _multipliers(point)[rank]
            if is_pair := abs(leaving.imag) > _MET:
                is_met = abs(abs(leaving) - 1) < _MET
                yield Found(point, point.solution, TORUS if is_met else UNLOCATED)
            rank += 1 + is_pair

    def _root(self, test: Callable[[Point], float]) -> tuple[Point, bool]:
        """The point where a test comes nearest to zero, and whether Brent's method converged."""

        def at(stride: float) -> float:
            if stride not in self._points:
                self._points[stride] = self._here.after(stride)[0]
            return test(self._points[stride])

        with suppress(SolverError, InputError):  # so near that the blocks are singular, it may fail
            root = scipy.optimize.brentq(at, 0, self._stride, xtol=LEVEL * self._stride)
            return self._points[root], True
        return min(self._points.values(), key=lambda point: abs(test(point))), False


def _multipliers(point: Point) -> Array:
    """Without an unforced orbit's, which is exactly 1."""
    if point.solution.multipliers is None:
        raise SolverError("the multipliers are lost")
    found = list(point.solution.multipliers)
    if 1 in found:
        found.remove(1)
    return np.array(found, complex)


def _count_outside(point: Point) -> int:
    return int((abs(_multipliers(point)) > 1 + _NEUTRAL).sum())
