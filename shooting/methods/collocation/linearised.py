"""The collocation equations at one iterate, reduced to the blocks of multiple shooting.

On an element of length h, the rises R must equal h f at the stages y + A R. A change δy in its
first state and δz in the constants therefore brings

    (I − h J A) δR = (h f − R) + h J δy + (∂(h f)/∂z) δz

All elements are solved at once. The element then ends in y + B R, which gives Φ and Ψ.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from operator import attrgetter

import numpy as np

from hamiltonian import SolverError
from hamiltonian.arrays import Array
from hamiltonian.equations.modes import Law
from hamiltonian.symbolic.compiled import Compiled
from shooting.algebra.blocks import Blocks
from shooting.algebra.factors import scatter
from shooting.algebra.small import eigenvalues, resolvent
from shooting.methods.collocation.gauss import STAGES, A, B, C, at_stages, mixed
from shooting.methods.collocation.path import Path
from shooting.methods.newton import Step
from shooting.verification import Accuracy

ROUNDING = sys.float_info.epsilon

# A variable that is far smaller than the others may be zero but for rounding. Its size is then
# raised to this many times its rounding error, but not beyond _FAINT of the largest.
_CLEAR, _FAINT = 1e11, 1e-4
_TINY = 1e-9  # of a variable's size: a value that Newton's tolerance leaves with few digits

Change = tuple[Array, ...]  # in a path's y, its rises and its constants
Pick = Callable[[Law], Compiled]
FIELD, COST = attrgetter("field"), attrgetter("cost")


class Linearised:
    def __init__(self, path: Path, restraint: float = 0.0) -> None:
        self.point, self._restraint, mesh = path, restraint, path.mesh
        batch, count, n, _ = path.rises.shape
        m, self._columns = path.unknowns.shape[1], mesh.columns

        rises, self.jacobian, self._lag = linearised_rises(path, FIELD)
        self._inverse = resolvent(self.jacobian[..., :n], A)
        self._response = self._inverse @ self.jacobian.reshape(batch, count, n * STAGES, -1)
        transfer = B @ self._response.reshape(self.jacobian.shape)
        transfer[..., :n] += np.eye(n)

        misses, conditions = _linearised_conditions(path)
        if conditions.shape[1] < n + path.constants.shape[1]:
            raise SolverError("the arcs have more switches than conditions to place them")
        own = _extent(path.stages, path.y, path.constants, m)
        self.blocks = Blocks(
            transfer, self._columns, conditions, mesh.joints, np.where(own > 0, own, 1)
        )

        defects = rises + self._lag - path.rises
        change, miss = self._newton(defects, gaps_of(path), misses - path.targets)
        dy, d_rises, dz = change[:3]
        moved = _extent(path.stages + at_stages(dy, d_rises), path.y + dy, path.constants + dz, m)
        self.size = self._floored(np.fmax(own, moved))
        self.step = self._as_step(change, miss)

    def correction(self, path: Path) -> Step:
        defects = self._defects(path)
        if path.unknowns.size:
            defects[~within_bounds(path)] = np.nan
        return self._as_step(*self._newton(defects, gaps_of(path), misses_of(path) - path.targets))

    def moved(self, path: Path, step: Step, damping: float = 1.0) -> Path:
        dy, d_rises, dz, *_ = step.change if damping == 1 else (damping * x for x in step.change)
        m, edges = path.unknowns.shape[1], path.edges
        if len(path.mesh.order) > 1:
            edges = edges + dz[:, m:]
            edges[:, path.mesh.timed[0]], edges[:, path.mesh.timed[-1] + 1] = 0, 1
        return replace(
            path,
            y=path.y + dy,
            rises=path.rises + d_rises,
            unknowns=path.unknowns + dz[:, :m],
            edges=edges,
        )

    def uncertainty(self, path: Path) -> Array:
        """How far rounding can move each problem's path, relative to the sizes."""
        y, size = path.y, self.size[:, None, : path.y.shape[2]]
        if not path.mesh.modes.model.is_initial_value:  # only then is a variable at zero exact
            y = np.where(y.any(axis=1, keepdims=True), y, size)
        # A tiny variable keeps its digits only where the elements follow its growth or decay.
        y = np.abs(y)
        has_tiny = (y[:, :-1] + y[:, 1:] < _TINY * size).any()  # along a whole element
        y[:, 1:] += _FAINT * size * self.unresolved[..., None]
        if has_tiny:  # and only as far as Newton's method, which sees the sizes, has found them
            y[:, 1:] += (
                np.abs(gaps_of(path) + mixed(self._freed(self._defects(path)), B)) / ROUNDING
            )
        moved = (ROUNDING * self.blocks.amplified(y, path.constants) / self.size).max(axis=1)
        return np.where(self._is_held_by_noise(), np.inf, moved) if has_tiny else moved

    def miss(self, path: Path) -> Array:
        """How far each problem's path is from meeting its conditions and from being continuous."""
        return self.blocks.miss(misses_of(path), gaps_of(path), self.size)

    def accuracy(self, path: Path, error: float) -> Accuracy:
        return Accuracy(error, self.uncertainty(path).item(), self.blocks)

    @cached_property
    def exponents(self) -> Array:
        """For each element, the eigenvalues of h J near its middle."""
        return eigenvalues(self.jacobian[:, :, :, STAGES // 2, : self.jacobian.shape[2]])

    @cached_property
    def unresolved(self) -> Array:
        """Whether each element has a mode that grows or decays faster than it can follow."""
        return np.abs(self.exponents.real).max(axis=2) > STAGES

    @cached_property
    def stiffness(self) -> Array:
        """For each element, the most that its rises amplify a relative change in the state."""
        size = self.size[:, None, : self.jacobian.shape[2]]
        slopes = np.abs(self.jacobian[..., : size.shape[2]]).max(axis=3)
        return (slopes * size[:, :, None] / size[..., None]).max(axis=(2, 3))

    @cached_property
    def softest(self) -> Array:
        """How the nodes yield to a push, against the sizes. The softest mode dominates that."""
        return self._yielding[0] / self.size[:, None, : self.point.y.shape[2]]

    def spending(self, path: Path) -> Array:
        """The running cost's rises, as [problem, element, 1, stage].

        A stiff field amplifies the rounding of the states, and so may the cost. The correction
        that is too small to be stored in them takes that out again.
        """
        rises, jacobian, lag = linearised_rises(path, COST)
        return rises + lag + self._carried(jacobian, self.correction(path).change)

    def tangent(self, path: Path, parameter: int) -> tuple[Step, Array]:
        """The derivatives of the path by one parameter, and those of the whole cost."""
        step = self._as_step(*self._response_to(path, parameter))
        (dy, _, dz), modes = step.change, path.mesh.modes

        at_end = _at_joints(path, (-1,))
        slopes = modes.end_cost.linearise(*at_end)[1][0, :-1]
        moves = np.concatenate([dy[:, -1], dz[:, : len(modes.unknowns)]], axis=1)
        cost = modes.end_cost.by_parameter(parameter).evaluate(*at_end)[0] + np.vecdot(
            slopes.T, moves
        )
        if modes.cost is not None:
            rises = _rises(path, lambda law: law.cost.by_parameter(parameter))
            rises += self._carried(linearised_rises(path, COST)[1], step.change)
            cost += mixed(rises, B).sum(axis=(1, 2))
        return step, cost

    @cached_property
    def _push(self) -> Array:
        """Gaps with no pattern, as large as the variables."""
        _, count, n = self.point.y[:, 1:].shape
        return self.size[:, None, :n] * scatter(count, n)

    @cached_property
    def _yielding(self) -> Change:
        misses = np.zeros(self.blocks.conditions.shape[:2])
        return self._solve(0 * self.point.rises, self._push, misses)[0]

    def _is_held_by_noise(self) -> Array:
        """Whether the elimination's own noise outweighs the tiny terms that should pin each path.

        Its response to a push then fails their equations, and solving for the rest changes it all.
        """
        response = np.abs(self.softest).max(axis=(1, 2))
        if not (is_soft := response > 1 / _TINY).any():
            return is_soft
        dy, d_rises, _ = change = self._yielding
        d_rises = d_rises + self._freed(self._carried(self.jacobian, change) - d_rises)
        gaps = self._push + dy[:, :-1] + mixed(d_rises, B) - dy[:, 1:]
        gaps[np.abs(gaps) < _TINY * (np.abs(dy[:, :-1]) + np.abs(dy[:, 1:]))] = 0  # mere rounding
        rest = self.blocks.solve(np.zeros(self.blocks.conditions.shape[:2]), gaps)[0]
        rest = np.abs(rest / self.size[:, None, : dy.shape[2]]).max(axis=(1, 2))
        return is_soft & (rest > response / 10)

    def _response_to(self, path: Path, parameter: int) -> tuple[Change, Array]:
        forcing = _rises(path, lambda law: law.field.by_parameter(parameter))
        misses = misses_of(path, lambda formulas: formulas.by_parameter(parameter))
        return self._solve(forcing, np.zeros_like(path.y[:, 1:]), misses)

    def _newton(self, defects: Array, gaps: Array, misses: Array) -> tuple[Change, Array]:
        """The change that removes a residual, and that residual's size."""
        return self._solve(defects, gaps, misses)

    def _defects(self, path: Path) -> Array:
        return _rises(path, FIELD) + self._lag - path.rises

    def _freed(self, defects: Array) -> Array:
        """The change in the rises that removes some defects, with the nodes held."""
        return (self._inverse @ defects.reshape(*defects.shape[:2], -1, 1)).reshape(defects.shape)

    def _solve(self, defects: Array, gaps: Array, misses: Array) -> tuple[Change, Array]:
        free = self._freed(defects)
        gaps = gaps + mixed(free, B)
        dy, dz = self.blocks.solve(misses, gaps, self._restraint)
        inputs = np.concatenate([dy[:, :-1], dz[:, self._columns]], axis=2)
        d_rises = free + (self._response @ inputs[..., None]).reshape(free.shape)
        return (dy, d_rises, dz), self.blocks.miss(misses, gaps)

    def _as_step(self, change: Change, miss: Array) -> Step:
        dy, d_rises, dz = change[:3]
        batch, _, n = dy.shape
        stages = at_stages(dy, d_rises) / self.size[:, None, :n, None]
        parts = stages.reshape(batch, -1), dy[:, -1] / self.size[:, :n], dz / self.size[:, n:]
        return Step(change, np.concatenate(parts, axis=1), miss)

    def _carried(self, jacobian: Array, change: Change) -> Array:
        """What a change in the path does to the rises whose Jacobian is given."""
        dy, d_rises, dz = change[:3]
        n = dy.shape[2]
        stages = at_stages(dy, d_rises)
        by_states = np.einsum("beisj,bejs->beis", jacobian[..., :n], stages)
        return by_states + np.einsum("beisj,bej->beis", jacobian[..., n:], dz[:, self._columns])

    def _floored(self, size: Array) -> Array:
        path = self.point
        floor = _FAINT * size[:, : path.y.shape[2]].max(axis=1, keepdims=True).clip(max=1)
        if (size > floor).all():
            return size
        noise = ROUNDING * self.blocks.amplified(path.y, path.constants)
        size = np.maximum(size, np.fmin(floor, _CLEAR * noise))
        return np.where(size > 0, size, np.where(floor > 0, floor, 1))


def within_bounds(path: Path) -> Array:
    """Whether each problem's unknowns keep their bounds, and leave its interval a length."""
    margins = path.mesh.modes.bounds.evaluate(*_at_joints(path, (0,)))
    return (margins[0] > 0) & (margins >= 0).all(axis=0)


def end_cost(path: Path) -> Array:
    return path.mesh.modes.end_cost.evaluate(*_at_joints(path, (-1,)))[0]


def gaps_of(path: Path) -> Array:
    return path.y[:, :-1] + mixed(path.rises, B) - path.y[:, 1:]


def _extent(stages: Array, y: Array, constants: Array, unknowns: int) -> Array:
    """The largest magnitude of each variable and constant. Edges are on the clock's own scale."""
    states = np.maximum(np.abs(stages).max(axis=1).max(axis=2), np.abs(y).max(axis=1))
    extent = np.concatenate([states, np.abs(constants)], axis=1)
    edges = extent[:, y.shape[2] + unknowns :]
    np.maximum(edges, 1, out=edges)
    return extent


def _rises(path: Path, pick: Pick) -> Array:
    """h f at the stages, as [problem, element, row, stage]."""
    groups = path.mesh.groups
    rates = np.empty((len(pick(groups[0][0])), *path.lengths.shape, STAGES))
    for law, elements in groups:
        rates[:, :, elements] = pick(law).evaluate(*path.arguments(elements))
    return (rates * path.lengths[..., None]).transpose(1, 2, 0, 3)


def linearised_rises(path: Path, pick: Pick) -> tuple[Array, Array, Array]:
    """The same, and its derivatives by the stage's state, the unknowns, and the arc's two edges.

    Last comes what the rises lose as the stages' readings are rounded, which counts at a peak.
    """
    mesh, h = path.mesh, path.lengths[..., None]
    parts = [
        (elements, pick(law).linearise(*path.arguments(elements))) for law, elements in mesh.groups
    ]
    rates, slopes = parts[0][1]
    if len(parts) > 1:
        rates, slopes = (np.empty((*each.shape[:-2], len(mesh), STAGES)) for each in parts[0][1])
        for elements, (own_rates, own_slopes) in parts:
            rates[:, :, elements], slopes[:, :, :, elements] = own_rates, own_slopes
    jacobian, by_reading = slopes[:, :-1] * h, slopes[:, -1] * h
    if len(mesh.order) > 1:  # moving an edge stretches the element, and shifts its stages
        stretch = rates * mesh.widths[:, None]
        shares = mesh.starts[:, None] + mesh.widths[:, None] * C
        by_edges = by_reading * (1 - shares) - stretch, by_reading * shares + stretch
        jacobian = np.concatenate([jacobian, np.stack(by_edges, axis=1)], axis=1)
    starts = path.nodes[:, :-1, None]
    lag = by_reading * (h * C - ((starts + h * C) - starts))
    jacobian = np.ascontiguousarray(jacobian.transpose(2, 3, 0, 4, 1))
    return (rates * h).transpose(1, 2, 0, 3), jacobian, lag.transpose(1, 2, 0, 3)


def _at_joints(path: Path, joints: tuple[int, ...]) -> tuple[Array, list[Array], tuple]:
    states = (row for joint in joints for row in path.y[:, path.mesh.joints[joint]].T)
    return path.edges[:, joints[0]], [*states, *path.unknowns.T], path.values


def misses_of(
    path: Path, pick: Callable[[Compiled], Compiled] = lambda formulas: formulas
) -> Array:
    conditions = path.mesh.modes.conditions(path.mesh.order)
    return np.concatenate(
        [pick(f).evaluate(*_at_joints(path, joints)) for f, joints in conditions]
    ).T


def _linearised_conditions(path: Path) -> tuple[Array, Array]:
    """The misses, and their derivatives by the state at each joint and by the constants."""
    mesh, (batch, _, n), m = path.mesh, path.y.shape, path.unknowns.shape[1]
    first_constant, misses, blocks = n * len(mesh.joints), [], []
    for formulas, joints in mesh.modes.conditions(mesh.order):
        rows, slopes = formulas.linearise(*_at_joints(path, joints))
        block = np.zeros((len(rows), first_constant + path.constants.shape[1], batch))
        for i, joint in enumerate(joints):
            block[:, joint * n : (joint + 1) * n] += slopes[:, i * n : (i + 1) * n]
        block[:, first_constant : first_constant + m] = slopes[:, len(joints) * n : -1]
        if len(mesh.order) > 1:
            block[:, first_constant + m + joints[0]] = slopes[:, -1]
        misses.append(rows)
        blocks.append(block)
    return np.concatenate(misses).T, np.concatenate(blocks).transpose(2, 0, 1)
