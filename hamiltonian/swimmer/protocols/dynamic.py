"""Drift, swim, drift, with velocity and diffusivity both varying (the paper's Appendix C).

With r = 1 − t for the time left, the effort is m = (r1/r2)^1.5 − 1. The paper's equations for the
switching times make that (2 − 3 t1)/t1², and its integrals become

    W = (4m − ln(1 + m))/3,    V = x0²/3.

`optimum.switch_times` gives the same times from α, but their difference cancels as they meet.
"""

from functools import cached_property
from typing import Any

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.swimmer.optimum import CRITICAL_ALPHA
from hamiltonian.swimmer.protocols.optimal import Front, OptimalProtocol


class Dynamic(OptimalProtocol):
    kind = "dynamic"
    critical_alpha = CRITICAL_ALPHA

    @staticmethod
    def _front(m: Any) -> Front:
        t = _first_switch(m)
        x0 = t * (4 - 3 * t) / (4 - 2 * t)
        vanishing = m * t**2 / (2 - t) ** 2  # holds 2 − 3t, a factor of both gaps
        return Front(
            alpha=t**4 * (1 - t) / (2 * (2 - t) ** 2),
            inaccuracy=x0**2 / 3,
            work=(4 * m - np.log1p(m)) / 3,
            alpha_gap=vanishing * (2 + t + 2 * t**2 + 3 * t**3 - 9 * t**4) / 54,
            inaccuracy_gap=vanishing * (1 - t) * (2 + 3 * t * (1 - t)) / 12,
        )

    @cached_property
    def switch_times(self) -> tuple[Any, Any]:  # type: ignore[override]
        """When swimming starts and ends. Both are NaN if the swimmer only drifts."""
        t1, t2 = np.where(self.free, np.nan, [self._t1, self._t1 + self._duration])
        return t1, t2

    def _mean(self, t: Array) -> Any:
        before, after = np.maximum(self._t1 - t, 0), np.maximum(self._r2 - (1 - t), 0)
        return before - self._lag(t) - after

    def _velocity(self, t: Array) -> Any:
        t1, t2 = self.switch_times
        return np.where((t1 <= t) & (t <= t2), 1 - self._lag(t) / (2 * self._left(t)), 0)

    def _diffusivity(self, t: Array) -> Any:
        return self._lag(t) * self._velocity(t)

    def _variance(self, t: Array) -> Any:
        # 2 ∫ D dt from t1, with the time swum taken out of each difference.
        r1, r = 1 - self._t1, self._left(t)
        rate = np.sqrt(8 * self.alpha) / (np.sqrt(r1) + np.sqrt(r)) - self.alpha / (2 * r1 * r)
        return rate * np.clip(t - self._t1, 0, self._duration)

    def _left(self, t: Array) -> Any:
        """The time left, held at its ends outside the swim."""
        return np.clip(1 - t, self._r2, 1 - self._t1)

    def _lag(self, t: Array) -> Any:
        """−x̄_s(t), how far downstream of the target the swim runs."""
        return np.sqrt(np.minimum(self.alpha, CRITICAL_ALPHA) / (2 * self._left(t)))

    @cached_property
    def _t1(self) -> Any:
        return _first_switch(self._effort)

    @cached_property
    def _r2(self) -> Any:
        return (1 - self._t1) / np.cbrt(1 + self._effort) ** 2

    @cached_property
    def _duration(self) -> Any:
        return -(1 - self._t1) * np.expm1(-2 / 3 * np.log1p(self._effort))


def _first_switch(m: Any) -> Any:
    """The root of m t² + 3t = 2."""
    return 4 / (3 + np.sqrt(9 + 8 * m))
