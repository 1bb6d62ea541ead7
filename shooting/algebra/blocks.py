"""The linear system that multiple shooting and collocation both come down to.

The unknowns are changes in the states y_0 … y_N at the nodes, and in some constants z. Stretch k
carries y_k to an arrival φ_k, with Φ_k = ∂φ_k/∂y_k and Ψ_k = ∂φ_k/∂z. The conditions may involve
any nodes:

    conditions        | G_0         G_N   G_z |
    φ_0 − y_1         | Φ_0  −I           Ψ_0 |
    φ_1 − y_2         |      Φ_1    −I    Ψ_1 |

Every array's first axis runs over a batch of such systems, which are factorised as one.
"""

import warnings

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from hamiltonian.arrays import Array
from shooting.algebra.factors import assembled, factorised, scatter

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
        self._own, self._constants = size[:, None, : self._n], size[:, self._n :]

        # Each row and each column is scaled to its size.
        self._miss_size = self._reach(size)
        top = conditions * self._touched(size)[:, None] / self._miss_size[..., None]
        body = transfer / self._own[..., None]
        body[..., : self._n] *= self._own[:, None]
        if columns.size:
            body[..., self._n :] *= self._constants[:, columns][:, :, None]

        # One system's failure must not reach the others, so it gets a sound one's entries.
        self._broken = ~np.isfinite(top.sum(axis=(1, 2)) + body.sum(axis=(1, 2, 3)))
        if self._broken.any():
            for part in (top, body):
                part[self._broken] = np.nan_to_num(part[self._broken.argmin()], posinf=0, neginf=0)
        self._parts = top, body, columns, joints
        self._factors = factorised(*self._parts)

    @property
    def singular(self) -> bool:
        return self._factors is None

    def signs(self) -> Array:
        """Of each determinant once the gaps are eliminated, and so whatever the mesh.

        Along a branch it changes at a fold, and where another branch crosses.
        """
        if self._factors is None:
            return np.zeros(self._batch)
        return self._factors.signs() * (-1) ** (
            self._count * self._n * (self.conditions.shape[1] - self._n + 1)
        )

    def miss(self, misses: Array, gaps: Array, size: Array | None = None) -> Array:
        """The largest residual of each system, relative to its own sizes or to others."""
        if size is not None:
            misses = misses * self._miss_size / self._reach(size)
            gaps = gaps * self._own / size[:, None, : self._n]
        return np.abs(self._scaled(misses, gaps)).max(axis=1)

    def solve(self, misses: Array, gaps: Array, restraint: float = 0.0) -> tuple[Array, Array]:
        """The changes in y and z that remove a residual.

        With a `restraint`, or where the matrix is singular, they are Levenberg's: directions that
        alter the residual by less than that are left nearly alone.
        """
        rows = -self._scaled(misses, gaps)
        broken = ~np.isfinite(rows.sum(axis=1)) | self._broken
        if any_broken := broken.any():
            rows[broken] = 0
        if self._factors and not restraint:
            change = self._factors.solve(rows[..., None])[..., 0]
        else:
            matrix = assembled(*self._parts)
            penalty = max(restraint, _LEAST_RESTRAINT) ** 2 * sparse.eye_array(rows.size)
            normal = (matrix.T @ matrix + penalty).tocsc()
            with warnings.catch_warnings(action="ignore"):  # if it is singular, the step is NaN
                change = spsolve(normal, matrix.T @ rows.ravel()).reshape(rows.shape)
        if any_broken:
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
        touched = np.concatenate([y[:, self.joints].reshape(self._batch, -1), z], axis=1)
        misses = np.vecdot(np.abs(self.conditions), touched[:, None]) / self._miss_size
        inputs = np.concatenate([y[:, :-1], z[:, self.columns]], axis=2)
        arrivals = y[:, 1:] + lasting * y[:, :-1]

        errors = np.concatenate(
            [misses, inputs.reshape(self._batch, -1), arrivals.reshape(self._batch, -1)], axis=1
        )
        errors = np.where(np.isfinite(errors), errors, 0)[..., None] * scatter(
            errors.shape[1], _TRIALS
        )
        misses, starts, ends = np.split(errors, [misses.shape[1], -arrivals[0].size], axis=1)
        gaps = self.transfer @ starts.reshape(*inputs.shape, -1) + ends.reshape(*arrivals.shape, -1)
        gaps = (gaps / self._own[..., None]).reshape(self._batch, -1, _TRIALS)
        gaps[self._broken] = 0
        dy, dz = self._unscaled(
            np.abs(self._factors.solve(np.concatenate([misses, gaps], axis=1))).max(axis=2)
        )
        return np.concatenate([dy.max(axis=1), dz], axis=1)

    def e_folds(self) -> Array:
        """By how much the fastest-growing change outgrows the fastest-decaying one, all along."""
        phi = np.nan_to_num(self.transfer[..., : self._n])
        logs = np.log(np.abs(np.linalg.eigvals(phi)).clip(1e-300))
        return (logs.max(axis=2).clip(0) - logs.min(axis=2).clip(max=0)).sum(axis=1)

    def _touched(self, size: Array) -> Array:
        return np.concatenate(
            [*[size[:, : self._n]] * len(self.joints), size[:, self._n :]], axis=1
        )

    def _reach(self, size: Array) -> Array:
        """How far each condition moves, if all that it involves moves by its size."""
        slopes = np.vecdot(np.abs(self.conditions), self._touched(size)[:, None])
        return np.where(slopes > 0, slopes, 1)

    def _scaled(self, misses: Array, gaps: Array) -> Array:
        gaps = (gaps / self._own).reshape(self._batch, -1)
        return np.concatenate([misses / self._miss_size, gaps], axis=1)

    def _unscaled(self, change: Array) -> tuple[Array, Array]:
        states = (self._count + 1) * self._n
        dy = change[:, :states].reshape(self._batch, -1, self._n) * self._own
        return dy, change[:, states : states + self._constants.shape[1]] * self._constants
