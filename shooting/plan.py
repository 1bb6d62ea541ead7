"""A plan is a list of attempts, each with a budget of work. The first to succeed gives the result."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from hamiltonian import Problem, SolverError, deadline
from shooting import budget
from shooting.failures import Failures, TimeLimitError, is_verdict
from shooting.solution import Solution

_USUAL_WORK = 500_000  # what the longest continuation in the corpus takes, with room to spare


class Attempt(NamedTuple):
    label: str
    run: Callable[[], Solution]
    work: int = _USUAL_WORK

    def __str__(self) -> str:
        limit = "any" if self.work == budget.UNLIMITED else f"{self.work:,} units of"
        return f"{self.label}, with {limit} work"


def carry_out(problem: Problem, plan: Iterable[Attempt], failures: Failures) -> Solution | None:
    """At the end, the first attempt that ran out of work gets all that it needs."""
    cut_short: list[Attempt] = []

    def turns() -> Iterator[Attempt]:
        yield from plan
        yield from (attempt._replace(work=budget.UNLIMITED) for attempt in cut_short[:1])

    for attempt in turns():
        try:
            with budget.allowing(attempt.work):
                return attempt.run()
        except deadline.OutOfTime as late:
            failures[attempt.label] = TimeLimitError(str(late))
            raise
        except SolverError as error:
            if is_verdict(problem, error):
                raise
            cut_short += [attempt] * isinstance(error, budget.OverBudgetError)
            if isinstance(failures.setdefault(attempt.label, error), budget.OverBudgetError):
                failures[attempt.label] = error
    return None
