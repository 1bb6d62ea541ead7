"""Damped Newton, for any discretisation that can linearise itself."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from hamiltonian import SolverError, deadline
from hamiltonian.arrays import Array
from shooting.algebra.blocks import Blocks
from shooting.verification import MAX_UNCERTAINTY, Accuracy

# A correction this small, against each variable's size, that no longer shrinks is noise.
_NOISE = MAX_UNCERTAINTY

_BRISK = 0.02  # the ratio of one correction to the one before

# An iterate that misses its equations by less than this is a solution, if they pin it down.
_MET = 1e-9


class StalledError(SolverError):
    """No damping made a step succeed, or the steps ran out."""


class Effort(NamedTuple):
    max_steps: int
    min_damping: float
    tolerance: float  # the size of the last correction


THOROUGH = Effort(40, 2.0**-10, 1e-11)
BRIEF = Effort(20, 2.0**-4, 1e-11)
# Within a continuation a shorter step is cheaper than a struggle, and only the last must be exact.
LAST_STEP = Effort(14, 2.0**-3, 1e-11)
PASSING = Effort(12, 2.0**-3, 1e-7)


class Step(NamedTuple):
    """A correction. It is NaN where the equations are undefined."""

    change: tuple[Array, ...]
    relative: Array  # all of it against the sizes, in a row for each problem of a batch
    miss: Array  # the residual that it removes

    @property
    def largest(self) -> float:
        return float(np.abs(self.relative).max())

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.relative))


class Linearisation(Protocol):
    """The equations at an iterate, with their Jacobian factorised."""

    point: Any
    blocks: Blocks
    step: Step  # Newton's, from that point

    def correction(self, point: Any) -> Step:
        """The step from another point, by this Jacobian."""

    def moved(self, point: Any, step: Step, damping: float = 1.0) -> Any: ...

    def accuracy(self, point: Any, error: float) -> Accuracy: ...


L = TypeVar("L", bound=Linearisation)


def damped_newton(
    point: Any, linearise: Callable[[Any], L], effort: Effort
) -> tuple[L, Any, Step, int]:
    """The last linearisation and iterate, the correction still to be made, and the steps taken."""
    damping, closest = 1.0, None
    for count in range(1, effort.max_steps + 1):
        deadline.check()
        linear = linearise(point)
        point, step = linear.point, linear.step
        if linear.blocks.singular and step.largest < _NOISE and step.miss.max() > _MET:
            raise SolverError("the Jacobian is singular: the miss does not respond to the start")
        if step.largest <= effort.tolerance:
            return linear, point, step, count
        if step.miss.max() < _MET:
            closest = linear

        damping = min(1.0, 4 * damping)
        while damping >= effort.min_damping:
            trial = linear.moved(point, step, damping)
            following = linear.correction(trial)
            # Deuflhard's test: the next correction, by the same Jacobian, must be the shorter one.
            if following.length <= (1 - damping / 4) * step.length:
                break
            if step.largest < _NOISE:
                return linear, point, step, count
            damping /= 2
        else:
            break
        # While a Jacobian gains digits this fast, a new one is not worth its cost.
        while effort.tolerance < following.largest < _BRISK * step.largest:
            further = linear.moved(trial, following)
            if not (next_step := linear.correction(further)).length < following.length:
                break
            trial, step, following = further, following, next_step
        if following.largest <= effort.tolerance:
            return linear, trial, following, count
        point = trial

    if closest:  # it met the equations and still could not stop, which is the problem's fault
        closest.accuracy(closest.point, closest.step.largest).require()
    raise StalledError(f"Newton's method stalled with a miss of {step.miss.max():.2g}")
