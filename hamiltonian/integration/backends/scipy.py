"""SciPy's DOP853, with the inside of every step searched so that no event is stepped over."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import add
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from hamiltonian import deadline
from hamiltonian.arrays import Array
from hamiltonian.equations.piece import Piece
from hamiltonian.integration.backends.base import FAILED, REACHED, Integrator, Settings, Step
from hamiltonian.integration.backends.dense import Dense
from hamiltonian.integration.backends.interpolant import clear, first_event, guards_on
from hamiltonian.symbolic.formulas import UNDEFINED

MAX_STEPS = 100_000

# Steps are searched for events this many at a time, or as soon as one ends beyond a surface.
_BLOCK = 50

# The rows of a sweep share their steps and one error norm, a mean in which each row has less say.
_BATCH = 256
_BATCH_TOLERANCE = 2.5e-14  # about the least that SciPy accepts


class SciPy:
    name = "scipy"
    tolerance = 1e-13
    max_growth = 2.5e3
    max_segments = 10_000

    def bind(self, piece: Piece, constants: Sequence[float], settings: Settings) -> Integrator:
        return _Bound(piece, constants, settings, self.tolerance)

    def loosened(self, tolerance: float) -> "SciPy":
        if tolerance <= self.tolerance:
            return self
        loose = SciPy()
        loose.tolerance = tolerance
        return loose


@dataclass
class _Bound:
    piece: Piece
    constants: Sequence[float]
    settings: Settings
    tolerance: float

    @np.errstate(all="ignore")
    def __call__(
        self, s: float, y: list[float], end: float, offsets: list[float], steps: list[Step] | None
    ) -> tuple[float, list[float], int]:
        field_at, constants = self.piece.field_at, self.constants

        def field(s: float, y: Array) -> Array:
            try:
                return np.array(field_at(float(s), y.tolist(), constants), float)
            except UNDEFINED:
                return np.full_like(y, math.nan)  # makes the solver try a shorter step

        # Steps that grow from a tiny one are sized by rounding noise, so that neighbouring shots
        # differ by their whole error. Where nothing can hide in a long one, they shrink instead.
        first = end - s if self.settings.vetted else None
        solver = self._solver(
            field, s, np.array(y), end, self.settings.max_step, self.tolerance, first
        )
        for _ in range(MAX_STEPS // _BLOCK if solver else 0):
            times, states, stages, failed = self._block(solver, offsets)
            if stages and (offsets or steps is not None):
                dense = Dense.of(self._field_along, times, states, stages)
                count, event = self._search(dense, offsets) if offsets else (len(stages), None)
                if steps is not None:
                    steps += dense.steps()[:count]
                if event:
                    return event
            s, y = times[-1], states[-1]
            if failed:
                break
            if solver.status == "finished":
                return end, y, REACHED
        return s, y, FAILED

    def _block(
        self, solver: DOP853, offsets: list[float]
    ) -> tuple[list[float], list[list[float]], list[Array], bool]:
        """Some steps: their bounding times and states, their stages, and whether one failed."""
        times, states = [float(solver.t)], [solver.y.tolist()]
        stages: list[Array] = []
        for _ in range(_BLOCK):
            deadline.check()
            if solver.step() or not all(map(math.isfinite, y := solver.y.tolist())):
                return times, states, stages, True
            times.append(float(solver.t))
            states.append(y)
            stages.append(solver.K.copy())
            if solver.status == "finished" or (offsets and self._beyond(times[-1], y, offsets)):
                break
        return times, states, stages, False

    def _beyond(self, s: float, y: list[float], offsets: list[float]) -> bool:
        try:
            return min(map(add, self.piece.guards_at(s, y, self.constants), offsets)) <= 0
        except UNDEFINED:
            return True

    def _field_along(self, s: Array, y: Array) -> Array:
        return self.piece.field_along(s, y, self.constants)

    def _search(
        self, dense: Dense, offsets: list[float]
    ) -> tuple[int, tuple[float, list[float], int] | None]:
        """How many of the steps count, and the event or failure that ends them, if one does."""
        times, guards = dense.times, (self.piece, self.constants, offsets)
        safe = clear(guards_on(dense.on_each, *guards), times[:-1], times[1:]).all(axis=0)
        for k in np.flatnonzero(~safe).tolist():
            state = dense.on(k)
            try:
                event = first_event(guards_on(state, *guards), times.item(k), times.item(k + 1))
            except FloatingPointError:
                return k, (times.item(k), dense.powers[:, k, 0].tolist(), FAILED)
            if event:
                return k + 1, (event[0], state(np.array(event[:1]))[:, 0].tolist(), event[1])
        return len(times) - 1, None

    @np.errstate(all="ignore")
    def sweep(self, s: Array, y: Array, end: Array) -> Array:
        rows = np.full_like(y, math.nan)
        for batch in np.array_split(np.arange(len(s)), math.ceil(len(s) / _BATCH)):
            # A row that may meet an event drops out, and the others go on from there.
            share, states = 0.0, y[batch].T
            while share < 1 and len(batch) > 2:
                share, states, kept = self._together(s[batch], end[batch] - s[batch], share, states)
                batch, states = batch[kept], states[:, kept]
            if share == 1:
                rows[batch] = states.T
        return rows

    def _together(
        self, s: Array, length: Array, share: float, y: Array
    ) -> tuple[float, Array, Array]:
        """Advance columns as one system, in the share of each one's length, while all are clear."""
        piece, constants = self.piece, self.constants

        def field(share: float, flat: Array) -> Array:
            return (
                length * piece.field_along(s + share * length, flat.reshape(y.shape), constants)
            ).ravel()

        def guards(shares: Array) -> Array:
            states = solver.dense_output()(shares).reshape(*y.shape, len(shares))
            return piece.guards_along(s[:, None] + shares * length[:, None], states, constants)

        max_step = self.settings.max_step / length.max()
        solver = self._solver(field, share, y.ravel(), 1.0, max_step, _BATCH_TOLERANCE)
        kept: Any = np.ones(len(s), bool)
        for _ in range(MAX_STEPS):
            deadline.check()
            if solver is None or solver.step():
                break
            if piece.guards:
                kept = clear(guards, solver.t_old, solver.t).all(axis=0)
            if solver.status == "finished" or not kept.all():
                return solver.t, solver.y.reshape(y.shape), kept
        return share, y, ~kept

    def _solver(
        self,
        field: Callable[..., Array],
        s: float,
        y: Array,
        end: float,
        max_step: float,
        rtol: float,
        first_step: float | None = None,
    ) -> DOP853:
        if not (np.isfinite(y).all() and np.isfinite(field(s, y)).all()):
            return None  # SciPy would loop for ever
        atol = 1e-3 * self.tolerance * self.settings.scale
        solver = DOP853(field, s, y, end, max_step, rtol, atol, first_step=first_step)
        solver.fun = field  # SciPy's wrappers, which count and convert, cost as much as the field
        return solver
