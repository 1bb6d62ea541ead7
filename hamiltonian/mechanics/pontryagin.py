"""Pontryagin's principle: the controls that maximise H = p·f − L, as formulas in x and p.

A law has a branch wherever a control meets a bound or switches. Given a `width`, each branch is
smoothed instead, over that much of the gain in H from the control's middle to its bound.

A term such as |u| or sin u gets a symbol of its own, in which H is linear. Blending two laws then
blends their fields, which is what both the smoothing and a singular arc need.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol, oo

from hamiltonian.errors import InputError
from hamiltonian.symbolic.calculus import symbol
from hamiltonian.symbolic.formulas import is_zero
from hamiltonian.symbolic.kinks import KINKS, Branch, ramp

ZERO, ONE = sympy.S.Zero, sympy.S.One
_APART = sympy.Float(1e-300)  # equal bounds would leave no switching function
WHOLE_TURN = sympy.Float(6.283)  # so that π may be typed to four digits
MAX, MIN, OFF, ON, INTERIOR = map(symbol, ["max", "min", "off", "on", "interior"])


class NoClosedFormError(InputError):
    """The best controls are no formula in x and p, so they must be solved for."""


class Control(NamedTuple):
    """One control between bounds, or with `components`, a vector whose length is between them."""

    symbol: Symbol
    low: Expr = -oo
    high: Expr = oo
    components: tuple[Symbol, ...] = ()


@dataclass
class Laws:
    width: Expr | None
    terms: dict[Expr, Symbol] = field(default_factory=dict)  # such as |u|, and their symbols
    values: dict[Symbol, Expr] = field(default_factory=dict)  # of those, and of the controls
    switching: dict[Symbol, Expr] = field(default_factory=dict)
    labels: dict[Symbol, Expr] = field(default_factory=dict)  # with arcs' names on the branches
    ridges: list[Expr] = field(default_factory=list)
    walls: list[Expr] = field(default_factory=list)
    # What must not be negative for these laws to give a maximum, and what to say if it is.
    requirements: list[tuple[Expr, str]] = field(default_factory=list)
    controls: set[Symbol] = field(default_factory=set)
    constants: set[Symbol] = field(default_factory=set)

    def in_terms(self, formula: Expr) -> Expr:
        return _rewritten(formula, self.controls).xreplace(self.terms)

    def applied(self, formula: Expr) -> Expr:
        """The formula under these laws. A law may hold controls that were eliminated later."""
        formula = self.in_terms(formula)
        for name, value in self.values.items():
            formula = formula.xreplace({name: value})
        return formula

    def choose(self, g: Expr, above: Expr, below: Expr) -> Expr:
        if self.width is None:
            return Branch(g, above, below)
        return below + ramp(g, self.width) * (above - below)

    def share(self, first: Expr, last: Expr) -> Expr:
        """first/(first − last), clipped smoothly to [0, 1], even where the two are equal."""
        return (1 + (first + last) / (self.length([first]) + self.length([last]))) / 2

    def push(self, g: Expr) -> Expr:
        """How far a control with no bound goes. In the limit, it cannot let g become positive."""
        self.walls.append(g)
        if self.width is None:
            return Branch(g, ONE, ZERO)
        return (g + sympy.sqrt(g**2 + self.width**2)) / (2 * self.width)

    def length(self, vector: Iterable[Expr], radius: Expr = ONE) -> Expr:
        return sympy.sqrt(sum(part**2 for part in vector) + ((self.width or 0) / radius) ** 2)

    def named(self, term: Expr) -> Symbol:
        return self.terms.setdefault(term, sympy.Dummy(real=True))


def maximising(
    hamiltonian: Expr,
    controls: Sequence[Control],
    width: Expr | None = None,
    constants: Iterable[Symbol] = (),
) -> Laws:
    """Eliminate the controls one by one: angles, then those that are free, then the rest."""
    laws = Laws(width, controls={u for c in controls for u in (c.symbol, *c.components)})
    laws.constants.update(constants)
    h = _rewritten(hamiltonian, laws.controls)
    waiting = sorted(controls, key=lambda c: (not _is_angle(h, c), (c.low, c.high) != (-oo, oo)))
    while waiting:
        control, *waiting = waiting
        others = {u for c in waiting for u in (c.symbol, *c.components)}
        if not h.has(control.symbol, *control.components):
            raise NoClosedFormError(f"eliminating the others has taken {control.symbol} out of H")
        if _is_angle(h, control):
            h = _angle(h, control, waiting, laws)
            continue
        own = (_ball if control.components else _scalar)(h, control, laws)
        if any(value.has(*others) for value in own.values()):
            if (
                any(value.has(Branch, *KINKS) for value in own.values())
                or laws.labels[control.symbol] != INTERIOR
            ):
                raise NoClosedFormError("its best value depends on another bounded control")
            h = h.xreplace(own)
        laws.values |= own
    return laws


def ordered_bounds(control: Control, kinks: Sequence[Expr] = ()) -> list[tuple[Expr, str]]:
    """What must not be negative for a control to have a range, and what to say if it is."""
    u, low, high, _ = control
    disorder = f"the bounds of {u} must differ, and run from low to high with its kinks between"
    gaps = [high - low - _APART, *(b - a for a, b in pairwise([low, *kinks, high]))]
    return [(gap, disorder) for gap in gaps if gap.is_finite]


def _scalar(h: Expr, control: Control, laws: Laws) -> dict[Symbol, Expr]:
    """Between its bounds and kinks, H has one formula on each stretch of the control's range."""
    u, low, high, _ = control
    kinks = {_corner(term, control): term for term in h.atoms(*KINKS) if term.has(u)}
    if len(kinks) > 1 and not all(corner.is_number for corner in kinks):
        raise NoClosedFormError("the order of its kinks is not known")
    inside = sorted(
        a
        for a in kinks
        if (a - low).is_extended_positive is not False
        and (high - a).is_extended_positive is not False
    )
    marks = [low, *inside, high]

    def on_stretch(k: int) -> dict[Expr, Expr]:
        above = {
            a: a in marks[: k + 1] or (a not in inside and bool((low - a).is_nonnegative))
            for a in kinks
        }
        return {
            term: abs(term.args[0].diff(u)) * (u - a) * (1 if above[a] else -1)
            for a, term in kinks.items()
        }

    stretches = [on_stretch(k) for k in range(len(marks) - 1)]
    slopes = [h.xreplace(terms).diff(u) for terms in stretches]
    laws.requirements += ordered_bounds(control, inside)
    laws.requirements += [
        ((a - b).expand(deep=False), _not_concave(u)) for a, b in pairwise(slopes)
    ]
    if not (mean := (sympy.Add(*slopes) / len(slopes)).subs(u, 0)).has(
        sympy.zoo, sympy.nan, oo, -oo
    ):
        laws.switching[u] = mean
    if slopes[0].has(u) and not is_zero(slopes[0].diff(u)):
        parts, label = _interior(slopes, marks, control, laws)
    else:
        parts, label = _bang([slope.xreplace({u: ZERO}) for slope in slopes], marks, control, laws)

    # Each part is how far the control has come through its stretch, from the first finite mark.
    origin = next((mark for mark in marks if mark.is_finite is not False), ZERO)
    laws.labels[u], own = label, {u: origin + sum(parts)}
    for term in kinks.values():
        rises = (terms[term].diff(u) * part for terms, part in zip(stretches, parts, strict=True))
        own[laws.named(term)] = stretches[0][term].xreplace({u: origin}) + sum(rises)
    return own


def _bang(
    slopes: list[Expr], marks: list[Expr], control: Control, laws: Laws
) -> tuple[list[Expr], Expr]:
    """H is linear on each stretch, so the control crosses it whole as its slope turns positive."""
    if marks == [-oo, oo]:
        raise NoClosedFormError("H is linear in it and it has no bounds")
    parts = []
    names = _mark_names(marks)
    label = names[0]
    for slope, (low, high), name in zip(slopes, pairwise(marks), names[1:], strict=True):
        gain = slope
        if low == -oo or high == oo:
            parts.append(laws.push(slope) if high == oo else -laws.push(-slope))
        else:
            laws.ridges.append(gain := slope * (high - low) / 2)
            parts.append((high - low) * laws.choose(gain, ONE, ZERO))
        label = Branch(gain, name, label)
    return parts, label


def _interior(
    slopes: list[Expr], marks: list[Expr], control: Control, laws: Laws
) -> tuple[list[Expr], Expr]:
    """H is strictly concave, so the control is where its slope vanishes, or else on a mark."""
    u, parts, names = control.symbol, [], _mark_names(marks)
    label = names[0]
    for slope, (low, high), name in zip(slopes, pairwise(marks), names[1:], strict=True):
        best = value = _stationary(slope, control)
        laws.requirements.append((-slope.diff(u).xreplace({u: best}), _not_concave(u)))
        below, label, gains = label, INTERIOR, []
        for bound, side in ((low, -1), (high, 1)):
            beyond = side * slope.subs(u, bound) if bound.is_finite is not False else sympy.nan
            if not beyond.has(sympy.nan, sympy.zoo, oo, -oo):  # an infinite slope keeps it inside
                beyond *= (high - low) / 2 if (high - low).is_finite else 1
                value = laws.choose(beyond, bound, value)
                label = Branch(beyond, name if side > 0 else below, label)
                gains.append(side * beyond)
        may_flatten = not slope.diff(u).free_symbols <= laws.constants
        if laws.width is not None and len(gains) == 2 and may_flatten:
            value = _within(slope, control, low, high, laws.share(*gains))
        parts.append(
            value - next((mark for mark in (low, high) if mark.is_finite is not False), ZERO)
        )
    return parts, label


def _within(slope: Expr, control: Control, low: Expr, high: Expr, share: Expr) -> Expr:
    """The control at which H's slope has come that share of its way from one bound to the other.

    Where H flattens, a blend with the stationary point would follow that point to infinity.
    """
    u, level = control.symbol, sympy.Dummy(real=True)
    if is_zero(slope.diff(u, 2)):
        return low + share * (high - low)
    term = sympy.expand_mul(slope).as_independent(u, as_Add=True)[1]
    shape = sympy.factor_terms(term).as_independent(u, as_Add=False)[1]
    between = (1 - share) * shape.subs(u, low) + share * shape.subs(u, high)
    return _stationary(shape - level, control).xreplace({level: between})


def _stationary(slope: Expr, control: Control) -> Expr:
    u = control.symbol
    if is_zero(slope.diff(u, 2)):
        return -slope.xreplace({u: ZERO}) / slope.diff(u).xreplace({u: ZERO})
    rest, term = sympy.expand_mul(slope).as_independent(u, as_Add=True)
    factor, shape = sympy.factor_terms(term).as_independent(u, as_Add=False)
    level = sympy.Dummy(positive=True)
    if shape.is_Pow and shape.base == u and shape.exp.is_odd and shape.exp > 0:
        return sympy.sign(-rest / factor) * abs(rest / factor) ** (1 / shape.exp)
    x = sympy.Dummy(positive=True) if control.low.is_nonnegative else sympy.Dummy(real=True)
    if shape.count(u) == 1 and len(roots := sympy.solve(shape.xreplace({u: x}) - level, x)) == 1:
        return roots[0].xreplace({level: -rest / factor})
    raise NoClosedFormError("∂H/∂u = 0 has no single solution in closed form")


def _ball(h: Expr, control: Control, laws: Laws) -> dict[Symbol, Expr]:
    """The vector points along H's slope, which leaves its length as a control between bounds."""
    size, us = control.symbol, control.components
    squares = sum(u**2 for u in us)
    norms = {n: size ** (2 * n.exp) for n in h.atoms(sympy.Pow) if n.base == squares}
    if len(us) == 1:
        norms[abs(us[0])] = size
    h, origin = h.xreplace(norms), dict.fromkeys(us, ZERO)
    curvature = sympy.hessian(h, us)
    if curvature.has(*us, size) or not all(
        map(is_zero, curvature - curvature[0, 0] * sympy.eye(len(us)))
    ):
        raise NoClosedFormError("H must be linear in its components, but for terms in its length")
    slopes = [h.diff(u).xreplace(origin) for u in us]
    steepest = laws.length(slopes, control.high)
    rest = h.xreplace(origin) + curvature[0, 0] * size**2 / 2
    if is_zero(rest.diff(size)):  # length costs nothing
        length, laws.labels[size], laws.switching[size] = control.high, ON, steepest
    else:
        free_start = is_zero(rest.diff(size).xreplace({size: ZERO}))
        length = _scalar(
            steepest * size + rest,
            control._replace(low=-oo if free_start else ZERO, components=()),
            laws,
        )[size]
        laws.labels[size] = laws.labels[size].xreplace({MAX: ON, MIN: OFF})
    laws.terms |= norms
    return {u: length * slope / steepest for u, slope in zip(us, slopes, strict=True)} | {
        size: length
    }


def _is_angle(h: Expr, control: Control) -> bool:
    u = control.symbol
    return h.has(u) and not h.xreplace(
        {sympy.sin(u): sympy.Dummy(), sympy.cos(u): sympy.Dummy()}
    ).has(u)


def _angle(h: Expr, control: Control, others: Sequence[Control], laws: Laws) -> Expr:
    """H = a sin u + b cos u + …, so u points along (b, a), or as near to that as it may."""
    u, low, high, _ = control
    sine, cosine = laws.named(sympy.sin(u)), laws.named(sympy.cos(u))
    h = h.xreplace(laws.terms)
    a, b = h.diff(sine), h.diff(cosine)
    # A throttle that is never negative scales both, and does not turn the best direction.
    throttles = [c.symbol for c in others if c.low.is_nonnegative]
    (a, one), (b, other) = (
        sympy.factor_terms(x).as_independent(*throttles, u, as_Add=False) for x in (a, b)
    )
    if one != other or sympy.Tuple(a, b).has(sine, cosine, *(c.symbol for c in others)):
        raise NoClosedFormError("H is not of the form a*sin(u) + b*cos(u)")

    middle = (low + high) / 2 if (high - low).is_finite is not False else ZERO
    left, ahead = (
        a * sympy.cos(middle) - b * sympy.sin(middle),
        a * sympy.sin(middle) + b * sympy.cos(middle),
    )
    length, label = laws.length([a, b]), INTERIOR
    own = {sine: a / length, cosine: b / length, u: middle + sympy.atan2(left, ahead)}
    if (high - low - WHOLE_TURN).is_extended_positive is not True:  # less than a whole turn
        within = ahead - length * sympy.cos((high - low) / 2)
        for name, f in ((sine, sympy.sin), (cosine, sympy.cos), (u, sympy.sympify)):
            own[name] = laws.choose(within, own[name], laws.choose(left, f(high), f(low)))
        label = Branch(within, INTERIOR, Branch(left, MAX, MIN))
    laws.values, laws.labels[u] = laws.values | own, label
    return h.xreplace(own)


def _rewritten(formula: Expr, controls: set[Symbol]) -> Expr:
    """With min and max of a control written by abs, and sines of sums multiplied out."""

    def rewritten(node: Expr) -> Expr:
        if isinstance(node, sympy.sin | sympy.cos):
            return sympy.expand_trig(node, deep=False)
        a, b = node.args[0], node.func(*node.args[1:])
        return (a + b + (1 if isinstance(node, sympy.Max) else -1) * abs(a - b)) / 2

    kinds = (sympy.sin, sympy.cos, sympy.Min, sympy.Max)
    return formula.replace(
        lambda n: isinstance(n, kinds) and bool(n.free_symbols & controls), rewritten
    )


def _corner(term: Expr, control: Control) -> Expr:
    u, inner = control.symbol, term.args[0]
    if not isinstance(term, sympy.Abs) or not inner.diff(u).is_number:
        raise NoClosedFormError(f"{term} is not of the form abs(u - a)")
    return -inner.xreplace({u: ZERO}) / inner.diff(u)


def _mark_names(marks: list[Expr]) -> list[Expr]:
    inner = [OFF if mark == 0 else symbol(f"at {mark}") for mark in marks[1:-1]]
    return [MIN, *inner, MAX]


def _not_concave(u: Symbol) -> str:
    return (
        f"the control {u} cannot be eliminated: H is not concave in it; make the cost convex in it"
    )
