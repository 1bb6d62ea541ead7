"""The limits that keep a solver from running for ever."""

from hamiltonian import BudgetError, Problem
from hamiltonian.integration.backends import get_backend

TIME_LIMIT = 300.0


def require_within_budget(problem: Problem, method: str, backend: str) -> None:
    """Refuse at once what integration cannot do, for a problem that knows its own instability."""
    growth, engine = problem.growth(), get_backend(backend)
    if growth is not None and growth > engine.max_growth:
        raise BudgetError(
            f"{problem!r} amplifies errors by {growth:.3g} e-folds, and the budget of the method"
            f" {method} on {engine.name} is {engine.max_growth:,.0f}; use the method exact"
        )
