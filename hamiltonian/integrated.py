"""The trajectory that a flow traces from one or more nodes."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.errors import SolverError
from hamiltonian.flow import Flow, Leg
from hamiltonian.system import Regime
from hamiltonian.trajectory import Trajectory, sizes

# A step may contradict the field by this much, relative to the state's size.
_MAX_DEFECT = 1e-7

# Where a boundary condition lies on a surface, the miss of a solution is enough to cross it. An arc
# that ends the path and is shorter than this share of the interval is therefore no arc.
_LAST_SLIVER = 1e-11

# Nor is a brief visit that enters a regime by less than this share of its guard's magnitude.
_GRAZE = 1e-12


class Integrated(Trajectory):
    """Each node's state, carried to the next node (the last to the end) and kept step by step.

    A `partial` path may blow up before the end. It is then NaN past its `reach`.
    """

    @np.errstate(over="ignore", invalid="ignore")
    def __init__(
        self,
        flow: Flow,
        nodes: Array,
        states: Array,
        name_arc: Callable[[Regime], str],
        partial: bool = False,
    ) -> None:
        self.variables = tuple(y.name for y in flow.system.variables)
        self.clock = flow.clock
        self.nodes, self.node_states = nodes, states
        self.backend = flow.backend.name

        legs: list[Leg] = []
        arrivals = []
        for s, y, end in zip(
            nodes.tolist(), states.tolist(), [*nodes[1:].tolist(), 1.0], strict=True
        ):
            s, y = flow.run(s, y, end, legs)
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
        self.first, self.last = states[0], np.array(arrivals[-1])
        # Long steps can straddle a variable's peak, so their middles count too.
        middles = self._on_steps(slice(None), (self.mesh[1:] - self.mesh[:-1]) / 2)
        seen = np.column_stack([self._coefficients[:, :, 0].T, middles, self.last])
        self.size = sizes(seen, at_rest=1e-300)  # a path of zeros must meet its conditions exactly
        jumps = np.reshape(arrivals[:-1], states[1:].shape) - states[1:]
        self.gap = float(np.abs(jumps / self.size).max(initial=0))
        self.defects = np.zeros(len(steps))  # relative to each variable's own size
        self._broken: float | None = None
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

    def _on_steps(self, steps: Array | slice, elapsed: Array, derivative: bool = False) -> Array:
        """The state, or its rate, some way into each of the given steps."""
        coefficients = self._coefficients[steps]
        if derivative:
            coefficients = coefficients[:, :, 1:] * np.arange(1, coefficients.shape[2])
        return np.vecdot(coefficients, elapsed[:, None, None] ** np.arange(coefficients.shape[2])).T

    def require_sound(self) -> None:
        """Catch a step that went wrong unseen, as a Taylor series does past the zero of a root."""
        if self._broken is not None:
            raise SolverError(
                f"the path stops obeying the equations near t = {self._broken:g}, where they are"
                " not smooth; mark the kink with abs, min or max, or try another back end"
            )

    def _compare_with_field(self, flow: Flow, legs: list[Leg], own_size: Array) -> None:
        """Each step's defect: how far its polynomial contradicts the field near its end."""
        regimes = np.repeat([leg.regime for leg in legs], [len(leg.steps) for leg in legs])
        widths, sound = np.diff(self.mesh), np.ones(len(regimes), bool)
        for regime in set(regimes.tolist()):
            steps = np.flatnonzero((regimes == regime) & (widths > 1e-14))
            elapsed = 0.9 * widths[steps]
            s, y = self.mesh[steps] + elapsed, self._on_steps(steps, elapsed)
            piece, constants = flow.system.piece(regime), flow.constants(regime)
            rates = self._on_steps(steps, elapsed, derivative=True)
            defect = np.abs(piece.field_along(s, y, constants) - rates) * elapsed
            self.defects[steps] = (defect / np.maximum(own_size, 1e-300)[:, None]).max(axis=0)
            guards, magnitudes = np.split(piece.guards_along(s, y, constants), 2)
            inside = (
                guards
                >= -_MAX_DEFECT * (magnitudes + self.size.min()) - 1e-20 * flow.settings.scale
            ).all(axis=0)
            sound[steps] = inside & (defect <= _MAX_DEFECT * self.size[:, None]).all(axis=0)
        if not sound.all():
            self._broken = self.clock.time(self.mesh[sound.argmin() + 1])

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
