"""Controls in which H is smooth, and the inequalities that make up their range.

A kink |z| becomes one more control, which is at least z and at least −z. A vector whose length is
paid for becomes that length times a direction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy
from sympy import Expr, Symbol

from hamiltonian.errors import InputError
from hamiltonian.mechanics.bolza import Inequality, Naming
from hamiltonian.mechanics.pontryagin import WHOLE_TURN, Control
from hamiltonian.symbolic.calculus import symbol
from hamiltonian.symbolic.graph import symbols_in
from hamiltonian.symbolic.kinks import KINKS


@dataclass
class Lifting:
    inverse: dict[Symbol, Expr] = field(default_factory=dict)  # by smooth control
    readings: dict[Symbol, Expr] = field(default_factory=dict)  # by stated control
    angles: dict[Symbol, Expr] = field(default_factory=dict)
    constraints: list[Inequality] = field(default_factory=list)
    namings: list[Naming] = field(default_factory=list)
    terms: dict[Expr, Expr] = field(default_factory=dict)  # kinks and norms, and what they become

    def applied(self, formula: Expr) -> Expr:
        """A formula in the stated controls, in the smooth ones."""
        if not self.terms:
            return formula
        return _by_abs(formula, {*self.readings}).xreplace(self.terms).xreplace(self.readings)

    def holding(self, *inequalities: Inequality) -> frozenset[int]:
        self.constraints += inequalities
        return frozenset(range(len(self.constraints))[-len(inequalities) :])


def lifted(controls: Sequence[Control], formulas: Sequence[Expr]) -> Lifting:
    """For the kinks and norms that these formulas hold."""
    lifting, stated = Lifting(), {u for c in controls for u in (c.symbol, *c.components)}
    whole = sympy.Tuple(*(_by_abs(formula, stated) for formula in formulas))
    for control in controls:
        if control.components:
            _ball(control, whole, lifting)
        else:
            lifting.readings[control.symbol] = lifting.inverse[control.symbol] = control.symbol
            if _turns_freely(control, whole):
                u, low, high, _ = control
                lifting.angles[u] = (low + high) / 2 if (high - low).is_finite else sympy.S.Zero
                control = Control(u)
            _bounded(control, ("min", "max"), lifting)
    kinks = [k for k in whole.atoms(*KINKS) if symbols_in(k) & stated and k not in lifting.terms]
    for kink in sorted(sympy.ordered(kinks), key=sympy.count_ops):  # the inner ones first
        if not isinstance(kink, sympy.Abs):
            raise InputError(f"{kink} jumps as a control moves; smooth that term")
        _kink(kink, controls, lifting)
    return lifting


def _turns_freely(control: Control, whole: Expr) -> bool:
    """Whether it is an angle, whose bounds leave it a whole turn."""
    u, low, high, _ = control
    waves = [wave for wave in whole.atoms(sympy.sin, sympy.cos) if wave.args[0].diff(u).is_Integer]
    is_angle = u not in symbols_in(whole.xreplace(dict.fromkeys(waves, sympy.Dummy())))
    return is_angle and bool((high - low - WHOLE_TURN).is_extended_positive)


def _bounded(control: Control, words: tuple[str, str], lifting: Lifting) -> None:
    u, low, high, _ = control
    held = [
        (lifting.holding(Inequality(side * (u - bound), pins=(u, bound), side=side)), word)
        for bound, side, word in zip((low, high), (-1, 1), words, strict=True)
        if not bound.is_infinite
    ]
    lifting.namings.append(Naming(u.name, (u,), tuple(held)))


def _ball(control: Control, whole: Expr, lifting: Lifting) -> None:
    size, _, radius, us = control
    squares = sympy.Add(*(u**2 for u in us))
    norms = {n: size ** (2 * n.exp) for n in whole.atoms(sympy.Pow) if n.base == squares}
    if len(us) == 1 and whole.has(abs(us[0])):
        norms[abs(us[0])] = size
    if not norms:
        lifting.readings |= {size: sympy.sqrt(squares)} | {u: u for u in us}
        lifting.inverse |= {u: u for u in us}
        words = ((lifting.holding(Inequality(squares - radius**2)), "on"),)
        lifting.namings.append(Naming(size.name, us, words))
        return
    directions = {u: symbol(f"{u}/{size}") for u in us}
    lifting.terms |= norms
    lifting.readings |= {size: size} | {u: size * d for u, d in directions.items()}
    lifting.inverse |= {d: u / sympy.sqrt(squares) for u, d in directions.items()}
    lifting.inverse[size] = sympy.sqrt(squares)
    _bounded(control, ("off", "on"), lifting)
    lifting.holding(Inequality(squares.xreplace(directions) - 1, length=size))


def _kink(kink: Expr, controls: Sequence[Control], lifting: Lifting) -> None:
    z = kink.args[0].xreplace(lifting.terms).xreplace(lifting.readings)
    owners = [i for i, c in enumerate(controls) if z.has(c.symbol, *c.components)]
    u, low, high, _ = controls[owners[0]]
    is_own = len(owners) == 1 and z.diff(u).is_number and z.diff(u) != 0
    for sign in (1, -1) if is_own else ():  # the kink may lie outside the control's range
        if all((sign * z.subs(u, bound)).is_extended_nonnegative for bound in (low, high)):
            lifting.terms[kink] = sign * z
            return
    lifting.terms[kink] = size = symbol(f"|{z}|")
    lifting.inverse[size] = kink
    both = lifting.holding(
        Inequality(z - size), Inequality(-z - size, twin=len(lifting.constraints))
    )
    corner = -z.subs(u, 0) / z.diff(u) if is_own else None
    word = f"at {z} = 0" if corner is None else "off" if corner == 0 else f"at {corner}"
    name, parts, words = lifting.namings[owners[0]]
    lifting.namings[owners[0]] = Naming(name, (*parts, size), (*words, (both, word)))


def _by_abs(formula: Expr, controls: set[Symbol]) -> Expr:
    def rewritten(node: Expr) -> Expr:
        a, b = node.args[0], _by_abs(node.func(*node.args[1:]), controls)
        return (a + b + (1 if isinstance(node, sympy.Max) else -1) * abs(a - b)) / 2

    return formula.replace(
        lambda n: isinstance(n, sympy.Min | sympy.Max) and bool(symbols_in(n) & controls), rewritten
    )
