"""Solving a run of nearby problems on one mesh, each from a prediction.

Nothing here is damped or remeshed. A problem that would need that ends the run.
"""

import math
from collections import deque
from functools import cached_property

import numpy as np

from hamiltonian import Problem, SolverError
from hamiltonian.arrays import Array
from shooting.kernel.arrays import Curve, Effort
from shooting.methods.branches import MAX_BOW
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.settle import FINAL, Settled, remeshed, settle
from shooting.methods.collocation.verify import confirmed
from shooting.solution import Solution

_POINTS = 5  # through which the prediction passes; more would amplify their rounding
_REACH = 0.3  # the largest predicted change, against the sizes, that is worth trying
_UNJUDGED = 1e-4  # a prediction that is this close needs no comparison with the change
_UNDAMPED = FINAL._replace(newton=Effort(4, 1.0, FINAL.newton.tolerance), rounds=1)
_HEADROOM = 4  # by which the first mesh must beat the tolerance, so that it lasts a while


class Chain:
    """Along one parameter, the prediction is the polynomial through the last few solutions.

    Otherwise it is the tangent plane at the first.
    """

    def __init__(self, first: Settled, varied: tuple[int, ...]) -> None:
        if (errors := first.outcome.errors).max() > FINAL.tolerance / _HEADROOM:
            first = settle(first.problem, remeshed(first.problem, first.path, errors, FINAL), FINAL)
        self._first, self._varied, (_, y, k, z) = first, varied, first.path.curve
        self._parts = y.size, y.size + len(z)
        size, border = first.outcome.size, first.path.layout.program_at(z).border
        self._weights = np.zeros(y.size + len(z))  # of the nodes and the constants that are sought
        self._weights[: y.size] = np.tile(1 / size[: y.shape[1]], len(y))
        self._weights[y.size + border] = 1 / size[y.shape[1] :]
        self._values = deque([first.problem.values], _POINTS)
        self._curves = np.zeros((_POINTS, y.size + len(z) + k.size))  # the latest first
        self._curves[0] = _flat(first.path.curve)

    def extended(self, problem: Problem) -> Solution:
        """Its verified solution, or SolverError unless that is where the branch was to lead."""
        first, predicted, last = self._first, self._predicted(problem.values), self._curves[0]
        if (
            problem.model is not first.problem.model
            or not self._distance(predicted, last) <= _REACH
        ):
            raise SolverError("it is out of reach")
        (marks, y, k, _), (i, j) = first.path.curve, self._parts
        given, pinned = first.path.layout.given, first.path.layout.pinned
        curve = Curve(
            marks, predicted[:i].reshape(y.shape), predicted[j:].reshape(k.shape), predicted[i:j]
        )
        curve.z[:given], curve.z[pinned[0]], curve.z[pinned[1]] = problem.values[:given], 0, 1
        reached = settle(problem, first.path.having(curve), _UNDAMPED)
        if (
            reached.path.marks.size != marks.size
            or reached.path.layout is not first.path.layout
            or reached.is_reversed(first)
        ):
            raise SolverError("the arcs or the branch have changed")
        found = _flat(reached.path.curve)
        error = self._distance(found, predicted)
        if error > _UNJUDGED and error > MAX_BOW * self._distance(found, last):
            raise SolverError("the only solution nearby is on another branch")
        solution = confirmed(reached)
        self._values.appendleft(problem.values)
        self._curves[1:] = self._curves[:-1]
        self._curves[0] = found
        return solution

    def _predicted(self, values: tuple[float, ...]) -> Array:
        differing = {i for i in self._varied for known in self._values if known[i] != values[i]}
        if len(differing) == 1 and len(self._values) > 1:
            (i,) = differing
            if len(set(xs := [known[i] for known in self._values])) == len(xs):
                x = values[i]
                weights = [math.prod([(x - b) / (a - b) for b in xs if b != a]) for a in xs]
                return np.dot(weights, self._curves[: len(xs)])
        shifts = [values[i] - self._values[0][i] for i in self._varied]
        return self._curves[0] + np.dot(shifts, self._tangents)

    @cached_property
    def _tangents(self) -> Array:
        path = self._first.path.freeing(self._varied)
        linear, origin = Linearised(path), _flat(path.curve)
        steps = (linear.tangent(pin)[0] for pin in range(len(self._varied)))
        return np.nan_to_num([_flat(path.moved(step).curve) - origin for step in steps])

    def _distance(self, one: Array, other: Array) -> float:
        count = len(self._weights)
        return np.abs((one[:count] - other[:count]) * self._weights).max()


def _flat(curve: Curve) -> Array:
    return np.concatenate((curve.y, curve.z, curve.k), axis=None)
