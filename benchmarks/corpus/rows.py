"""A row of the corpus: a statement, what is known of its solution, and how to solve it."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import hamshoot as hs
from tests.reference import DATA, EXAMPLES, U, second_order

Statement = Callable[[], hs.Problem]  # put off, since stating may be slow, or refused

# By name, as in "cost", "switch_times", an unknown or "y(0.5)"; or a function that gives the error.
Known = dict[str, Any] | Callable[[hs.Solution], float]

NO_SOLUTION: Known = {}  # or no isolated one: any result is wrong


class Row(NamedTuple):
    name: str
    statement: Statement
    known: Known
    tolerance: float
    floor: float  # errors are relative to the known value, or to this if that is smaller
    after: dict[str, float] | None  # parameters of a solution to start from
    options: dict[str, Any]  # of `solve`

    def solve(self, problem: hs.Problem, time_limit: float) -> hs.Solution:
        options = self.options | {"time_limit": time_limit}
        if self.after:
            options["guess"] = hs.solve(problem.replace(**self.after), **options)
        return hs.solve(problem, **options)

    def error(self, solution: hs.Solution) -> float:
        if callable(self.known):
            return self.known(solution)
        errors = [
            np.abs(found - known) / np.maximum(np.abs(known), self.floor)
            if np.shape(found := _value(solution, name)) == np.shape(known)
            else np.inf
            for name, known in self.known.items()
        ]
        return np.max([np.max(each, initial=0) for each in errors]) if errors else np.inf


def _value(solution: hs.Solution, name: str) -> Any:
    if at := re.fullmatch(r"(\w+)\((.+)\)", name):
        return np.asarray(solution.sample(float(at[2]))[at[1]])
    if size := re.fullmatch(r"\|(.+)\|", name):
        return np.abs(_value(solution, size[1]))
    return np.asarray(
        solution.unknowns[name] if name in solution.unknowns else getattr(solution, name)
    )


ROWS: dict[str, Row] = {}


def row(
    name: str,
    statement: Statement,
    known: Known,
    tolerance: float = 1e-8,
    floor: float = 0.1,
    after: dict[str, float] | None = None,
    **options: Any,
) -> None:
    if name in ROWS:
        raise ValueError(f"two rows are named {name}")
    ROWS[name] = Row(name, statement, known, tolerance, floor, after, options)


def ode(equations: Any, interval: Any, conditions: str, **details: Any) -> Statement:
    listed = conditions.split(", ")
    return partial(hs.from_equations, equations, interval=interval, conditions=listed, **details)


def two_point(ypp: str, start: Any, end: Any, interval: Any = U, **details: Any) -> Statement:
    """y″ = ypp(t, y, yp), with y given at both ends. `details` are a guess and parameters."""
    return partial(second_order, ypp, start, end, interval, **details)


def action(lagrangian: str, q: Any, interval: Any, conditions: str, **details: Any) -> Statement:
    details |= {"interval": interval, "conditions": conditions.split(", ")}
    return partial(hs.from_lagrangian, lagrangian, q, **details)


def control(dynamics: Any, controls: Any, interval: Any, **details: Any) -> Statement:
    return partial(hs.from_control, dynamics, controls, interval=interval, **details)


def file(name: str, **changes: float) -> Statement:
    """One of the examples or of the tests' problem files, with other values of its parameters."""
    paths = (folder / f"{name}.toml" for folder in (EXAMPLES, DATA, DATA / "cases"))
    path = next(path for path in paths if path.exists())
    return lambda: hs.load_problem(path).replace(**changes)
