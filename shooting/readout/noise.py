"""Telling rounding noise from a small number, so that people are shown 0 for −3e-64.

Being small beside a variable's largest value is not enough: the slope of Troesch's problem starts
at 1e-21 of its last value, and is right to every digit. Files and JSON keep the raw numbers.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian import Problem
from hamiltonian.arrays import Array

_ROUNDING = 1e-13  # relative: some hundreds of ulps, and below the 12 digits that are printed
_NEARBY = 0.02  # of the interval: the stretch whose values a number is compared with
# A variable that stays below this share of the largest is zero. Solvers measure its error against
# 1e-4 of the largest (see `sizes`), so this is one ulp of that.
_NOTHING = 1e-20


def floors(solution: Any, t: ArrayLike) -> dict[str, Array]:
    """For each quantity of a Solution, the size up to which it is noise at each time."""
    (_, times), *columns = solution.sample().items()
    t, reach = np.atleast_1d(t), _NEARBY * np.ptp(times)
    near = abs(times - np.clip(t, times[0], times[-1])[:, None]) <= reach
    sizes = {name: np.where(np.isfinite(column), abs(column), 0) for name, column in columns}
    nothing = _NOTHING * min(1, max(size.max() for size in sizes.values()))
    zeros, found = _stated_zeros(solution.problem), {}
    for name, size in sizes.items():
        floor = _ROUNDING * (near * size).max(axis=1)
        for end, time in zip(("start", "end"), solution.problem.interval, strict=True):
            floor[(t == time) & (f"{name}_{end}" in zeros)] = np.inf
        found[name] = floor if size.max() > nothing else np.full(len(t), np.inf)
    return found


def quiet(solution: Any, values: Mapping[str, Any], t: ArrayLike) -> dict[str, Any]:
    """A Solution's values at a time or at several, with 0 in place of noise."""
    floor = floors(solution, t)
    return {
        name: np.where(np.abs(value) <= floor.get(name, 0), 0.0, value).reshape(np.shape(t))[()]
        for name, value in values.items()
    }


def quiet_table(problem: Problem, table: Mapping[str, Any]) -> dict[str, Any]:
    """The columns of a scan or a branch, likewise. Only its other rows say what a cell may be."""
    results = {
        name: np.asarray(column)
        for name, column in table.items()
        if name not in (*problem.parameters, "residual") and np.asarray(column).dtype == float
    }
    largest = max((abs(c[np.isfinite(c)]).max(initial=0) for c in results.values()), default=0)
    zeros, shown = _stated_zeros(problem), dict(table)
    for name, column in results.items():
        known = column[np.isfinite(column)]
        # Noise has no sign of its own, and a small result has.
        aimless = not ((known > 0).all() or (known < 0).all())
        is_zero = aimless and (abs(known) <= _ROUNDING * min(1, largest)).all()
        before, after = np.append(np.nan, column[:-1]), np.append(column[1:], np.nan)
        crosses = np.sign(before) == -np.sign(after)
        noise = crosses & (abs(column) <= _ROUNDING * np.fmin(abs(before), abs(after)))
        noise |= np.isfinite(column) & (is_zero or name in zeros)
        shown[name] = np.where(noise, 0.0, column)
    return shown


def _stated_zeros(problem: Problem) -> set[str]:
    """Such as y_start, for the condition y(0) = 0. A limit's jump starts from that value too."""
    model = problem.model
    ends = {"start": model.start_conditions, "end": model.end_conditions}
    return {
        f"{y}_{end}"
        for end, conditions in ends.items()
        for y in model.variables
        if y in conditions or -y in conditions
    }
