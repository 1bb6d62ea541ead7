"""Whether constraints can be active together, and which controls are then singular.

Both are matters of rank, judged at a point. A wrong judgement gives no wrong answer, since guards
hold every hidden equation to zero along the final path.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sympy import Symbol

from hamiltonian.arrays import Array
from hamiltonian.equations.active.laws import Stationary
from hamiltonian.symbolic.graph import evaluated

Point = Mapping[Symbol, Any]  # time, the parameters, the unknowns, the variables and the controls

_ZERO = 1e-9  # of the terms that are summed: far above their rounding, and below any real curvature
_STEPS = 6  # of Newton's method, from controls that are near


def singular_controls(stationary: Stationary, point: Point) -> list[Symbol] | None:
    """None if the active constraints ask for more than the free controls can give."""
    if not stationary.is_possible:
        return None
    point, free = {**point, **multipliers(stationary, point)}, len(stationary.free)
    if np.linalg.matrix_rank(_balanced(_jacobian(stationary, point)[free:, :free])[0], _ZERO) < len(
        stationary.etas
    ):
        return None
    singular: list[int] = []
    for i in reversed(range(free)):
        rest = [k for k in range(len(stationary.unknowns)) if k != i and k not in singular]
        is_coupled = any(stationary.jacobian[i][k] != 0 for k in rest)
        matrix = _jacobian(stationary, settled(stationary, point, rest) if is_coupled else point)
        move = np.eye(len(matrix))[i]
        move[rest] = -_least_squares(matrix[np.ix_(rest, rest)], matrix[rest, i])
        noise = (
            _ZERO * np.abs(matrix) @ np.abs(move)
            + _ZERO**2 * np.abs(matrix[:free, :free]).max() * is_coupled
        )
        if (np.abs(matrix @ move) <= noise).all():
            singular.append(i)
    return [stationary.free[i] for i in singular]


def multipliers(stationary: Stationary, points: Point) -> dict[Symbol, Array]:
    """Those that best suit the controls, at one point or at many."""
    etas, free = list(stationary.etas.values()), len(stationary.free)
    if not etas:
        return {}
    points = {**points, **dict.fromkeys(etas, 0.0)}
    slopes = np.moveaxis(evaluated(stationary.equations[:free], points), 0, -1)[..., None]
    normals = np.nan_to_num(_jacobian(stationary, points)[..., :free, free:], posinf=0, neginf=0)
    return dict(
        zip(etas, np.moveaxis(-(np.linalg.pinv(normals) @ slopes)[..., 0], -1, 0), strict=True)
    )


def settled(stationary: Stationary, point: Point, moving: list[int]) -> Point:
    """The point with some of the unknowns moved to meet their equations, as far as they can."""
    names = [stationary.unknowns[k] for k in moving]
    for _ in range(_STEPS):
        residuals = evaluated([stationary.equations[k] for k in moving], point)
        steps = _least_squares(_jacobian(stationary, point)[np.ix_(moving, moving)], residuals)
        point = {**point, **{w: point[w] - step for w, step in zip(names, steps, strict=True)}}
        if all(abs(step) <= _ZERO * abs(point[w]) for w, step in zip(names, steps, strict=True)):
            break
    return point


def _jacobian(stationary: Stationary, points: Point) -> Array:
    entries = evaluated([entry for row in stationary.jacobian for entry in row], points)
    return np.moveaxis(entries, 0, -1).reshape(*entries.shape[1:], *[len(stationary.jacobian)] * 2)


def _least_squares(matrix: Array, right: Array) -> Array:
    balanced, rows, columns = _balanced(matrix)
    return np.linalg.pinv(balanced, _ZERO) @ np.nan_to_num(right / rows) / columns


def _balanced(matrix: Array) -> tuple[Array, Array, Array]:
    """Ruiz's scaling, so that units do not matter; with what rows and columns were divided by."""
    matrix = np.nan_to_num(matrix, posinf=0, neginf=0)
    rows, columns = np.ones(matrix.shape[0]), np.ones(matrix.shape[1])
    for _ in range(8):
        sizes = np.abs(matrix / rows[:, None] / columns)
        for scale, largest in (
            (rows, sizes.max(axis=1, initial=0)),
            (columns, sizes.max(axis=0, initial=0)),
        ):
            scale *= np.sqrt(np.where(largest > 0, largest, 1))
    return matrix / rows[:, None] / columns, rows, columns
