"""Budgets of work, which decide what is tried. The clock only aborts.

A unit is the linearisation of one element, so the same work is done on every machine.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from hamiltonian import BudgetError, Problem, SolverError, deadline
from hamiltonian.arrays import Array
from hamiltonian.integration.backends.base import Backend
from shooting.kernel.arrays import System

TIME_LIMIT = 300.0
UNLIMITED = 2**62
SEGMENT = 20  # units, for integrating one segment of multiple shooting with its tangents

_BRIEF = 10_000_000  # operations of eight lanes each, which take some hundredths of a second

_METER: ContextVar[Array | None] = ContextVar("meter", default=None)


class OutOfWork(Exception):
    """No SolverError, so that no retry catches it on its way to whoever set the budget."""


class OverBudgetError(SolverError):
    """An attempt was cut short, and might succeed with more work."""


def meter() -> Array:
    """The work that is done so far, and its limit."""
    known = _METER.get()
    return np.array([0, UNLIMITED], np.int64) if known is None else known


def done() -> int:
    known = _METER.get()
    return 0 if known is None else known.item(0)


@contextmanager
def allowing(work: int) -> Iterator[None]:
    """Raise OverBudgetError after so much work, unless an enclosing budget ends first."""
    own = meter()
    token, outer = _METER.set(own), own.item(1)
    own[1] = limit = min(outer, own.item(0) + work)
    try:
        yield
    except OutOfWork:
        if limit == outer:
            raise
        raise OverBudgetError("it used up its budget of work") from None
    finally:
        own[1] = outer
        _METER.reset(token)


def spend(work: int) -> None:
    deadline.check()
    (own := meter())[0] += work
    if own[0] > own[1]:
        raise OutOfWork


def metered(entry: Callable[..., Any], system: System, elements: int, *arguments: Any) -> Any:
    """Call the kernel on so many elements. It sees neither Ctrl-C nor the clock, only its meter.

    So a call that is not brief begins again, in a thread that can be told to stop and left behind.
    """
    deadline.check()
    own, brief = system.meter, _BRIEF // system.program.operations
    done, limit = own.tolist()
    if elements < brief:
        own[1] = min(limit, done + brief)
        try:
            result = entry(system, *arguments)
        finally:
            stopped, own[1] = own.item(1) < 0, limit
        if not stopped:
            return result
    apart = np.array([done, limit], np.int64)
    try:
        if limit - done > brief or elements >= brief:
            result = deadline.abandonable(lambda: entry(system._replace(meter=apart), *arguments))
            if apart[1] >= 0:
                return result
        raise OutOfWork
    finally:
        own[0], apart[1] = max(own[0], apart[0]), -1


def require_within_budget(problem: Problem, method: str, backend: Backend) -> None:
    """Refuse at once what integration cannot do, for a problem that knows its own instability."""
    growth = problem.growth()
    if growth is not None and growth > backend.max_growth:
        raise BudgetError(
            f"{problem!r} amplifies errors by {growth:.3g} e-folds, and the budget of the method"
            f" {method} on {backend.name} is {backend.max_growth:,.0f}; use the method exact"
        )
