"""Solving a problem at ε = 0, or a control problem at any ε."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from hamiltonian import InputError, Problem, SlidingError, SolverError, deadline
from shooting.methods.collocation import attempts as collocation
from shooting.methods.collocation.settle import PATIENT, Settled
from shooting.methods.collocation.verify import verified
from shooting.methods.guess import along
from shooting.methods.limit.extremals import starts
from shooting.methods.limit.sharpening import at_epsilon, sharpened
from shooting.solution import Attempt, Solution

_FIRST_EPSILON = 0.1  # for a Lagrangian, and the one at which extremals are told apart
_MOST_STARTS = 60
_ENOUGH_STARTS, _ENOUGH_ARRIVALS = 12, 8  # once an extremal has verified, either ends the search
_SAME = 1e-2  # the relative distance of two smoothed paths that are one extremal
_PROBES = np.linspace(0, 1, 9)


def from_solution(earlier: Solution, problem: Problem) -> Attempt:
    """By way of the smoothed problem, which needs no knowledge of how the arcs have changed."""

    def run() -> Solution:
        smooth = problem.replace(**earlier.unknowns).smoothed(_FIRST_EPSILON / 10)
        return _finished(collocation.opening(smooth, along(earlier.trajectory), PATIENT), problem)

    return "smoothing the earlier solution", run


def from_cold(problem: Problem) -> Iterator[Attempt]:
    if problem.model.controlled:
        yield "shots whose targets are moved home", lambda: _cheapest(problem)
    else:
        yield "lowering epsilon", lambda: sharpened(_regularised(problem), problem)


def _regularised(problem: Problem) -> Settled:
    failures = []
    for _, run in collocation.from_cold(problem.smoothed(_FIRST_EPSILON)):
        try:
            solution = run()
            return collocation.station_at(solution, solution.problem)
        except SolverError as error:
            failures.append(error)
    raise SolverError(f"there is no solution to begin from ({failures[0]})")


def _cheapest(problem: Problem) -> Solution:
    """An extremal need not be the optimum, so find several."""
    seen: list[Settled] = []
    found: list[Solution] = []
    failures: Counter[str] = Counter()
    arrivals = 0
    for count, start in enumerate(islice(starts(problem), _MOST_STARTS), start=1):
        try:
            with deadline.within(deadline.remaining() / 2):
                station = start()
                if station.problem.parameters[str(problem.small_parameter)] > _FIRST_EPSILON:
                    station = at_epsilon(station, problem, _FIRST_EPSILON)
                arrivals += 1
                if not any(_alike(station, other) for other in seen):
                    seen.append(station)
                    solution = _finished(station, problem)
                    found += [solution] * (not any(_same(solution, other) for other in found))
        except SlidingError:
            raise
        except (SolverError, InputError) as error:
            failures[str(error).partition(" (")[0]] += 1
        except deadline.OutOfTime:
            if found:
                break
            deadline.check()
        if found and (count >= _ENOUGH_STARTS or arrivals >= _ENOUGH_ARRIVALS):
            break
    if not found:
        reasons = "; ".join(reason for reason, _ in failures.most_common(3))
        outcome = (
            "none could be verified"
            if arrivals
            else "none reached the targets, which may be out of reach"
        )
        raise SolverError(f"of {count} shots, {outcome} ({reasons})")
    best = min(found, key=lambda solution: solution.cost or 0.0)
    return best.among(len(found))


def _finished(station: Settled, problem: Problem) -> Solution:
    if epsilon := problem.parameters[str(problem.small_parameter)]:
        return verified(at_epsilon(station, problem, epsilon))
    return sharpened(station, problem)


def _alike(one: Settled, other: Settled) -> bool:
    if one.problem.parameters != other.problem.parameters:
        return False
    size = one.linear.size[0, : one.path.y.shape[2], None]
    return bool((np.abs(one.states(_PROBES) - other.states(_PROBES)) < _SAME * size).all())


def _same(one: Solution, other: Solution) -> bool:
    apart = np.abs(one.trajectory.states(_PROBES) - other.trajectory.states(_PROBES))
    return bool((apart < 1e-5 * one.trajectory.size[:, None]).all())
