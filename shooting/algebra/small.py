"""Stacks of small matrices, where LAPACK's cost for each call outweighs its work."""

import numpy as np

from hamiltonian.arrays import Array

_MANY = 32  # matrices, from which on the ways here are the quicker
_SQUARINGS = 4
_SPENT = 1e-12  # the square of the last power, which is what is left of the series


def resolvent(slopes: Array, rule: Array) -> Array:
    """(I − N)⁻¹ where N[i s, j r] = slopes[…, i, s, j] rule[s, r]. NaN if one is singular.

    Where the series converges, it is (I + N)(I + N²)(I + N⁴)…. A product takes a thirtieth of the
    time of an inverse.
    """
    n, size = slopes.shape[-1], slopes.shape[-1] * len(rule)
    stack, identity, tiled = slopes.reshape(-1, size, n), np.eye(size), np.tile(rule, (n, n))
    inverse = np.empty((len(stack), size, size))
    for first in range(0, len(stack), 2 * _MANY):  # which then stay in the cache
        part = slice(first, first + 2 * _MANY)
        coupling = stack[part].repeat(len(rule), axis=2) * tiled
        try:
            inverse[part] = (
                np.linalg.inv(identity - coupling)
                if len(stack) < _MANY
                else _by_series(coupling, identity)
            )
        except np.linalg.LinAlgError:
            inverse[part] = np.nan
    return inverse.reshape(*slopes.shape[:-3], size, size)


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
    if matrices.shape[-1] != 2:
        return np.linalg.eigvals(matrices)
    a, b, c, d = (matrices[..., i, j, None] for i in (0, 1) for j in (0, 1))
    return (a + d) / 2 + np.sqrt(((a - d) / 2) ** 2 + b * c + 0j) * [1, -1]
