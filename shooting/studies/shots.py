"""Integrating from given starts, with no shooting, and the fan of shots around a solution."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from hamiltonian import InputError, Problem
from hamiltonian.arrays import Array, finite
from hamiltonian.errors import expect, unknown
from hamiltonian.integration.backends import get_backend
from hamiltonian.integration.backends.base import Backend
from hamiltonian.integration.integrated import Integrated
from hamiltonian.stating.problem_file import as_problem
from shooting.methods.guess import starting_state
from shooting.solution import Solution, sample

# The default fan, relative to the size of the variable, unless that dwarfs its starting value.
_OFFSETS = (-1e-3, -1e-6, -1e-9, 1e-9, 1e-6, 1e-3)

# Where a problem has no region to escape from, a shot escapes by leaving the solution this far.
_DEPARTURE = 0.1

Margin = Callable[[Array, Array], Array | None]


@dataclass(frozen=True, eq=False)
class Shot:
    """A path from a given start. It need not meet the end conditions, and it may overflow."""

    problem: Problem
    trajectory: Integrated
    escape_time: float | None  # when it left for good, if it did

    def __call__(self, t: ArrayLike) -> dict[str, Any]:
        """Each variable by name; NaN after the shot has overflowed."""
        return self.trajectory(t)

    @property
    def start(self) -> dict[str, float]:
        return self.trajectory.start

    @property
    def end(self) -> dict[str, float] | None:
        """None if the shot overflowed first."""
        return self.trajectory.end if self.trajectory.reach == 1 else None

    @property
    def reached(self) -> float:
        """The time up to which it could be integrated."""
        return self.trajectory.clock.time(self.trajectory.reach)

    @property
    def switch_times(self) -> tuple[float, ...]:
        return self.trajectory.switch_times

    @property
    def arcs(self) -> tuple[str, ...]:
        return self.trajectory.arcs

    @np.errstate(over="ignore", invalid="ignore")
    def sample(self, t: ArrayLike | None = None) -> dict[str, Any]:
        return sample(self.problem, self.trajectory, t)


def shoot(
    problem: Problem | str | Path, start: float | Mapping[str, float], backend: str = "auto"
) -> Shot:
    """Integrate from the unknown starting value, or from values by name.

    The start conditions supply the variables that are not given. A shot that blows up has no `end`.
    """
    problem = as_problem(problem)
    _require_shootable(problem)
    return _fire(problem, _state(problem, start), get_backend(backend), problem.margin)


def fan(
    solution: Solution, offsets: Iterable[float] | None = None, backend: str = "auto"
) -> list[Shot]:
    """Shots whose unknown starting value is off the solution's by each of the `offsets`."""
    expect(solution, Solution, "a Solution, as solve returns")
    expect(offsets, Iterable | None, "a list of offsets")
    problem, path = solution.problem, solution.trajectory
    _require_shootable(problem)
    index = _unknown(problem)
    if offsets is None:
        start, size = abs(path.first[index]), path.size[index]
        offsets = (min(size, 100 * start) if start > 1e-13 * size else size) * np.array(_OFFSETS)

    def margin(s: Array, states: Array) -> Array:
        own = problem.margin(s, states)
        apart = np.abs(states - path.states(s)) / path.size[:, None]
        return _DEPARTURE - apart.max(axis=0) if own is None else own

    starts = (path.first[index] + finite("an offset", offset) for offset in offsets)
    engine = get_backend(backend)
    return [_fire(problem, _state(problem, start), engine, margin) for start in starts]


def _require_shootable(problem: Problem) -> None:
    if not set(problem.variables) <= set(problem.reported):
        raise InputError("a shot takes no integrals, jumps or complex numbers; use solve")
    problem.require_shootable("a shot", "use solve, with the method collocation")


def _unknown(problem: Problem) -> int:
    if problem.model.start.line is None:
        names = [y.name for y in problem.model.variables if y not in problem.model.start.fixed]
        raise InputError(
            "the start has not exactly one unknown value; give"
            f" {', '.join(names or problem.variables)} by name (on the command line, with --start)"
        )
    return problem.model.start.line[0]


def _state(problem: Problem, start: float | Mapping[str, float]) -> Array:
    names, boundary = problem.variables, problem.model.start
    given = start if isinstance(start, Mapping) else {names[_unknown(problem)]: start}
    for name in given:
        if name not in names:
            raise unknown("variable", name, names)
    values = {name: finite(f"the starting {name}", value) for name, value in given.items()}
    state = starting_state(problem)
    if boundary.line and (free := names[boundary.line[0]]) in values:
        state[:] = boundary.line[1].at(0.0, [values[free]], problem.values)
    elif missing := set(names) - set(values) - set(map(str, boundary.fixed)):
        raise InputError(
            f"the start conditions leave {', '.join(sorted(missing))} open; give a value"
        )
    return np.array([values.get(name, value) for name, value in zip(names, state, strict=True)])


@np.errstate(over="ignore", invalid="ignore")
def _fire(problem: Problem, state: Array, backend: Backend, margin: Margin) -> Shot:
    path = problem.trace(backend, np.zeros(1), state[None], partial=True)
    s = np.interp(np.arange(0, len(path.mesh) - 0.9, 0.125), np.arange(len(path.mesh)), path.mesh)
    inside = margin(s, path.states(s))
    if inside is None or (inside[-1] >= 0 and path.reach == 1):
        return Shot(problem, path, None)

    def along(x: float) -> float:
        return margin(np.array([x]), path.states(np.array([x]))).item()  # type: ignore[union-attr]

    within = np.flatnonzero(inside >= 0)
    if not within.size or within[-1] == len(s) - 1:
        return Shot(problem, path, path.clock.time(path.reach if within.size else 0.0))
    time = path.clock.time(scipy.optimize.brentq(along, *s[within[-1] :][:2], xtol=1e-16))
    # Even a solution's tiny miss lies outside a region that closes at the end.
    at_end = path.clock.end - time < 1e-11 * (path.clock.end - path.clock.start)
    return Shot(problem, path, None if at_end else time)
