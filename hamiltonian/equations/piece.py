"""One smooth piece of a system, in the form that a back end compiles."""

from collections.abc import Callable, Sequence
from functools import cached_property

from sympy import Expr, Symbol

from hamiltonian import deadline
from hamiltonian.arrays import Array
from hamiltonian.equations.clock import S
from hamiltonian.symbolic.calculus import jacobian, magnitude
from hamiltonian.symbolic.formulas import Formulas, array_function, scalar_function


class Piece:
    """dy/ds = field(s, y, constants), which holds while every guard stays positive.

    The numerical functions all take (s, y, constants), and are generated on first use.
    """

    @deadline.doing("deriving the equations")
    def __init__(
        self,
        variables: Sequence[Symbol],
        parameters: Sequence[Symbol],
        field: Sequence[Expr],
        guards: Sequence[Expr],
    ) -> None:
        formulas = Formulas(S, variables, parameters, [*field, *guards])
        self.field, self.guards = formulas.rows[: len(field)], formulas.rows[len(field) :]
        _, self.variables, self.constants = self._arguments = formulas.arguments
        self.constants_at = formulas.constants

    @cached_property
    def field_at(self) -> Callable[..., list[float]]:
        return scalar_function(self._arguments, self.field)

    @cached_property
    def field_along(self) -> Callable[..., Array]:
        return array_function(self._arguments, self.field)

    @cached_property
    def guards_at(self) -> Callable[..., list[float]]:
        """The guards, followed by their magnitudes."""
        return scalar_function(self._arguments, [*self.guards, *map(magnitude, self.guards)])

    @cached_property
    def guards_along(self) -> Callable[..., Array]:
        return array_function(self._arguments, [*self.guards, *map(magnitude, self.guards)])

    @cached_property
    @deadline.doing("deriving the equations")
    def jacobian_along(self) -> Callable[..., Array]:
        """∂field/∂y, row after row."""
        return array_function(self._arguments, list(jacobian(self.field, self.variables)))
