"""The limits that keep a solver from running for ever."""

from hamiltonian import BudgetError, Problem
from hamiltonian.integration.backends.base import Backend

TIME_LIMIT = 300.0


def require_within_budget(problem: Problem, method: str, backend: Backend) -> None:
    """Refuse at once what integration cannot do, for a problem that knows its own instability."""
    growth = problem.growth()
    if growth is not None and growth > backend.max_growth:
        raise BudgetError(
            f"{problem!r} amplifies errors by {growth:.3g} e-folds, and the budget of the method"
            f" {method} on {backend.name} is {backend.max_growth:,.0f}; use the method exact"
        )
