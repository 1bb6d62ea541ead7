"""Solving a problem at ε = 0, or a control problem at any ε."""

import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from hamiltonian import InputError, InputWarning, Problem, SlidingError, SolverError, deadline
from shooting import budget
from shooting.methods.collocation import attempts as collocation
from shooting.methods.collocation.settle import PATIENT, Settled
from shooting.methods.collocation.verify import verified
from shooting.methods.guess import along
from shooting.methods.limit.extremals import Start, starts, unit_of_cost
from shooting.methods.limit.sharpening import at_epsilon, sharpened
from shooting.plan import Attempt
from shooting.solution import Solution

_FIRST_EPSILON = 0.1  # for a Lagrangian, and the one at which extremals are told apart
_MOST_STARTS = 60
_ENOUGH_STARTS, _ENOUGH_ARRIVALS = 12, 8  # for each extremal; either ends the search
_WORK, _LEAST_WORK = 300_000, 50_000  # for one start
_SAME = 1e-2  # the relative distance of two smoothed paths that are one extremal
_PROBES = np.linspace(0, 1, 9)


def from_solution(earlier: Solution, problem: Problem) -> Attempt:
    """By way of the smoothed problem, which needs no knowledge of how the arcs have changed."""

    def run() -> Solution:
        unit = unit_of_cost(problem) if problem.model.controlled else 1
        smooth = problem.replace(**earlier.unknowns).smoothed(unit * _FIRST_EPSILON / 10)
        return _finished(collocation.opening(smooth, along(earlier.trajectory), PATIENT), problem)

    return Attempt("smoothing the earlier solution", run)


def from_cold(problem: Problem) -> Iterator[Attempt]:
    if problem.model.controlled:
        yield Attempt(
            "shots whose targets are moved home", lambda: _cheapest(problem), budget.UNLIMITED
        )
    else:
        yield Attempt("lowering epsilon", lambda: sharpened(_regularised(problem), problem))


def _regularised(problem: Problem) -> Settled:
    failures = []
    for attempt in collocation.from_cold(problem.smoothed(_FIRST_EPSILON)):
        try:
            solution = attempt.run()
            return collocation.station_at(solution, solution.problem)
        except SolverError as error:
            failures.append(error)
    raise SolverError(f"there is no solution to begin from ({failures[0]})")


def _cheapest(problem: Problem) -> Solution:
    """An extremal need not be the optimum, so find several."""
    if problem.model.is_open:
        raise SolverError("shots need the controls in closed form, and no constraints")
    unit = unit_of_cost(problem)
    search = _Search(problem, _FIRST_EPSILON * unit)
    tries = islice(starts(problem, unit, search.best), _MOST_STARTS)
    for count, start in enumerate(tries, start=1):
        try:
            search.pursue(start)
        except deadline.OutOfTime:
            if not search.found:
                raise
            note = "the time limit cut the search for extremals short, so a cheaper one may exist"
            warnings.warn(f"{note}; raise it", InputWarning, stacklevel=2)
            return search.found[0].among(len(search.found), is_complete=False)
        found = len(search.found)
        rounds = found or 2  # where there are several, there are likely to be more
        is_enough = (
            search.arrivals >= rounds * _ENOUGH_ARRIVALS or count >= found * _ENOUGH_STARTS > 0
        )
        if is_enough:
            break
    if found:
        return search.found[0].among(found)
    reasons = "; ".join(reason for reason, _ in search.failures.most_common(3))
    if search.arrivals:
        outcome = "none could be verified; if the optimum is not unique, set a positive epsilon"
    else:
        outcome = "none reached the targets, which may be out of reach"
    raise SolverError(f"of {count} shots, {outcome} ({reasons})")


class _Search:
    def __init__(self, problem: Problem, epsilon: float) -> None:
        self.found: list[Solution] = []  # the cheapest first
        self.failures: Counter[str] = Counter()
        self.arrivals = 0  # at a smoothed extremal
        self._problem, self._seen, self._began = problem, list[Settled](), budget.meter()[0]
        self._epsilon = epsilon  # at which extremals are told apart

    def best(self) -> Problem | None:
        return self.found[0].problem if self.found else None

    def pursue(self, start: Start) -> None:
        """With an extremal in hand, no start may take much more work than all before it."""
        work = _LEAST_WORK + budget.meter()[0] - self._began if self.found else _WORK
        try:
            with budget.allowing(min(work, _WORK)):
                self._finish(start())
        except SlidingError:
            raise
        except (SolverError, InputError) as error:
            self.failures[str(error).partition(" (")[0]] += 1

    def _finish(self, station: Settled) -> None:
        problem = self._problem
        if station.problem.parameters[str(problem.small_parameter)] > self._epsilon:
            station = at_epsilon(station, problem, self._epsilon)
        self.arrivals += 1
        if any(_alike(station, other) for other in self._seen):
            return
        self._seen.append(station)
        solution = _finished(station, problem)
        if not any(_same(solution, other) for other in self.found):
            self.found = sorted([*self.found, solution], key=lambda each: each.cost or 0.0)


def _finished(station: Settled, problem: Problem) -> Solution:
    if epsilon := problem.parameters[str(problem.small_parameter)]:
        return verified(at_epsilon(station, problem, epsilon))
    return sharpened(station, problem)


def _alike(one: Settled, other: Settled) -> bool:
    if one.problem.parameters != other.problem.parameters:
        return False
    size = one.outcome.size[: one.path.y.shape[1], None]
    return bool((np.abs(one.states(_PROBES) - other.states(_PROBES)) < _SAME * size).all())


def _same(one: Solution, other: Solution) -> bool:
    apart = np.abs(one.trajectory.states(_PROBES) - other.trajectory.states(_PROBES))
    return bool((apart < 1e-5 * one.trajectory.size[:, None]).all())
