"""The functions that a formula may call, and the limits on what it may come to."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache

import sympy
from sympy import Expr

from hamiltonian.errors import InputError, unknown
from hamiltonian.symbolic.kinks import KINKS
from hamiltonian.symbolic.measured import Measured
from hamiltonian.symbolic.special import Sech
from hamiltonian.symbolic.value import Integral, Value

MAX_SIZE = 25_000  # terms, with definitions written out and each kink's two sides
MAX_LEVELS = 100  # of operations, with definitions written out; SymPy recurses through them
MAX_POWER = 100
MAX_NUMBER = 1e300
_MAX_EXTREMES = 6  # arguments of min and max

_SMOOTH = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log erf erfc".split()  # noqa: SIM905
_OWN = (Sech, Measured, Value, Integral)
_KNOWN = (*(getattr(sympy, name) for name in _SMOOTH), sympy.atan2, sympy.DiracDelta, *KINKS, *_OWN)

# SymPy has these too, but not every back end does.
_REWRITTEN: dict[str, Callable[[Expr], Expr]] = {
    "cot": lambda x: sympy.cos(x) / sympy.sin(x),
    "sec": lambda x: 1 / sympy.cos(x),
    "csc": lambda x: 1 / sympy.sin(x),
    "coth": lambda x: 1 / sympy.tanh(x),
    "sech": Sech,
    "csch": lambda x: 1 / sympy.sinh(x),
    "acot": lambda x: sympy.pi / 2 if x == 0 else sympy.atan(1 / x),
    "asec": lambda x: sympy.acos(1 / x),
    "acsc": lambda x: sympy.asin(1 / x),
    "acoth": lambda x: sympy.atanh(1 / x),
    "asech": lambda x: sympy.acosh(1 / x),
    "acsch": lambda x: sympy.asinh(1 / x),
}
_FOREIGN = tuple(getattr(sympy, name) for name in _REWRITTEN)


def number(word: str) -> Expr:
    try:
        value = float(word)
    except ValueError:
        value = float(Fraction(word))
    if not abs(value) <= MAX_NUMBER:
        raise InputError(f"the number {word[:30]} is not finite, or is beyond {MAX_NUMBER:g}")
    return rounded(sympy.Rational(repr(value)))


def power(base: Expr, exponent: Expr) -> Expr:
    if exponent.is_number and not abs(exponent) <= (300 if base.is_number else MAX_POWER):
        raise InputError(f"the power {exponent.evalf(6)} is beyond the limit of {MAX_POWER}")
    return checked(base**exponent)


# Each name's function and its number of arguments, where 0 is two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Expr], int]] = {
    **{name: (getattr(sympy, name), 1) for name in (*_SMOOTH, "sqrt", "sign")},
    **{name: (function, 1) for name, function in _REWRITTEN.items()},
    "ln": (sympy.log, 1),
    "log10": (lambda x: sympy.log(x, 10), 1),
    "log2": (lambda x: sympy.log(x, 2), 1),
    "exp2": (lambda x: power(sympy.Integer(2), x), 1),
    "cbrt": (lambda x: sympy.sign(x) * sympy.cbrt(abs(x)), 1),  # the real root
    "pow": (power, 2),
    "hypot": (lambda *sides: sympy.sqrt(sum(side**2 for side in sides)), 0),
    "atan2": (sympy.atan2, 2),
    "abs": (sympy.Abs, 1),
    "heaviside": (sympy.Heaviside, 1),
    "min": (sympy.Min, 0),
    "max": (sympy.Max, 0),
    "clip": (lambda x, low, high: sympy.Min(sympy.Max(x, low), high), 3),
}
_INVERSES = [name for name in FUNCTIONS if name.startswith("a") and name != "abs"]
_SPELLINGS = {
    **{f"arc{name[1:]}": name for name in _INVERSES},
    **{f"ar{name[1:]}": name for name in _INVERSES if name.endswith("h")},
    **{"sgn": "sign", "fabs": "abs", "cosec": "csc", "minimum": "min", "maximum": "max"},
}


def function_named(name: str) -> str | None:
    """The key in FUNCTIONS, whatever the case and spelling."""
    name = _SPELLINGS.get(name.lower(), name.lower())
    return name if name in FUNCTIONS else None


def call(name: str, arguments: Sequence[Expr]) -> Expr:
    if not (key := function_named(name)):
        raise unknown("function", name, FUNCTIONS)
    function, count = FUNCTIONS[key]
    if len(arguments) != count if count else len(arguments) < 2:
        wanted = {0: "two or more arguments", 1: "one argument"}.get(count, f"{count} arguments")
        raise InputError(f"{name} takes {wanted}; got {len(arguments)}")
    if function is not sympy.log and any(
        a.is_number and abs(a.evalf()) > MAX_NUMBER for a in arguments
    ):
        raise InputError(f"an argument of {name} is beyond {MAX_NUMBER:g}")
    if function in (sympy.Min, sympy.Max) and len(arguments) > _MAX_EXTREMES:
        raise InputError(f"{name} takes at most {_MAX_EXTREMES} arguments; got {len(arguments)}")
    return checked(function(*arguments))


def rounded(expression: Expr) -> Expr:
    """Long fractions become floats, for SymPy would work out exp(10⁹ log 2) to the last digit."""
    long = [n for n in expression.atoms(sympy.Rational) if max(abs(n.p), n.q) > 10_000]
    return expression.xreplace({n: sympy.Float(n, 30) for n in long}) if long else expression


def checked(expression: Expr) -> Expr:
    """The expression, if it is finite, within the limits, and made of known functions."""
    if _size(expression) > MAX_SIZE:
        raise InputError(f"a formula, written out, has more than {MAX_SIZE:,} terms; simplify it")
    if _levels(expression) > MAX_LEVELS:
        raise InputError(
            f"a formula, written out, is nested too deeply; the limit is {MAX_LEVELS} levels"
        )
    expression = rounded(expression).replace(
        lambda node: isinstance(node, _FOREIGN),
        lambda node: _REWRITTEN[type(node).__name__](*node.args),
    )
    expression = expression.replace(
        lambda node: node.is_Pow and isinstance(node.base, sympy.cosh) and node.exp.is_negative,
        lambda node: Sech(*node.base.args) ** -node.exp,
    )
    if expression.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) or (
        expression.is_number and not expression.has(sympy.I) and not expression.evalf().is_real
    ):
        raise InputError(f"a formula comes to {expression}, which is not a finite real value")
    if any(abs(n) > MAX_NUMBER for n in expression.atoms(sympy.Float)):
        raise InputError(f"a number in a formula is beyond {MAX_NUMBER:g}")
    for node in expression.atoms(sympy.Pow):
        if node.exp.is_Number and abs(node.exp) > MAX_POWER:
            raise InputError(f"the power {node.exp.evalf(6)} is beyond the limit of {MAX_POWER}")
    for node in expression.atoms(sympy.Function, sympy.Derivative, sympy.Integral, sympy.Sum):
        if not isinstance(node, _KNOWN):
            raise unknown("function", type(node).__name__, FUNCTIONS)
    return expression


@lru_cache(maxsize=4096)
def _size(node: sympy.Basic) -> int:
    # A kink is written out once for its surface and once for each side.
    copies = 2 ** (len(node.args) - 1) + 1 if isinstance(node, sympy.Min | sympy.Max) else 3
    return 1 + sum(map(_size, node.args)) * (copies if isinstance(node, KINKS) else 1)


@lru_cache(maxsize=4096)
def _levels(node: sympy.Basic) -> int:
    return 1 + max(map(_levels, node.args), default=-1)
