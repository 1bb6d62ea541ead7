"""A collocated path, as the trajectory of a solution."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np
from sympy import Expr

from hamiltonian import Problem, Trajectory
from hamiltonian.arrays import Array
from hamiltonian.equations.model import Model
from hamiltonian.equations.modes import Law
from shooting.methods.collocation.path import Path

# Where a condition lies on a surface, rounding is enough to cross it. So an arc at an end of the
# interval that is shorter than this share of it is no arc.
_SLIVER = 1e-11

_STIFF = 1e3  # from here on, a formula in the field would magnify the path's error noticeably


class Collocated(Trajectory):
    def __init__(
        self,
        problem: Problem,
        path: Path,
        size: Array,
        gap: float,
        cost: Array | None,
        coarse: Path,
    ) -> None:
        self.problem, self.path = problem, path
        # On whole elements, to continue from.
        self.coarse = replace(coarse, free=None) if coarse.free else coarse
        self.variables, self.clock = problem.variables, problem.clock
        self.first, self.last = path.y[0, 0], path.y[0, -1]
        self.size, self.gap = size[: len(self.variables)], gap
        self.cost = None if cost is None else cost.item()
        self._timed = path.mesh.timed
        self.joints = reported_joints(path, problem)  # at which each reported arc starts
        edges = path.edges[0].tolist()
        self.switch_times = tuple(self.clock.time(edges[k]) for k in self.joints[1:])
        self.initial_jump = self._jump(0, self._timed[0])
        self.final_jump = self._jump(self._timed[-1] + 1, len(edges) - 1)

    @cached_property
    def mesh(self) -> Array:  # type: ignore[override]
        begin, end = self.path.mesh.joints[[self._timed[0], self._timed[-1] + 1]]
        return self.path.nodes[0, begin : end + 1]

    @cached_property
    def arcs(self) -> tuple[str, ...]:  # type: ignore[override]
        mesh = self.path.mesh
        return tuple(self.problem.name_mode(mesh.modes, mesh.order[k]) for k in self.joints)

    def states(self, s: Array) -> Array:
        rows = self.path.states(s)
        rows[:, s == 0], rows[:, s == 1] = self.first[:, None], self.last[:, None]
        return rows

    def rates(self, s: Array) -> Array:
        return self.path.rates(self._marks(s))[0].T

    @np.errstate(all="ignore")
    def evaluate(
        self, model: Model, values: tuple[float, ...], formulas: Sequence[Expr], s: Array
    ) -> Array:
        mesh, marks = self.path.mesh, self._marks(s)
        rows, arcs = np.empty((len(formulas), len(s))), marks.astype(int)
        for arc in np.unique(arcs):
            here, law = arcs == arc, mesh.modes[mesh.order[arc]]
            states = self._steadied(law, s[here], marks[here])
            rows[:, here] = model.formulas(*map(law.resolved, formulas))(
                self.clock.time(s[here]), states, values
            )
        return rows

    def _marks(self, s: Array) -> Array:
        """Marks on the arcs that take time, so not on a jump."""
        return self.path.marks_at(s).clip(self._timed[0], np.nextafter(self._timed[-1] + 1, 0))

    def _steadied(self, law: Law, s: Array, marks: Array) -> Array:
        """The states, moved by next to nothing so that a stiff field there is the path's slope."""
        path, size = self.path, self.size
        y, h = path.at(marks)[0], path.lengths[0, path.mesh.locate(marks)[0], None]
        inputs = [*y.T[:, None], *path.unknowns.T[:, :, None]]
        field, slopes = law.field.linearise(s[None], inputs, path.values)
        jacobian = (
            h[..., None] * slopes[:, : len(size), 0].transpose(2, 0, 1) * size / size[:, None]
        )
        defect = h * (field[:, 0].T - path.rates(marks)[0]) / size
        steepest = np.abs(jacobian).max(axis=(1, 2))
        stiff = (steepest > _STIFF) & np.isfinite(steepest + defect.sum(axis=1))
        left, gains, right = np.linalg.svd(jacobian[stiff])
        along = np.einsum("pij,pi->pj", left, defect[stiff]) * gains / (_STIFF + gains**2)
        y[stiff] -= np.einsum("pji,pj->pi", right, along) * size
        return y.T

    def _jump(self, before: int, after: int) -> dict[str, float] | None:
        """The change between two joints."""
        if before == after:
            return None
        changes = np.diff(self.path.y[0, self.path.mesh.joints[[before, after]]], axis=0)[0]
        moved = np.abs(changes) > _SLIVER * self.size
        pairs = zip(self.variables, changes.tolist(), moved, strict=True)
        return {name: change for name, change, real in pairs if real} or None


def reported_joints(path: Path, problem: Problem) -> list[int]:
    """The joints at which a user would say that an arc starts: where the field changes."""
    modes, order = path.mesh.modes, path.mesh.order
    if len(order) == 1:
        return [0]
    clock = problem.clock
    shares = (clock.time(path.edges[0].clip(0, 1)) - clock.start) / (clock.end - clock.start)
    real = [k for k in range(len(order)) if shares[k + 1] > _SLIVER and shares[k] < 1 - _SLIVER]
    return [next(run) for _, run in groupby(real, lambda k: modes.identity(order[k]))]
