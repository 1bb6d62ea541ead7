"""Inequalities, as in "-1 <= u + x/6 <= 0": along the path, or on the ends and the unknowns."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import sympy
from sympy import Expr

from hamiltonian.errors import InputError
from hamiltonian.mechanics.bolza import Inequality
from hamiltonian.stating.details import Details
from hamiltonian.stating.expressions import plain
from hamiltonian.stating.scope import Scope, as_list
from hamiltonian.symbolic.calculus import TIME, symbol
from hamiltonian.symbolic.value import Integral, Value

SIGNS = re.compile(r"(<=?|>=?|[≤≥⩽⩾])")
_AT_MOST = ("<", "<=", "≤", "⩽")


def read_constraints(scope: Scope, details: Details) -> tuple[list[Inequality], list[Inequality]]:
    """Those that hold along the path, and the others: in Values, Integrals and unknowns."""
    along, limits = list[Inequality](), list[Inequality]()
    entries = details.get("constraints", ())
    entries = [entries] if isinstance(entries, sympy.Rel) else as_list("constraints", entries)
    for number, entry in enumerate(entries, start=1):
        multiplier = symbol(f"multiplier_{number}")
        if multiplier.name in scope.names:
            raise InputError(f"results name a multiplier {multiplier}; choose another name for it")
        for text, excess in _inequalities(scope, entry):
            totals = excess.atoms(Value, Integral)
            rest = excess.xreplace({total: sympy.Dummy() for total in totals}).free_symbols
            moving = sorted(map(scope.show, rest & {TIME, *scope.orders}))
            if totals and moving:
                raise InputError(
                    f"the constraint {text!r} mixes {moving[0]} along the path with a value at one"
                    " time or an integral; make that value an unknown, with a condition of its own"
                )
            if not (totals or rest & {*scope.orders, *(u.symbol for u in scope.unknowns)}):
                raise InputError(
                    f"the constraint {text!r} involves no state, control or unknown; remove it"
                )
            for part in _smooth_parts(excess):
                (along if moving else limits).append(Inequality(part, text, multiplier))
    return along, limits


def bounds_of_unknowns(scope: Scope) -> Iterator[Inequality]:
    for x, _, low, high in scope.unknowns:
        multiplier = symbol(f"multiplier_{x}")
        if low is not None:
            yield Inequality(low - x, f"{x} >= {_short(low)}", multiplier)
        if high is not None:
            yield Inequality(x - high, f"{x} <= {_short(high)}", multiplier)


def _inequalities(scope: Scope, entry: Any) -> Iterator[tuple[str, Expr]]:
    """Each link of a chain of inequalities, with what must not be positive."""
    if isinstance(entry, sympy.Rel) and not isinstance(entry, sympy.Eq | sympy.Ne):
        parts = [entry.lhs, entry.rel_op, entry.rhs]
    else:
        text = (
            plain(entry).replace("=<", "<=").replace("=>", ">=") if isinstance(entry, str) else ""
        )
        parts = [part.strip() for part in SIGNS.split(text)]
    if len(parts) < 3 or not all(map(str, parts)):
        raise InputError(
            f'a constraint is an inequality in quotes, such as "x <= 1"; got {entry!r}. An equality'
            " goes under conditions"
        )
    for sign, (left, right) in zip(parts[1::2], pairwise(parts[::2]), strict=True):
        a, b = (scope.read(f"the constraint {entry!r}", s, at_times=True) for s in (left, right))
        yield f"{left} {sign} {right}", a - b if sign in _AT_MOST else b - a


def _smooth_parts(excess: Expr) -> list[Expr]:
    """|z| ≤ 1 is z ≤ 1 and −z ≤ 1, and likewise for a max."""
    for term in sympy.Add.make_args(excess):
        factor, kink = term.as_coeff_Mul()
        if isinstance(kink, sympy.Abs) and factor > 0:
            cases = [kink.args[0], -kink.args[0]]
        elif isinstance(kink, sympy.Max if factor > 0 else sympy.Min):
            cases = list(kink.args)
        else:
            continue
        return [part for case in cases for part in _smooth_parts(excess - term + factor * case)]
    return [excess]


def _short(bound: Expr) -> str:
    return f"{float(bound):.12g}" if bound.is_number else str(bound)
