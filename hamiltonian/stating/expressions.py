"""Reading a formula into SymPy without running any of it.

Python's parser supplies the grammar. It sees only placeholders and operators, and its tree is
then rebuilt from a fixed list of operations.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy
from sympy import Expr

from hamiltonian.errors import InputError, unknown
from hamiltonian.symbolic.kinks import KINKS

MAX_LENGTH = 5_000  # characters
MAX_DEPTH = 30  # of nested operations
MAX_SIZE = 5_000  # terms, with definitions written out and each kink's two sides
MAX_POWER = 100
MAX_NUMBER = 1e300

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME})"
    r"|(?P<operator>\*\*|[-+*/^(),])|(?P<other>\S))"
)
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "²": "^2 ", "³": "^3 "})

_SMOOTH = "sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp log erf erfc".split()  # noqa: SIM905
_KNOWN = (*(getattr(sympy, name) for name in _SMOOTH), *KINKS)

# Each name's function and its number of arguments, where 0 is two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Expr], int]] = {
    **{name: (getattr(sympy, name), 1) for name in (*_SMOOTH, "sqrt", "sign")},
    "ln": (sympy.log, 1),
    "abs": (sympy.Abs, 1),
    "heaviside": (sympy.Heaviside, 1),
    "min": (sympy.Min, 0),
    "max": (sympy.Max, 0),
    "clip": (lambda x, low, high: sympy.Min(sympy.Max(x, low), high), 3),
}
_OPERATORS: dict[type, Callable[..., Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


def as_expression(value: Any, names: Mapping[str, Expr]) -> Expr:
    """A number, a formula in text or a SymPy expression, in terms of the given names."""
    if isinstance(value, str):
        return _parse(value, names)
    if isinstance(value, Expr):
        result = value.xreplace({s: _look_up(str(s), names) for s in value.free_symbols})
        return _checked(
            result.xreplace({n: _number(str(float(n))) for n in result.atoms(sympy.Float)})
        )
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        raise InputError(f"expected a number or a formula in quotes; got {value!r}")
    return _number(str(value))


def _parse(text: str, names: Mapping[str, Expr]) -> Expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"a formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    words: dict[str, tuple[str | None, str]] = {}
    source = []
    for token in _TOKEN.finditer(text.translate(_TYPESET).rstrip()):
        kind, word = token.lastgroup, token.group().strip()
        if kind == "other":
            raise InputError(f"{word!r} is not allowed in a formula; use + - * / ^ and functions")
        if kind != "operator":
            words[placeholder := f"_{len(words)}"] = kind, word
        source.append(placeholder if kind != "operator" else "**" if word == "^" else word)
    shown = repr(text if len(text) < 80 else text[:77] + "…")
    malformed = InputError(f"cannot read {shown}; check its brackets, and write products with *")
    too_deep = InputError(f"{shown} is nested too deeply; the limit is {MAX_DEPTH} levels")

    def build(node: ast.expr, depth: int) -> Expr:
        if depth > MAX_DEPTH:
            raise too_deep
        match node:
            case ast.Name(id=key):
                kind, word = words[key]
                return _number(word) if kind == "number" else _look_up(word, names)
            case ast.UnaryOp(op=sign, operand=operand):
                return _OPERATORS[type(sign)](build(operand, depth + 1))
            case ast.BinOp(left=base, op=ast.Pow(), right=exponent):
                return _power(build(base, depth + 1), build(exponent, depth + 1))
            case ast.BinOp():
                chain = []  # a long sum is a deep tree, but no nesting
                while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
                    chain.append((_OPERATORS[type(node.op)], node.right))
                    node = node.left
                result = build(node, depth + 1)
                for operation, right in reversed(chain):
                    result = _rounded(operation(result, build(right, depth + 1)))
                return _checked(result)
            case ast.Call(func=ast.Name(id=key), args=arguments, keywords=[]):
                return _call(words[key][1], [build(a, depth + 1) for a in arguments])
        raise malformed

    try:
        tree = ast.parse(" ".join(source), mode="eval")
    except (RecursionError, MemoryError):
        raise too_deep from None
    except SyntaxError as error:
        raise (too_deep if "nested" in error.msg else malformed) from None
    return _checked(build(tree.body, 0))


def _look_up(name: str, names: Mapping[str, Expr]) -> Expr:
    if name in names:
        return names[name]
    if name in ("pi", "π"):
        return sympy.pi
    raise InputError(f"{unknown('symbol', name, names)}, or give it a value under parameters")


def _number(word: str) -> Expr:
    try:
        value = float(word)
    except ValueError:
        value = float(Fraction(word))
    if not abs(value) <= MAX_NUMBER:
        raise InputError(f"the number {word[:30]} is not finite, or is beyond {MAX_NUMBER:g}")
    return _rounded(sympy.Rational(repr(value)))


def _rounded(expression: Expr) -> Expr:
    """Long fractions become floats, for SymPy would work out exp(10⁹ log 2) to the last digit."""
    long = [n for n in expression.atoms(sympy.Rational) if max(abs(n.p), n.q) > 10_000]
    return expression.xreplace({n: sympy.Float(n, 30) for n in long}) if long else expression


def _power(base: Expr, exponent: Expr) -> Expr:
    if exponent.is_number and not abs(exponent) <= (300 if base.is_number else MAX_POWER):
        raise InputError(f"the power {exponent.evalf(6)} is beyond the limit of {MAX_POWER}")
    return _checked(base**exponent)


def _call(name: str, arguments: list[Expr]) -> Expr:
    if name.lower() not in FUNCTIONS:
        raise unknown("function", name, FUNCTIONS)
    function, count = FUNCTIONS[name.lower()]
    if len(arguments) != count if count else len(arguments) < 2:
        wanted = {0: "two or more arguments", 1: "one argument"}.get(count, f"{count} arguments")
        raise InputError(f"{name} takes {wanted}; got {len(arguments)}")
    if function is not sympy.log and any(
        a.is_number and abs(a.evalf()) > MAX_NUMBER for a in arguments
    ):
        raise InputError(f"an argument of {name} is beyond {MAX_NUMBER:g}")
    if function in (sympy.Min, sympy.Max) and len(arguments) > 6:
        raise InputError(f"{name} takes at most 6 arguments; got {len(arguments)}")
    return _checked(function(*arguments))


def _checked(expression: Expr) -> Expr:
    if _size(expression) > MAX_SIZE:
        raise InputError(f"a formula, written out, has more than {MAX_SIZE:,} terms; simplify it")
    expression = _rounded(expression).replace(sympy.cot, lambda x: sympy.cos(x) / sympy.sin(x))
    if expression.has(sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo) or (
        expression.is_number and not expression.evalf().is_real
    ):
        raise InputError(f"a formula comes to {expression}, which is not a finite real value")
    if any(abs(n) > MAX_NUMBER for n in expression.atoms(sympy.Float)):
        raise InputError(f"a number in a formula is beyond {MAX_NUMBER:g}")
    for power in expression.atoms(sympy.Pow):
        if power.exp.is_Number and abs(power.exp) > MAX_POWER:
            raise InputError(f"the power {power.exp.evalf(6)} is beyond the limit of {MAX_POWER}")
    for node in expression.atoms(sympy.Function, sympy.Derivative, sympy.Integral, sympy.Sum):
        if not isinstance(node, _KNOWN):
            raise unknown("function", type(node).__name__, FUNCTIONS)
    return expression


@lru_cache(maxsize=4096)
def _size(node: sympy.Basic) -> int:
    # A kink is written out once for its surface and once for each side.
    copies = 2 ** (len(node.args) - 1) + 1 if isinstance(node, sympy.Min | sympy.Max) else 3
    return 1 + sum(map(_size, node.args)) * (copies if isinstance(node, KINKS) else 1)
