"""The swimmer as a problem, with what only it knows: a bracket, an early verdict, closed forms."""

import math
from collections.abc import Iterator
from functools import cache
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian.arrays import Array
from hamiltonian.equations.clock import Clock
from hamiltonian.equations.system import Regime, Tangents
from hamiltonian.errors import InputError
from hamiltonian.integration.backends.base import Backend
from hamiltonian.integration.flow import MAX_STEP, Flow
from hamiltonian.integration.trajectory import Trajectory, times_within
from hamiltonian.problem import Problem
from hamiltonian.swimmer import model as symbols
from hamiltonian.swimmer.exact import forms
from hamiltonian.swimmer.optimum import CRITICAL_ALPHA, optimal_start, switch_times
from hamiltonian.swimmer.parameters import X0_WORDS, checked


class Swimmer(Problem):
    """Staying near a target in a flow at least cost: H′ with p(0) = x0 and q(1) = 0.

    `alpha` weighs work against inaccuracy. `epsilon` is the regularisation, or 0 for the limit.
    `x0` is "optimal" (the start of the ε = 0 optimum, as in the paper), "free", or a number.
    """

    unique = True  # the functional is convex
    clock = Clock(0.0, 1.0, power=2, slow_end=True)  # for the root in b
    closed_forms = forms
    words = MappingProxyType({"x0": X0_WORDS})
    compared = slice(1, 2)  # the mean position

    def __init__(self, alpha: float = 1e-3, epsilon: float = 0.1, x0: float | str = "optimal"):
        self.name, self._statement = "swimmer", {"source": "arXiv:2602.13173, Appendix B"}
        self._parameters = checked(alpha, epsilon, x0)
        self.alpha, self.epsilon, self.x0 = self._parameters.values()
        self.beta = math.sqrt(8 * self.alpha)
        self.model = symbols.model(self.x0 == "free")
        start = float(optimal_start(self.alpha)) if isinstance(self.x0, str) else self.x0
        self.values = (self.alpha, self.epsilon, start)

    def __repr__(self) -> str:
        return f"Swimmer(alpha={self.alpha!r}, epsilon={self.epsilon!r}, x0={self.x0!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Swimmer, (self.alpha, self.epsilon, self.x0)

    def replace(self, /, **changes: Any) -> "Swimmer":
        return Swimmer(**self._merged(changes))

    def b(self, t: ArrayLike) -> Array:
        """The edge of the drift region."""
        return self.beta * np.sqrt(1 - times_within(t, 0, 1))

    def q_max(self, t: ArrayLike) -> Array:
        """The top of the potential, beyond which lies the abyss."""
        return (1 + self.epsilon) * self.b(t)

    def potential(self, q: ArrayLike, t: ArrayLike) -> Array:
        """U = H′ − p², which is −∞ outside the drift region once εb is zero."""
        q, b = np.asarray(q, dtype=float), self.b(t)
        excess = np.maximum(np.abs(q) - b, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            return q - np.where(excess == 0, 0, excess**2 / (2 * self.epsilon * b))

    def region(self, q: ArrayLike, t: ArrayLike) -> Array:
        """Which of the paper's regions holds q at time t: drift, swim or abyss."""
        q, b = np.asarray(q, dtype=float), self.b(t)
        swims = (q > b) & (q <= self.q_max(t))
        return np.select([np.abs(q) <= b, swims], ["drift", "swim"], "abyss")[()]

    def flow(
        self,
        backend: str | Backend,
        tangents: Tangents = Tangents.NONE,
        scale: float = 1.0,
        max_step: float = MAX_STEP,
    ) -> Flow:
        if self.epsilon == 0:
            raise InputError(
                "at epsilon = 0 there is no flow to integrate; give a positive epsilon,"
                " or solve with the method exact"
            )
        return super().flow(backend, tangents)

    def name_arc(self, regime: Regime) -> str:
        return _arc_name(regime)

    def bracket(self) -> tuple[float, float]:
        is_free = self.x0 == "free"
        if not isinstance(self.x0, str) or self.alpha >= CRITICAL_ALPHA:
            return (0.0, 1.0) if is_free else (-self.beta, (1 + self.epsilon) * self.beta)
        # To first order in ε, q(t1) rises by εbv/2, with b and v those of the limit at t1. It gets
        # that from q(0), or where x0 is free, from 2 t1 times a shift in x0.
        t1 = float(switch_times(self.alpha)[0])
        u = math.sqrt(1 - t1)
        rise = self.epsilon * self.beta * (u - self.beta / (8 * u * u)) / 2
        limit, shift = (self.values[2], rise / (2 * t1)) if is_free else (0.0, rise)
        return limit + 0.95 * shift, limit + 1.05 * shift

    def foresee(self, s: float, y: list[float]) -> float:
        (q, p), u = y, 1 - s
        b = self.beta * u
        if q < 0:
            return -math.inf if p < 0 else 0  # below zero and falling, the ball never turns back
        if p > 0 and q > (1 + self.epsilon) * b:
            return math.inf  # nor past q_max and rising
        adrift = q + (2 * p - u * u) * u * u  # q(1), if it only drifted from here on
        # Once it has fallen behind the edge b, a ball that is near the solution does only drift.
        if q < b * (1 + 1e-15) and 4 * u * p < -self.beta:
            return adrift
        return math.inf if adrift > 0 else 0  # swimming can only add to that

    def growth(self) -> float:
        return 2 / 3 * math.sqrt(8 / (self.epsilon * self.beta)) if self.epsilon else math.inf

    def margin(self, s: Array, states: Array) -> Array:
        b = self.beta * (1 - s)
        return np.minimum((1 + self.epsilon) * b - states[0], states[0] + b)

    def easier(self) -> Iterator["Swimmer"]:
        # With εβ near 0.01, an error grows by some twenty e-folds.
        epsilon = min(0.01 / self.beta, 10.0)
        if epsilon > self.epsilon:
            yield self.replace(epsilon=epsilon)
        if self.beta < 0.01:
            yield self.replace(alpha=1e-3, epsilon=0.1)

    def totals(self, trajectory: Trajectory) -> dict[str, float]:
        """The cost F_ε, the inaccuracy V and the work W."""
        if known := getattr(trajectory, "totals", None):
            return known

        def integrands(s: Array) -> Array:
            q, p = trajectory.states(s)
            b = self.beta * np.maximum(1 - s, 1e-16)
            return np.array([q, p**2, np.maximum(abs(q) - b, 0) ** 2 / (2 * self.epsilon * b)])

        # ∫ b|v| would divide the error of q by ε. The equations of motion give it without that:
        # b|v| + εbv² = qv = d(qp)/dt + q − 2p².
        area, spread, penalty = trajectory.integrate(integrands).tolist()
        effort = area - 2 * spread - 2 * penalty - trajectory.first.prod().item()
        effort = 0.0 if trajectory.arcs == ("drift",) else max(effort, 0.0)
        return forms.totals(self.alpha, effort, spread, penalty)

    def observe(self, trajectory: Trajectory, t: ArrayLike) -> dict[str, Array]:
        """The swim velocity v = dp/dt + 1, and the optimal diffusivity √(α/(2(1 − t))) |v|."""
        s = trajectory.reading(t)
        arc = np.searchsorted(trajectory.switch_times, np.ravel(t), side="right")
        active = (np.array(trajectory.arcs)[arc] != "drift") & (s.ravel() < 1)
        u = np.where(active, 1 - s.ravel(), 1)
        v = np.where(active, trajectory.rates(s.ravel())[1] / (2 * u) + 1, 0)
        diffusivity = self.beta * abs(v) / (4 * u)
        return {"velocity": v.reshape(s.shape)[()], "diffusivity": diffusivity.reshape(s.shape)[()]}

    def summary(self, trajectory: Trajectory) -> dict[str, float]:
        """q0, x0, and the times t1 and t2 between which it swims, which are NaN if it does not."""
        edges, t1, t2 = (0.0, *trajectory.switch_times, 1.0), math.nan, math.nan
        if "swim" in trajectory.arcs:
            t1, t2 = edges[trajectory.arcs.index("swim") :][:2]
        return {"q0": trajectory.start["q"], "x0": trajectory.start["p"], "t1": t1, "t2": t2}


@cache
def _arc_name(regime: Regime) -> str:
    """The force depends on q only while swimming, and at q = 0 it then opposes the velocity."""
    force = symbols.model(False).system.field_in(regime)[1]
    at = dict.fromkeys(force.free_symbols, 0.5) | {symbols.q: 0}
    if not force.has(symbols.q):
        return "drift"
    return "swim" if force.subs(at) < -1 else "reverse"
