"""Stacks of small matrices, where LAPACK's cost for each call outweighs its work."""

import numpy as np

from hamiltonian.arrays import Array

_MANY = 48  # matrices, from which on the ways here are the quicker
_SQUARINGS = 4
_SPENT = 1e-14  # the square of the last power, which is what is left of the series


def resolvent(matrices: Array) -> Array:
    """(I − N)⁻¹ for each N, or NaN if one is singular.

    Where the series converges, it is (I + N)(I + N²)(I + N⁴)…. A product takes a thirtieth of the
    time of an inverse.
    """
    stack, identity = matrices.reshape(-1, *matrices.shape[-2:]), np.eye(matrices.shape[-1])
    try:
        if len(stack) < _MANY:
            return np.linalg.inv(identity - matrices)
        inverse = np.empty_like(stack)
        for first in range(0, len(stack), 4 * _MANY):  # which then stay in the cache
            part = slice(first, first + 4 * _MANY)
            inverse[part] = _by_series(stack[part], identity)
    except np.linalg.LinAlgError:
        return np.full_like(matrices, np.nan)
    return inverse.reshape(matrices.shape)


@np.errstate(over="ignore", invalid="ignore")
def _by_series(stack: Array, identity: Array) -> Array:
    total, power = identity + stack, stack @ stack
    for _ in range(_SQUARINGS):
        total += total @ power
        entries = power.reshape(len(stack), -1)
        if not (slow := ~(np.vecdot(entries, entries) < _SPENT)).any():
            return total
        power = power @ power
    total[slow] = np.linalg.inv(identity - stack[slow])
    return total


def eigenvalues(matrices: Array) -> Array:
    """With entries that are not finite taken as zero."""
    matrices = np.where(np.isfinite(matrices), matrices, 0)
    if matrices.shape[-1] != 2 or matrices.size < 4 * _MANY:
        return np.linalg.eigvals(matrices)
    (a, b), (c, d) = np.moveaxis(matrices, (-2, -1), (0, 1))
    spread = np.sqrt(((a - d) / 2) ** 2 + b * c + 0j)
    return np.stack([(a + d) / 2 + spread, (a + d) / 2 - spread], axis=-1)
