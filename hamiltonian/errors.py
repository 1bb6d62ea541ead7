"""The exceptions that hamshoot raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class HamshootError(Exception):
    """The base of every error below."""


class InputError(HamshootError, ValueError):
    """A request that cannot be met as it stands. The message names the value and the remedy."""


class BackendUnavailableError(InputError):
    """The integrator that was asked for is not installed."""


class BudgetError(InputError):
    """The request would take a method beyond its stated budget."""


class SolverError(HamshootError, RuntimeError):
    """No verified result was found."""


class SlidingError(SolverError):
    """A trajectory slides along a switching surface, or chatters across it."""


class NotIsolatedError(SolverError):
    """The conditions do not single out one solution."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest as a hint."""
    names = {choice.lower(): choice for choice in known}
    nearest = get_close_matches(str(name).lower(), names, n=1)
    hint = f"did you mean {names[nearest[0]]!r}? Choose" if nearest else "choose"
    choices = f"{hint} from {', '.join(names.values())}" if names else "there are none"
    return InputError(f"unknown {kind} {name!r}; {choices}")
