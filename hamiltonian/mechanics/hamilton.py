"""Hamilton's equations, from a Hamiltonian that may have kinks."""

from collections.abc import Sequence, Set

import sympy
from sympy import Expr, Symbol

from hamiltonian.errors import InputError
from hamiltonian.symbolic.calculus import TIME, gradient
from hamiltonian.symbolic.formulas import is_zero
from hamiltonian.symbolic.kinks import Branch, branched, resolve, surfaces


def hamiltons_equations(
    hamiltonian: Expr, coordinates: Sequence[Symbol], momenta: Sequence[Symbol]
) -> dict[Symbol, Expr]:
    """dq/dt = ∂H/∂p and dp/dt = −∂H/∂q."""
    state = {*coordinates, *momenta}
    slopes = dict.fromkeys(state, sympy.S.Zero) | gradient(
        branched(hamiltonian, {TIME, *state}), state
    )
    pairs = list(zip(coordinates, momenta, strict=True))
    return {q: slopes[p] for q, p in pairs} | {p: -slopes[q] for q, p in pairs}


def require_continuous(name: str, function: Expr, state: Set[Symbol]) -> None:
    """Refuse a jump across a surface in the state: its gradient is an impulse, not a field."""
    steps = function.atoms(sympy.sign, sympy.Heaviside, sympy.Piecewise)
    if not steps:
        return
    moving = {TIME, *state}
    whole = branched(function, moving)
    for surface in surfaces(branched(step, moving) for step in steps):
        jump = resolve(whole, {surface: True}) - resolve(whole, {surface: False})
        if surface.free_symbols & state and not _vanishes_on(surface, jump):
            raise InputError(
                f"the {name} jumps across {surface} = 0, or cannot be shown not to, so its"
                " gradient is undefined there; write it with abs, min or max, or smooth the jump"
            )


def _vanishes_on(surface: Expr, jump: Expr) -> bool:
    # Solve g = 0 for anything in which g is linear: a symbol, or a kink such as |p|.
    for term in sympy.ordered(surface.atoms(Branch, Symbol)):
        x = sympy.Dummy(real=True)
        g = surface.xreplace({term: x})
        slope = g.diff(x)
        if slope != 0 and not slope.has(x):
            on_surface = jump.xreplace({term: -g.xreplace({x: sympy.S.Zero}) / slope})
            if is_zero(on_surface):
                return True
    return bool(jump.subs(surface, 0) == 0)
