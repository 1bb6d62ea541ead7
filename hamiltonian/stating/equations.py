"""Whole equations of any order, reduced to a first-order field."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy
from sympy import Expr, Symbol

from hamiltonian.errors import InputError
from hamiltonian.stating.details import Details
from hamiltonian.stating.expressions import names_in, plain
from hamiltonian.stating.functions import function_named
from hamiltonian.stating.scope import Scope, as_table, require_few, undotted
from hamiltonian.symbolic.linear import solve_linear


def sides(where: str, equation: Any) -> tuple[Any, Any]:
    """The two sides of an equation. A SymPy expression by itself is equal to zero."""
    if isinstance(equation, sympy.Eq):
        return equation.lhs, equation.rhs
    if isinstance(equation, Expr):
        return equation, 0
    if isinstance(equation, str) and re.search("[<>≤≥≠]|!=", equation):
        raise InputError(f"{where} is an inequality, {equation!r}; only equations can be solved")
    parts = re.split("==?", equation) if isinstance(equation, str) else []
    if len(parts) != 2:
        raise InputError(f"{where} must have two sides and one =; got {equation!r}")
    return parts[0], parts[1]


def dependent_names(equations: Sequence[tuple[Any, Any]], details: Details) -> list[str]:
    """The names in the equations, and in the definitions that they use, that mean nothing yet."""
    definitions = as_table("definitions", details.get("definitions", {}))
    taken = {str(details.get("independent", "t")), "pi", "π", *definitions}
    for key in ("parameters", "unknowns", "data"):
        taken |= as_table(key, details.get(key, {})).keys()
    formulas = [side for equation in equations for side in equation]
    for formula in formulas:  # which grows on the way
        formulas += [definitions.pop(name) for name in names_in(formula) if name in definitions]

    # With no prime and no dot, a name is more likely a slip than a variable.
    text = " ".join(plain(formula) for formula in formulas if isinstance(formula, str))
    names = [name for formula in formulas for name in names_in(formula) if name not in taken]
    primed = {undotted(name)[0] for name in names if undotted(name)[1]}
    primed |= set(re.findall(r"(\w+)'", text))
    stems = [*dict.fromkeys(undotted(name)[0] for name in names)]
    if len(primed.intersection(stems)) < len(equations):  # it may be inside, as in (r*y)'
        primed |= {name for name in stems if not function_named(name)}
    if not (found := [name for name in stems if name in primed and name not in taken]):
        raise InputError("the equations have no function to find; write one with primes, as y''")
    return found


def first_order(scope: Scope, left: Sequence[Expr], right: Sequence[Expr]) -> dict[Symbol, Expr]:
    """The field for each variable and its lower derivatives, from the equations' two sides."""
    present = set().union(*(side.free_symbols for side in (*left, *right)))
    orders = dict.fromkeys(scope.variables, 0)
    for y, order in (scope.orders[s] for s in present & scope.orders.keys()):
        orders[y] = max(orders[y], order)
    _require_square(scope, orders, len(left))

    highest = [scope.derivative(y, order) for y, order in orders.items()]
    explicit = list(left) == highest and not any(side.has(*highest) for side in right)
    solved = right if explicit else _solved_for(highest, left, right)
    rates = dict(zip(highest, solved, strict=True))
    variables = [scope.derivative(y, k) for y, order in orders.items() for k in range(order)]
    require_few(variables)
    if clash := next((y.name for y in variables if "'" in y.name), None):
        raise InputError(f"results name {clash} with _dot, and that name is taken; choose another")
    return {y: rates.get(scope.derivative(y), scope.derivative(y)) for y in variables}


def _solved_for(
    highest: Sequence[Symbol], left: Sequence[Expr], right: Sequence[Expr]
) -> list[Expr]:
    residuals = sympy.Matrix(left) - sympy.Matrix(right)
    matrix = residuals.jacobian(highest)
    for i, row in enumerate(matrix.tolist(), start=1):
        if nonlinear := [str(top) for top in highest if any(slope.has(top) for slope in row)]:
            raise InputError(
                f"equation {i} is not linear in {' and '.join(nonlinear)}; solve it for the"
                " highest derivative, or differentiate it once"
            )
    solved = solve_linear(matrix, list(-residuals.xreplace(dict.fromkeys(highest, sympy.S.Zero))))
    if solved is None:
        raise InputError(
            f"the equations do not determine {', '.join(map(str, highest))}; differentiate any"
            " that has none of these, and remove any that repeats another"
        )
    return solved


def _require_square(scope: Scope, orders: Mapping[Symbol, int], count: int) -> None:
    if idle := [y.name for y, order in orders.items() if not order]:
        raise InputError(
            f"the equations have no derivative of {idle[0]}; give it a value under parameters or"
            f" a formula under definitions, or if it is the independent variable in place of"
            f' {scope.independent}, add independent = "{idle[0]}"'
        )
    if len(orders) != count:
        names = ", ".join(map(str, orders))
        raise InputError(f"the functions {names} need one equation each; got {count}")
