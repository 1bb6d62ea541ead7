"""A piecewise-smooth system of first-order equations, and the smooth pieces it is made of."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import cached_property
from typing import Any

import sympy
from sympy import Expr, Symbol

from hamiltonian import deadline
from hamiltonian.equations.clock import Clock, S
from hamiltonian.equations.piece import Piece
from hamiltonian.errors import InputError
from hamiltonian.symbolic.calculus import TIME, derivative, jacobian
from hamiltonian.symbolic.formulas import Formulas
from hamiltonian.symbolic.kinks import Branch, branched, resolve, surfaces

MAX_SURFACES = 32

# Bit i is set below surface i.
Regime = int


class Tangents(Enum):
    """Which derivatives of the state a run carries along with it."""

    NONE = auto()
    STATE = auto()  # by the starting state
    ALL = auto()  # by the starting state, then by the parameters


class System:
    """dy/dt = f(t, y, parameters), smooth between switching surfaces.

    Crossing a `marked` surface counts as a switch even where the field stays the same.
    `vetted` promises that no feature of the field can hide inside an integrator's step. Other
    systems have their steps capped, and their trajectories checked against the field.
    """

    def __init__(
        self,
        equations: Mapping[Symbol, Expr],
        parameters: Sequence[Symbol],
        interval: tuple[Expr, Expr],
        marked: Sequence[Expr] = (),
        vetted: bool = False,
    ) -> None:
        self.variables = tuple(equations)
        self.parameters = tuple(parameters)
        moving = {TIME, *equations}
        self.field = tuple(branched(f, moving) for f in equations.values())
        self.marks = [branched(sympy.sign(g), moving) for g in marked]
        self.surfaces = surfaces([*self.field, *self.marks])
        self.clock = Clock.suiting(self.field, *interval)
        self.vetted = vetted
        if len(self.surfaces) > MAX_SURFACES:
            raise InputError(
                f"the equations have {len(self.surfaces)} switching surfaces;"
                f" reduce them to {MAX_SURFACES} or fewer"
            )
        self._stretches = any(end.free_symbols for end in interval)
        self._fixed_clock: Clock | None = None
        self._identities: dict[Regime, list[Expr]] = {}
        self._equations: dict[Regime, tuple[list[Expr], list[Expr]]] = {}
        self._pieces: dict[tuple[Regime, Tangents], Piece] = {}
        self._crossings: dict[tuple[Regime, int], Formulas] = {}

    @cached_property
    def interval(self) -> Formulas:
        return Formulas(TIME, (), self.parameters, [self.clock.start, self.clock.end])

    def clock_at(self, values: tuple[float, ...]) -> Clock:
        """The clock in numbers, at the parameters' values."""
        if self._fixed_clock:
            return self._fixed_clock
        start, end = self.interval.at(0.0, (), values)
        if not start < end:
            raise InputError(f"the interval must run from low to high; got [{start:g}, {end:g}]")
        clock = Clock(start, end, self.clock.power, self.clock.slow_end)
        if not self._stretches:
            self._fixed_clock = clock
        return clock

    def piece(self, regime: Regime, tangents: Tangents = Tangents.NONE) -> Piece:
        """The piece in one regime. With tangents, the rows of Φ = ∂y/∂(y0, …) follow the state."""
        if (regime, tangents) not in self._pieces:
            field, guards = self._smooth(regime)
            variables = list(self.variables)
            if tangents is not Tangents.NONE:
                phi, rates = self._variational(field, tangents)
                variables, field = [*variables, *phi], [*field, *rates]
            self._pieces[regime, tangents] = Piece(variables, self.parameters, field, guards)
        return self._pieces[regime, tangents]

    def crossing(self, regime: Regime, index: int) -> Formulas:
        """The field, then one guard's derivatives by s, y and parameters."""
        if (regime, index) not in self._crossings:
            field, guards = self._smooth(regime)
            slopes = [derivative(guards[index], x) for x in (S, *self.variables, *self.parameters)]
            formulas = Formulas(S, self.variables, self.parameters, [*field, *slopes])
            self._crossings[regime, index] = formulas
        return self._crossings[regime, index]

    def alike(self, one: Regime, other: Regime) -> bool:
        """Whether the field is the same in both, so that passing between them is no switch."""
        return one == other or self._identity(one) == self._identity(other)

    def field_in(self, regime: Regime) -> list[Expr]:
        """dy/dt as it reads in one regime."""
        return self._identity(regime)[: len(self.field)]

    def surface(self, regime: Regime, index: int) -> Expr:
        """A surface as it reads in one regime."""
        return resolve(self.surfaces[index], self._sides(regime))

    def describe(self, regime: Regime) -> str:
        """The inequalities that hold in a regime, without those that do not affect the field."""
        bits = [i for i in range(len(self.surfaces)) if not self.alike(regime, regime ^ (1 << i))]
        sides = [(self.surface(regime, i), not regime >> i & 1) for i in bits]
        texts = (_inequality(g, above) for g, above in sides if g.has(TIME, *self.variables))
        return " and ".join(dict.fromkeys(texts)) or "smooth"

    def _identity(self, regime: Regime) -> list[Expr]:
        if regime not in self._identities:
            sides = self._sides(regime)
            self._identities[regime] = [resolve(f, sides) for f in (*self.field, *self.marks)]
        return self._identities[regime]

    def _sides(self, regime: Regime) -> dict[Expr, bool]:
        return {g: not regime >> i & 1 for i, g in enumerate(self.surfaces)}

    def _smooth(self, regime: Regime) -> tuple[list[Expr], list[Expr]]:
        if regime not in self._equations:
            sides = self._sides(regime)
            field = [self.clock.field(f) for f in self.field_in(regime)]
            signed = (resolve(Branch(g, g, -g), sides) for g in self.surfaces)
            self._equations[regime] = field, [self.clock.surface(g) for g in signed]
        return self._equations[regime]

    @deadline.doing("deriving the equations")
    def _variational(self, field: list[Expr], tangents: Tangents) -> tuple[Any, Any]:
        """Φ and dΦ/ds = (∂f/∂y) Φ + [0 | ∂f/∂parameters]."""
        n = len(field)
        extra = self.parameters if tangents is Tangents.ALL else ()
        phi = sympy.Matrix(n, n + len(extra), lambda i, j: sympy.Dummy(real=True))
        rates = jacobian(field, self.variables) * phi
        for column, parameter in enumerate(extra, start=n):
            rates[:, column] += sympy.Matrix([derivative(f, parameter) for f in field])
        return phi, rates


def _inequality(surface: Expr, above: bool) -> str:
    """`p2 > 1.01` in place of `50*p2 - 101/2 > 0`."""
    constant, rest = surface.as_coeff_Add()
    factor, rest = rest.as_coeff_Mul()
    return f"{rest} {'>' if above == (factor > 0) else '<'} {float(-constant / factor):.12g}"
