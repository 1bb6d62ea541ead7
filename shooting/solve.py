"""`solve`: choosing a method, and saying what was tried if none succeeds."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from hamiltonian import InputError, NotIsolatedError, Problem, SlidingError, SolverError, deadline
from hamiltonian.arrays import finite
from hamiltonian.errors import unknown
from hamiltonian.integration.backends import check_backend, get_backend
from hamiltonian.integration.backends.base import Backend
from hamiltonian.stating.problem_file import as_problem
from shooting.budget import TIME_LIMIT, require_within_budget
from shooting.methods.bisection.search import bisect
from shooting.methods.guess import profile
from shooting.methods.initial_value import integrate
from shooting.methods.multiple.attempts import Attempt, from_cold, from_solution
from shooting.methods.multiple.following import FoldError
from shooting.methods.multiple.mesh import stiffness
from shooting.solution import Solution

METHODS = ("auto", "bisection", "multiple", "exact")

# Up to this many e-folds, bisection is quick on every back end, and `auto` prefers it.
_QUICK_GROWTH = 30


class _TimeLimitError(SolverError):
    pass


def solve(
    problem: Problem | str | Path,
    method: str = "auto",
    backend: str = "auto",
    *,
    guess: Solution | None = None,
    time_limit: float = TIME_LIMIT,
) -> Solution:
    """Solve a boundary-value problem. The result is verified, or SolverError is raised.

    `method` is auto, bisection, multiple or exact, and `backend` auto, scipy, heyoka or diffeqpy.
    `guess` is an earlier solution, which multiple shooting follows to this problem's parameters.
    `time_limit` is in seconds.
    """
    problem = as_problem(problem)
    check_request(problem, method, backend, time_limit)
    if guess is not None:
        _check_guess(problem, method, guess)
    growth = problem.growth()
    if method == "auto" and problem.closed_forms and guess is None:
        method = "bisection" if growth is not None and growth <= _QUICK_GROWTH else "exact"
    if method == "exact":
        assert problem.closed_forms
        return Solution(problem, problem.closed_forms.trajectory(problem), "exact")

    engine = get_backend(backend)
    require_within_budget(problem, method, engine)
    failures: dict[str, SolverError] = {}
    label = "to begin"
    try:
        with deadline.within(time_limit):
            for label, attempt in _attempts(problem, method, engine, guess):
                try:
                    return attempt()
                except NotIsolatedError:
                    raise
                except SolverError as error:
                    failures.setdefault(label, error)
    except deadline.OutOfTime as late:
        failures[label] = _TimeLimitError(f"stopped at the time limit of {time_limit:g} s{late}")
    raise _report(problem, method, failures)


def check_request(problem: Problem, method: str, backend: str, time_limit: float) -> None:
    """Refuse what is wrong whatever the parameters' values."""
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    check_backend(backend)
    if not finite("the time limit", time_limit) > 0:
        raise InputError(f"the time limit must be a positive number of seconds; got {time_limit}")
    if method == "exact" and not problem.closed_forms:
        raise InputError("the method exact is for the swimmer; use auto, bisection or multiple")
    if method == "bisection" and problem.model.start.line is None:
        raise InputError(
            "bisection needs start conditions that leave one variable free and give the others"
            " explicitly; use the method multiple"
        )


def takes_guess(problem: Problem, method: str) -> bool:
    """Whether a run of solves should hand each the solution before it."""
    return method == "multiple" or (method == "auto" and not problem.closed_forms)


def _check_guess(problem: Problem, method: str, guess: Solution) -> None:
    if not isinstance(guess, Solution) or guess.problem.variables != problem.variables:
        names = ", ".join(problem.variables)
        raise InputError(f"guess must be a Solution in the variables {names}; got {guess!r}")
    if method not in ("auto", "multiple"):
        raise InputError(f"the method {method} takes no guess; leave it out, or use multiple")


def _attempts(
    problem: Problem, method: str, backend: Backend, guess: Solution | None
) -> Iterator[Attempt]:
    bisection = "bisection", partial(bisect, problem, backend)
    if method == "bisection":
        yield bisection
    elif len(problem.model.start.fixed) == len(problem.variables):
        yield "integration", partial(integrate, problem, backend)
    elif guess is not None:
        yield from_solution(guess, problem, backend)
        if problem.unique:  # otherwise a cold start might leave the guess's branch
            yield from from_cold(problem, backend)
    else:
        may_bisect = method == "auto" and problem.model.start.line is not None
        first = may_bisect and not problem.model.guess and _is_mild(problem, backend)
        if first:
            yield bisection
        yield from from_cold(problem, backend)
        if may_bisect and not first:
            yield bisection


def _is_mild(problem: Problem, backend: Backend) -> bool:
    """With no rule to decide it early, every shot runs to the end; that must be cheap."""
    regimes, line = range(2 ** len(problem.model.system.surfaces)), profile(problem)
    return len(regimes) <= 16 and all(stiffness(problem, backend, line, r) <= 25 for r in regimes)


def _report(problem: Problem, method: str, failures: dict[str, SolverError]) -> SolverError:
    def first(kind: type[SolverError]) -> SolverError | None:
        return next((error for error in failures.values() if isinstance(error, kind)), None)

    if "integration" in failures:
        return failures["integration"]
    if error := first(FoldError):
        label = next(label for label in failures if failures[label] is error)
        others = ", ".join(other for other in failures if other != label)
        return SolverError(
            f"no solution found: in {label}, {error}. Also tried: {others}. Choose parameters"
            " short of the fold, or give a guess near another branch."
        )
    if first(_TimeLimitError):
        remedy = "Raise the time limit, or give a guess"
    elif problem.closed_forms:
        remedy = "Use the method exact"
    elif method == "bisection":
        remedy = "Use the method multiple, or give a guess for the unknown starting value"
    else:
        remedy = "Check the conditions, give a guess, or solve at easier parameters first"
    tried = "; ".join(f"{label}: {error}" for label, error in failures.items())
    kind = SlidingError if isinstance(next(iter(failures.values())), SlidingError) else SolverError
    return kind(f"no solution found. Tried {tried}. {remedy}.")
