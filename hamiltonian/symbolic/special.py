"""Functions that SymPy lacks, or would evaluate badly.

Each carries its numerical form as `_imp_`, where `lambdify` finds it. `written_out` gives it in
elementary functions, for a back end that compiles those alone.
"""

from typing import Any

import numpy as np
import sympy
from sympy import Expr


class Sech(sympy.Function):
    """1/cosh(x), whose value and slope would overflow far from a narrow pulse."""

    nargs = 1
    is_real = True

    @staticmethod
    def _imp_(x: Any) -> Any:
        small = np.exp(-abs(np.float64(x)))
        return 2 * small / (1 + small**2)

    @classmethod
    def eval(cls, x: Expr) -> Expr | None:
        if x.is_number:
            return 1 / sympy.cosh(x)
        return cls(-x) if x.could_extract_minus_sign() else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return -self * sympy.tanh(*self.args)

    def written_out(self) -> Expr:
        return 1 / sympy.cosh(*self.args)

    def _sympystr(self, printer: Any) -> str:
        return f"sech({printer.doprint(*self.args)})"
