"""Proofs that a formula is zero everywhere, with an effort that its size bounds.

Values at trial points may refute an identity, and never prove one: 1 + tanh(10(t − 5)) is zero to
rounding at every t below 3.
"""

import math
from functools import cache
from random import Random

import numpy as np
import sympy
from sympy import Expr

from hamiltonian.arrays import Array
from hamiltonian.symbolic.kinks import branched, resolve, surfaces
from hamiltonian.symbolic.special import Sech

_MOST_TERMS = 4000  # which SymPy multiplies out in about a second
_MOST_CASES = 2**6  # of the sides of switching surfaces

_BY_EXP = (sympy.sin, sympy.cos, sympy.tan, sympy.sinh, sympy.cosh, sympy.tanh)


def scattered(*shape: int) -> Array:
    """Trial points in [0, 1) with no pattern. Python promises this sequence in every release."""
    draw = Random(0).random
    return np.reshape([draw() for _ in range(math.prod(shape))], shape)


def exactly(number: float) -> Expr:
    """The fraction that its shortest decimal stands for."""
    return sympy.Rational(repr(float(number)))


def cancels(expression: Expr) -> bool:
    """Whether it multiplies out to nothing, on every side of its kinks. False is no disproof."""
    decimals = {
        x: exactly(x) if x._prec <= 53 else sympy.Rational(str(x))
        for x in expression.atoms(sympy.Float)
    }
    return _on_all_sides(branched(expression.xreplace(decimals), expression.free_symbols), 1)


def _on_all_sides(expression: Expr, cases: int) -> bool:
    most = _MOST_TERMS // cases
    if not (kinks := surfaces([expression])):
        return _expands_to_zero(expression, most) or (
            expression.has(*_BY_EXP, Sech) and _expands_to_zero(_in_exponentials(expression), most)
        )
    sides = (resolve(expression, {kinks[0]: side}) for side in (True, False))
    return cases < _MOST_CASES and all(_on_all_sides(side, 2 * cases) for side in sides)


def _in_exponentials(expression: Expr) -> Expr:
    """In which the identities of trigonometry are those of polynomials."""
    expression = expression.replace(lambda node: isinstance(node, Sech), Sech.written_out)
    return expression.rewrite(list(_BY_EXP), sympy.exp)


def _expands_to_zero(expression: Expr, most: int) -> bool:
    for _ in range(2):  # the square of a root may bring a new denominator
        if expression == 0:
            break
        expression = sympy.numer(sympy.together(expression))
        if _terms(expression, most) > most:
            return False
        expression = expression.expand()
    return expression == 0


def _terms(expression: Expr, most: int) -> int:
    """A bound on the number of terms once it is multiplied out, or any number above `most`."""

    @cache
    def count(node: Expr) -> int:
        counts = [count(argument) for argument in node.args]
        if max(counts, default=1) > most:
            return most + 1
        if node.is_Add or node.is_Mul:
            return sum(counts) if node.is_Add else math.prod(counts)
        if node.is_Pow and (whole := node.exp.as_coeff_Add()[0]):
            degree = min(math.ceil(abs(whole)), most)
            return math.comb(counts[0] + degree - 1, degree)
        return 1

    return count(expression)
