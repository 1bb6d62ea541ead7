"""Factorising a batch of block matrices as one: by LAPACK if they are banded, else by SuperLU.

`top` holds the conditions' rows, and `body` the blocks [Φ_k | Ψ_k]; see `blocks`.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgbtrf, dgbtrs
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from hamiltonian.arrays import Array


class Factors(NamedTuple):
    solve: Callable[[Array], Array]  # for right-hand sides given as [system, row, side]
    signs: Callable[[], Array]  # of each system's determinant


def factorised(top: Array, body: Array, columns: Array, joints: Array) -> Factors | None:
    """None if a matrix is singular."""
    n = body.shape[2]
    beyond_start = top[:, :, n:].any(axis=(0, 2))
    at_start = int(beyond_start.argmax())
    if top.shape[1:] == (n, 2 * n) and not top[:, at_start:, :n].any():
        return _banded(top, body, at_start)
    matrix = assembled(top, body, columns, joints)
    try:
        # With conditions at the start alone it is triangular, and pivots would cost digits.
        pivots = float(beyond_start.any())
        lu = splu(matrix, "NATURAL", diag_pivot_thresh=pivots)
    except RuntimeError:
        return None

    def solve(sides: Array) -> Array:
        return lu.solve(sides.reshape(-1, sides.shape[2])).reshape(sides.shape)

    def signs() -> Array:
        flips = (lu.U.diagonal() < 0) ^ _swaps(lu.perm_r) ^ _swaps(lu.perm_c)
        return (-1) ** flips.reshape(len(body), -1).sum(axis=1)

    return Factors(solve, signs)


def _swaps(order: Array) -> Array:
    """True for all but one place in each cycle of a permutation."""
    graph = sparse.csr_array((np.ones(len(order)), order, np.arange(len(order) + 1)))
    swaps = np.ones(len(order), bool)
    swaps[np.unique(connected_components(graph)[1], return_index=True)[1]] = False
    return swaps


def assembled(top: Array, body: Array, columns: Array, joints: Array) -> Any:
    """The sparse matrix. Conditions to spare get unknowns for their slack: none, if they agree."""
    batch, count, n = body.shape[:3]
    rows, states = top.shape[1], (count + 1) * n
    total, constants = rows + count * n, top.shape[2] - len(joints) * n
    nodes = np.arange(states).reshape(-1, n)
    inputs = np.concatenate([nodes[:-1], states + columns], axis=1)
    touched = np.concatenate([nodes[joints].ravel(), np.arange(states, total)])
    slack = np.broadcast_to(
        scatter(rows, rows - n - constants), (batch, rows, rows - n - constants)
    )
    top = np.concatenate([top, slack], axis=2)

    places = np.empty((count, n, inputs.shape[1] + 1), int)
    places[..., :-1], places[..., -1] = inputs[:, None], nodes[1:]
    full = np.full((batch, *places.shape), -1.0)
    full[..., :-1] = body
    entries = np.concatenate([top.reshape(batch, -1), full.reshape(batch, -1)], axis=1).ravel()
    offsets = total * np.arange(batch)[:, None]
    j = (np.concatenate([*[touched] * rows, places.ravel()]) + offsets).ravel()
    lengths = np.repeat([len(touched), places.shape[2]], [rows, count * n])
    i = (np.arange(total).repeat(lengths) + offsets).ravel()

    # SuperLU may crash unless the pattern has full rank, so one entry in each condition stays even
    # if it is zero: those that pair the conditions with the first state and the constants.
    stored, paired = entries.reshape(batch, -1) != 0, np.r_[:n, len(joints) * n : len(touched)]
    stored[:, np.arange(rows) * len(touched) + paired] = True
    kept = np.flatnonzero(stored)
    kept = kept[j[kept].argsort(kind="stable")]
    starts = j[kept].searchsorted(np.arange(batch * total + 1))
    arrays = entries[kept], i[kept].astype(np.int32), starts.astype(np.int32)
    return sparse.csc_array(arrays, shape=(batch * total,) * 2)


@lru_cache(maxsize=256)
def scatter(rows: int, columns: int) -> Array:
    """Numbers with no pattern, the same each time."""
    return np.random.default_rng(0).standard_normal((rows, columns))


def _banded(top: Array, body: Array, at_start: int) -> Factors | None:
    """The rows run: conditions at the start, the blocks, and conditions at the end."""
    batch, count, n, _ = body.shape
    below, diagonal = at_start + n - 1, at_start + 2 * n - 1
    # LAPACK keeps the entry (i, j) at [j, diagonal + i − j], with room for the pivots' fill.
    band = np.zeros((batch, count + 1, n, diagonal + below + 1))
    for j in range(n):
        first = diagonal - j
        band[:, 0, j, first : first + at_start] = top[:, :at_start, j]
        band[:, :-1, j, first + at_start : first + at_start + n] = body[..., j]
        band[:, -1, j, first + at_start : first + n] = top[:, at_start:, n + j]
    band[:, 1:, :, diagonal + at_start - n] = -1
    lu, pivots, singular = dgbtrf(band.reshape(-1, band.shape[3]).T, below, n, overwrite_ab=True)

    def solve(sides: Array) -> Array:
        ordered = np.concatenate([sides[:, :at_start], sides[:, n:], sides[:, at_start:n]], axis=1)
        return dgbtrs(lu, below, n, ordered.reshape(-1, sides.shape[2]), pivots)[0].reshape(
            sides.shape
        )

    def signs() -> Array:
        flips = (lu[diagonal] < 0) ^ (pivots != np.arange(len(pivots)))
        return (-1) ** (flips.reshape(batch, -1).sum(axis=1) + count * n * (n - at_start))

    return None if singular else Factors(solve, signs)
