"""Kinks and jumps (abs, sign, min, max, heaviside) as branches on switching surfaces."""

from collections.abc import Iterable, Mapping, Set
from functools import cache, reduce

import sympy
from sympy import Expr, Symbol

from hamiltonian.errors import InputError

KINKS = (sympy.Abs, sympy.sign, sympy.Min, sympy.Max, sympy.Heaviside, sympy.Piecewise)


class Branch(sympy.Function):
    """Branch(g, above, below) is `above` where g > 0, and `below` elsewhere.

    Its derivative holds away from the surface g = 0, so it has no Dirac terms. What happens on the
    surface is left to the flow. Piecewise would do, but it folds nested cases at great cost.
    """

    nargs = 3
    is_real = True

    @classmethod
    def eval(cls, surface: Expr, above: Expr, below: Expr) -> Expr | None:
        if above == below:
            return above
        if surface.is_number:
            return above if surface.is_positive else below
        # One spelling for each surface, so that g, −g and 2g switch together.
        factor, primitive = surface.as_content_primitive()
        if primitive.could_extract_minus_sign():
            return cls(-primitive, below, above)
        return None if factor == 1 else cls(primitive, above, below)

    def _eval_derivative(self, symbol: Symbol) -> Expr:
        surface, above, below = self.args
        return Branch(surface, above.diff(symbol), below.diff(symbol))


def branched(expression: Expr, moving: Set[Symbol]) -> Expr:
    """Rewrite as a Branch each kink that involves the `moving` symbols. The rest are constants."""
    return expression.replace(
        lambda node: isinstance(node, KINKS) and bool(node.free_symbols & moving), _as_branch
    )


def clip(x: Expr, low: Expr, high: Expr) -> Expr:
    return Branch(x - high, high, Branch(x - low, x, low))


def surfaces(expressions: Iterable[Expr]) -> tuple[Expr, ...]:
    """Every switching surface, each after those that it contains."""
    found = {branch.args[0] for e in expressions for branch in e.atoms(Branch)}
    return tuple(sorted(found, key=lambda g: (len(g.atoms(Branch)), sympy.default_sort_key(g))))


def resolve(expression: Expr, sides: Mapping[Expr, bool | Expr]) -> Expr:
    """The expression on given sides of its surfaces. Other branches stay.

    True is above and False below. A formula is the share that the upper side has in a blend.
    """

    @cache
    def visit(node: Expr) -> Expr:
        if isinstance(node, Branch) and node.args[0] in sides:
            surface, above, below = node.args
            if isinstance(share := sides[surface], bool):
                return visit(above if share else below)
            return visit(below) + share * (visit(above) - visit(below))
        return node.func(*map(visit, node.args)) if node.has(Branch) else node

    return visit(expression)


def oriented(g: Expr) -> tuple[Expr, int]:
    """The spelling that branches give the surface g = 0, and the sign that g has above it."""
    surface, above, _ = Branch(g, 1, -1).args
    return surface, int(above)


def ramp(g: Expr, width: Expr) -> Expr:
    """A smooth step from 0 to 1. Its tails are algebraic, so Newton's method always has a slope."""
    return (1 + g / sympy.sqrt(width**2 + g**2)) / 2


def _as_branch(kink: Expr) -> Expr:
    x = kink.args[0]
    match kink:
        case sympy.Abs():
            return Branch(x, x, -x)
        case sympy.sign():
            return Branch(x, 1, -1)
        case sympy.Heaviside():
            return Branch(x, 1, 0)
        case sympy.Max():
            return reduce(lambda a, b: Branch(a - b, a, b), kink.args)
        case sympy.Min():
            return reduce(lambda a, b: Branch(a - b, b, a), kink.args)
    if kink.args[-1].cond is not sympy.true:
        raise InputError(f"{kink} is not defined everywhere; end it with a case for True")
    *cases, (otherwise, _) = kink.args
    return reduce(lambda rest, case: _if(case.cond, case.expr, rest), reversed(cases), otherwise)


def _if(condition: sympy.Basic, then: Expr, otherwise: Expr) -> Expr:
    match condition:
        case sympy.And():
            return reduce(lambda inner, part: _if(part, inner, otherwise), condition.args, then)
        case sympy.Or():
            return reduce(lambda inner, part: _if(part, then, inner), condition.args, otherwise)
        case sympy.Gt() | sympy.Ge() | sympy.Lt() | sympy.Le():
            return Branch(condition.gts - condition.lts, then, otherwise)
    raise InputError(f"the condition {condition} is no switching surface; use <, <=, > or >=")
