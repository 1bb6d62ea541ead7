"""A condition as collocation takes it, whatever kind of modes the arcs have."""

from typing import NamedTuple

from sympy import Expr, Symbol


class Condition(NamedTuple):
    """What must vanish at the start (0) or the end (1) of an arc."""

    arc: int
    end: int
    expression: Expr
    carries: Symbol | None = None  # a constant that it sets to a value there, for another to use
