"""The limits that keep a solver from running for ever."""

import time

from hamiltonian import BudgetError, Problem, SolverError
from hamiltonian.backends import get_backend

TIME_LIMIT = 300.0


class OutOfTimeError(SolverError):
    """Unlike other failures, this one is not followed by another attempt."""


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._end = seconds, time.monotonic() + seconds

    def check(self) -> None:
        if time.monotonic() > self._end:
            raise OutOfTimeError(f"stopped at the time limit of {self._seconds:g} s")


def require_within_budget(problem: Problem, method: str, backend: str) -> None:
    """Refuse at once what integration cannot do, for a problem that knows its own instability."""
    growth, engine = problem.growth(), get_backend(backend)
    if growth is not None and growth > engine.max_growth:
        raise BudgetError(
            f"{problem!r} amplifies errors by {growth:.3g} e-folds, and the budget of the method"
            f" {method} on {engine.name} is {engine.max_growth:,.0f}; use the method exact"
        )
