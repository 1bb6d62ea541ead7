"""SciPy's DOP853, taken one step at a time so that no event is stepped over."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from hamiltonian import deadline
from hamiltonian.arrays import Array
from hamiltonian.equations.piece import Piece
from hamiltonian.integration.backends.base import FAILED, REACHED, Integrator, Settings, Step
from hamiltonian.integration.backends.interpolant import as_step, clear, first_event, guards_on
from hamiltonian.symbolic.formulas import UNDEFINED

MAX_STEPS = 100_000

# The rows of a sweep share their steps and one error norm, a mean in which each row has less say.
_BATCH = 256
_BATCH_TOLERANCE = 2.5e-14  # about the least that SciPy accepts


class SciPy:
    name = "scipy"
    tolerance = 1e-13
    max_growth = 2.5e3
    max_segments = 10_000

    def bind(self, piece: Piece, constants: Sequence[float], settings: Settings) -> Integrator:
        return _Bound(piece, constants, settings)


@dataclass
class _Bound:
    piece: Piece
    constants: Sequence[float]
    settings: Settings

    @np.errstate(all="ignore")
    def __call__(
        self, s: float, y: list[float], end: float, offsets: list[float], steps: list[Step] | None
    ) -> tuple[float, list[float], int]:
        field_at, constants = self.piece.field_at, self.constants

        def field(s: float, y: Array) -> Array:
            try:
                return np.array(field_at(float(s), y.tolist(), constants), dtype=float)
            except UNDEFINED:
                return np.full_like(y, math.nan)  # makes the solver try a shorter step

        solver = self._solver(field, s, np.array(y), end, self.settings.max_step, SciPy.tolerance)
        for _ in range(MAX_STEPS):
            deadline.check()
            if solver is None or solver.step() or not np.isfinite(solver.y).all():
                break
            if offsets or steps is not None:
                state = solver.dense_output()
                try:
                    guards = guards_on(state, self.piece, constants, offsets)
                    event = first_event(guards, s, solver.t) if offsets else None
                except FloatingPointError:
                    break
                if steps is not None:
                    steps.append(as_step(state, s, solver.t))
                if event:
                    return event[0], state(event[0]).tolist(), event[1]
            s, y = float(solver.t), solver.y.tolist()
            if solver.status == "finished":
                return end, y, REACHED
        return s, y, FAILED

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
    ) -> DOP853:
        if not (np.isfinite(y).all() and np.isfinite(field(s, y)).all()):
            return None  # SciPy would loop for ever
        atol = 1e-3 * SciPy.tolerance * self.settings.scale
        return DOP853(field, s, y, end, max_step=max_step, rtol=rtol, atol=atol)
