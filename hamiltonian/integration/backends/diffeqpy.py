"""DifferentialEquations.jl through diffeqpy, as in the paper. It has not been run against Julia.

The field and the guards are Python closures, so no text is ever evaluated as Julia.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from hamiltonian import deadline
from hamiltonian.arrays import Array
from hamiltonian.equations.piece import Piece
from hamiltonian.errors import SolverError
from hamiltonian.integration.backends.base import FAILED, REACHED, Integrator, Settings, Step
from hamiltonian.integration.backends.interpolant import as_step, first_event, guards_on
from hamiltonian.integration.backends.julia import load_ode, quiet
from hamiltonian.symbolic.formulas import UNDEFINED

MAX_STEPS = 100_000


class DiffEq:
    name = "diffeqpy"
    tolerance = 1e-13
    max_growth = 2.5e3
    max_segments = 10_000

    def __init__(self) -> None:
        self._ode = load_ode()
        self._quiet = quiet(self._ode)

    def bind(self, piece: Piece, constants: Sequence[float], settings: Settings) -> Integrator:
        return _Bound(self._ode, self._quiet, piece, tuple(constants), settings)

    def loosened(self, tolerance: float) -> "DiffEq":
        return self


@dataclass(frozen=True)  # Verner's interpolants call the field again later, so it must not change
class _Bound:
    ode: Any
    quiet: dict[str, Any]
    piece: Piece
    constants: tuple[float, ...]
    settings: Settings

    @np.errstate(all="ignore")
    def __call__(
        self, s: float, y: list[float], end: float, offsets: list[float], steps: list[Step] | None
    ) -> tuple[float, list[float], int]:
        solution, fired = self._solve(s, y, end, offsets)
        times, first = np.unique(np.array(solution.t, dtype=float), return_index=True)
        states = np.array(self.ode.stack(solution.u), dtype=float).T[first]
        sound = int(np.isfinite(states).all(axis=1).cumprod().sum())

        def state(at: Array) -> Array:
            # Outside the solved range, Julia would extrapolate without a word.
            inside = solution(at.clip(times[0], times[-1]))
            return np.array(self.ode.stack(inside.u), dtype=float)

        guards = guards_on(state, self.piece, self.constants, offsets)
        for k, (start, stop) in enumerate(pairwise(times[:sound].tolist())):
            try:
                # A callback misses a pair of crossings between its sample points.
                event = first_event(guards, start, stop) if offsets else None
            except FloatingPointError:
                return start, states[k].tolist(), FAILED
            if steps is not None:
                steps.append(as_step(state, start, stop))
            if event:
                return event[0], state(np.array([event[0]]))[:, 0].tolist(), event[1]

        # A failure returns normally, and its code compares unequal to every string.
        why = {"Success": REACHED, "Terminated": fired}.get(str(solution.retcode), FAILED)
        return (
            times.item(sound - 1),
            states[sound - 1].tolist(),
            why if sound == len(times) else FAILED,
        )

    def sweep(self, s: Array, y: Array, end: Array) -> Array:
        return np.full_like(y, math.nan)  # ensembles cannot run Python functions in parallel

    def _solve(self, s: float, y: list[float], end: float, offsets: list[float]) -> tuple[Any, int]:
        """Julia's solution, and the guard that ended it, if one did."""
        ode, piece, constants, fired = self.ode, self.piece, self.constants, []

        def evaluate(
            function: Callable[..., list[float]], count: int, t: float, u: Any
        ) -> list[float]:
            try:
                return [float(x) for x in function(t, list(u), constants)]
            except UNDEFINED:
                return [math.nan] * count

        # Julia picks the in-place form by counting exactly four parameters.
        def field(du: Any, u: Any, p: Any, t: float) -> None:
            deadline.check()  # a Python exception passes through Julia's solve as it is
            for i, rate in enumerate(evaluate(piece.field_at, len(y), t, u)):
                du[i] = rate

        def callback(index: int) -> Any:
            def condition(u: Any, t: float, integrator: Any) -> float:
                return evaluate(piece.guards_at, len(offsets), t, u)[index] + offsets[index]

            def on_down(integrator: Any) -> None:
                fired.append(index)
                ode.SciMLBase.terminate_b(integrator)  # some versions do not export it

            return ode.ContinuousCallback(condition, None, on_down, save_positions=(True, False))

        events = (
            {"callback": ode.CallbackSet(*map(callback, range(len(offsets))))} if offsets else {}
        )
        try:
            solution = ode.solve(
                ode.ODEProblem(field, [float(x) for x in y], (float(s), float(end))),
                ode.Vern9(),
                reltol=DiffEq.tolerance,
                abstol=1e-3 * DiffEq.tolerance * self.settings.scale,
                dtmax=self.settings.max_step,
                maxiters=MAX_STEPS,
                **events,
                **self.quiet,
            )
        except Exception as error:
            if type(error).__name__ != "JuliaError":
                raise
            # Only the text is kept: Julia's objects must not travel with an exception.
            raise SolverError(f"Julia failed: {str(error).splitlines()[0]}") from None
        return solution, fired[0] if fired else FAILED
