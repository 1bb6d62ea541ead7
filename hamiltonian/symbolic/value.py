"""What a condition may name: a variable at one time, and an integral over all times."""

from typing import Any

import sympy


class Value(sympy.Function):
    """Value(y, time) stands in a condition for the variable y at that time."""

    nargs = 2
    is_real = True


class Integral(sympy.Function):
    """Integral(f) is ∫ f dt over the whole interval, where f is a formula in the state and time."""

    nargs = 1
    is_real = True

    def _sympystr(self, printer: Any) -> str:
        return f"integral({printer.doprint(*self.args)})"
