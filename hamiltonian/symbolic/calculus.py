"""Small tools for SymPy expressions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence, Set
from functools import cache

import sympy
from sympy import Expr, Symbol


def symbol(name: str) -> Symbol:
    """The one symbol that a name stands for."""
    return Symbol(name, real=True)


TIME = symbol("t")


def derivative(expression: Expr, by: Symbol) -> Expr:
    """The derivative, where a jump in a parameter alone counts as flat."""
    return gradient(expression, {by}).get(by, sympy.S.Zero)


def gradient(expression: Expr, by: Set[Symbol]) -> dict[Symbol, Expr]:
    """The derivatives that are not zero, in one pass: each term meets only its own symbols."""

    @cache
    def slopes(node: Expr) -> dict[Symbol, Expr]:
        if node.is_Atom:
            return {node: sympy.S.One} if node in by else {}
        if not (node.is_Add or node.is_Mul or node.is_Pow or _obeys_chain_rule(node)):
            found = {x: node.diff(x) for x in sympy.ordered(node.free_symbols) if x in by}
            return {
                x: d.replace(sympy.DiracDelta, lambda *_: sympy.S.Zero) for x, d in found.items()
            }
        terms = defaultdict(list)
        for i, argument in enumerate(node.args):
            if inner := slopes(argument):
                outer = _partial(node, i)
                for x, slope in inner.items():
                    terms[x].append(sympy.Mul(*outer, slope))
        return {x: sympy.Add(*each) for x, each in terms.items()}

    return {x: slope for x, slope in slopes(expression).items() if slope != 0}


def jacobian(expressions: Iterable[Expr], by: Sequence[Symbol]) -> sympy.Matrix:
    """One row for each expression. The entries that are zero cost nothing."""
    columns = {x: j for j, x in enumerate(by)}
    rows = [gradient(expression, columns.keys()) for expression in expressions]
    entries = {(i, columns[x]): slope for i, row in enumerate(rows) for x, slope in row.items()}
    return sympy.Matrix(sympy.SparseMatrix(len(rows), len(by), entries))


def _obeys_chain_rule(node: Expr) -> bool:
    rule = getattr(type(node), "_eval_derivative", None)
    return rule is sympy.Function._eval_derivative and not isinstance(node, sympy.Heaviside)


def _partial(node: Expr, i: int) -> tuple[Expr, ...]:
    """The factors of the derivative by one argument."""
    if node.is_Add:
        return ()
    if node.is_Mul:
        return node.args[:i] + node.args[i + 1 :]
    if node.is_Pow:
        return (node, sympy.log(node.base)) if i else (node.exp, node.base ** (node.exp - 1))
    return (node.fdiff(i + 1),)


def magnitude(expression: Expr) -> Expr:
    """The size of the terms that are summed, which sets the expression's rounding error."""
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(magnitude, expression.args))
    return sympy.Abs(expression, evaluate=bool(expression.is_Atom))


def poles(expression: Expr) -> Expr:
    """A formula that is finite unless the expression divides by zero somewhere inside."""
    return sympy.Add(*(power for power in expression.atoms(sympy.Pow) if power.exp.is_negative))


def denominators(expression: Expr) -> set[Expr]:
    """What it divides by, or takes the logarithm of."""
    bases = {power.base for power in expression.atoms(sympy.Pow) if power.exp.is_negative}
    return bases | {node.args[0] for node in expression.atoms(sympy.log)}


def centres(expressions: Iterable[Expr], variables: Iterable[Symbol]) -> list[Expr]:
    """Each c in a term t − c, where a formula may have a feature of any width."""
    found, state = set(), set(variables)
    for line in {line for e in expressions for line in e.atoms(sympy.Add)}:
        is_in_time = line.has(TIME) and not line.free_symbols & state and line.is_polynomial(TIME)
        if is_in_time and not (slope := line.diff(TIME)).has(TIME) and slope != 0:
            found.add(-line.subs(TIME, 0) / slope)
    return list(sympy.ordered(found))


def steepness(expressions: Iterable[Expr], moving: Set[Symbol]) -> list[Expr]:
    """Formulas of which one must vary by more than 1 where a feature hides between samples.

    A polynomial in smooth quantities hides nothing. A function can, once its argument runs through
    some twenty units, as can a root or a quotient once its base changes by a factor e².
    """
    found = set()
    for node in {n for e in expressions for n in e.atoms(sympy.Function, sympy.Pow)}:
        if node.is_Pow and node.exp.free_symbols & moving:
            found.add(node.exp * sympy.log(node.base) / 20)
        elif isinstance(node, sympy.log) or (
            node.is_Pow and not (node.exp.is_Integer and node.exp > 0)
        ):
            found.add(sympy.log(sympy.Abs(node.args[0], evaluate=False)) / 2)
        elif not node.is_Pow:
            found |= {part / 20 for part in node.args if isinstance(part, Expr)}
    return list(sympy.ordered(f for f in found if f.free_symbols & moving))
