"""Damped Newton, for any discretisation that can linearise itself.

Multiple shooting runs this as Python, and collocation compiles it. The test of a step is
Deuflhard's (Newton Methods for Nonlinear Problems, 2004), which no scaling of the equations alters.
"""

from typing import Any

from shooting.kernel.arrays import ADRIFT, CONVERGED, EXHAUSTED, STALLED, Effort

NOISE = 1e-6  # a correction this small, against the sizes, that no longer shrinks is rounding
MET = 1e-9  # an iterate that misses its equations by less is a solution, if they pin it down
BRISK = 0.02  # while each correction is this much below the last, a new Jacobian does not pay


def damped_newton(system: Any, point: Any, effort: Effort) -> tuple[int, Any, Any, Any, int]:
    """The status, the last iterate and linearisation, the correction still due, and the steps.

    ADRIFT is for an iterate that met the equations and still could not stop: the problem's fault.
    """
    damping, status, closest, count = 1.0, STALLED, point, 0
    while True:
        linear, step = system.linearise(point)
        count += 1
        if step.largest <= effort.tolerance:
            return CONVERGED, point, linear, step, count
        if step.miss < MET:
            status, closest = ADRIFT, point

        damping, trial, following = min(1.0, 4 * damping), point, step
        while damping >= effort.min_damping and step.length == step.length:
            trial = system.moved(point, step, damping)
            following = system.correction(linear, trial)
            if following.length <= (1 - damping / 4) * step.length:
                break
            if step.largest < NOISE:
                return CONVERGED, point, linear, step, count
            damping /= 2
        else:
            return status, closest, linear, step, count

        while effort.tolerance < following.largest < BRISK * step.largest:
            further = system.moved(trial, following, 1.0)
            next_step = system.correction(linear, further)
            if not next_step.length < following.length:
                break
            trial, step, following = further, following, next_step
        if following.largest <= effort.tolerance:
            return CONVERGED, trial, linear, following, count
        if count == effort.max_steps:
            return status, closest, linear, step, count
        if not system.affords(trial):
            return EXHAUSTED, trial, linear, step, count
        point = trial
