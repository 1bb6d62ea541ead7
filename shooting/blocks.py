"""The linear system that multiple shooting and collocation both come down to.

The unknowns are changes in the states y_0 … y_N at the nodes, and in some constants z. Stretch k
carries y_k to an arrival φ_k, with Φ_k = ∂φ_k/∂y_k and Ψ_k = ∂φ_k/∂z. The conditions may involve
any nodes:

    conditions        | G_0         G_N   G_z |
    φ_0 − y_1         | Φ_0  −I           Ψ_0 |
    φ_1 − y_2         |      Φ_1    −I    Ψ_1 |

Every array's first axis runs over a batch of such systems, which are factorised as one.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

from hamiltonian.arrays import Array

_LEAST_RESTRAINT = 1e-5  # its square must still count beside 1
_TRIALS = 3  # random patterns of rounding errors; the worst is within a few times the true bound


class Blocks:
    """`transfer` holds [Φ_k | Ψ_k], and `columns[k]` says which constants Ψ_k is for.

    `conditions` has columns for the state at each of the nodes `joints`, then for the constants.
    `size` is the scale of each variable, then of each constant.
    """

    def __init__(
        self, transfer: Array, columns: Array, conditions: Array, joints: Array, size: Array
    ) -> None:
        self.transfer, self.columns, self.conditions = transfer, columns, conditions
        self.joints, self.size = joints, size
        self._batch, self._count, self._n = transfer.shape[:3]
        self._states = (self._count + 1) * self._n
        own, constants = size[:, : self._n], size[:, self._n :]
        self._column_size = np.concatenate([np.tile(own, self._count + 1), constants], axis=1)
        self._touched = np.append(
            joints[:, None] * self._n + np.arange(self._n),
            np.arange(self._states, self._column_size.shape[1]),
        )
        slopes = (np.abs(conditions) * self._column_size[:, None, self._touched]).sum(axis=2)
        self._row_size = np.concatenate(
            [np.where(slopes > 0, slopes, 1), np.tile(own, self._count)], axis=1
        )

    @property
    def singular(self) -> bool:
        return self._factors is None

    def miss(self, misses: Array, gaps: Array) -> Array:
        """The largest residual of each system, relative to the sizes."""
        return np.abs(self._scaled(misses, gaps)).max(axis=1)

    def solve(self, misses: Array, gaps: Array, restraint: float = 0.0) -> tuple[Array, Array]:
        """The changes in y and z that remove a residual.

        With a `restraint`, or where the matrix is singular, they are Levenberg's: directions that
        alter the residual by less than that are left nearly alone.
        """
        rows = -self._scaled(misses, gaps)
        broken = ~np.isfinite(rows).all(axis=1) | self._broken
        rows[broken] = 0  # one system's failure must not reach the others
        if not restraint and self._factors is not None:
            change = self._factors.solve(rows.ravel())
        else:
            penalty = max(restraint, _LEAST_RESTRAINT) ** 2 * sparse.eye_array(rows.size)
            change = spsolve(
                (self._matrix.T @ self._matrix + penalty).tocsc(), self._matrix.T @ rows.ravel()
            )
        change = change.reshape(rows.shape)
        change[broken] = np.nan
        return self._unscaled(change)

    def amplified(self, y: Array, z: Array, lasting: bool = False) -> Array:
        """How far each variable and constant moves, for a relative error of 1 in every equation.

        An error is relative to the state nearby. If `lasting`, it does not shrink with a state that
        decays along a stretch.
        """
        if self._factors is None:
            return np.full_like(self.size, np.inf)
        y, z = np.abs(y), np.abs(z)
        inputs = np.concatenate([y[:, :-1], z[:, self.columns]], axis=2)
        gaps = (
            y[:, 1:]
            + lasting * y[:, :-1]
            + np.einsum("bkij,bkj->bki", np.abs(self.transfer), inputs)
        )
        touched = np.concatenate([y[:, self.joints].reshape(self._batch, -1), z], axis=1)
        noise = self._scaled(np.einsum("bij,bj->bi", np.abs(self.conditions), touched), gaps)
        noise[~np.isfinite(noise)] = 0
        trials = noise[:, :, None] * _random(noise.shape[1], _TRIALS)
        moves = np.abs(self._factors.solve(trials.reshape(-1, _TRIALS))).max(axis=1)
        dy, dz = self._unscaled(moves.reshape(noise.shape))
        return np.concatenate([dy.max(axis=1), dz], axis=1)

    def e_folds(self) -> Array:
        """By how much the fastest-growing change outgrows the fastest-decaying one, all along."""
        phi = np.nan_to_num(self.transfer[..., : self._n])
        logs = np.log(np.abs(np.linalg.eigvals(phi)).clip(1e-300))
        return (logs.max(axis=2).clip(0) - logs.min(axis=2).clip(max=0)).sum(axis=1)

    def _scaled(self, misses: Array, gaps: Array) -> Array:
        return np.concatenate([misses, gaps.reshape(self._batch, -1)], axis=1) / self._row_size

    def _unscaled(self, change: Array) -> tuple[Array, Array]:
        change = change[:, : self._column_size.shape[1]] * self._column_size
        return change[:, : self._states].reshape(self._batch, -1, self._n), change[
            :, self._states :
        ]

    @cached_property
    def _broken(self) -> Array:
        return ~np.isfinite(self.transfer.sum(axis=(1, 2, 3)) + self._row_size.sum(axis=1))

    @cached_property
    def _matrix(self) -> Any:
        """The Jacobian, with each row and column scaled to its size."""
        batch, count, n = self._batch, self._count, self._n
        rows, total = self.conditions.shape[1], self._row_size.shape[1]
        # Conditions to spare get unknowns that take up their slack. If they agree, there is none.
        spare = np.arange(self._column_size.shape[1], total)
        top = np.empty((batch, rows, len(self._touched) + len(spare)))
        top[..., : len(self._touched)] = (
            self.conditions
            * self._column_size[:, None, self._touched]
            / self._row_size[:, :rows, None]
        )
        top[..., len(self._touched) :] = _random(rows, len(spare))

        nodes = np.arange(self._states).reshape(-1, n)
        inputs = np.concatenate([nodes[:-1], self._states + self.columns], axis=1)
        places = np.empty((count, n, inputs.shape[1] + 1), np.int32)
        places[..., :-1], places[..., -1] = inputs[:, None], nodes[1:]
        body = np.full((batch, *places.shape), -1.0)
        body[..., :-1] = (
            self.transfer * self._column_size[:, inputs][:, :, None] / self.size[:, None, :n, None]
        )

        entries = np.concatenate([top.reshape(batch, -1), body.reshape(batch, -1)], axis=1)
        if self._broken.any():
            entries[self._broken] = np.nan_to_num(
                entries[self._broken.argmin()], posinf=0, neginf=0
            )
        indices = np.append(np.tile(np.append(self._touched, spare), rows), places)
        indices = (indices + total * np.arange(batch)[:, None]).astype(np.int32)
        lengths = np.tile(np.repeat([top.shape[2], places.shape[2]], [rows, count * n]), batch)
        starts = np.append(0, lengths.cumsum()).astype(np.int32)
        matrix = sparse.csr_array(
            (entries.ravel(), indices.ravel(), starts), shape=(batch * total,) * 2
        ).tocsc()
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def _factors(self) -> Any:
        # With conditions at the start alone it is triangular, and pivots would cost digits.
        pivots = self.conditions[:, :, self._n :].any()
        try:
            return splu(self._matrix, "NATURAL", diag_pivot_thresh=float(pivots))  # it is banded
        except RuntimeError:
            return None


@lru_cache(maxsize=256)
def _random(rows: int, columns: int) -> Array:
    return np.random.default_rng(0).standard_normal((rows, columns))
