"""The equations of multiple shooting at one iterate, and their linearisation.

The unknowns are the states y_0 … y_N at the nodes. Segment k carries y_k to φ_k, and
Φ_k = ∂φ_k/∂y_k. The Jacobian is banded:

    start conditions      | A              |
    φ_0 − y_1             | Φ_0  −I        |
    φ_1 − y_2             |      Φ_1  −I   |
    end conditions        |            B   |
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hamiltonian import NotIsolatedError, Problem, Trajectory
from hamiltonian.arrays import Array
from hamiltonian.equations.system import Tangents
from hamiltonian.integration.backends.base import Backend
from hamiltonian.integration.trajectory import sizes
from shooting.methods.guess import along
from shooting.methods.multiple.mesh import place_nodes, with_steps

# The integrator's errors may move a solution by at most this share of its size.
MAX_UNCERTAINTY = 1e-6


class Segments:
    """`states` has a row for each node, from s = 0 to s = 1."""

    def __init__(
        self,
        problem: Problem,
        backend: Backend,
        nodes: Array,
        states: Array,
        tangents: Tangents = Tangents.STATE,
        max_failures: int = 0,
    ) -> None:
        self.problem, self.nodes, self.states = problem, nodes, states
        self.size = sizes(states.T)
        self.flow = problem.flow(backend, tangents, scale=np.abs(states).max())

        n = states.shape[1]
        identity = np.eye(n, n + len(problem.values) * (tangents is Tangents.ALL))
        self.starts = np.hstack([states[:-1], np.tile(identity.ravel(), (len(nodes) - 1, 1))])
        ends = self.flow.run_each(nodes, self.starts, max_failures)
        self.arrivals, self.phi = ends[:, :n], ends[:, n:].reshape(-1, *identity.shape)
        self.failed = ~np.isfinite(ends).all(axis=1)

        model, values = problem.model, problem.values
        first, last = states[0].tolist(), states[-1].tolist()
        self._a, self._b = model.start.by_state(first, values), model.end.by_state(last, values)
        self.residual = self.stack(
            model.start.miss(first, values),
            self.arrivals - states[1:],
            model.end.miss(last, values),
        )
        self.finite = not self.failed.any() and all(
            np.isfinite(array).all() for array in (self.residual, self._a, self._b)
        )

    @staticmethod
    def stack(at_start: Any, at_joints: Array, at_end: Any) -> Array:
        """One entry per equation, in the order of the rows above."""
        return np.concatenate([at_start, at_joints.reshape(-1, *at_joints.shape[2:]), at_end])

    @cached_property
    def miss(self) -> float:
        """The largest residual, relative to the sizes of the variables."""
        return float(np.abs(self.residual / self._row_sizes).max())

    def growth(self) -> Array:
        """The e-folds by which each segment amplifies an error; infinite where it blows up."""
        growth, n = np.full(len(self.phi), np.inf), len(self.size)
        radius = np.abs(np.linalg.eigvals(self.phi[~self.failed, :, :n])).max(axis=1, initial=1)
        growth[~self.failed] = np.log(radius)
        return growth

    @property
    def singular(self) -> bool:
        return self._factors is None

    @property
    def is_flat(self) -> bool:
        """Whether the conditions are missed, and some miss does not respond to any change."""
        return self.singular and self.miss > 1e-9

    def solve(self, rows: Array) -> Array:
        """J⁻¹ rows, as a state for each node; where J is singular, the least such change."""
        scaled = rows / self._row_sizes
        if self._factors is not None:
            return self._factors.solve(scaled).reshape(self.states.shape) * self.size
        normal = self._matrix.T @ self._matrix + 1e-10 * sparse.eye_array(len(rows))
        return (
            splu(normal.tocsc()).solve(self._matrix.T @ scaled).reshape(-1, len(self.size))
            * self.size
        )

    def error(self) -> float:
        """How far Newton's next step would move the path, relative to the variables' sizes."""
        return float(np.abs(self.solve(self.residual) / self.size).max())

    def uncertainty(self, size: Array, absolute: bool = False) -> float:
        """How far the integrator's errors can move the solution, on the scale `size`.

        An error is relative to the state nearby. If `absolute`, it does not shrink with a state
        that decays along a segment.
        """
        if self.singular:
            return math.inf
        local = np.abs(self.states)
        if len(self._b):  # a variable that stays at zero is exact only if nothing is shot for
            local = np.where(local.any(axis=0), local, self.size)
        carried = np.einsum("kij,kj->ki", np.abs(self.phi[:, :, : len(self.size)]), local[:-1])
        at_joints = local[1:] + carried + absolute * local[:-1]
        noise = self.stack(abs(self._a) @ local[0], at_joints, abs(self._b) @ local[-1])
        signs = np.random.default_rng(0).standard_normal((3, len(noise)))
        moves = [np.abs(self.solve(sign * noise) / size).max() for sign in signs]
        return float(np.max(moves) * self.flow.backend.tolerance)

    def loses_digits(self) -> bool:
        """Whether a segment shrinks a variable past the tolerance, and that loss is amplified."""
        worst = self.uncertainty(self.size, absolute=True)
        return worst > 1e-10 and worst > 100 * self.uncertainty(self.size)

    def require_isolated(self) -> None:
        if not (self.problem.unique or self.uncertainty(self.size) <= MAX_UNCERTAINTY):
            raise NotIsolatedError(
                "the solution is not isolated: to working precision, the linearised conditions are"
                " singular, so a whole family of paths meets them or none does; add a condition"
                " that tells them apart, or move a parameter off this value"
            )

    @cached_property
    def _row_sizes(self) -> Array:
        joints = np.broadcast_to(self.size, self.arrivals.shape)
        rows = self.stack(np.abs(self._a) @ self.size, joints, np.abs(self._b) @ self.size)
        return np.where(rows > 0, rows, 1)

    @cached_property
    def _matrix(self) -> Any:
        """The Jacobian, with each row and column scaled to its size."""
        count, n = self.arrivals.shape
        start, total = len(self._a), (count + 1) * n
        column = np.arange(total).reshape(count + 1, n)
        joint = start + column[:-1]
        blocks: list[tuple[Any, Any, Any]] = [  # rows, columns and entries
            (np.arange(start)[:, None], column[0], self._a),
            (joint[:, :, None], column[:-1, None, :], self.phi[:, :, :n]),
            (joint, column[1:], -1.0),
            (np.arange(start + count * n, total)[:, None], column[-1], self._b),
        ]
        flat = ([array.ravel() for array in np.broadcast_arrays(*block)] for block in blocks)
        rows, columns, entries = map(np.concatenate, zip(*flat, strict=True))
        scaled = entries * self.size[columns % n] / self._row_sizes[rows]
        return sparse.csc_array((scaled, (rows, columns)), shape=(total, total))

    @cached_property
    def _factors(self) -> Any:
        try:
            # It is banded already. With no end conditions it is triangular, and needs no pivots.
            return splu(self._matrix, "NATURAL", diag_pivot_thresh=float(len(self._b) > 0))
        except RuntimeError:
            return None


def segments_along(
    problem: Problem,
    path: Trajectory,
    backend: Backend,
    tangents: Tangents = Tangents.STATE,
    mesh: Array | None = None,
) -> Segments:
    """The linearisation about a solution, with a node at each of its steps or of `mesh`."""
    nodes = place_nodes(problem, backend, along(path))
    nodes = with_steps(nodes, path.mesh if mesh is None else mesh)
    return Segments(problem, backend, nodes, path.states(nodes).T, tangents)
