"""The exceptions and the warning that hamshoot raises on purpose."""

import reprlib
from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

_MOST_LISTED = 16  # names, which fill about one line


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


class IllConditionedError(SolverError):
    """Rounding errors would move the solution too far for it to be trusted."""


class NotIsolatedError(SolverError):
    """The conditions do not single out one solution."""


class InputWarning(UserWarning):
    """The input was taken, but on an assumption that the user should know of."""


def brief(value: object) -> str:
    """A value as a message quotes it: never a whole table."""
    short = reprlib.Repr()
    short.maxlevel, short.maxstring, short.maxother, short.maxdict, short.maxlist = 2, 80, 60, 2, 4
    return text if len(text := short.repr(value)) <= 80 else f"{text[:77]}..."


def some_of(names: Iterable[object]) -> str:
    """Names with commas between, and no more than the eye takes in."""
    words = [str(name)[:40] for name in names]
    if len(words) <= 3 * _MOST_LISTED:
        return ", ".join(words)
    return f"{', '.join(words[:_MOST_LISTED])} and {len(words) - _MOST_LISTED} more"


def expect(value: object, kind: Any, wanted: str) -> None:
    """Refuse an argument of the wrong type. `wanted` says in words what to give."""
    if not isinstance(value, kind):
        raise InputError(f"expected {wanted}; got {brief(value)}")


def as_path(value: str | PathLike[str]) -> Path:
    expect(value, str | PathLike, "the path of a file")
    if "\0" in str(value):
        raise InputError(f"a path cannot hold a null character; got {value!r}")
    return Path(value)


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest as a hint."""
    names = {choice.lower(): choice for choice in known}
    nearest = get_close_matches(str(name).lower(), names, n=1)
    hint = f"did you mean {names[nearest[0]]!r}? Choose" if nearest else "choose"
    choices = f"{hint} from {some_of(names.values())}" if names else "there are none"
    return InputError(f"unknown {kind} {brief(name)}; {choices}")
