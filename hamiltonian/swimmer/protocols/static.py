"""Constant velocity and diffusivity: V = √α = 1/(W + 12). The effort is W."""

from typing import Any

from hamiltonian.arrays import Array
from hamiltonian.swimmer.protocols.optimal import Front, OptimalProtocol


class Static(OptimalProtocol):
    kind = "static"
    critical_alpha = 1 / 144

    @staticmethod
    def _front(W: Any) -> Front:
        V = 1 / (W + 12)
        gap = W * V / 12
        return Front(V**2, V, W, gap * (1 / 12 + V), gap)

    def _mean(self, t: Array) -> Any:
        return 12 * self.inaccuracy * (0.5 - t)

    def _velocity(self, t: Array) -> Any:
        return self.work * self.inaccuracy  # 1 − 12√α, which cancels

    def _diffusivity(self, t: Array) -> Any:
        return self.inaccuracy * self._velocity(t)

    def _variance(self, t: Array) -> Any:
        return 2 * self._diffusivity(t) * t
