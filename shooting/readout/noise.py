"""Telling rounding noise from a small number, so that people are shown 0 for −3e-64.

Being small beside a variable's largest value is not enough: the slope of Troesch's problem starts
at 1e-21 of its last value, and is right to every digit. Nor is being small beside other variables,
as an energy in joules is. Files and JSON keep the raw numbers.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian import Problem
from hamiltonian.arrays import Array
from shooting.readout.names import quantity_in, stem_and_order

_ROUNDING = 1e-13  # relative: some hundreds of ulps, and below the 12 digits that are printed
_NEARBY = 0.02  # of the interval: the stretch whose values a number is compared with


def floors(solution: Any, t: ArrayLike) -> dict[str, Array]:
    """For each quantity of a Solution, the size up to which it is noise at each time."""
    (_, times), *columns = solution.sample().items()
    t, reach = np.atleast_1d(t), _NEARBY * np.ptp(times)
    near = abs(times - np.clip(t, times[0], times[-1])[:, None]) <= reach
    sizes = {name: np.where(np.isfinite(column), abs(column), 0) for name, column in columns}
    zeros, nothing, found = _stated_zeros(solution.problem), vanishing(solution), {}
    for name, size in sizes.items():
        floor = _ROUNDING * (near * size).max(axis=1)
        for end, time in zip(("start", "end"), solution.problem.interval, strict=True):
            floor[(t == time) & (f"{name}_{end}" in zeros)] = np.inf
        found[name] = np.full(len(t), np.inf) if name in nothing else floor
    return found


def vanishing(solution: Any) -> set[str]:
    """The quantities that are zero throughout: tiny, and needed by no equation or condition."""
    cut = getattr(solution, "cut", solution)  # where the interval is infinite
    problem, model, s = cut.problem, cut.problem.model, cut.trajectory.mesh
    s = np.union1d(s, (s[1:] + s[:-1]) / 2)
    t, states = problem.clock.time(s), cut.trajectory.states(s)
    sizes = abs(states).max(axis=1)
    tiny = sizes <= _ROUNDING * min(1, sizes.max())
    zero = {y: 0 for y, is_tiny in zip(model.variables, tiny, strict=True) if is_tiny}
    conditions = (*model.start_conditions, *model.end_conditions, *model.linked)
    if model.is_open:  # a variable may then matter through the controls
        return set()
    if not sizes[tiny].any() or any(c.has(*zero) and c.xreplace(zero) != 0 for c in conditions):
        return set()
    names, formulas = zip(
        *model.equations, *model.reworking.reported, *model.observables, strict=True
    )
    inside, at = slice(1, -1), model.formulas(*formulas)  # an end may be a pole
    before, after = (
        at(t[inside], y[:, inside], problem.values) for y in (states, states * ~tiny[:, None])
    )
    is_zero = ~after.any(axis=1)
    is_same = abs(after - before).max(axis=1) <= _ROUNDING * abs(before).max(axis=1)
    count = len(states)
    if not np.where(tiny, is_zero[:count], (is_same | is_zero)[:count]).all():
        return set()
    return {str(name) for name, gone in zip(names, (*tiny, *is_zero[count:]), strict=True) if gone}


def noisy_columns(results: Mapping[str, Array]) -> set[str]:
    """The columns of a scan or a branch that are noise from top to bottom.

    Such a column is tiny beside others of its variable, and erratic; or it is tiny beside the
    whole table, and its sign wanders as that of no result does.
    """
    known = {name: column[np.isfinite(column)] for name, column in results.items()}
    sizes = {name: abs(column).max(initial=0) for name, column in known.items()}
    stems = {name: stem_and_order(quantity_in(name) or name)[0] for name in known}
    found = set()
    for name, column in known.items():
        own = max(size for other, size in sizes.items() if stems[other] == stems[name])
        signs = np.sign(column)
        if sizes[name] <= _ROUNDING * own:
            is_noise = abs(signs.sum()) < len(signs) or _wanders(column)
        else:
            is_tiny = sizes[name] <= _ROUNDING * min(1, max(sizes.values()))
            is_noise = is_tiny and (_wanders(signs) or (signs == 0).sum() > 1)
        found |= {name} if is_noise else set()
    return found


def _wanders(column: Array) -> bool:
    return bool((np.diff(column) > 0).any() and (np.diff(column) < 0).any())


def quiet(solution: Any, values: Mapping[str, Any], t: ArrayLike) -> dict[str, Any]:
    """A Solution's values at a time or at several, with 0 in place of noise."""
    floor = floors(solution, t)
    return {
        name: np.where(np.abs(value) <= floor.get(name, 0), 0.0, value).reshape(np.shape(t))[()]
        for name, value in values.items()
    }


def quiet_slopes(solution: Any, slopes: Mapping[str, Mapping[str, float]]) -> dict[str, Any]:
    """Derivatives of a Solution's ends by its parameters, likewise."""
    problem, sizes = solution.problem, {}
    at_ends = floors(solution, problem.interval)
    _, *columns = solution.sample().items()
    for name, column in columns:
        size = abs(column[np.isfinite(column)]).max(initial=0)
        for end, floor in zip(("start", "end"), at_ends[name], strict=True):
            sizes[f"{name}_{end}"] = min(floor, _ROUNDING * size)

    def shown(name: str, by: str, slope: float) -> float:
        value = problem.parameters[by]
        change = abs(slope) * (1 if isinstance(value, str) else max(1, abs(value)))
        return 0.0 if change <= sizes.get(name, 0) else slope

    return {k: {by: shown(k, by, x) for by, x in row.items()} for k, row in slopes.items()}


def quiet_table(problem: Problem, table: Mapping[str, Any]) -> dict[str, Any]:
    """The columns of a scan or a branch, likewise. Only its other rows say what a cell may be."""
    results = {
        name: np.asarray(column)
        for name, column in table.items()
        if name not in (*problem.parameters, "residual") and np.asarray(column).dtype == float
    }
    zeros, shown = _stated_zeros(problem) | noisy_columns(results), dict(table)
    for name, column in results.items():
        before, after = np.append(np.nan, column[:-1]), np.append(column[1:], np.nan)
        crosses = np.sign(before) == -np.sign(after)
        noise = crosses & (abs(column) <= _ROUNDING * np.fmin(abs(before), abs(after)))
        noise |= np.isfinite(column) & (name in zeros)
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
