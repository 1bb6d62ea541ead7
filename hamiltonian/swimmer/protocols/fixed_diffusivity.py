"""A varying velocity at constant diffusivity (the paper's Appendix A). The effort is W.

The paper minimises F(D) numerically. But dF/dD = 0 says D = αW, so that λ = √(D/α) is √W, and the
front is explicit:

    α = (1 − 3 tanh(λ/2)/λ + sech²(λ/2)/2) / W²
    V = αW + (tanh(λ/2)/λ − sech²(λ/2)/2) / W

Both cancel as λ → 0. Multiplied by cosh²(λ/2), they and their gaps are series in W whose terms
are all positive.
"""

import math
from typing import Any

import numpy as np
import scipy
from numpy.polynomial.polynomial import polyval

from hamiltonian.arrays import Array
from hamiltonian.swimmer.protocols.optimal import Front, OptimalProtocol

# At this W the closed forms lose two bits, and the series' last terms are under 1e-20.
_SERIES_LIMIT = 16
_n = np.arange(20)
_FACTORIALS = np.array([math.factorial(k) for k in range(2 * _n.max() + 6)], float)
_ALPHA = (_n + 1) / _FACTORIALS[2 * _n + 5]
_V = (_n + 0.5) / _FACTORIALS[2 * _n + 3]
_COSH_SQUARED = np.where(_n == 0, 1, 0.5 / _FACTORIALS[2 * _n])
_SERIES = _ALPHA, _V, _ALPHA[0] * _COSH_SQUARED - _ALPHA, _V[0] * _COSH_SQUARED - _V


class FixedDiffusivity(OptimalProtocol):
    kind = "fixed-diffusivity"
    critical_alpha = 1 / 120

    @staticmethod
    def _front(W: Any) -> Front:
        low, high = np.minimum(W, _SERIES_LIMIT), np.maximum(W, _SERIES_LIMIT)
        series = [polyval(low, terms) / np.cosh(np.sqrt(low) / 2) ** 2 for terms in _SERIES]
        alpha, V, *gaps = np.where(W < _SERIES_LIMIT, series, _closed_forms(high))
        return Front(alpha, V, W, *gaps)

    def _mean(self, t: Array) -> Any:
        # (exp(−λt) − exp(−λ(1 − t))) / (λ (1 + exp(−λ))), with the larger term taken out.
        lam = np.sqrt(self.work)
        larger = np.exp(-lam * np.minimum(t, 1 - t))
        return (
            (1 - 2 * t) * scipy.special.exprel(-lam * abs(1 - 2 * t)) * larger / (1 + np.exp(-lam))
        )

    def _velocity(self, t: Array) -> Any:
        lam = np.sqrt(self.work)
        return np.expm1(-lam * t) * np.expm1(-lam * (1 - t)) / (1 + np.exp(-lam))

    def _diffusivity(self, t: Array) -> Any:
        return self.alpha * self.work

    def _variance(self, t: Array) -> Any:
        return 2 * self._diffusivity(t) * t


def _closed_forms(W: Any) -> list[Any]:
    lam = np.sqrt(W)
    tanh = np.tanh(lam / 2)
    sech_squared = 1 - tanh**2  # cosh would overflow
    alpha = (1 - 3 * tanh / lam + sech_squared / 2) / W**2
    V = alpha * W + (tanh / lam - sech_squared / 2) / W
    return [alpha, V, 1 / 120 - alpha, 1 / 12 - V]
