"""Calculus on formulas as graphs, in which a shared part is visited once.

SymPy's own methods walk a formula as a tree, and that tree grows manyfold with each derivative.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol

from hamiltonian.arrays import Array
from hamiltonian.symbolic.calculus import derivative
from hamiltonian.symbolic.kinks import Branch, branched

ZERO, ONE = sympy.S.Zero, sympy.S.One
_OPERATIONS: dict[type, Callable[..., Any]] = {
    sympy.Add: lambda *terms: sum(terms),
    sympy.Mul: lambda *factors: math.prod(factors),
    sympy.Pow: np.float_power,
    Branch: lambda g, above, below: np.where(g > 0, above, below),
    **{getattr(sympy, name): getattr(np, name) for name in ("sin", "cos", "exp", "log")},
}


@lru_cache(maxsize=2**15)
def symbols_in(formula: Expr) -> frozenset[Symbol]:
    if formula.is_Symbol:
        return frozenset([formula])
    return frozenset().union(*map(symbols_in, formula.args))


def substituted(formula: Expr, values: Mapping[Symbol, Expr]) -> Expr:
    @cache
    def visit(node: Expr) -> Expr:
        if symbols_in(node).isdisjoint(values):
            return node
        return values[node] if node.is_Symbol else node.func(*map(visit, node.args))

    return visit(formula)


def rates_along(formulas: Sequence[Expr], field: Mapping[Symbol, Expr]) -> list[Expr]:
    """How fast each formula changes while the field's keys move at its values."""

    @cache
    def rate(node: Expr) -> Expr:
        if symbols_in(node).isdisjoint(field):
            return ZERO
        if node.is_Symbol:
            return field[node]
        if isinstance(node, Branch):
            return Branch(node.args[0], rate(node.args[1]), rate(node.args[2]))
        rates = enumerate(map(rate, node.args))
        return sympy.Add(*(_partial(node, i) * each for i, each in rates if each is not ZERO))

    return [rate(formula) for formula in formulas]


def slope(formula: Expr, by: Symbol) -> Expr:
    return rates_along([formula], {by: ONE})[0]


def evaluated(formulas: Sequence[Expr], values: Mapping[Symbol, Any]) -> Array:
    """One row for each formula. For a few calls, this is far quicker than compiling them."""

    @cache
    def value(node: Expr) -> Any:
        if node.is_Atom:
            return values[node] if node.is_Symbol else np.float64(node)
        if isinstance(node, sympy.Piecewise):
            return value(branched(node, symbols_in(node)))
        operation = _OPERATIONS.get(node.func) or getattr(node, "_imp_", None)
        return (operation or _compiled(node.func, len(node.args)))(*map(value, node.args))

    rows = np.empty((len(formulas), *np.broadcast_shapes(*map(np.shape, values.values()))))
    with np.errstate(all="ignore"):
        for i, formula in enumerate(formulas):
            rows[i] = value(formula)
    return rows


@lru_cache(maxsize=64)
def _compiled(function: type, count: int) -> Callable[..., Any]:
    slots = [sympy.Dummy(real=True) for _ in range(count)]
    return sympy.lambdify(slots, function(*slots), ["scipy", "numpy"])


def solved(matrix: Sequence[Sequence[Expr]], right: Sequence[Expr], column: int) -> Expr:
    """One unknown of a small sparse linear system. Cramer's rule has no pivot that could vanish."""
    swapped = [[*row[:column], b, *row[column + 1 :]] for row, b in zip(matrix, right, strict=True)]
    return _determinant(swapped) / _determinant(matrix)


def _determinant(matrix: Sequence[Sequence[Expr]]) -> Expr:
    @cache
    def minor(columns: tuple[int, ...]) -> Expr:
        if not columns:
            return ONE
        row = matrix[-len(columns)]
        terms = (
            (-1) ** k * row[j] * minor(columns[:k] + columns[k + 1 :])
            for k, j in enumerate(columns)
            if row[j] is not ZERO
        )
        return sympy.Add(*terms)

    return minor(tuple(range(len(matrix))))


@lru_cache(maxsize=2**13)
def _partial(node: Expr, index: int) -> Expr:
    """The derivative of one operation by one of its arguments."""
    if node.is_Add:
        return ONE
    if node.is_Mul:
        return sympy.Mul(*node.args[:index], *node.args[index + 1 :])
    if node.is_Pow:
        base, exponent = node.args
        return node * sympy.log(base) if index else exponent * base ** (exponent - 1)
    slots, partial = _rule(node.func, len(node.args), index)
    return partial.xreplace(dict(zip(slots, node.args, strict=True)))


@lru_cache(maxsize=256)
def _rule(function: type, count: int, index: int) -> tuple[list[Symbol], Expr]:
    slots = [sympy.Dummy(real=True) for _ in range(count)]
    return slots, derivative(function(*slots), slots[index])
