"""A variable at one time, as a condition names it."""

import sympy


class Value(sympy.Function):
    """Value(y, time) stands in a condition for the variable y at that time."""

    nargs = 2
    is_real = True
