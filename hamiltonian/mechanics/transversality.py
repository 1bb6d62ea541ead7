"""The natural conditions: those that hold where an end, or an end's time, is left free.

Moving the ends changes the action by [p·δq − H δt], taken between them. That must vanish in every
direction that the stated conditions leave open.
"""

from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from hamiltonian.symbolic.calculus import TIME, gradient
from hamiltonian.symbolic.kinks import branched
from hamiltonian.symbolic.value import Value

# How far each value at an end, and each unknown, moves.
Direction = dict[Expr, Expr]


class Condition(NamedTuple):
    """left = right, in Values."""

    left: Expr
    right: Expr = sympy.S.Zero


def at(formula: Expr, time: Expr, variables: Container[Symbol]) -> Expr:
    """The formula in the variables' Values at one time."""
    values = {y: Value(y, time) for y in formula.free_symbols if y in variables}
    return formula.xreplace(values | {TIME: time})


def natural_conditions(
    stated: Sequence[Condition],
    interval: tuple[Expr, Expr],
    momenta: Mapping[Symbol, Symbol],
    hamiltonian: Expr,
    *,
    owners: Mapping[Symbol, Symbol],
    free: Sequence[Symbol] = (),
    end_cost: Expr = sympy.S.Zero,
) -> list[Condition]:
    """The conditions that the stated ones leave to be added, at the start first.

    `momenta` gives each coordinate's momentum. `owners` gives the coordinate that each momentum
    and velocity belongs to: a condition on one of those takes the place of the natural one.
    `free` are the unknowns that the action is stationary in; it holds them only through its ends.
    """
    if any(v.args[1] not in interval for c in stated for v in (c.left - c.right).atoms(Value)):
        return []  # a condition inside would make the momentum jump there

    variables = {*momenta, *owners}
    final = at(end_cost, interval[1], variables)
    slopes = dict.fromkeys((*(Value(q, t) for t in interval for q in momenta), *free), sympy.S.Zero)
    slopes |= {x: slope for x, slope in _slopes(final).items() if x in slopes}
    for sign, time in zip((-1, 1), interval, strict=True):
        for q, p in momenta.items():
            slopes[Value(q, time)] += sign * Value(p, time)
        for unknown in free:
            slopes[unknown] -= sign * at(hamiltonian, time, variables) * time.diff(unknown)

    directions: list[Direction] = [{x: sympy.S.One} for x in slopes]
    for condition in stated:
        directions = _along(_held(condition, momenta, owners), condition.left, directions)
    return [Condition(sum(slopes[x] * step for x, step in d.items())) for d in directions]


def _held(
    condition: Condition, coordinates: Container[Symbol], owners: Mapping[Symbol, Symbol]
) -> Expr:
    """What a condition keeps from varying."""
    residual = condition.left - condition.right
    named = [condition.left] if isinstance(condition.left, Value) else []
    if named and named[0].args[0] in coordinates:
        return residual
    for y, time in (value.args for value in (*named, *sympy.ordered(residual.atoms(Value)))):
        if y in owners:
            return Value(owners[y], time)
    return residual


def _along(constraint: Expr, subject: Expr, directions: list[Direction]) -> list[Direction]:
    """The combinations of the directions that leave a constraint unchanged."""
    slopes = _slopes(constraint)
    rates = [sympy.Add(*(slopes[x] * d[x] for x in d if x in slopes)) for d in directions]
    moved = [i for i, rate in enumerate(rates) if rate != 0]
    if not moved:
        return directions
    pivot = min(moved, key=lambda i: (not rates[i].is_number, subject not in directions[i]))

    def combined(i: int) -> Direction:
        if i not in moved:
            return directions[i]
        # The tangent to a curve needs no division, which would fail where the pivot vanishes.
        own, other = rates[pivot], -rates[i]
        if len(moved) > 2 or own.is_number:
            own, other = sympy.S.One, other / own
        keys = directions[i] | directions[pivot]
        return {
            x: own * directions[i].get(x, 0) + other * directions[pivot].get(x, 0) for x in keys
        }

    return [combined(i) for i in range(len(directions)) if i != pivot]


def _slopes(formula: Expr) -> dict[Expr, Expr]:
    """The derivative by each Value and each constant, while all other Values stay as they are."""
    slots = {value: sympy.Dummy(real=True) for value in formula.atoms(Value)}
    values = {slot: value for value, slot in slots.items()}
    plain = branched(formula.xreplace(slots), values.keys())
    slopes = gradient(plain, plain.free_symbols)
    return {values.get(x, x): slope.xreplace(values) for x, slope in slopes.items()}
