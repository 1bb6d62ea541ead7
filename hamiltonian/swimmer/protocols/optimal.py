"""Finding a protocol on its Pareto front, from α, a work budget or an inaccuracy.

α makes a poor coordinate along a front: beside the critical α, one unit in its last place is a
large relative change of W. Each kind is therefore written in terms of its own `effort`, which is 0
for pure drift and stays within a small factor of W.
"""

from abc import abstractmethod
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian.arrays import Array
from hamiltonian.errors import InputError, SolverError
from hamiltonian.swimmer.protocols.checks import within
from hamiltonian.swimmer.protocols.protocol import Protocol

# At the least α and V, the last drift lasts 1e-10: much less, and t2 could not be told from 1.
RANGES = {"alpha": (1e-30, 1e100), "work": (0, 1e15), "inaccuracy": (1e-15, 1e100)}
_LEAST_WORK = 1e-100  # its square must not underflow


class Front(NamedTuple):
    """A point of a Pareto front. The gaps are computed as such, not by subtraction."""

    alpha: Any
    inaccuracy: Any
    work: Any
    alpha_gap: Any  # critical α − α
    inaccuracy_gap: Any  # 1/12 − V


class OptimalProtocol(Protocol):
    """The protocol of its kind with the least F = V + αW. `optimal_protocol` makes one."""

    alpha: Any
    critical_alpha: float
    """From this α on, it is best to drift."""

    def __init__(
        self,
        *,
        alpha: ArrayLike | None = None,
        work: ArrayLike | None = None,
        inaccuracy: ArrayLike | None = None,
    ) -> None:
        name, value = _request(alpha=alpha, work=work, inaccuracy=inaccuracy)
        self._effort = self._find_effort(name, value)[()]
        # What was asked for is reported as given, unless drifting does better than that.
        swimming = self._front(self._effort)._asdict() | {name: value}
        least_alpha = value if name == "alpha" else self.critical_alpha
        drifting = {"alpha": least_alpha, "inaccuracy": 1 / 12, "work": 0.0}
        self.alpha, self.inaccuracy, self.work = (
            np.where(self._effort > 0, swimming[key], drifting[key])[()] for key in drifting
        )
        self.x0 = self.mean(0)

    @property
    def cost(self) -> Any:
        """F = V + αW."""
        return self.inaccuracy + self.alpha * self.work

    @property
    def free(self) -> Any:
        """Whether the swimmer only drifts, which takes no work and gives V = 1/12."""
        return self.work == 0

    def __repr__(self) -> str:
        numbers = f"alpha={self.alpha}, inaccuracy={self.inaccuracy}, work={self.work}"
        return f"<{self.kind} protocol: {numbers}>"

    @staticmethod
    @abstractmethod
    def _front(effort: Any) -> Front: ...

    def _find_effort(self, name: str, value: Array) -> Array:
        from scipy.optimize.elementwise import find_root  # slow to import

        def mismatch(factor: Array, target: Array) -> Array:
            point = self._front(factor * target)._asdict()
            return _straightened(name, point[name], point.get(f"{name}_gap")) / target - 1

        limit = self.critical_alpha if name == "alpha" else 1 / 12
        target = np.asarray(_straightened(name, value, _gap(limit, value)))
        swims = target > 0
        root = find_root(mismatch, (0.01, 100), args=(target[swims],), tolerances={"xrtol": 5e-16})
        if not np.all(root.success & (abs(root.f_x) < 1e-13)):
            raise SolverError(f"found no {self.kind} protocol with {name} = {value}")
        effort = np.zeros_like(value)
        effort[swims] = root.x * target[swims]
        return effort


def _straightened(name: str, value: Any, gap: Any) -> Any:
    """A function of α, V or W that is nearly proportional to the effort along the whole front."""
    if name == "work":
        return value
    odds = gap / value
    return odds / np.sqrt(1 + odds) if name == "alpha" else odds


def _gap(limit: float, value: Array) -> Array:
    """limit − value, or 0 from the limit on, where `limit` is the rounding of some 1/n."""
    rounding = float(Fraction(1, round(1 / limit)) - Fraction(limit))
    return np.where(value < limit, limit - value + rounding, 0)


def _request(**options: ArrayLike | None) -> tuple[str, Array]:
    given = [name for name, value in options.items() if value is not None]
    if len(given) != 1:
        got = " and ".join(given) or "none"
        raise InputError(f"give exactly one of alpha, work and inaccuracy; got {got}")
    (name,) = given
    value = within(name, options[name], *RANGES[name])
    if name == "work":
        within(name, value[value > 0], _LEAST_WORK, RANGES[name][1], ", or 0")
    return name, value
