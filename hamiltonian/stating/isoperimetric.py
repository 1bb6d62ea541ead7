"""Conditions on integrals beside a Lagrangian, each integral with its multiplier.

With I′ = f, the action of L + λ (I′ − f) has I as one more coordinate, and λ as its momentum. So λ
is constant, and is what the least ∫ L dt gains as the integral does.
"""

from collections.abc import Mapping, Sequence

import sympy
from sympy import Expr, Symbol

from hamiltonian.equations.model import Unknown
from hamiltonian.equations.reworking import Isoperimetric
from hamiltonian.errors import InputError
from hamiltonian.mechanics.transversality import Condition, natural_conditions
from hamiltonian.stating.conditions import accumulated, integrals_in, read_conditions
from hamiltonian.stating.details import Details, read_interval
from hamiltonian.stating.scope import Scope
from hamiltonian.symbolic.value import Integral, Value

Multipliers = dict[Expr, Symbol]  # by their integrals


def multipliers_of(scope: Scope, details: Details, lagrangian: Expr) -> Multipliers:
    """They are added to the scope's unknowns, unless the Lagrangian has its own."""
    stated = read_conditions(scope, details)
    if not (integrals := integrals_in(scope, stated)):
        return {}
    if any(lagrangian.has(u.symbol) for u in scope.unknowns):
        ends = [c for c in stated if not (c.left - c.right).has(Integral)]
        natural = _natural(scope, details, ends, lagrangian, sympy.Dummy(), {})
        if len(stated) + len(natural) == len(scope.variables) + len(scope.unknowns):
            return {}

    # With no velocity in the Lagrangian itself, a multiplier of 0 would leave no equation.
    guess = sympy.Integer(0 if lagrangian.has(*scope.velocities) else -1)
    found = {}
    for i, integral in enumerate(integrals, start=1):
        name = "multiplier" if len(integrals) == 1 else f"multiplier_{i}"
        if name not in scope:
            scope.unknowns += (Unknown(scope.declare(name), guess),)
        found[integral] = scope.look_up(name)
        if found[integral] not in (u.symbol for u in scope.unknowns):
            raise InputError(f"results call an integral's multiplier {name}; rename your own")
    return found


def priced(multipliers: Multipliers) -> Expr:
    """Σ λ f, which is taken from the Lagrangian."""
    return sympy.Add(*(price * integral.args[0] for integral, price in multipliers.items()))


def as_minimum(
    scope: Scope, details: Details, lagrangian: Expr, multipliers: Multipliers
) -> Isoperimetric:
    stated, coordinates = read_conditions(scope, details), scope.variables[: len(scope.velocities)]
    residuals = ((c.left - c.right).xreplace(integrals_in(scope, stated)) for c in stated)
    return Isoperimetric(
        coordinates,
        scope.velocities,
        lagrangian,
        tuple(integral.args[0] for integral in multipliers),
        tuple(multipliers.values()),
        tuple(r for r in residuals if all(v.args[0] in coordinates for v in r.atoms(Value))),
    )


def free_ends(
    scope: Scope, details: Details, lagrangian: Expr, energy: Expr, multipliers: Multipliers
) -> list[Condition]:
    """The natural conditions, unless the stated ones are enough."""
    stated = read_conditions(scope, details)
    if len(stated) >= len(scope.variables) + len(scope.unknowns):
        return []
    if not multipliers:
        ends = [c for c in stated if not (c.left - c.right).has(Integral)]
        return _natural(scope, details, ends, lagrangian, energy, {})
    integrals, interval = integrals_in(scope, stated), read_interval(scope, details)
    prices = {integrals[integral]: price for integral, price in multipliers.items()}
    stated = accumulated(stated, integrals, interval[1])
    stated += [Condition(Value(total, interval[0])) for total in prices]
    constant = {Value(price, time): price for price in prices.values() for time in interval}
    natural = _natural(scope, details, stated, lagrangian, energy, prices)
    return [Condition(c.left.xreplace(constant)) for c in natural]


def _natural(
    scope: Scope,
    details: Details,
    stated: Sequence[Condition],
    lagrangian: Expr,
    energy: Expr,
    prices: Mapping[Symbol, Symbol],
) -> list[Condition]:
    n = len(scope.velocities)
    qs, ps = scope.variables[:n], scope.variables[n:]
    coordinate = dict(zip(scope.variables, (*qs, *qs), strict=True))
    return natural_conditions(
        stated,
        read_interval(scope, details),
        {**dict(zip(qs, ps, strict=True)), **prices},
        energy,
        owners={y: coordinate[root] for y, (root, _) in scope.orders.items() if y not in qs},
        free=[u.symbol for u in scope.unknowns if not lagrangian.has(u.symbol)],
    )
