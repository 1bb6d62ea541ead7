"""What the failures of a solve's attempts mean, and how to tell the user."""

from hamiltonian import NotIsolatedError, Problem, SlidingError, SolverError
from hamiltonian.errors import IllConditionedError
from shooting.methods.continuation import FoldError
from shooting.methods.limit.sharpening import JumpInsideError

Failures = dict[str, SolverError]  # by what was tried


class TimeLimitError(SolverError):
    pass


def is_verdict(problem: Problem, error: SolverError) -> bool:
    """Whether the fault is the problem's. With kinks or unknowns, it may be one poor iterate's."""
    model = problem.model
    if isinstance(error, SlidingError | JumpInsideError):
        return problem.has_limit and not model.shootable  # then the symbols have shown it
    plain = not (model.unknowns or model.system.surfaces or model.is_initial_value)
    telling = isinstance(error, NotIsolatedError | IllConditionedError)
    return plain and telling and problem.pole() is None


def report(problem: Problem, method: str, failures: Failures) -> SolverError:
    def first(*kinds: type[SolverError]) -> SolverError | None:
        return next((error for error in failures.values() if isinstance(error, kinds)), None)

    if "integration" in failures:
        return failures["integration"]
    if error := first(FoldError):
        label = next(label for label in failures if failures[label] is error)
        others = ", ".join(other for other in failures if other != label)
        return FoldError(
            f"no solution found: in {label}, {error}. Also tried: {others or 'nothing'}. Choose"
            " parameters short of the fold, give a guess near another branch, or go round the fold"
            " with follow."
        )
    if first(TimeLimitError):
        remedy = "Raise the time limit, or give a guess"
    elif problem.closed_forms:
        remedy = "Use the method exact"
    elif (pole := problem.pole()) is not None:
        t = problem.model.independent
        remedy = (
            f"The equations have a pole at {t} = {pole:g}, and these conditions seem to admit no"
            f" solution that is regular there, with finite slopes; a term y'/{t}, for one, needs"
            " y' = 0 at the pole"
        )
    elif method == "bisection":
        remedy = "Use the method multiple, or give a guess for the unknown starting value"
    else:
        remedy = "Check the conditions, give a guess, or solve at easier parameters first"
    outcomes: dict[str, list[str]] = {}
    for label, failure in failures.items():
        outcomes.setdefault(str(failure), []).append(label)
    tried = "; ".join(f"{', '.join(labels)}: {text}" for text, labels in outcomes.items())
    telling = first(SlidingError, NotIsolatedError, IllConditionedError)
    return type(telling or SolverError())(f"no solution found. Tried {tried}. {remedy}.")
