"""Start on the target and swim as fast as the flow: V = D = 1/W. The effort is W."""

import math
from typing import Any

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.errors import InputError
from hamiltonian.swimmer.protocols.optimal import Front, OptimalProtocol


class Naive(OptimalProtocol):
    """Only D is optimised, to √α. This swimmer never drifts, so it has no critical α."""

    kind = "naive"
    critical_alpha = math.inf

    @staticmethod
    def _front(W: Any) -> Front:
        return Front(1 / W**2, 1 / W, W, math.inf, 1 / 12 - 1 / W)

    def _find_effort(self, name: str, value: Array) -> Array:
        if np.any(value == 0):
            raise InputError("the naive protocol always swims, so work must be positive; got 0")
        return value ** {"alpha": -0.5, "inaccuracy": -1, "work": 1}[name]

    def _mean(self, t: Array) -> Any:
        return 0

    def _velocity(self, t: Array) -> Any:
        return 1

    def _diffusivity(self, t: Array) -> Any:
        return self.inaccuracy

    def _variance(self, t: Array) -> Any:
        return 2 * self.inaccuracy * t
