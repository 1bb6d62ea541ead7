"""Solving one chunk of a scan. This is all that a worker runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hamiltonian import HamshootError, Problem, SolverError
from hamiltonian.arrays import Array
from shooting.solution import Solution
from shooting.solve import solve, takes_guess
from shooting.studies.sensitivity import as_columns, derivatives
from shooting.verification import TOLERANCE

OK = "ok"
# The column of each point's back end, which is the worker's to choose. No result can be so named.
BACKEND = "back end"
Columns = dict[str, Array]


@dataclass(frozen=True)
class Job:
    problem: Problem
    method: str
    backend: str
    derivatives: bool
    time_limit: float

    @property
    def over_arrays(self) -> bool:
        return bool(self.problem.closed_forms) and self.method in ("auto", "exact")

    def chunk_size(self, total: int) -> int:
        """It ignores the number of workers, so that every way of running gives the same digits."""
        if self.over_arrays:
            return 4096  # the arrays then stay in cache
        return min(max(total // 64, 8 if takes_guess(self.problem, self.method) else 1), 64)

    def run(self, rows: Columns, count: int) -> Columns:
        """The results at `count` points. A point that fails says why in its status."""
        return self._over_arrays(rows, count) if self.over_arrays else self._one_by_one(rows, count)

    def _over_arrays(self, rows: Columns, count: int) -> Columns:
        assert self.problem.closed_forms
        fixed = {name: filled(count, value) for name, value in self.problem.parameters.items()}
        columns = self.problem.closed_forms.table(fixed | rows, self.derivatives)
        status = filled(count, OK)
        failed = ~((columns["residual"] <= TOLERANCE) & np.isfinite(columns["cost"]))
        for index in np.flatnonzero(failed).tolist():
            try:
                self._problem_at(rows, index)
                status[index] = f"the arcs do not join: residual {columns['residual'][index]:.2g}"
            except HamshootError as error:
                status[index] = str(error)
        for column in columns.values():
            column[failed] = blank(column)
        return columns | {"status": status}

    def _one_by_one(self, rows: Columns, count: int) -> Columns:
        results: list[dict[str, Any]] = []
        neighbour = None
        for index in range(count):
            try:
                solution = self._solve(self._problem_at(rows, index), neighbour)
                slopes = as_columns(derivatives(solution)) if self.derivatives else {}
                results.append(solution.summary() | slopes | {"status": OK})
                results[-1][BACKEND] = solution.backend or ""
                neighbour = solution
            except HamshootError as error:
                results.append({"arcs": "", "residual": np.nan, "status": str(error), BACKEND: ""})
        columns: Columns = {}
        for index, result in enumerate(results):
            for name, value in result.items():
                empty = "" if isinstance(value, str) else np.nan
                columns.setdefault(name, filled(count, empty))[index] = value
        return columns

    def _solve(self, problem: Problem, neighbour: Solution | None) -> Solution:
        guess = neighbour if takes_guess(problem, self.method) else None
        try:
            return solve(
                problem, self.method, self.backend, guess=guess, time_limit=self.time_limit
            )
        except SolverError:
            if guess is None or problem.unique:
                raise
        return self._solve(problem, None)  # the way from the neighbour may be blocked

    def _problem_at(self, rows: Columns, index: int) -> Problem:
        return self.problem.replace(**{name: values.item(index) for name, values in rows.items()})


def filled(count: int, value: Any) -> Array:
    """A column of one value. Text is held by reference, at 8 bytes a row."""
    column = np.empty(count, object if isinstance(value, str) else float)
    column.fill(value)
    return column


def blank(column: Array) -> Any:
    return "" if column.dtype == object else np.nan
