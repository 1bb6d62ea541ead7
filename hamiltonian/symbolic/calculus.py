"""Small tools for SymPy expressions."""

import sympy
from sympy import Expr, Symbol


def symbol(name: str) -> Symbol:
    """The one symbol that a name stands for."""
    return Symbol(name, real=True)


TIME = symbol("t")


def derivative(expression: Expr, by: Symbol) -> Expr:
    """The derivative, where a jump in a parameter alone counts as flat."""
    return expression.diff(by).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)


def magnitude(expression: Expr) -> Expr:
    """The size of the terms that are summed, which sets the expression's rounding error."""
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(magnitude, expression.args))
    return sympy.Abs(expression, evaluate=bool(expression.is_Atom))


def poles(expression: Expr) -> Expr:
    """A formula that is finite unless the expression divides by zero somewhere inside."""
    return sympy.Add(*(power for power in expression.atoms(sympy.Pow) if power.exp.is_negative))
