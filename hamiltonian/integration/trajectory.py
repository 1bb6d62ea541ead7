"""A path over the whole interval that can be evaluated at any time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sympy import Expr

from hamiltonian.arrays import Array
from hamiltonian.equations.clock import Clock
from hamiltonian.equations.model import Model
from hamiltonian.errors import InputError
from hamiltonian.mechanics.bolza import Price

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class Trajectory(ABC):
    """The state as a function of time, with the arcs between its switches."""

    variables: tuple[str, ...]
    clock: Clock
    switch_times: tuple[float, ...]
    arcs: tuple[str, ...]
    # Clock readings, between which the path is as smooth as a low polynomial.
    mesh: Array
    # The states at the two ends, and the largest magnitude of each variable.
    first: Array
    last: Array
    size: Array
    # The largest discontinuity where two stretches of the path meet, relative to `size`.
    gap: float
    # The jumps of the state at the two ends, which only a limit has.
    initial_jump: dict[str, float] | None = None
    final_jump: dict[str, float] | None = None
    cost: float | None = None  # where the method finds it along with the path
    prices: Sequence[Price] = ()  # of a control problem's constraints
    is_stepwise = False  # whether its controls are constant on cells, as by the method direct

    @abstractmethod
    def states(self, s: Array) -> Array:
        """One row per variable, at clock readings."""

    @abstractmethod
    def rates(self, s: Array) -> Array:
        """dy/ds, likewise."""

    def evaluate(
        self, model: Model, values: tuple[float, ...], formulas: Sequence[Expr], s: Array
    ) -> Array:
        """Formulas in time and the state, likewise."""
        return model.formulas(*formulas)(self.clock.time(s), self.states(s), values)

    def __call__(self, t: ArrayLike) -> dict[str, Any]:
        """Each variable at a time, or at an array of times."""
        s = self.reading(t)
        rows = self.states(s.ravel()).reshape(len(self.variables), *s.shape)
        return dict(zip(self.variables, rows if s.ndim else rows.tolist(), strict=True))

    @property
    def start(self) -> dict[str, float]:
        return dict(zip(self.variables, self.first.tolist(), strict=True))

    @property
    def end(self) -> dict[str, float]:
        return dict(zip(self.variables, self.last.tolist(), strict=True))

    def reading(self, t: ArrayLike) -> Array:
        return np.asarray(self.clock.reading(times_within(t, self.clock.start, self.clock.end)))

    def times(self, count: int = 1001) -> Array:
        """An even grid, plus the switches and enough of the mesh to show every layer."""
        even = np.linspace(self.clock.start, self.clock.end, count)
        mesh = self.clock.time(self.mesh[:: 1 + len(self.mesh) // count])
        return np.unique(np.concatenate([even, mesh, self.switch_times])).clip(even[0], even[-1])

    def integrate(self, integrand: Callable[[Array], Array], mesh: Array | None = None) -> Array:
        """∫ integrand(s) dt, by Gauss's rule on each cell of the mesh."""
        mesh = self.mesh if mesh is None else mesh
        total = 0.0
        for first in range(0, len(mesh) - 1, 4096):  # in blocks, to bound the memory
            edges = mesh[first : first + 4097, None]
            half = np.diff(edges, axis=0) / 2
            s = (edges[:-1] + half * (1 + _NODES)).ravel()
            total = total + integrand(s) @ ((half * _WEIGHTS).ravel() * self.clock.rate(s))
        return np.asarray(total)


def times_within(t: ArrayLike, start: float, end: float) -> Array:
    try:
        times = np.asarray(t, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"a time must be a number or an array of numbers; got {t!r}") from None
    outside = times[~((times >= start) & (times <= end))]
    if outside.size:
        raise InputError(f"a time must be between {start:.17g} and {end:.17g}; got {outside[0]}")
    return times


def sizes(states: Array, at_rest: float = 1.0) -> Array:
    """The scale of each variable (one per row), against which its errors are measured."""
    size = np.abs(states).max(axis=1)
    # A variable that is zero but for rounding has no scale of its own.
    return np.maximum(size, 1e-4 * min(1.0, size.max()) or at_rest)
