"""From a command's options to the problem that they name."""

import re
from pathlib import Path

import numpy as np

from hamiltonian import InputError, Problem, Swimmer, load_problem
from hamiltonian.arrays import Array
from hamiltonian.errors import unknown
from hamshoot.values import items, numbers, value
from shooting.readout.names import quantity_in, spelled, stem_and_order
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


def check_panels(
    panels: str | None, plot: Path | None, problem: Problem | None = None, *, columns: bool = False
) -> None:
    """Refuse a misspelt name before the work. With `columns`, those of a scan are names too."""
    if panels is None:
        return
    if not plot:
        raise InputError("--panels chooses what --plot draws; add --plot FILE")
    if problem is None or problem.closed_forms:  # these take no time, and the plot will tell
        return
    from figures.choosing import asked, families

    known = [*problem.reported, *dict(problem.model.observables)]
    if columns:
        known += [*problem.unknowns, *problem.parameters, "cost", "residual", "branch"]
    for name in asked(panels):
        stem, order = stem_and_order(name)
        if columns:
            name = name if name in known else quantity_in(name) or name
            is_implied = re.fullmatch(r"t\d+|d.+_d.+", name) is not None
        else:
            is_implied = name in families(known) or spelled(stem, max(order - 1, 0)) in known
        if name not in known and not is_implied:
            raise InputError(f"in --panels: {unknown('quantity', name, known)}")
