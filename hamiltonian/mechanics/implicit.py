"""Solving equations for their highest derivatives and their algebraic variables.

The equations fall into blocks that are solved one after another. A linear block is solved once and
for all. The unknowns of any other become variables, whose rates keep its residuals constant.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol
from sympy.utilities.iterables import strongly_connected_components

from hamiltonian.errors import InputError, some_of
from hamiltonian.mechanics.point_loads import jumps
from hamiltonian.symbolic.calculus import TIME, gradient
from hamiltonian.symbolic.kinks import KINKS, branched
from hamiltonian.symbolic.linear import is_singular, matching, solve_sparse


class UndeterminedError(InputError):
    """The equations cannot be solved for these unknowns as they stand."""


class Resolved(NamedTuple):
    explicit: dict[Symbol, Expr]
    implicit: dict[Symbol, Expr]  # each with one of the residuals that fix them together


def resolved(
    residuals: Sequence[Expr], unknowns: Sequence[Symbol], algebraic: Collection[Symbol]
) -> Resolved:
    columns = {x: j for j, x in enumerate(unknowns)}
    pattern = [{columns[x] for x in r.free_symbols if x in columns} for r in residuals]
    if (blocks := _blocks(pattern)) is None:
        raise UndeterminedError
    explicit, implicit = Resolved({}, {})
    for rows, block in blocks:
        sought = [unknowns[j] for j in block]
        known = [residuals[i].xreplace(explicit) for i in rows]
        if not any(nonlinear := [_nonlinear(residual, sought) for residual in known]):
            explicit |= _solved(known, sought)
        elif any(x in algebraic for x in sought):
            implicit |= zip(sought, known, strict=True)
        else:
            i, names = min((i, names) for i, names in zip(rows, nonlinear, strict=True) if names)
            raise InputError(
                f"equation {i + 1} is not linear in {' and '.join(names)}; solve it for the"
                " highest derivative, or give that a name in an algebraic equation"
            )
    return Resolved(explicit, implicit)


def conserving(implicit: Mapping[Symbol, Expr], field: Mapping[Symbol, Expr]) -> dict[Symbol, Expr]:
    """The rates of implicit variables z, from g_z z′ + g_y y′ + g_t = 0."""
    moving, rates = {TIME, *field, *implicit}, {z: sympy.Dummy(real=True) for z in implicit}
    if any(g.has(sympy.DiracDelta) or jumps(g, moving) for g in implicit.values()):
        raise InputError(
            f"the equation for {some_of(implicit)} is not linear and holds a jump; solve it for"
            " that variable, or smooth the jump"
        )
    along = {TIME: sympy.S.One, **field, **rates}
    slopes = (gradient(branched(g, moving), moving) for g in implicit.values())
    changes = [sympy.Add(*(slope * along[x] for x, slope in row.items())) for row in slopes]
    solved = _solved(changes, list(rates.values()))
    return {z: solved[rate] for z, rate in rates.items()}


def _blocks(pattern: Sequence[set[int]]) -> list[tuple[list[int], list[int]]] | None:
    """The rows and columns of each block, after those that it needs. None if some are left over."""
    if -1 in (rows := matching(pattern)):
        return None
    edges = [(j, k) for j, i in enumerate(rows) for k in sorted(pattern[i])]
    blocks = strongly_connected_components((range(len(rows)), edges))
    return [([rows[j] for j in block], block) for block in blocks]


def _nonlinear(residual: Expr, sought: Sequence[Symbol]) -> list[str]:
    slopes = gradient(residual, set(sought)).values()
    inside = sympy.Tuple(*slopes, *residual.atoms(*KINKS)).free_symbols
    return [x.name for x in sought if x in inside]


def _solved(residuals: Sequence[Expr], sought: Sequence[Symbol]) -> dict[Symbol, Expr]:
    columns, origin = {x: j for j, x in enumerate(sought)}, dict.fromkeys(sought, sympy.S.Zero)
    rows = [{columns[x]: a for x, a in gradient(r, columns.keys()).items()} for r in residuals]
    solved = solve_sparse(rows, [-residual.xreplace(origin) for residual in residuals])
    n = len(rows)
    if solved is None or (
        n > 1 and is_singular(sympy.Matrix(n, n, lambda i, j: rows[i].get(j, 0)))
    ):
        raise UndeterminedError
    return dict(zip(sought, solved, strict=True))
