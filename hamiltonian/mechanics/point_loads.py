"""Point loads, and the derivative of a formula that jumps.

Where y′ = f + g δ(t − a), y jumps at a by J = g(a). So y = w + J H(t − a), and the continuous
w has the rate f. Where g holds the state, J is a variable with the rate 0, and a condition at a.
"""

from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple

import sympy
from sympy import DiracDelta, Expr, Heaviside, Symbol

from hamiltonian.errors import InputError
from hamiltonian.mechanics.transversality import at
from hamiltonian.symbolic.calculus import TIME, derivative, gradient, symbol
from hamiltonian.symbolic.kinks import KINKS, Branch, branched, resolve, surfaces
from hamiltonian.symbolic.measured import Measured, measured
from hamiltonian.symbolic.value import Value

STEPS = (Heaviside, sympy.sign, sympy.Piecewise, Branch)

_APART = 1e-12  # relative; places that are closer are one but for rounding
_MEANINGLESS = (
    "a delta, or the derivative of a jump, multiplies or divides something that jumps at the same"
    " place, which has no meaning; keep a coefficient that jumps inside the derivative, as in"
    " (k*y')', and write a load with the value that is meant"
)

Requirement = tuple[Expr, str]


class Unloaded(NamedTuple):
    field: dict[Symbol, Expr]
    jumping: dict[Symbol, Expr]  # the variables that it no longer has, in terms of those it has
    conditions: list[Expr]  # in Values; one for each variable that it has gained
    requirements: list[Requirement]


def jumps(formula: Expr, moving: Set[Symbol]) -> bool:
    """Whether it has a step, or data in the last derivative that they have."""
    last = (n for n in formula.atoms(Measured) if not measured(n.data, TIME, n.order + 1).exists)
    return any(node.free_symbols & moving for node in (*formula.atoms(*STEPS), *last))


def leaps(formula: Expr, state: Set[Symbol]) -> Expr:
    """The deltas in a formula's derivative by time, if the state is continuous."""
    moving = {TIME, *state}
    whole = formula.replace(lambda node: isinstance(node, STEPS), lambda n: branched(n, moving))
    terms = []
    for g in surfaces([whole]):
        if g.free_symbols & state:
            raise InputError(_MEANINGLESS)
        leap = resolve(whole, {g: True}) - resolve(whole, {g: False})
        leap = leap.replace(Branch, lambda g, above, below: below + Heaviside(g) * (above - below))
        terms.append(leap * DiracDelta(g) * g.diff(TIME))
    return sympy.Add(*terms)


def regular(formula: Expr) -> Expr:
    """The formula away from its point loads."""
    return formula.xreplace(dict.fromkeys(formula.atoms(DiracDelta), sympy.S.Zero))


def unloaded(field: Mapping[Symbol, Expr], interval: tuple[Expr, Expr]) -> Unloaded:
    """The field with no deltas in it."""
    if not any(rate.has(DiracDelta) for rate in field.values()):
        return Unloaded(dict(field), {}, [], [])
    field = _without_couples({y: _placed(rate, field.keys()) for y, rate in field.items()})
    loads = [
        (y, TIME - delta.args[0], g) for y, f in field.items() for delta, g in _strengths(f).items()
    ]
    smooth = {y: symbol(f"[{y} less its jumps]") for y, _, _ in loads}
    jumping, sizes = dict(smooth), {}
    for y, a, g in loads:
        size = g.xreplace({TIME: a})
        if g.free_symbols & field.keys():
            size = symbol(f"[jump of {y} at {a}]")
            sizes[size] = a, g
        jumping[y] += size * Heaviside(TIME - a)

    rates = {smooth.get(y, y): regular(rate).xreplace(jumping) for y, rate in field.items()}
    rates |= dict.fromkeys(sizes, sympy.S.Zero)
    conditions = [Value(J, a) - at(g.xreplace(jumping), a, rates) for J, (a, g) in sizes.items()]
    requirements: list[Requirement] = []
    for _, a, g in loads:
        if jumps(
            g.xreplace(dict.fromkeys(g.atoms(*STEPS), sympy.S.One)), {TIME}
        ):  # at the knots of data
            raise InputError(_MEANINGLESS)
        requirements += continuous_at(g.xreplace(jumping), a, rates.keys(), _MEANINGLESS)
        complaint = (
            f"the point load at {a} must lie inside the interval; at an end, write it into the"
            " condition there"
        )
        slack = _APART * (interval[1] - interval[0])
        requirements += [(a - interval[0] - slack, complaint), (interval[1] - a - slack, complaint)]
    return Unloaded(rates, jumping, conditions, requirements)


def continuous_at(
    formula: Expr, time: Expr, state: Set[Symbol], complaint: str
) -> Iterator[Requirement]:
    """That no step in time of the formula lies there, whatever values the parameters take."""
    for g in surfaces(branched(step, {TIME}) for step in formula.atoms(*STEPS)):
        if g.has(TIME) and not g.free_symbols & state:
            gap, size = g.xreplace({TIME: time}), abs(time * derivative(g, TIME).subs(TIME, time))
            yield sympy.S.NegativeOne if gap == 0 else abs(gap) - _APART * size, complaint


def _placed(rate: Expr, state: Set[Symbol]) -> Expr:
    """With each δ(c (t − a)) as δ(t − a)/|c|."""

    def at_its_place(g: Expr, order: Expr = sympy.S.Zero) -> Expr:
        c = g.diff(TIME)
        if g.free_symbols & state or c == 0 or c.has(TIME):
            raise InputError("a delta must lie at one fixed place; write it as delta(x - a)")
        return _delta(-g.subs(TIME, 0) / c, order) / (abs(c) * c**order)

    return rate.replace(DiracDelta, at_its_place)


def _delta(a: Expr, order: Expr) -> Expr:
    return DiracDelta(TIME - a, *[order] * bool(order), evaluate=False)


def _without_couples(field: dict[Symbol, Expr]) -> dict[Symbol, Expr]:
    """Where y′ = f + g δ′, y holds g δ. Take that out of y, and hand it to the rates that use y."""
    for _ in range(len(field) ** 2 + 1):
        found = ((y, delta) for y, f in field.items() for delta in f.atoms(DiracDelta))
        if not (couples := [(y, delta) for y, delta in found if delta.args[1:]]):
            return field
        y, delta = max(couples, key=lambda pair: (pair[1].args[1], str(pair)))
        g, lower = _strengths(field[y])[delta], _delta(TIME - delta.args[0], delta.args[1] - 1)
        if g.free_symbols & field.keys() or jumps(g, {TIME}):
            break
        field = field | {y: field[y].xreplace({delta: sympy.S.Zero}) - g.diff(TIME) * lower}
        field = {x: rate.xreplace({y: y + g * lower}) for x, rate in field.items()}
    raise InputError(_MEANINGLESS)


def _strengths(rate: Expr) -> dict[Expr, Expr]:
    """What each delta is multiplied by."""
    slots = {delta: sympy.Dummy(real=True) for delta in sympy.ordered(rate.atoms(DiracDelta))}
    plain = rate.xreplace(slots)
    slopes = gradient(plain, set(slots.values()))
    if sympy.Tuple(*slopes.values(), *plain.atoms(*KINKS)).has(*slots.values()):
        raise InputError("a power or a function of a delta has no meaning; add each as a term")
    return {delta: slopes.get(slot, sympy.S.Zero) for delta, slot in slots.items()}
