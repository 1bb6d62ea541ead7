"""The trajectory that a flow traces from one or more nodes."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.equations.system import Regime
from hamiltonian.errors import SolverError
from hamiltonian.integration.flow import Flow, Leg
from hamiltonian.integration.trajectory import Trajectory, sizes

# A step may contradict the field by this much, relative to the state's size.
_MAX_DEFECT = 1e-7

# Each step is probed here, and the whole path on an even grid, which finds pulses that steps leap.
_LATE, _LAST = 0.9, 1 - 1e-8
_GRID = (np.arange(8192) + 0.5) / 8192

# Where a boundary condition lies on a surface, the miss of a solution is enough to cross it. An arc
# that ends the path and is shorter than this share of the interval is therefore no arc.
_LAST_SLIVER = 1e-11

# Nor is a brief visit that enters a regime by less than this share of its guard's magnitude.
_GRAZE = 1e-12


class Integrated(Trajectory):
    """Each node's state, carried to the next node (the last to the end) and kept step by step.

    A `partial` path may blow up before the end. It is then NaN past its `reach`. The integrator
    halts at each of the sorted `stops`. `faults` are the steps that contradict the field.
    """

    @np.errstate(over="ignore", invalid="ignore")
    def __init__(
        self,
        flow: Flow,
        nodes: Array,
        states: Array,
        name_arc: Callable[[Regime], str],
        partial: bool,
        stops: list[float],
    ) -> None:
        self.variables = tuple(y.name for y in flow.system.variables)
        self.clock = flow.clock
        self.nodes, self.node_states = nodes, states
        self.engine, self.backend = flow.backend, flow.backend.name
        self.max_step = flow.settings.max_step

        legs: list[Leg] = []
        arrivals = []
        for s, y, end in zip(
            nodes.tolist(), states.tolist(), [*nodes[1:].tolist(), 1.0], strict=True
        ):
            for stop in [*stops[bisect_right(stops, s) : bisect_left(stops, end)], end]:
                s, y = flow.run(s, y, stop, legs)
                if s < stop:
                    break
            if s < end and not (partial and any(leg.steps for leg in legs)):
                raise SolverError(
                    f"the integration cannot pass t = {self.clock.time(s):.9g}, where the state"
                    f" reaches {max(map(abs, y)):.3g}: it blows up, or the equations are"
                    " undefined or too stiff there"
                )
            arrivals.append(y)

        steps = [step for leg in legs for step in leg.steps]
        self.reach = s
        self.mesh = np.array([*(start for start, _ in steps), s])
        self._coefficients = np.array([coefficients for _, coefficients in steps])
        self.arrivals = np.array(arrivals)
        self.first, self.last = states[0], self.arrivals[-1]
        # Long steps can straddle a variable's peak, so their middles count too. On a few
        # steps, powers are far quicker than `_on_steps`, and this runs in every solve.
        powers = (np.diff(self.mesh) / 2)[:, None, None] ** np.arange(self._coefficients.shape[2])
        middles = np.vecdot(self._coefficients, powers).T
        seen = np.column_stack([self._coefficients[:, :, 0].T, middles, self.last])
        self.size = sizes(seen, at_rest=1e-300)  # a path of zeros must meet its conditions exactly
        jumps = self.arrivals[:-1] - states[1:]
        self.gap = float(np.abs(jumps / self.size).max(initial=0))
        self.defects = np.zeros(len(steps))  # relative to each variable's own size
        self.faults = np.zeros(0, int)
        if s == 1 and not flow.system.vetted:
            self._compare_with_field(flow, legs, np.abs(seen).max(axis=1))

        arcs = list(self._arcs(flow, legs))
        self.switch_times = tuple(self.clock.time(start) for start, _ in arcs[1:])
        self.arcs = tuple(name_arc(regime) for _, regime in arcs)

    def states(self, s: Array) -> Array:
        rows = self._polynomial(s).T
        rows[:, s == self.reach] = self.last[:, None]
        return rows

    def rates(self, s: Array) -> Array:
        return self._polynomial(s, nu=1).T

    @cached_property
    def _polynomial(self) -> Any:
        from scipy.interpolate import PPoly

        return PPoly(self._coefficients.transpose(2, 0, 1)[::-1], self.mesh, extrapolate=False)

    def _on_steps(self, steps: Array, elapsed: Array) -> tuple[Array, Array]:
        """The state and its rate, some way into each of the given steps, by Horner's rule."""
        y, rates = np.zeros((2, len(self.variables), len(steps)))
        for coefficient in self._coefficients.T[::-1]:
            rates = rates * elapsed + y
            y = y * elapsed + coefficient.take(steps, axis=1)
        return y, rates

    def _compare_with_field(self, flow: Flow, legs: list[Leg], own_size: Array) -> None:
        """Each step's defect: how far its polynomial contradicts the field."""
        regimes = np.repeat([leg.regime for leg in legs], [len(leg.steps) for leg in legs])
        widths = np.diff(self.mesh)
        wide = np.flatnonzero(widths > 1e-14)
        steps = np.concatenate([wide, wide, np.searchsorted(self.mesh, _GRID, "right") - 1])
        s = np.concatenate([*(self.mesh[wide] + x * widths[wide] for x in (_LATE, _LAST)), _GRID])
        on_edge = np.repeat([False, True, False], [len(wide), len(wide), len(_GRID)])
        y, rates = self._on_steps(steps, s - self.mesh[steps])

        defects, inside = np.zeros_like(y), np.ones(len(s), bool)
        for regime in set(regimes.tolist()):
            here = np.flatnonzero(regimes[steps] == regime)
            piece = flow.system.piece(regime)
            point = s[here], y[:, here], flow.constants(regime)
            defects[:, here] = np.abs(piece.field_along(*point) - rates[:, here])
            guards, magnitudes = np.split(piece.guards_along(*point), 2)
            slack = _MAX_DEFECT * (magnitudes + self.size.min()) + 1e-20 * flow.settings.scale
            inside[here] = (guards >= -slack).all(axis=0)
        defects *= widths[steps]
        # A step may end on the edge of the field's domain, and round to just outside it.
        excused = on_edge & ~np.isfinite(defects).all(axis=0)
        defects[:, excused], inside[excused] = 0, True

        relative = defects / np.maximum(own_size, 1e-300)[:, None]
        np.maximum.at(self.defects, steps, relative.max(axis=0))
        sound = inside & (defects <= _MAX_DEFECT * self.size[:, None]).all(axis=0)
        self.faults = np.unique(steps[~sound])

    def _arcs(self, flow: Flow, legs: list[Leg]) -> Iterator[tuple[float, Regime]]:
        """Where each arc starts, and its regime. Visits that only graze a regime do not count."""
        span = self.clock.end - self.clock.start
        current = None
        visits = [list(group) for _, group in groupby(legs, key=lambda leg: leg.regime)]
        for index, visit in enumerate(visits):
            start, end, regime = visit[0].start, visit[-1].end, visit[0].regime
            if current is not None and flow.system.alike(current, regime):
                continue
            if self.clock.end - self.clock.time(start) < _LAST_SLIVER * span or start == end:
                continue
            if end - start < 1e-5:
                middle = np.array([(start + end) / 2])
                y = self.states(middle)[:, 0].tolist()
                before, after = visits[max(index - 1, 0)], visits[min(index + 1, len(visits) - 1)]
                crossed = (regime ^ before[0].regime) | (regime ^ after[0].regime)
                if flow.grazes(regime, crossed, middle.item(), y, _GRAZE):
                    continue
            current = regime
            yield start, regime
