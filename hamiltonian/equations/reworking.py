"""How a statement was reworked into a first-order field with real variables.

Integrals, fluxes, the sizes of jumps and the parts of complex numbers are variables like any other
to a solver. This record leads back from them to what the user asked for.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sympy import Expr, Symbol

PARTS = ("_re", "_im")


class Isoperimetric(NamedTuple):
    """Least ∫ lagrangian dt, where each of the model's `integrals` has an integrand and a price."""

    coordinates: tuple[Symbol, ...]
    velocities: tuple[Symbol, ...]
    lagrangian: Expr
    integrands: tuple[Expr, ...]
    multipliers: tuple[Symbol, ...]
    conditions: tuple[Expr, ...]  # in the Values of the coordinates, and in the integrals


class Reworking(NamedTuple):
    # What results give in place of the variables, as formulas in them. Empty, if they are the same.
    reported: tuple[tuple[str, Expr], ...] = ()
    complex: frozenset[str] = frozenset()  # the names that stand for a pair, such as u_re and u_im
    integrals: tuple[Symbol, ...] = ()  # variables that only accumulate, from 0 at the start
    # Variables with a residual each, which vanishes at the start and which the field conserves.
    implicit: tuple[tuple[Symbol, Expr], ...] = ()
    isoperimetric: Isoperimetric | None = None
    # With unknowns: the conditions, in Values, that could fix an eigenfunction's size or phase.
    sizing: tuple[Expr, ...] = ()

    def joined(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """With one complex value in place of each pair."""
        found = {}
        for name, value in values.items():
            if name[:-3] not in self.complex or not name.endswith(PARTS):
                found[name] = value
            elif name.endswith("_re"):
                found[name[:-3]] = value + 1j * values[f"{name[:-3]}_im"]
        return found

    def in_parts(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The reverse."""
        found: dict[str, Any] = {}
        for name, value in values.items():
            if name in self.complex and hasattr(value, "imag"):
                found |= {f"{name}_re": value.real, f"{name}_im": value.imag}
            else:
                found[name] = value
        return found
