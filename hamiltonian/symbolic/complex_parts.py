"""The real and imaginary parts of a formula in real symbols.

SymPy's own `as_real_imag` multiplies everything out, and leaves re() and im() where it is unsure.
"""

from functools import cache, reduce

import sympy
from sympy import Expr, I, cos, cosh, exp, log, sin, sinh

from hamiltonian.errors import InputError
from hamiltonian.symbolic.special import Sech

Parts = tuple[Expr, Expr]

ANALYTIC = ("sqrt", "pow", "exp", "log", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sech")


def parts(expression: Expr) -> Parts:
    """A part of the formula that holds no i is taken to be real."""

    @cache
    def visit(node: Expr) -> Parts:
        if node is I:
            return sympy.S.Zero, sympy.S.One
        if not node.has(I):
            return node, sympy.S.Zero
        if node.is_Add:
            real, imaginary = zip(*map(visit, node.args), strict=True)
            return sympy.Add(*real), sympy.Add(*imaginary)
        if node.is_Mul:
            return reduce(_times, map(visit, node.args))
        if node.is_Pow:
            return _power(visit(node.base), visit(node.exp))
        return _function(type(node), *visit(node.args[0]))

    return visit(expression)


def _times(z: Parts, w: Parts) -> Parts:
    (a, b), (c, d) = z, w
    return a * c - b * d, a * d + b * c


def _inverse(z: Parts) -> Parts:
    a, b = z
    return a / (a**2 + b**2), -b / (a**2 + b**2)


def _power(z: Parts, w: Parts) -> Parts:
    (a, b), (n, m) = z, w
    if m != 0:
        return _function(exp, *_times(w, _function(log, a, b)))
    if not n.is_Integer:
        size, angle = (a**2 + b**2) ** (n / 2), n * sympy.atan2(b, a)
        return size * cos(angle), size * sin(angle)
    if n < 0:
        return _inverse(_power(z, (-n, m)))
    return z if n == 1 else _times(_power(z, (n // 2, m)), _power(z, (n - n // 2, m)))


def _function(function: type, a: Expr, b: Expr) -> Parts:
    match function:
        case sympy.exp:
            return exp(a) * cos(b), exp(a) * sin(b)
        case sympy.log:
            return log(a**2 + b**2) / 2, sympy.atan2(b, a)
        case sympy.sin:
            return sin(a) * cosh(b), cos(a) * sinh(b)
        case sympy.cos:
            return cos(a) * cosh(b), -sin(a) * sinh(b)
        case sympy.sinh:
            return sinh(a) * cos(b), cosh(a) * sin(b)
        case sympy.cosh:
            return cosh(a) * cos(b), sinh(a) * sin(b)
        case sympy.tan:
            return _times(_function(sin, a, b), _inverse(_function(cos, a, b)))
        case sympy.tanh:
            return _times(_function(sinh, a, b), _inverse(_function(cosh, a, b)))
    if function is Sech:
        return _inverse(_function(cosh, a, b))
    raise not_analytic(function.__name__)


def not_analytic(name: str) -> InputError:
    return InputError(f"{name} takes no complex argument; give it re(…), im(…) or abs(…)")
