"""Sliding a misplaced front into place, where damped Newton crawls.

The paths with a front at every position form a curved valley, along which the residual hardly
changes. Newton's step leaves it on a tangent, and from its sides the next step points anywhere.
So each step here is followed by Levenberg's, which only fall back to the valley's floor.
"""

from typing import Any

import numpy as np
import scipy

from hamiltonian import Problem, SolverError
from hamiltonian.arrays import Array
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.path import Path
from shooting.methods.collocation.settle import FINAL, ON_THE_WAY, remeshed
from shooting.verification import TOLERANCE

_STRIDES, _FALLS = 60, 3
_RESTRAINT = 3e-3  # a change that alters the residual by less than this share of it is left out
_ARRIVED = 1e-4  # a stride from which damped Newton will do


def slid(problem: Problem, path: Path, longest: float) -> Path:
    """No step changes a variable by more than the share `longest` of its size."""
    for _ in range(_STRIDES):
        for _ in range(_FALLS):
            path = _fallen(Linearised(path), longest)
        linear, errors = Linearised(path), path.errors()
        stride = linear.step.largest
        if stride < _ARRIVED and errors.max() < 10 * FINAL.tolerance:
            return path
        if linear.step.miss < TOLERANCE:  # it solves the equations, and ought to be pinned by them
            linear.accuracy(0.0).require()
        if not (stride < 1e100 and len(errors) < ON_THE_WAY.elements):
            break
        path = remeshed(problem, path.moved(linear.step, min(1, longest / stride)), errors, FINAL)
    raise SolverError("it did not come to rest")


def _fallen(linear: Linearised, longest: float) -> Path:
    step, own, path = linear.step, linear.linear, linear.path
    if not np.isfinite(step.largest):
        raise SolverError("the equations are undefined on the way")
    n, size = step.y.shape[1], own.blocks.size
    scale = np.append(np.tile(size[:n], len(step.y)), size[n:])
    matrix = _matrix(linear, scale)
    normal, newton = matrix.T @ matrix, np.append(step.y, step.z) / scale
    restrained = (normal + _RESTRAINT**2 * scipy.sparse.eye_array(len(scale))).tocsc()
    change = scipy.sparse.linalg.spsolve(restrained, matrix.T @ (matrix @ newton)) * scale
    dy, dz = change[: step.y.size].reshape(step.y.shape), change[step.y.size :]

    # The stages follow the nodes, and the constants that their arc depends on.
    program = path.system().program
    constants = np.append(dz - step.z, 0)[program.columns[path.marks[:-1].astype(int)]]
    causes = np.hstack([(dy - step.y)[:-1], constants])[:, : own.response.shape[1]]
    dk = step.k + np.einsum("ej,ejis->eis", causes, own.response)[:, program.rank]
    largest = max(longest, np.abs(dy / linear.size[:n]).max())
    return path.moved(step._replace(y=dy, k=dk, z=dz), longest / largest)


def _matrix(linear: Linearised, scale: Array) -> Any:
    """That of `kernel/blocks.py`, as a sparse one."""
    own, (count, n, width) = linear.linear, linear.linear.transfer.shape
    entries = np.vstack([own.conditions[:-1], own.transfer.reshape(-1, width)])
    nodes, rows = np.append(own.nodes, np.arange(count).repeat(n)), np.arange(len(entries))
    columns = np.arange(width) + n * np.where(np.arange(width) < n, nodes[:, None], count)
    shape = len(rows), len(scale)
    matrix = scipy.sparse.csr_array((entries.ravel(), (rows.repeat(width), columns.ravel())), shape)
    gaps = rows[len(own.nodes) :], np.arange(n, (count + 1) * n)
    matrix -= scipy.sparse.csr_array((np.ones(count * n), gaps), shape)
    return (matrix * scale / own.blocks.row_size[:, None]).tocsr()
