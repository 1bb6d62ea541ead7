"""SymPy's formulas as CasADi's."""

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache, reduce
from typing import Any

import casadi as ca
import numpy as np
import sympy
from sympy import Expr

from hamiltonian import SolverError
from hamiltonian.symbolic.kinks import Branch
from hamiltonian.symbolic.measured import INTERPOLATIONS, Measured
from hamiltonian.symbolic.special import Sech

_ALIKE = "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp log erf sign"
_OPERATIONS: dict[type, Callable[..., Any]] = {
    **{getattr(sympy, name): getattr(ca, name) for name in _ALIKE.split()},
    sympy.Add: lambda *terms: reduce(operator.add, terms),
    sympy.Mul: lambda *factors: reduce(operator.mul, factors),
    sympy.Pow: operator.pow,
    sympy.Abs: ca.fabs,
    sympy.Min: lambda *parts: reduce(ca.fmin, parts),
    sympy.Max: lambda *parts: reduce(ca.fmax, parts),
    sympy.Heaviside: lambda x, *_: (1 + ca.sign(x)) / 2,
    sympy.erfc: lambda x: 1 - ca.erf(x),
    Sech: lambda x: 2 * ca.exp(-ca.fabs(x)) / (1 + ca.exp(-2 * ca.fabs(x))),
    Branch: lambda g, above, below: ca.if_else(g > 0, above, below),
}


def translator(known: Mapping[Expr, Any]) -> Callable[[Iterable[Expr]], Any]:
    """A function from formulas to a column, given what their symbols and Values stand for."""

    @cache
    def visit(node: Expr) -> Any:
        if node in known:
            return known[node]
        if node.is_Atom:
            return ca.SX(float(node))
        arguments = map(visit, node.args)
        if isinstance(node, Measured):
            return _interpolated(type(node), *arguments)
        if node.func not in _OPERATIONS:
            raise SolverError(f"the direct method does not know the function {node.func}")
        return _OPERATIONS[node.func](*arguments)

    return lambda formulas: ca.vertcat(ca.SX(0, 1), *map(visit, formulas))


def _interpolated(kind: type[Measured], x: Any) -> Any:
    """As `Measured` has it: a piecewise polynomial, which goes on straight beyond its knots."""
    knots = kind.data.knots
    place, table = _tables(kind)  # type: ignore[arg-type]
    within = ca.fmin(ca.fmax(x, knots[0]), knots[-1])
    start, *coefficients = ca.vertsplit(table(ca.fmin(ca.floor(place(within)), len(knots) - 2)))
    value = slope = 0
    for coefficient in coefficients:
        value, slope = value * (within - start) + coefficient, slope * (within - start) + value
    return value + slope * (x - within) * (kind.order == 0)


@lru_cache(maxsize=32)
def _tables(kind: type[Measured]) -> tuple[Any, Any]:
    """From an argument to its place among the knots, and from a piece to its polynomial."""
    _, knots, values, interpolation = kind.data
    curve = INTERPOLATIONS[interpolation](knots, values).derivative(kind.order)
    places, rows = np.arange(len(knots), dtype=float), np.vstack([knots[:-1], curve.c]).T
    return (
        ca.interpolant("place", "linear", [knots], places),
        ca.interpolant("piece", "linear", [places], np.vstack([rows, rows[-1]]).ravel()),
    )
