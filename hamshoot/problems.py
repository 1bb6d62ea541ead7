"""From a command's options to the problem that they name."""

from pathlib import Path

import numpy as np

from hamiltonian import InputError, Problem, Swimmer, load_problem
from hamiltonian.arrays import Array
from hamshoot.values import items, numbers, value
from shooting.storage.files import check_writable
from shooting.studies.rows import times_to_report


def read(
    file: Path | None, assignments: list[str] | None, **options: str | None
) -> tuple[Problem, dict[str, str]]:
    """The problem, and the text given for each parameter by --set and the named options."""
    problem = Swimmer() if file is None else load_problem(file)
    # --epsilon serves a file that calls it eps.
    small = problem.small_parameter or "epsilon"
    named = [f"{small if k == 'epsilon' else k}={v}" for k, v in options.items() if v is not None]
    return problem, pairs("--set", [*named, *(assignments or ())])


def single(file: Path | None, assignments: list[str] | None, **options: str | None) -> Problem:
    """The problem with one value for each parameter."""
    problem, texts = read(file, assignments, **options)
    for name, text in texts.items():
        if len(items(text)) > 1 or ":" in text:
            raise InputError(f"{name} takes one value here; got {text!r}. For several, use scan")
    return problem.replace(**{name: value(name, text) for name, text in texts.items()})


def pairs(option: str, assignments: list[str]) -> dict[str, str]:
    texts: dict[str, str] = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise InputError(f"write {option} NAME=VALUE; got {assignment!r}")
        if name in texts:
            raise InputError(f"{name} is given twice, as {texts[name]} and {text}; keep one")
        texts[name] = text
    return texts


def times(problem: Problem, at: str | None) -> Array | None:
    if at is None:
        return None
    chosen = numbers("--at", at)
    times_to_report(problem, (), chosen)  # to refuse them before the solve, where that is possible
    return np.array(chosen)


def check_outputs(
    out: Path | None, plot: Path | None, suffixes: tuple[str, ...] = (".csv",)
) -> None:
    if out:
        check_writable(out, suffixes)
    if plot:
        from figures.style import SUFFIXES

        check_writable(plot, SUFFIXES)
