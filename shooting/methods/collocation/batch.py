"""Solving many problems at once, on the mesh and the arcs of a solution nearby.

Nothing here is damped, remeshed or mended. A problem that would need that drops out.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from hamiltonian import HamshootError, Problem, deadline
from hamiltonian.arrays import Array
from shooting.methods.branches import MAX_BOW
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.path import Path
from shooting.methods.collocation.settle import FINAL, SHORTEST_ARC, element_errors, remeshed
from shooting.methods.collocation.slopes import Slopes, slopes_of_each
from shooting.methods.collocation.trajectory import Collocated
from shooting.methods.collocation.verify import as_found, examine
from shooting.methods.newton import Step
from shooting.solution import Solution
from shooting.verification import TOLERANCE, Accuracy

REACH = 0.3  # the largest predicted change, against the sizes, that is worth trying
_NEAR_ENOUGH = 2e-9  # the last correction on whole elements; what is left counts as their error
_NUDGE = 0.01  # of the sizes, for second differences
_UNJUDGED = 1e-4  # a prediction that is this close needs no comparison with the change
_CONTRACTION = 0.3  # of each correction to the one before, which leaves no room for a second root
_JACOBIANS, _CORRECTIONS = 3, 8  # at most, and with each of those
_NUMBERS = 1_000_000  # in the matrices of a batch's elements; more would only leave the cache

Results = dict[int, tuple[Solution, Slopes]]  # by the problem's index


class Neighbourhood:
    """The problems that differ from a solved one in the values of some parameters."""

    def __init__(self, centre: Collocated, names: Sequence[str]) -> None:
        self._problem, self._path = centre.problem, centre.coarse
        self._linear = Linearised(self._path)
        self._places = {name: list(self._problem.parameters).index(name) for name in names}
        self._tangents = [self._linear.tangent(self._path, i)[0] for i in self._places.values()]
        # The numbers in a batch grow with its elements, and with the square of their unknowns.
        self.capacity = 1 + _NUMBERS // (centre.path.rises.size * centre.path.rises[0, 0].size)

    def distances(self, values: Mapping[str, Array]) -> Array:
        """A bound on how far each problem's solution is predicted to lie, against the sizes."""
        shifts = np.abs(self._shifts(values))
        speeds = [tangent.largest for tangent in self._tangents]
        return np.where(shifts == 0, 0, shifts * speeds).sum(axis=1)

    def solved(self, problems: Sequence[Problem], derivatives: bool) -> Results:
        """By their index, those that keep to the branch and pass every test that `solve` sets."""
        values = {name: np.array([p.parameters[name] for p in problems]) for name in self._places}
        excess = element_errors(self._path, self._linear)[0] / FINAL.tolerance
        centre = remeshed(self._problem, self._path, excess)
        predicted = self._predicted(values).on(centre.mesh.marks)
        kept, coarse, linear = _corrected(predicted)
        if not kept.size:
            return {}
        on_branch = _as_predicted(centre, predicted.among(kept), coarse, linear.size)
        on_branch &= linear.blocks.signs() == self._linear.blocks.signs()
        on_branch &= [problems[i].model is self._problem.model for i in kept]  # not ε = 0
        results, too_coarse = _verified(
            [problems[i] for i in kept], coarse, linear, on_branch, derivatives
        )
        solved = {kept.item(i): result for i, result in results.items()}
        if too_coarse.any():  # as in `solve`, these get another halving
            kept = kept[too_coarse]
            again, coarse, linear = _corrected(coarse.among(too_coarse).halved())
            if (kept := kept[again]).size:
                results, _ = _verified(
                    [problems[i] for i in kept], coarse, linear, kept >= 0, derivatives
                )
                solved |= {kept.item(i): result for i, result in results.items()}
        return solved

    def _shifts(self, values: Mapping[str, Array]) -> Array:
        """As [problem, parameter]."""
        return np.column_stack([values[k] - self._problem.parameters[k] for k in self._places])

    def _predicted(self, values: Mapping[str, Array]) -> Path:
        """To second order in the parameters."""
        shifts = self._shifts(values)
        pairs = shifts[:, :, None] * shifts[:, None]
        amounts = np.hstack([shifts, pairs.reshape(len(shifts), -1)])
        path = self._shifted(shifts, amounts, self._tangents + self._bends)
        exact = {self._places[name]: column for name, column in values.items()}  # to the last bit
        return replace(path, values=tuple(exact.get(i, v) for i, v in enumerate(path.values)))

    @cached_property
    def _bends(self) -> list[Step]:
        """Half the second derivatives, from what is left to correct along the tangents."""
        speeds = np.array([tangent.largest for tangent in self._tangents])
        values = np.abs([self._problem.parameters[name] for name in self._places])
        nudges = np.diag(_NUDGE * np.fmin(1 / speeds, np.where(values > 0, values, 1)))

        def left(shift: Array) -> tuple[Array, ...]:
            return self._linear.correction(
                self._shifted(shift[None], shift[None], self._tangents)
            ).change

        bends = []
        for a, b in product(nudges, repeat=2):
            parts = zip(left(a + b), left(a - b), strict=True)
            change = tuple((plus - minus) / (4 * a.sum() * b.sum()) for plus, minus in parts)
            bends.append(self._tangents[0]._replace(change=change))
        return bends

    def _shifted(self, shifts: Array, amounts: Array, steps: list[Step]) -> Path:
        """A path for each row of shifts in the parameters, moved by so much of each step."""
        parts = zip(*(step.change for step in steps), strict=True)
        change = tuple(np.tensordot(amounts, np.nan_to_num(np.concatenate(p)), 1) for p in parts)
        given = list(self._path.values)
        for place, shift in zip(self._places.values(), shifts.T, strict=True):
            given[place] = given[place] + shift
        copies = replace(self._path.among(np.zeros(len(shifts), int)), values=tuple(given))
        return self._linear.moved(copies, steps[0]._replace(change=change))


def _verified(
    problems: Sequence[Problem],
    coarse: Path,
    coarse_linear: Linearised,
    wanted: Array,
    derivatives: bool,
) -> tuple[Results, Array]:
    """Those of the wanted that pass on the halved mesh, and which may need only a finer one."""
    linear = Linearised(coarse.halved())
    fine, converged, _ = _iterated(linear, FINAL.newton.tolerance)
    found = examine(coarse, coarse_linear, fine, linear)
    wanted = wanted & converged & (fine.spans >= SHORTEST_ARC).all(axis=1)
    resolved = element_errors(coarse, coarse_linear).max(axis=1) <= FINAL.tolerance

    solutions: dict[int, Solution] = {}
    paths: dict[int, Collocated] = {}
    for i in np.flatnonzero(wanted & resolved & found.sound).tolist():
        with suppress(HamshootError):
            own, one = slice(i, i + 1), fine.among(slice(i, i + 1))
            problem, cost = (
                as_found(problems[i], one),
                None if found.cost is None else found.cost[own],
            )
            path = Collocated(
                problem, one, linear.size[i], found.miss.item(i), cost, coarse.among(own)
            )
            if _meets_knots(path):
                accuracy = Accuracy(
                    found.difference.item(i), found.uncertainty.item(i), linear.blocks
                )
                solutions[i] = Solution(problem, path, "collocation", accuracy=accuracy)
                paths[i] = path
    slopes = slopes_of_each(paths, fine, linear) if derivatives else {}
    too_coarse = (
        wanted & ~found.breached & ~found.hides & ~(resolved & (found.difference <= TOLERANCE))
    )
    return {i: (solutions[i], slopes.get(i, {})) for i in solutions}, too_coarse


def _corrected(path: Path) -> tuple[Array, Path, Linearised]:
    """Newton's method: which problems converge, their paths, and their last linearisation."""
    kept = np.arange(len(path.y))
    for _ in range(_JACOBIANS):
        linear = Linearised(path)
        path, converged, contracting = _iterated(linear, _NEAR_ENOUGH)
        if converged.all():
            return kept, path, linear
        kept, path = kept[contracting], path.among(contracting)
        if not kept.size:
            break
    return kept[:0], path, linear


def _iterated(linear: Linearised, tolerance: float) -> tuple[Path, Array, Array]:
    """The paths after some steps with one Jacobian; which have converged; and which still may."""
    path, step = linear.point, linear.step
    contracting, before = np.ones(len(path.y), bool), np.full(len(path.y), np.inf)
    for left in range(_CORRECTIONS, -1, -1):
        deadline.check()
        path, length = linear.moved(path, step), _lengths(step)
        converged = length <= tolerance
        contracting &= converged | (length < _CONTRACTION * before)
        if not left or converged[contracting].all():
            break
        step, before = linear.correction(path), length
    return path, converged & contracting, contracting


def _lengths(step: Step) -> Array:
    return np.abs(step.relative).max(axis=1)


def _as_predicted(centre: Path, predicted: Path, found: Path, size: Array) -> Array:
    """Whether each path lies near its prediction, as one on another branch would not."""

    def distance(other: Path) -> Array:
        states = np.abs(found.y - other.y).max(axis=1)
        return (np.hstack([states, np.abs(found.constants - other.constants)]) / size).max(axis=1)

    return distance(predicted) <= np.maximum(MAX_BOW * distance(centre), _UNJUDGED)


def _meets_knots(path: Collocated) -> bool:
    """Whether the data's knots are still nodes. They move with the interval, and with switches."""
    if not (knots := path.problem.knots()).size:
        return True
    nodes = path.coarse.nodes[0]
    nearest = nodes[np.interp(knots, nodes, np.arange(len(nodes))).round().astype(int)]
    return bool((np.abs(nearest - knots) < SHORTEST_ARC).all())
