"""Whole equations of any order, reduced to a first-order field."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy
from sympy import Expr, Symbol

from hamiltonian.errors import InputError, brief, some_of
from hamiltonian.stating.details import Details, declared, independent_of, mentioned
from hamiltonian.stating.expressions import MAX_LENGTH, names_in
from hamiltonian.stating.functions import function_named
from hamiltonian.stating.notation import plain, primed_names, respelt, typed
from hamiltonian.stating.scope import Scope, as_table, require_few, undotted
from hamiltonian.stating.vocabulary import as_derivative, as_product
from hamiltonian.symbolic.calculus import gradient
from hamiltonian.symbolic.kinks import KINKS
from hamiltonian.symbolic.linear import solve_sparse


def sides(where: str, equation: Any) -> tuple[Any, Any]:
    """The two sides of an equation. A SymPy expression by itself is equal to zero."""
    (pair, *others) = equalities(where, equation)
    if others:
        raise InputError(f"{where} must have two sides and one =; got {brief(equation)}")
    return pair


def equalities(where: str, equation: Any) -> list[tuple[Any, Any]]:
    """The pairs of sides that a = b = c stands for, or y(±1) = 0."""
    if isinstance(equation, sympy.Eq):
        return [(equation.lhs, equation.rhs)]
    if isinstance(equation, Expr):
        return [(equation, 0)]
    text = plain(equation) if isinstance(equation, str) else ""
    if re.search("[<>≤≥≠]|!=", text):
        raise InputError(f"{where} is an inequality, {brief(text)}; only equations can be solved")
    if re.search(r"\( *±", text):
        both = (text.translate(str.maketrans("±∓", signs)) for signs in ("-+", "+-"))
        return [pair for one in both for pair in equalities(where, one)]
    parts = re.split("==?", text)
    if len(parts) < 2 or not all(map(str.strip, parts)):
        raise InputError(f"{where} must have two sides and one =; got {brief(equation)}")
    if len(parts) > 2 and not names_in(parts[0]):  # 0 = y(0) = y(1)
        parts.reverse()
    return [(part, parts[-1]) for part in parts[:-1]]


def table_of_rates(equations: Mapping[Any, Any], details: Details) -> dict[str, Any]:
    """A table of equations, with each key that is a derivative, such as ẏ or dy/dt, in primes."""
    table = {plain(name): rate for name, rate in as_table("equations", equations).items()}
    own, used = declared(details), mentioned([table, details])
    used |= {*as_table("start", details.get("start", {})), *as_table("end", details.get("end", {}))}

    def in_primes(key: str) -> str:
        stem, order = undotted(key)
        spelled = stem + "'" * order if order else typed(key, own, independent_of(details)).strip()
        stem = spelled.rstrip("'")  # beside y, or with no y in sight, y_dot is a variable itself
        is_own = key.isidentifier() and (stem in table or stem in own or stem not in used)
        return key if is_own or key.endswith("'") else spelled

    return {in_primes(key): rate for key, rate in table.items()}


def dependent_names(equations: Sequence[tuple[Any, Any]], details: Details) -> list[str]:
    """The names in the equations, and in the definitions that they use, that mean nothing yet."""
    definitions = as_table("definitions", details.get("definitions", {}))
    formulas = [side for equation in equations for side in equation]
    for formula in formulas:  # which grows on the way
        used = (respelt(name, definitions) for name in names_in(formula, definitions))
        formulas += [definitions.pop(name) for name in dict.fromkeys(used) if name in definitions]

    own, independent = declared(details), independent_of(details)
    texts = [formula[:MAX_LENGTH] for formula in formulas if isinstance(formula, str)]
    written = primed_names(" ".join(texts))
    texts = [typed(text, own | written, independent) for text in texts]
    primed = primed_names(" ".join(texts))
    formulas = [*texts, *(formula for formula in formulas if not isinstance(formula, str))]
    names = [name for f in formulas for name in names_in(f, own | written) if name not in own]
    primed |= {undotted(name)[0] for name in names if undotted(name)[1]}
    stems = dict.fromkeys(undotted(name)[0] for name in names)
    free = [s for s in stems if s not in own and s not in ("pi", "π")]
    if len(primed.intersection(free)) != len(equations):  # so some may be other spellings
        free = [name for name in free if respelt(name, own) == name]
    found = [name for name in free if name in primed]
    if len(found) >= len(equations):  # any other name is a slip, which reading will point out
        return found

    # A function may be inside a derivative, as in (r*y)', or have none.
    others = [s for s in free if respelt(s, primed) not in primed and not function_named(s)]
    if len(found) + len(others) > len(equations) and "e" in others:
        others.remove("e")
    if not (found := [name for name in free if name in (*found, *others)]):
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
    explicit = list(left) == highest and sympy.Tuple(*right).free_symbols.isdisjoint(highest)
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
    residuals = [a - b for a, b in zip(left, right, strict=True)]
    columns, rows = {top: j for j, top in enumerate(highest)}, []
    for i, residual in enumerate(residuals, start=1):
        row = gradient(residual, columns.keys())
        inside = sympy.Tuple(*row.values(), *residual.atoms(*KINKS)).free_symbols
        if nonlinear := [str(top) for top in highest if top in inside]:
            raise InputError(
                f"equation {i} is not linear in {' and '.join(nonlinear)}; solve it for the"
                " highest derivative, or differentiate it once"
            )
        rows.append({columns[top]: slope for top, slope in row.items()})
    origin = dict.fromkeys(highest, sympy.S.Zero)
    solved = solve_sparse(rows, [-residual.xreplace(origin) for residual in residuals])
    if solved is None:
        raise InputError(
            f"the equations do not determine {some_of(highest)}; differentiate any"
            " that has none of these, and remove any that repeats another"
        )
    return solved


def _require_square(scope: Scope, orders: Mapping[Symbol, int], count: int) -> None:
    for y in orders if len(orders) != count or not all(orders.values()) else ():
        others = scope.own - {y.name}
        slip = as_product(y.name, others)
        if slip := slip if orders[y] else as_derivative(y.name, scope.independent, others) or slip:
            raise InputError(f"unknown symbol {y.name!r}; {slip}")
    if idle := [y.name for y, order in orders.items() if not order]:
        raise InputError(
            f"the equations have no derivative of {idle[0]}; give it a value under parameters or"
            f" a formula under definitions, or if it is the independent variable in place of"
            f' {scope.independent}, add independent = "{idle[0]}"'
        )
    if len(orders) != count:
        names = some_of(orders)
        raise InputError(f"the functions {names} need one equation each; got {count}")
