"""Solving one chunk of a scan. This is all that a worker runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hamiltonian import HamshootError, Problem
from shooting.methods.branches import has_branches
from shooting.scanning.spine import Start
from shooting.scanning.survey import Survey
from shooting.solution import Solution
from shooting.solve import solve, takes_guess
from shooting.studies.rows import (
    BRANCH,
    OK,
    Columns,
    Row,
    blank,
    filled,
    row_of,
    samples,
    tabulated,
)
from shooting.verification import TOLERANCE

# The column of each point's back end, which is the worker's to choose. No result can be so named.
BACKEND = "back end"


@dataclass(frozen=True)
class Job:
    problem: Problem
    method: str
    backend: str
    derivatives: bool
    time_limit: float
    at: tuple[float, ...] = ()

    @property
    def over_arrays(self) -> bool:
        return bool(self.problem.closed_forms) and self.method in ("auto", "exact")

    @property
    def continues(self) -> bool:
        """Whether points start from their neighbours."""
        return takes_guess(self.problem, self.method) and not self.problem.model.is_initial_value

    @cached_property
    def has_branches(self) -> bool:
        return has_branches(self.problem)

    @property
    def _in_chains(self) -> bool:
        return self.continues and self.method != "multiple" and not self.problem.closed_forms

    def chunk_size(self, total: int) -> int:
        """It ignores the number of workers, so that every way of running gives the same digits."""
        if self.over_arrays:
            return 4096  # the arrays then stay in cache
        if self._in_chains:
            return min(max(total // 8, 8), 1024)
        return min(max(total // 64, 8 if self.continues else 1), 64)

    def solve(self, problem: Problem, guess: Solution | None) -> Solution:
        return solve(problem, self.method, self.backend, guess=guess, time_limit=self.time_limit)

    def run(self, rows: Columns, count: int, start: Start | None = None) -> Columns:
        """The results at `count` points. A point that fails says why in its status."""
        if self.over_arrays:
            return self._over_arrays(rows, count)
        if start:
            return tabulated(self._from_start(start))
        return tabulated([self._alone(rows, index) for index in range(count)])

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
        if self.at:
            sampled: list[Row] = [{}] * count
            for index in np.flatnonzero(~failed).tolist():
                sampled[index] = samples(solve(self._problem_at(rows, index), "exact"), self.at)
            columns |= tabulated(sampled)
        return columns | {"status": status}

    def _from_start(self, start: Start) -> list[Row]:
        survey = Survey(
            self.problem,
            start.region,
            self.solve,
            in_chains=self._in_chains,
        )
        for seed in start.seeds:
            survey.spread(seed)
        survey.start_cold(start.tried, past_folds=start.past_folds)
        rows = {index: _failure(error) for index, error in survey.failures.items()}
        for index, station in survey.stations.items():
            rows[index] = self._row(station.solution, station.branch)
        return [rows[index] for index in range(len(rows))]

    def _alone(self, rows: Columns, index: int) -> Row:
        try:
            return self._row(self.solve(self._problem_at(rows, index), None))
        except HamshootError as error:
            return _failure(error)

    def _row(self, solution: Solution, branch: float = np.nan) -> Row:
        try:
            row = row_of(solution, self.at, self.derivatives)
        except HamshootError as error:
            return _failure(error)
        if self.has_branches:
            row[BRANCH] = branch  # as the row that it began from
        return row | {"status": OK, BACKEND: solution.backend or ""}

    def _problem_at(self, rows: Columns, index: int) -> Problem:
        return self.problem.replace(**{name: values.item(index) for name, values in rows.items()})


def _failure(error: HamshootError) -> Row:
    return {"arcs": "", "residual": np.nan, "status": str(error), BACKEND: ""}
