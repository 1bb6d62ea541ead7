"""Whole equations of any order, reduced to a first-order field."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from hamiltonian.errors import InputError, some_of
from hamiltonian.mechanics.implicit import UndeterminedError, conserving, resolved
from hamiltonian.stating.interfaces import EquationScope
from hamiltonian.stating.vocabulary import as_derivative, as_product

Orders = dict[Symbol, int]  # of the highest derivative of each function, or 0 if it is algebraic


class Reduced(NamedTuple):
    field: dict[Symbol, Expr]
    eliminated: dict[Symbol, Expr]  # algebraic variables, and fluxes that are no variables
    implicit: dict[Symbol, Expr]
    conserved: list[Expr]  # residuals that the field keeps constant, and that must start at 0
    reported: list[Symbol]  # the user's functions, and the derivatives below their highest


def first_order(scope: EquationScope, left: Sequence[Expr], right: Sequence[Expr]) -> Reduced:
    """The field for each function and its lower derivatives, from the equations' two sides."""
    residuals = [a - b for a, b in zip(left, right, strict=True)]
    orders = _orders(scope, [*left, *right])
    _require_square(scope, orders, len(left))
    if passive := _passive_fluxes(scope, orders):
        residuals = [residual.xreplace(passive) for residual in residuals]
        orders = _orders(scope, residuals)
    fluxes = {w: formula.xreplace(passive) for w, formula in scope.fluxes.items() if w in orders}
    residuals += [w - formula for w, formula in fluxes.items()]

    highest = [scope.derivative(y, order) for y, order in orders.items()]
    algebraic = [y for y, order in orders.items() if not order]
    variables = [scope.derivative(y, k) for y, order in orders.items() for k in range(order)]
    conserved: list[Expr] = []
    if not algebraic:  # a constraint among the variables holds if its derivative does
        conserved = [r for r in residuals if r.free_symbols.isdisjoint(highest)]
        residuals = [scope.weak_slope(r) if r in conserved else r for r in residuals]
    is_solved = list(left) == highest and sympy.Tuple(*right).free_symbols.isdisjoint(highest)
    try:
        explicit, implicit = (
            (dict(zip(highest, right, strict=True)), {})
            if is_solved and not passive
            else resolved(residuals, highest, algebraic)
        )
        field = {y: explicit.get(scope.derivative(y), scope.derivative(y)) for y in variables}
        field |= conserving(implicit, field)
    except UndeterminedError:
        raise _undetermined(scope, highest, algebraic, bool(conserved)) from None

    n = 2 if scope.is_complex else 1  # the parts of each function, which stay side by side
    functions = [scope.variables[i : i + n] for i in range(0, len(scope.variables), n)]
    full = {y: max(_full_order(scope, orders, y), 1) for y in scope.variables}
    reported = [
        scope.derivative(y, k)
        for parts in functions
        for k in range(max(full[y] for y in parts))
        for y in parts
    ]
    if clash := next((y.name for y in reported if y.name.endswith("'")), None):
        raise InputError(f"results name {clash} with _dot, and that name is taken; choose another")
    eliminated = {y: explicit[y] for y in algebraic if y in explicit}
    eliminated |= {w: formula for w, formula in scope.fluxes.items() if w not in orders}
    return Reduced(field, eliminated, implicit, [*conserved, *implicit.values()], reported)


def _undetermined(
    scope: EquationScope, highest: Sequence[Symbol], algebraic: Sequence[Symbol], constrained: bool
) -> InputError:
    own = [x for x in highest if scope.orders[x][0] in scope.variables]
    if len(own) < len(highest) and not algebraic:
        remedy = "gather the terms that jump under one derivative, as in (k*y' + m*y')'"
    elif algebraic or constrained:
        return InputError(
            "the equations have an index higher than 1, as they do not determine"
            f" {some_of(algebraic or own)} until some are differentiated; replace each constraint"
            " by its first derivative that does, and make those before it conditions at the start"
        )
    else:
        remedy = "remove any that repeats another, or subtract two to leave an algebraic one"
    return InputError(f"the equations do not determine {some_of(own)}; {remedy}")


def _orders(scope: EquationScope, formulas: Sequence[Expr]) -> Orders:
    orders, pending = dict.fromkeys(scope.variables, 0), list(formulas)
    for formula in pending:  # which grows by each flux that is met
        for x in sympy.ordered(formula.free_symbols & scope.orders.keys()):
            y, order = scope.orders[x]
            pending += [scope.fluxes[y]] if y not in orders else []
            orders[y] = max(orders.get(y, 0), order)
    return orders


def _passive_fluxes(scope: EquationScope, orders: Orders) -> dict[Symbol, Expr]:
    """A flux that holds no highest derivative is given by the state. Its jumps are point loads."""
    highest = {scope.derivative(y, order) for y, order in orders.items()}
    written: dict[Symbol, Expr] = {}
    for w, formula in scope.fluxes.items():
        if w in orders and formula.free_symbols.isdisjoint(highest):
            written[w] = formula.xreplace(written)
            for k in range(orders[w]):
                written[scope.derivative(w, k + 1)] = scope.weak_slope(
                    written[scope.derivative(w, k)]
                )
    return written


def _full_order(scope: EquationScope, orders: Orders, y: Symbol) -> int:
    """The order that the equations would have in y, with every flux's derivatives written out."""
    highest = scope.derivative(y, orders[y])
    outer = (w for w, formula in scope.fluxes.items() if w in orders and formula.has(highest))
    return orders[y] + max((_full_order(scope, orders, w) for w in outer), default=0)


def _require_square(scope: EquationScope, orders: Mapping[Symbol, int], count: int) -> None:
    if len(scope.variables) == count and any(orders.values()):
        return
    for y in scope.variables:
        others = scope.own - {y.name}
        slip = as_product(y.name, others)
        if slip := slip if orders[y] else as_derivative(y.name, scope.independent, others) or slip:
            raise InputError(f"unknown symbol {y.name!r}; {slip}")
    if idle := [y.name for y in scope.variables if not _full_order(scope, dict(orders), y)]:
        raise InputError(
            f"the equations have no derivative of {some_of(idle)}, and too few algebraic ones; give"
            " each a value under parameters or a formula under definitions, or name the"
            " independent variable"
        )
    names = some_of(scope.variables)
    raise InputError(f"the functions {names} need one equation each; got {count}")
