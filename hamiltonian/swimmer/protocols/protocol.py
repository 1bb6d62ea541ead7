"""What every protocol offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian.arrays import Array
from hamiltonian.errors import InputError
from hamiltonian.swimmer.protocols.checks import count, within


class Protocol(ABC):
    """A start x0, a swim velocity v(t) and a diffusivity D(t), for t from 0 to 1.

    An object may hold an array of protocols. Its numbers then have that shape, and times are
    broadcast against it.
    """

    kind: str
    x0: Any
    inaccuracy: Any
    """V = ∫ ⟨x²⟩ dt, the mean squared distance from the target."""
    work: Any
    """W = ∫ v²/D dt."""
    switch_times: tuple[Any, ...] = ()
    """Where v and D may jump."""

    def mean(self, t: ArrayLike) -> Any:
        """The mean position x̄(t)."""
        return self._at(self._mean, t)

    def velocity(self, t: ArrayLike) -> Any:
        """The swim velocity v(t) = dx̄/dt + 1, relative to the flow."""
        return self._at(self._velocity, t)

    def diffusivity(self, t: ArrayLike) -> Any:
        """D(t), which is also the mobility."""
        return self._at(self._diffusivity, t)

    def force(self, t: ArrayLike) -> Any:
        """The propulsion force v/D, which is 0 while the swimmer drifts."""
        v, D = self.velocity(t), self.diffusivity(t)
        return v / np.where(v == 0, 1, D)

    def variance(self, t: ArrayLike) -> Any:
        """σ²(t) = 2 ∫ D dt."""
        return self._at(self._variance, t)

    def times(self, points: int = 1001) -> Array:
        """Evenly spaced times, joined by each switch and its neighbours so that jumps are sharp."""
        if np.ndim(self.work):
            raise InputError(f"this needs one protocol; got an array of {np.size(self.work)}")
        even = np.linspace(0, 1, count("points", points, 2, 10**7))
        switches = np.array([t for t in self.switch_times if 0 < t < 1])
        return np.union1d(even, [np.nextafter(switches, 0), switches, np.nextafter(switches, 1)])

    def course(self, t: ArrayLike | None = None) -> dict[str, Any]:
        """Every function of time by its name, at the times t (by default, `times()`)."""
        t = self.times() if t is None else t
        functions = self.mean, self.velocity, self.diffusivity, self.force, self.variance
        return {"t": self._at(np.asarray, t)} | {f.__name__: f(t) for f in functions}

    def _at(self, function: Callable[[Array], Any], t: ArrayLike) -> Any:
        t = within("t", t, 0, 1)
        try:
            shape = np.broadcast_shapes(t.shape, np.shape(self.work))
        except ValueError:
            raise InputError(
                f"times of shape {t.shape} do not fit protocols of shape {np.shape(self.work)};"
                " t[:, None] gives each time for each protocol"
            ) from None
        return function(t) + np.zeros(shape)

    @abstractmethod
    def _mean(self, t: Array) -> Any: ...

    @abstractmethod
    def _velocity(self, t: Array) -> Any: ...

    @abstractmethod
    def _diffusivity(self, t: Array) -> Any: ...

    @abstractmethod
    def _variance(self, t: Array) -> Any: ...
