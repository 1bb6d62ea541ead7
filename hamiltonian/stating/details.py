"""The keys that every way of stating a problem has in common."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypedDict

import sympy
from sympy import Expr

from hamiltonian.endless import REACH
from hamiltonian.errors import InputError, brief, unknown
from hamiltonian.stating.expressions import MAX_LENGTH, names_in
from hamiltonian.stating.notation import NAME, differentiated_by, plain, primed_names
from hamiltonian.stating.scope import Scope, as_list, as_table

_INFINITY = ("inf", "Inf", "infinity", "Infinity", "oo")


class Details(TypedDict, total=False):
    """What the ways of stating a problem have in common."""

    interval: Sequence[Any]  # required; its ends may involve parameters and unknowns, or be "inf"
    independent: Any  # the name of the independent variable, by default t
    parameters: Mapping[Any, Any]
    unknowns: Mapping[Any, Any]  # constants to find. Name: guess, or a table of guess, min and max
    conditions: Sequence[Any]  # equations in values at any times, such as "y(0) = y(T)"
    constraints: Sequence[Any]  # inequalities, beside dynamics or a Lagrangian
    # Variable: value. A value may involve the parameters and the other variables at that end.
    start: Mapping[Any, Any]
    end: Mapping[Any, Any]
    guess: Mapping[Any, Any]  # variable: number, formula in t, function, or times and values
    # Functions to interpolate. Name: two columns, or a table of at, values, file and interpolation
    data: Mapping[Any, Any]
    definitions: Mapping[Any, Any]  # named formulas, for use in the others; solutions report them
    cost: Any  # a running cost, to be integrated along the solution
    surfaces: Sequence[Any]  # formulas whose zeros are reported as switches, besides the kinks
    name: str


def declared(details: Details) -> set[str]:
    """The names that the details give a meaning."""
    keys = ("parameters", "unknowns", "data", "definitions")
    tables = (as_table(key, details.get(key) or {}) for key in keys)
    return {independent_of(details)}.union(*tables)


def independent_of(details: Details) -> str:
    return str(details.get("independent", "t"))


def naming_independent(details: Details, formulas: Iterable[Any], *variables: str) -> Details:
    """Formulas that hold dy/dx have said what the independent variable is."""
    texts = [formula[:MAX_LENGTH] for formula in formulas if isinstance(formula, str)]
    own = declared(details).union(variables, *map(primed_names, texts))
    by = {x for text in texts for x in differentiated_by(text, own)}
    is_implied = "independent" not in details and len(by) == 1 and not by & own
    return {**details, "independent": by.pop()} if is_implied else details


def scope_of(
    details: Details,
    variables: Sequence[Any],
    velocities: Sequence[str] = (),
    kind: Callable[..., Any] = Scope,
) -> Any:
    for key in details:
        if key not in Details.__annotations__:
            raise unknown("key", key, Details.__annotations__)
    scope = kind(
        variables,
        velocities,
        details.get("parameters", {}),
        details.get("definitions", {}),
        unknowns=details.get("unknowns"),
        independent=details.get("independent", "t"),
        data=details.get("data"),
    )
    _admit_infinity(scope, as_list("interval", details.get("interval", ())))
    return scope


def _admit_infinity(scope: Scope, edges: Sequence[Any]) -> None:
    """If an end is infinite, let `inf` stand for the place where the interval is cut."""
    words = [plain(str(edge)).replace(" ", "").lstrip("+") for edge in edges]
    free = [word for word in _INFINITY if word not in scope.names]
    if len(edges) != 2 or not any(word.lstrip("-") in free for word in words):
        return
    if words[0] in free or words[1][1:] in free:
        raise InputError(f"the interval must run from low to high; got [{', '.join(words)}]")
    first, last = (
        sympy.S.Zero if word.lstrip("-") in free else scope.read_constant("the interval", edge)
        for word, edge in zip(words, edges, strict=True)
    )
    scope.names |= dict.fromkeys(free, first + REACH - last)
    scope.values[REACH.name] = 1.0  # the problem chooses its own


def read_interval(scope: Scope, details: Details) -> tuple[Expr, Expr]:
    edges = as_list("interval", details.get("interval", ()))
    if len(edges) != 2:
        got = brief(edges) if edges else "none"
        comma = ", with a point in any decimal" * (len(edges) > 2)
        raise InputError(f"the interval must be given as [start, end]{comma}; got {got}")
    first, last = (scope.read_constant("the interval", edge) for edge in edges)
    return first, last


def mentioned(entry: Any) -> set[str]:
    """The names in every formula of a statement, or of a part of one."""
    if isinstance(entry, Mapping):
        entry = list(entry.values())
    if isinstance(entry, list | tuple):
        return set().union(*map(mentioned, entry))
    if not isinstance(entry, str):
        return set(names_in(entry))
    return {*names_in(entry), *re.findall(NAME, entry[:MAX_LENGTH])}  # ż may be z', or a name
