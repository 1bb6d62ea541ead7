"""The names of equations, which may hold point loads and derivatives of things that jump."""

from collections.abc import Sequence
from typing import Any

import sympy
from sympy import DiracDelta, Expr, Symbol

from hamiltonian.errors import InputError
from hamiltonian.mechanics.point_loads import jumps, leaps
from hamiltonian.stating.scope import Scope, is_delta
from hamiltonian.symbolic.calculus import TIME, symbol


class EquationScope(Scope):
    """What jumps and is differentiated, as k y′ is in (k y′)′, gets a symbol: it is a flux.

    Whether a flux is a variable of the model is settled once the equations are known.
    """

    has_loads = True

    def __init__(self, *arguments: Any, **details: Any) -> None:
        self.fluxes: dict[Symbol, Expr] = {}
        super().__init__(*arguments, **details)

    def call(self, name: str, primes: int, arguments: Sequence[Expr]) -> Expr:
        if not is_delta(name) or name in self.data or self._varies(name):
            return super().call(name, primes, arguments)
        if self._own_spelling(name) in self:
            raise InputError(
                f"{name}(…) may be a point load, or a product with your own {name}; write"
                f" dirac(…) or {name}*(…)"
            )
        if len(arguments) != 1 or arguments[0].has(sympy.I) or not arguments[0].has(TIME):
            raise InputError(f"write a point load at a as {name}({self.independent} - a)")
        return DiracDelta(arguments[0], primes)

    def weak_slope(self, expression: Expr) -> Expr:
        """The derivative, with a delta for each jump in time."""
        return self._smooth_slope(expression) + leaps(expression, self.orders.keys())

    def _varies(self, name: str) -> bool:
        """Whether the name is a variable or a definition, so that name(0) is a value of it."""
        name = self._own_spelling(name)
        return name in self and self.moves(self.look_up(name))

    def _slope(self, expression: Expr) -> Expr:
        if not jumps(expression, {TIME, *self.orders}):
            return self._smooth_slope(expression)
        if expression.free_symbols.isdisjoint(self.orders):
            return self.weak_slope(expression)
        # A smooth factor stays outside, for the flux r k y′ would hide y′ at a pole.
        factors = sympy.Mul.make_args(expression)
        inside = [f for f in factors if f.free_symbols & self.orders.keys() or jumps(f, {TIME})]
        outside = sympy.Mul(*(f for f in factors if f not in inside))
        flux = symbol(f"[{self.show(sympy.Mul(*inside))}]")
        self.fluxes[flux], self.orders[flux] = sympy.Mul(*inside), (flux, 0)
        return self._smooth_slope(outside * flux)
