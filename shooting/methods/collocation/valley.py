"""Sliding a misplaced front into place, where damped Newton crawls.

The paths with a front at every position form a curved valley, along which the residual hardly
changes. Newton's step leaves it on a tangent, and from its sides the next step points anywhere.
So each step here is followed by some that lack the softest mode, and only fall back to the floor.
"""

import numpy as np

from hamiltonian import Problem, SolverError
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.path import Path
from shooting.methods.collocation.settle import FINAL, ON_THE_WAY, remeshed
from shooting.verification import TOLERANCE

_STRIDES, _FALLS = 60, 3
_LONGEST = 0.3  # the most that a stride may change a variable, relative to its size
_ARRIVED = 1e-4  # a stride from which damped Newton will do


def slid(problem: Problem, path: Path) -> Path:
    for _ in range(_STRIDES):
        for _ in range(_FALLS):
            path = _fallen(Linearised(path))
        linear, errors = Linearised(path), path.errors()
        stride = linear.step.largest
        if stride < _ARRIVED and errors.max() < 10 * FINAL.tolerance:
            return path
        if linear.step.miss < TOLERANCE:  # it solves the equations, and ought to be pinned by them
            linear.accuracy(0.0).require()
        if not (stride < 1e100 and len(errors) < ON_THE_WAY.elements):
            break
        path = remeshed(problem, path.moved(linear.step, min(1, _LONGEST / stride)), errors, FINAL)
    raise SolverError("it did not come to rest")


def _fallen(linear: Linearised) -> Path:
    step, soft = linear.step, linear.softest()
    size = linear.size[: step.y.shape[1]]
    along = np.vdot(step.y / size, soft.y / size) / np.vdot(soft.y / size, soft.y / size)
    fall = step._replace(
        y=step.y - along * soft.y, k=step.k - along * soft.k, z=step.z - along * soft.z
    )
    return linear.path.moved(fall, _LONGEST / max(_LONGEST, np.abs(fall.y / size).max()))
