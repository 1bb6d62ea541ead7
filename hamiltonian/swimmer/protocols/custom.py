"""A user's own v(t) and D(t), integrated numerically."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian.arrays import Array, finite
from hamiltonian.errors import InputError, SolverError
from hamiltonian.swimmer.protocols.checks import scalar, within
from hamiltonian.swimmer.protocols.protocol import Protocol

Control = float | Callable[[float], float]

_LARGEST = 1e50  # whose square is still far from overflow
_MAX_PIECES = 10_000
_MAX_STEPS = 5_000  # in one piece; a jump takes some fifty
_HINT = "list the times where v or D jump in switch_times, and check that v²/D is integrable"


class CustomProtocol(Protocol):
    """The protocol with a given velocity and diffusivity, each a number or a function of one time.

    x0 is a number, or "optimal" for the start with the least V. V and W are good to a relative
    1e-8, or the call raises. Jumps are found without help, but a pulse shorter than 1e-3 can be
    stepped over unless its ends are among the `switch_times`.
    """

    kind = "custom"

    def __init__(
        self,
        velocity: Control,
        diffusivity: Control,
        x0: float | str = "optimal",
        switch_times: ArrayLike = (),
    ) -> None:
        optimal = isinstance(x0, str) and x0 == "optimal"
        self.x0 = 0.0 if optimal else scalar("x0", x0, -_LARGEST, _LARGEST)
        self._v, self._D = (f if callable(f) else lambda t, f=f: f for f in (velocity, diffusivity))
        self._edges = np.union1d(within("switch_times", switch_times, 0, 1), [0, 1])
        self.switch_times = tuple(self._edges[1:-1].tolist())
        if len(self._edges) > _MAX_PIECES + 1:
            pieces = len(self._edges) - 1
            raise InputError(f"a protocol may have {_MAX_PIECES:,} pieces; got {pieces:,}")

        # The step sizes share no times, so that what one run steps over the other may meet.
        results = []
        for max_step in 1 / 277, 1 / 311:
            self._integrals = self._integrate(max_step)
            _, _, first, second, spread, work = self._integrals(1)
            self.x0 = -float(first) if optimal else self.x0
            results.append((spread + second + self.x0 * (2 * first + self.x0), work))
        if not np.allclose(results[0], results[1], rtol=1e-8, atol=0):
            raise SolverError(f"V and W do not settle as the steps shrink; {_HINT}")
        self.inaccuracy, self.work = results[-1]

    @classmethod
    def from_samples(
        cls, t: ArrayLike, velocity: ArrayLike, diffusivity: ArrayLike, x0: float | str = "optimal"
    ) -> Self:
        """Join samples by straight lines. t rises from 0 to 1, and a time given twice is a jump."""
        times = within("t", t, 0, 1)
        v = within("velocity", velocity, -_LARGEST, _LARGEST)
        D = within("diffusivity", diffusivity, 0, _LARGEST)
        if not (times.ndim == 1 and times.shape == v.shape == D.shape):
            shapes = f"{times.shape}, {v.shape} and {D.shape}"
            raise InputError(
                f"t, velocity and diffusivity must be lists of one length; got {shapes}"
            )
        if not (times.size and times[0] == 0 and times[-1] == 1 and np.all(np.diff(times) >= 0)):
            raise InputError("the times of the samples must start at 0, never fall, and end at 1")
        return cls(lambda s: np.interp(s, times, v), lambda s: np.interp(s, times, D), x0, times)

    def __repr__(self) -> str:
        return f"<custom protocol: inaccuracy={self.inaccuracy}, work={self.work}>"

    def _controls(self, t: float) -> tuple[float, float]:
        v, D = finite(f"v({t:g})", self._v(t)), finite(f"D({t:g})", self._D(t))
        if not (abs(v) <= _LARGEST and 0 <= D <= _LARGEST):
            raise InputError(
                f"D must not be negative, nor D or |v| above {_LARGEST:g};"
                f" got v = {v}, D = {D} at t = {t:g}"
            )
        if D == 0 != v:
            raise InputError(
                f"swimming at D = 0 takes infinite work; got v = {v} at t = {t:g}. Make D positive"
            )
        return v, D

    def _rates(self, t: float, y: float) -> list[float]:
        """The rates of y = x̄ − x0, σ², ∫y, ∫y², the noise's share of V, and W."""
        v, D = self._controls(t)
        return [v - 1, 2 * D, y, y**2, 2 * D * (1 - t), v and v**2 / D]

    @np.errstate(over="ignore", invalid="ignore")  # a diverging W ends in the error below
    def _integrate(self, max_step: float) -> Callable[[Any], Array]:
        from scipy.integrate import DOP853, OdeSolution  # slow to import

        # Absolute tolerances follow the largest rates: no step places a jump better than 1e-15.
        coarse = np.union1d(self._edges, np.linspace(0, 1, 1001))
        rates = [self._rates(t, 0) for t in (coarse[:-1] + coarse[1:]) / 2]
        travel, variance, _, _, spread, work = np.abs(rates).max(axis=0)
        sizes = np.array([1 + travel, variance, 1 + travel, spread + travel**2, spread, work])
        options = {"rtol": 1e-12, "atol": 1e-14 * sizes + 1e-100, "max_step": max_step}

        state, times, steps = np.zeros(6), [0.0], []
        for start, end in pairwise(self._edges):
            # At a switch itself, the controls may be those of the piece beyond it.
            low, high = np.nextafter(start, end), np.nextafter(end, start)

            def inside(t: float, z: Array, low: float = low, high: float = high) -> list[float]:
                return self._rates(min(max(t, low), high), z[0])

            solver = DOP853(inside, start, state, end, first_step=end - start, **options)
            for _ in range(_MAX_STEPS):
                if solver.status != "running" or solver.step():  # it returns only a complaint
                    break
                times.append(solver.t)
                steps.append(solver.dense_output())
            if solver.status != "finished":
                raise SolverError(f"cannot integrate past t = {solver.t:g}; {_HINT}")
            state = solver.y
        return OdeSolution(times, steps)

    def _mean(self, t: Array) -> Any:
        return self.x0 + _each(lambda s: self._integrals(s)[0], t)

    def _velocity(self, t: Array) -> Any:
        return _each(lambda s: self._controls(s)[0], t)

    def _diffusivity(self, t: Array) -> Any:
        return _each(lambda s: self._controls(s)[1], t)

    def _variance(self, t: Array) -> Any:
        return np.maximum(_each(lambda s: self._integrals(s)[1], t), 0)


def _each(function: Callable[[float], float], t: Array) -> Array:
    return np.vectorize(function, otypes=[float])(t)
