"""One course, as a trajectory."""

from functools import cached_property

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.equations.clock import Clock
from hamiltonian.integration.trajectory import Trajectory
from hamiltonian.swimmer.exact.course import Course, time

ARCS = ("reverse", "drift", "swim", "drift")


class ExactTrajectory(Trajectory):
    variables = ("q", "p")
    clock = Clock(0.0, 1.0, power=2, slow_end=True)

    def __init__(self, course: Course, totals: dict[str, float]) -> None:
        self._course, self.totals = course, totals
        self._edges = np.concatenate([[0], course.s0, course.s1, course.s2, [1]])
        present = np.flatnonzero(np.diff(self._edges) > 0)
        self.arcs = tuple(ARCS[i] for i in present)
        self.switch_times = tuple(time(self._edges[present[1:]]).tolist())
        self.first = np.concatenate([course.q0, course.x0])
        self.last = np.array([0.0, course.p1.item()])
        self.size = np.concatenate(course.sizes())
        self.gap = course.gap().item()
        if jump := course.jump.item():
            self.initial_jump = {"p": jump}

    def states(self, s: Array) -> Array:
        rows = self._evaluate(s)[:2]
        rows[:, s == 0] = self.first[:, None]
        return rows

    def rates(self, s: Array) -> Array:
        _, p, thrust = self._evaluate(s)
        return np.array([4 * (1 - s) * p, thrust - 2 * (1 - s)])

    @cached_property
    def mesh(self) -> Array:  # type: ignore[override]
        """Cells that double in size away from each switch, starting well inside its layer."""
        beta, epsilon = self._course.points[:2]
        layer = np.sqrt(epsilon * beta / 8).item() or 1e-3
        offsets = layer * 2 ** np.arange(-3, 3 - np.log2(layer), 0.5)
        graded = self._edges[:-1, None] + np.concatenate([offsets, -offsets, [0]])
        return np.union1d(graded.clip(0, 1), np.linspace(0, 1, 17))

    def _evaluate(self, s: Array) -> Array:
        """q, p and the thrust."""
        course = self._course
        rows = np.zeros((3, len(s)))
        rows[:2] = np.where(s <= course.s1, course.first_drift(s), course.last_drift(s))
        for stroke, start, end in (
            (course.reverse, 0, course.s0),
            (course.swim, course.s1, course.s2),
        ):
            inside = (s >= start) & (s < end)
            if inside.any():
                rows[:, inside] = stroke.at(s[inside])[:3]
        return rows
