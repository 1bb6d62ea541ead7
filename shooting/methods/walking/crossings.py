"""Where another branch crosses: locating that point, and stepping off onto the other branch.

The equations are singular there, so Newton's method keeps clear of it. At points x on either side,
the response to a fixed push has a pole, r(x) = φ/(x − x₀) + a smooth part. A divided difference of
high order removes that part, and leaves x₀ and the null vector φ. The path is then interpolated.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from hamiltonian import InputError, SolverError
from hamiltonian.arrays import Array
from hamiltonian.symbolic.identities import scattered
from shooting.kernel.arrays import Curve, Step
from shooting.kernel.gauss import STAGES, B
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.path import Path
from shooting.methods.collocation.settle import FINAL, problem_of, settle
from shooting.methods.collocation.trajectory import Collocated
from shooting.methods.collocation.verify import as_found, verified
from shooting.methods.walking.points import Point
from shooting.solution import Solution
from shooting.verification import MAX_UNCERTAINTY, TOLERANCE, Accuracy

_STENCIL = np.array([-1, 1, -2, 2, -3, 3]) / 2  # in spacings; the first four check all six
_SPACINGS = 4.0 ** -np.arange(4)  # in strides, for as long as that gains
_SETTLED = 1e-12
_OFF = 2e-3  # the first stride on the other branch
# From the normal towards the old tangent. A pitchfork's branch leaves along the normal.
_ANGLES = np.radians([0, 30, -30, 60, -60, 75, -75, 85, -85])
# Cosines, of the chord to a first point with its own tangent, and with the old branch's.
_ALONG, _APART = math.cos(0.5), math.cos(0.03)
_RESCALINGS, _BOLDEST = 8, 30
_NUDGE = 1e-6
_MOST_ELEMENTS = 2000


class Stencil:
    """Points about a branch point, on one mesh. x runs along the tangent at a point `here`."""

    def __init__(self, here: Point, points: Sequence[Point], marks: Array) -> None:
        if any(point.path.order != here.path.order for point in points):
            raise SolverError("the arcs change next to a branch point")
        free, n = here.path.layout.free, here.path.y.shape[1]
        push = (scattered(len(marks) - 1, n, 1) - 0.5).repeat(STAGES, 2) * here.scales[:n, None]
        self.points, axis = points, here.heading(here)
        self.paths = [each.trajectory.path.on(marks).freeing(free, here.pins) for each in points]
        self.x = np.array([axis @ here.scaled(here.place_of(p) - here.place) for p in self.paths])
        self._responses = [Linearised(path).response(push)[0] for path in self.paths]

    def pole(self, count: int | None = None) -> tuple[float, Step]:
        """x₀, the divided difference of x r over that of r; and φ. From the first few points."""
        x, responses = self.x[:count], self._responses[:count]
        weights = 1 / (x[:, None] - x + np.eye(len(x))).prod(axis=1)
        table = np.array([np.append(each.y, each.z) for each in responses])
        residue = weights @ table
        centre = (weights * x) @ table @ residue / (residue @ residue)
        weights /= residue[(_significant(residue) != 0).argmax()]  # so that φ starts upwards
        y, k, z = (np.tensordot(weights, [r[part] for r in responses], 1) for part in range(3))
        return centre, responses[0]._replace(y=y, k=k, z=z)

    def weights(self, at: float, count: int | None = None) -> Array:
        """Lagrange's."""
        x = self.x[:count]
        others = ~np.eye(len(x), dtype=bool)
        return ((at - x) / (x[:, None] - x + ~others)).prod(axis=1, where=others)

    def path(self, at: float, count: int | None = None) -> Path:
        """It is interpolated by differences, so that what all the paths share stays exact."""
        curves = map(np.array, zip(*(path.curve for path in self.paths[:count]), strict=True))
        parts = (
            each[0] + np.tensordot(self.weights(at, count), each - each[0], 1) for each in curves
        )
        return self.paths[0].having(Curve(*parts))


class Crossing:
    """The branch point within a `stride` after a point. Raises if the branches only come close."""

    def __init__(self, here: Point, there: Point, stride: float) -> None:
        self._here, fine, error = here, here.trajectory.path, math.inf
        marks = Linearised(fine).resolving(_MOST_ELEMENTS)
        marks = fine.marks if marks is None else marks
        centre = Stencil(here, [here, there], marks).pole()[0]
        with suppress(SolverError, InputError):
            for spacing in stride * _SPACINGS:
                stencil = Stencil(
                    here, [here.after(centre + spacing * x)[0] for x in _STENCIL], marks
                )
                centre, null = stencil.pole()
                path, check = stencil.path(centre), stencil.path(stencil.pole(4)[0], 4)
                place = here.place_of(path)
                change = np.linalg.norm(here.scaled(place - here.place_of(check)))
                if not (abs(centre - stencil.x.mean()) < spacing and change < error):
                    break
                self._stencil, self._centre, self._null, error = (
                    stencil,
                    centre,
                    null,
                    float(change),
                )
                self._path, self.place = path, place
                if error < _SETTLED:
                    break
        if not error < TOLERANCE:
            raise SolverError("two branches come close here")
        self.solution = self._certified(error)

    def other_branch(self) -> Point:
        """A first point on it: if there is a choice, where the parameter goes on as before."""
        sides = [point for side in (1, -1) if (point := self._off(side))]
        if not sides:
            raise SolverError("no step from the branch point reaches the other branch")
        return next((point for point in sides if point.sense == self._here.sense), sides[0])

    def _certified(self, error: float) -> Solution:
        """It is no isolated solution, but is pinned down as the point where two branches meet."""
        path, points, weights = (
            self._path,
            self._stencil.points,
            self._stencil.weights(self._centre),
        )
        nearest, n = points[0].trajectory, path.y.shape[1]
        # The path may vanish here, so its residual counts against the sizes along the branch.
        linear, size = Linearised(path), self._here.scales[:n]
        defects = abs(linear.step.values[:, :n] - path.curve.k[:, :n]) @ B / size
        misses = abs(path.misses())
        reaches = abs(linear.linear.conditions[: len(misses)]) @ np.append(size, linear.size[n:])
        outcome = nearest.coarse.outcome._replace(
            curve=path.curve,
            cost=float(weights @ [point.trajectory.cost or 0.0 for point in points]),
            miss=np.append(defects * np.diff(path.marks)[:, None], misses / reaches).max(),
        )
        problem = as_found(self._here.solution.problem, path)
        accuracy = Accuracy(error, abs(weights) @ [p.solution.error_estimate for p in points])
        trajectory = Collocated(problem, path, outcome, nearest.coarse)
        return Solution(problem, trajectory, "collocation", accuracy=accuracy)

    def _off(self, side: int) -> Point | None:
        """The null vector has no natural size. It gets that at which the parameter responds."""
        here, first, amplitude = self._here, None, 1.0
        for _ in range(_RESCALINGS):
            if point := next(self._corrected(side * amplitude), None):
                moved = abs(point.value - self.solution.problem.parameters[here.span.name])
                gain = _OFF / max(math.sqrt(moved / here.scales[-1]), _OFF / _BOLDEST)
                if 1 / _BOLDEST < gain < _BOLDEST / 3:
                    return point
                first, amplitude = first or point, amplitude * gain
            elif first:
                break
            else:
                amplitude /= _BOLDEST
        return first  # the branch is vertical

    def _corrected(self, amplitude: float) -> Iterator[Point]:
        """From predictions in the plane of the two branches' tangents."""
        here, place, centre, along = self._here, self.place, self._centre, self._stencil.path

        def change(path: Path) -> Array:
            return here.scaled(here.place_of(path) - place)

        nudge = _NUDGE / here.speeds(self._null, self._path)[0].max()
        tangent = change(along(centre + _NUDGE)) / _NUDGE
        null = change(self._path.moved(self._null, nudge)) / nudge
        skew = null @ tangent / (tangent @ tangent)
        normal = null - skew * tangent
        reach = _OFF * amplitude / np.linalg.norm(normal)
        sizes = np.maximum(
            here.sizes, _significant(here.extents(self._null)) * abs(reach) / _OFF / 2
        )
        for angle in _ANGLES:
            path = along(centre + _OFF * math.sin(angle) - skew * reach * math.cos(angle))
            path = path.moved(self._null, reach * math.cos(angle))
            if not angle:
                border = path.layout.program_at(path.curve.z).border
                dy, dz = path.y - self._path.y, (path.curve.z - self._path.curve.z)[border]
                across = self._null._replace(y=dy, z=dz)
                pins = here.speeds(across, path)[1]
            with suppress(SolverError, InputError):
                problem = problem_of(path, self.solution.problem)
                solution = verified(settle(problem, path._replace(pins=pins), FINAL))
                point = Point(solution, here.span, 1, sizes)
                point.lead_away_from(place)
                chord = point.scaled(point.place - place)
                old = point.scaled(here.place_of(along(centre + _NUDGE)) - place)
                if (
                    _cosine(chord, point.heading(point)) > _ALONG
                    and abs(_cosine(chord, old)) < _APART
                ):
                    yield point


def _significant(values: Array) -> Array:
    return values * (abs(values) > MAX_UNCERTAINTY * abs(values).max())


def _cosine(one: Array, other: Array) -> float:
    return one @ other / np.sqrt((one @ one) * (other @ other))
