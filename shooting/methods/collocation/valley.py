"""Sliding a misplaced front into place, where damped Newton crawls.

The paths with a front at every position form a curved valley, along which the residual hardly
changes. Newton's step leaves it on a tangent, and from its sides the next step points anywhere.
So each step here is followed by restrained ones, which only fall back to the valley's floor.
"""

from hamiltonian import Problem, SolverError, deadline
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.path import Path
from shooting.methods.collocation.settle import FINAL, PASSING, element_errors, remeshed
from shooting.verification import TOLERANCE

_STRIDES = 60
_LONGEST = 0.3  # the most that a stride may change a variable, relative to its size
_ARRIVED = 1e-4  # a stride from which damped Newton will do
_RESTRAINT, _FALLS = 3e-3, 3


def slid(problem: Problem, path: Path) -> Path:
    for _ in range(_STRIDES):
        deadline.check()
        for _ in range(_FALLS):
            linear = Linearised(path, _RESTRAINT)
            path = linear.moved(path, linear.step, min(1, _LONGEST / (linear.step.largest or 1)))
        linear = Linearised(path)
        stride, errors = linear.step.largest, element_errors(path, linear, final=False)[0]
        if stride < _ARRIVED and errors.max() < 10 * FINAL.tolerance:
            return path
        if linear.step.miss < TOLERANCE:  # it solves the equations, and ought to be pinned by them
            linear.accuracy(path, 0).require()
        if not (stride < 1e100 and len(path.mesh) < PASSING.elements):
            break
        path = remeshed(
            problem,
            linear.moved(path, linear.step, min(1, _LONGEST / stride)),
            errors / FINAL.tolerance,
        )
    raise SolverError("it did not come to rest")
