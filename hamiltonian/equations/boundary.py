"""The conditions at one end of the interval."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import sympy
from sympy import Expr, Symbol

from hamiltonian.arrays import Array
from hamiltonian.symbolic.calculus import TIME, derivative, magnitude
from hamiltonian.symbolic.formulas import Formulas
from hamiltonian.symbolic.kinks import branched

_FLATTEST = 1e-6  # of the size of a condition's terms


class Boundary:
    """Expressions in the state and the parameters that must vanish at one end."""

    def __init__(
        self, conditions: Sequence[Expr], variables: Sequence[Symbol], parameters: Sequence[Symbol]
    ) -> None:
        self.conditions = tuple(branched(c, set(variables)) for c in conditions)
        self.variables, self.parameters = tuple(variables), tuple(parameters)

    def __len__(self) -> int:
        return len(self.conditions)

    def miss(self, y: list[float], values: tuple[float, ...]) -> list[float]:
        return self._miss.at(0.0, y, values)

    def by_state(self, y: list[float], values: tuple[float, ...]) -> Array:
        return np.array(self._by_state.at(0.0, y, values)).reshape(len(self), len(y))

    def by_parameters(self, y: list[float], values: tuple[float, ...]) -> Array:
        return np.reshape(self._by_parameters.at(0.0, y, values), (len(self), len(values)))

    def distance(self, y: list[float], values: tuple[float, ...], size: Array) -> float:
        """How far y is from meeting the conditions, to first order, as a share of its size."""
        if not any(misses := self.miss(y, values)):
            return 0.0
        slopes = (np.abs(self.by_state(y, values)) @ size).tolist()
        # At a fold a condition's slope may vanish, and leave its rounding to be divided by nothing.
        slopes = [
            max(a, _FLATTEST * b)
            for a, b in zip(slopes, self._terms.at(0.0, y, values), strict=True)
        ]
        distances = (
            abs(miss) / slope if 0 < slope < math.inf and math.isfinite(miss) else math.inf
            for miss, slope in zip(misses, slopes, strict=True)
            if miss != 0
        )
        return max(distances)

    @cached_property
    def fixed(self) -> dict[Symbol, Expr]:
        """The variables that the conditions give outright, in terms of the parameters."""
        fixed = {}
        for condition in self.conditions:
            involved = [y for y in self.variables if condition.has(y)]
            if len(involved) == 1 and (solved := _solve_linear([condition], involved)):
                fixed[involved[0]] = solved[0]
        return fixed

    @cached_property
    def line(self) -> tuple[int, Formulas] | None:
        """If one variable is free and gives the rest: its index, and the state in terms of it."""
        if len(self) != len(self.variables) - 1:
            return None
        for index, free in reversed(list(enumerate(self.variables))):
            state = _solve_linear(self.conditions, [y for y in self.variables if y != free])
            if state is not None:
                state.insert(index, free)
                return index, Formulas(TIME, [free], self.parameters, state)
        return None

    @cached_property
    def _miss(self) -> Formulas:
        return Formulas(TIME, self.variables, self.parameters, self.conditions)

    @cached_property
    def _terms(self) -> Formulas:
        return Formulas(TIME, self.variables, self.parameters, [*map(magnitude, self.conditions)])

    @cached_property
    def _by_state(self) -> Formulas:
        return self._derivatives(self.variables)

    @cached_property
    def _by_parameters(self) -> Formulas:
        return self._derivatives(self.parameters)

    def _derivatives(self, symbols: Sequence[Symbol]) -> Formulas:
        entries = [derivative(c, x) for c in self.conditions for x in symbols]
        return Formulas(TIME, self.variables, self.parameters, entries)


def _solve_linear(conditions: Sequence[Expr], unknowns: Sequence[Symbol]) -> list[Expr] | None:
    """The unknowns' values, if the conditions are linear in them with plain numbers as slopes."""
    if not unknowns:
        return []
    matrix = sympy.Matrix(conditions).jacobian(unknowns)
    if not all(slope.is_number for slope in matrix) or matrix.det() == 0:
        return None
    at_zero = sympy.Matrix(conditions).xreplace(dict.fromkeys(unknowns, sympy.S.Zero))
    return list(-matrix.inv() * at_zero)
