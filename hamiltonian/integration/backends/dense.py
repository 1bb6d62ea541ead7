"""DOP853's dense output for many steps at once, which costs little more than SciPy's for one.

The formulas are those of Hairer, Nørsett and Wanner, Solving ODEs I, section II.6.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import DOP853

from hamiltonian.arrays import Array
from hamiltonian.integration.backends.base import Step

_ORDERS = np.arange(8)
# The interpolant's basis 1, x, x(1 − x), x²(1 − x), x²(1 − x)², …, in powers of x.
_BASIS = np.array(
    [
        np.pad((Polynomial.basis((k + 1) // 2) * Polynomial([1, -1]) ** (k // 2)).coef, (0, 7 - k))
        for k in _ORDERS.tolist()
    ]
)


class Dense(NamedTuple):
    """The state on consecutive steps, as polynomials in the share x of each step."""

    times: Array
    powers: Array  # by variable, step and power

    @classmethod
    def of(
        cls,
        field: Callable[[Array, Array], Array],
        times: Sequence[float],
        states: Sequence[Sequence[float]],
        stages: Sequence[Array],
    ) -> "Dense":
        """From the times and states that bound the steps, and each step's stages."""
        s, y, known = np.array(times), np.array(states).T, len(stages[0])
        h, rise = s[1:] - s[:-1], y[:, 1:] - y[:, :-1]
        k = np.zeros((*rise.shape, DOP853.D.shape[1]))
        k[..., :known] = np.array(stages).transpose(2, 0, 1)
        for i, (a, c) in enumerate(zip(DOP853.A_EXTRA, DOP853.C_EXTRA, strict=True), known):
            k[..., i] = field(s[:-1] + c * h, y[:, :-1] + h * (k @ a))

        first, last = h * k[..., 0], h * k[..., known - 1]
        terms = np.empty((*rise.shape, len(_ORDERS)))
        for i, term in enumerate([y[:, :-1], rise, first - rise, 2 * rise - first - last]):
            terms[..., i] = term
        terms[..., 4:] = h[:, None] * (k @ DOP853.D.T)
        return cls(s, terms @ _BASIS)

    def on_each(self, s: Array) -> Array:
        """The state at one row of times for each step."""
        x = (s - self.times[:-1, None]) / (self.times[1:] - self.times[:-1])[:, None]
        state = self.powers[..., -1:]
        for order in _ORDERS[-2::-1]:
            state = state * x + self.powers[..., order, None]
        return state

    def on(self, index: int) -> Callable[[Array], Array]:
        """The state on one step, as a function of times."""
        (start, end), powers = self.times[index : index + 2].tolist(), self.powers[:, index]
        return lambda s: powers @ ((s - start) / (end - start)) ** _ORDERS[:, None]

    def steps(self) -> list[Step]:
        widths = np.maximum(np.diff(self.times), 1e-30)  # whose powers must not underflow
        powers = self.powers / widths[:, None] ** _ORDERS
        return list(zip(self.times.tolist(), powers.transpose(1, 0, 2), strict=False))
