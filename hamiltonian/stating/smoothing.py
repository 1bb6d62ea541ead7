"""The parameter ε, which smooths a kinked Lagrangian or a control law."""

import warnings
from collections.abc import Iterable

from sympy import Expr, Symbol

from hamiltonian.errors import InputError, InputWarning
from hamiltonian.problem import SMALL_PARAMETERS
from hamiltonian.stating.scope import Scope
from hamiltonian.symbolic.calculus import symbol


def smoothing_parameter(scope: Scope, formulas: Iterable[Expr], default: float) -> Symbol:
    """`epsilon`, or another of its spellings if that is set and the formulas have no use for it."""
    if "epsilon" not in scope.values:
        used = {str(s) for formula in formulas for s in formula.free_symbols}
        for name in SMALL_PARAMETERS:
            if name in scope.values and name not in used:
                return symbol(name)
        if "epsilon" in scope.names:
            raise InputError("epsilon regularises the kinks, so it must be a parameter; rename it")
        if default and (taken := [name for name in SMALL_PARAMETERS if name in scope.values]):
            note = f"the formulas use {taken[0]}, so the kinks get epsilon = {default:g}"
            warnings.warn(f"{note}; set epsilon to choose another", InputWarning, stacklevel=5)
        scope.values["epsilon"] = default
    return symbol("epsilon")


def not_negative(epsilon: Symbol) -> tuple[Expr, str]:
    return epsilon, f"{epsilon} must be positive, or 0 for the limit"
