"""Reading a Runge-Kutta step's interpolant: its polynomial, and the first event on it.

Solvers look for a change of sign between the ends of a step, and so miss a pair of crossings.
Here each guard is expanded in Chebyshev polynomials on the step, and checked at its extrema too.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from scipy.optimize import brentq

from hamiltonian.arrays import Array
from hamiltonian.equations.piece import Piece
from hamiltonian.integration.backends.base import Step

Curve = Callable[[Array], Array]  # from times to one row per component

_DEGREE = 16
_NODES = (1 + chebyshev.chebpts2(_DEGREE + 1)) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE)).T
_TO_SLOPE = chebyshev.chebder(np.eye(_DEGREE + 1)).T

# The degree of Vern9's interpolant.
_STEP_DEGREE = 9
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(k, [0, 1]).convert(kind=Polynomial).coef, (0, _STEP_DEGREE - k))
        for k in range(_STEP_DEGREE + 1)
    ]
)

# A step is halved at most this often to resolve a guard that varies faster than the state.
_MAX_DEPTH = 14


def as_step(state: Curve, start: float, end: float) -> Step:
    values = state(start + (end - start) * _NODES)
    # Going by way of the Chebyshev series, whose high terms are tiny, keeps the powers accurate.
    series = (values - values[:, :1]) @ _TO_SERIES[:, : _STEP_DEGREE + 1]
    powers = series @ _TO_POWERS / max(end - start, 1e-30) ** np.arange(_STEP_DEGREE + 1)
    powers[:, 0] = values[:, 0]
    return start, powers


def guards_on(
    state: Curve, piece: Piece, constants: Sequence[float], offsets: Sequence[float]
) -> Curve:
    """The guards with their offsets, followed by their magnitudes."""
    lift = np.array([*offsets, *offsets])
    return lambda s: (piece.guards_along(s, state(s), constants).T + lift).T


def first_event(
    guards: Curve, start: float, end: float, depth: int = 0
) -> tuple[float, int] | None:
    """When a guard first falls to zero, and which one. All are positive at `start`."""
    series, resolved, near = _survey(guards, start, end)
    if resolved.all() and not near.any():
        return None
    if not resolved.all() and depth < _MAX_DEPTH and np.isfinite(series).all():
        middle = (start + end) / 2
        early = first_event(guards, start, middle, depth + 1)
        return early or first_event(guards, middle, end, depth + 1)

    events = []
    for index in np.flatnonzero(near).tolist():
        if not np.isfinite(series[index]).all():
            raise FloatingPointError("a switching surface is not defined along the step")
        probes = start + (end - start) * _probes(series[index])
        below = np.flatnonzero(guards(probes)[index, 1:] <= 0)
        if below.size:
            events.append((_root(guards, index, *probes[below[0] : below[0] + 2]), index))
    return min(events, default=None)


def clear(guards: Curve, start: float | Array, end: float | Array) -> Array:
    """Which guards are sure to stay positive on a step, or on each of several."""
    _, resolved, near = _survey(guards, start, end)
    return resolved & ~near


def _survey(guards: Curve, start: float | Array, end: float | Array) -> tuple[Array, Array, Array]:
    """Each guard's series, whether that resolves the guard, and whether it may reach zero."""
    rows = guards((start + np.multiply.outer(_NODES, end - start)).T)
    series, magnitude = rows[: len(rows) // 2] @ _TO_SERIES, rows[len(rows) // 2 :].max(axis=-1)
    size = np.abs(series)
    swing, tail = size[..., 1:].sum(axis=-1), size[..., -3:].max(axis=-1)
    # Without a small tail, the series says nothing of what lies between the samples. Rounding, of
    # the guard's terms and of the times, leaves a tail that no halving would remove.
    resolved = tail <= swing * (1e-7 + 1e-14 * end / (end - start)) + 1e-13 * magnitude
    return series, resolved, ~(series[..., 0] > 1.01 * swing)


def _probes(series: Array) -> Array:
    """Shares of the step, between which a guard is monotonic."""
    slope = series @ _TO_SLOPE
    size = np.abs(slope)
    if size[0] >= size[1:].sum():
        return _NODES
    degree = np.flatnonzero(size >= 1e-13 * np.abs(series[1:]).sum())[-1]
    extrema = chebyshev.chebroots(slope[: degree + 1]).real
    return np.union1d(_NODES, (1 + extrema[abs(extrema) < 1]) / 2)


def _root(guards: Curve, index: int, before: float, after: float) -> float:
    @cache  # brentq asks for the ends again
    def guard(s: float) -> float:
        return guards(np.array([s]))[index, 0]

    if guard(before) <= 0:
        return float(before)
    if guard(after) >= 0:
        return float(after)
    # Only a relative tolerance: an event may come 1e-13 of the way into a step.
    return brentq(guard, before, after, xtol=1e-300, maxiter=500, disp=False)
