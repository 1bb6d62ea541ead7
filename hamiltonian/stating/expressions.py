"""Reading a formula into SymPy without running any of it.

Python's parser supplies the grammar. It sees only placeholders and operators, with a prime as an
attribute, and its tree is then rebuilt from a fixed list of operations.
"""

import ast
import operator
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef

from hamiltonian import deadline
from hamiltonian.errors import InputError, InputWarning, unknown
from hamiltonian.stating.functions import MAX_NUMBER, call, checked, function_named, power, rounded

MAX_LENGTH = 25_000  # characters
MAX_DEPTH = 30  # of nested operations

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME})"
    r"|(?P<operator>\*\*|[-+*/^(),]|(?<=[\w)'])')|(?P<other>\S))"
)
_ESCAPES = dict(zip("\a\b\t\n\v\f\r", "abtnvfr", strict=True))
# The commands that begin as one of those escapes does, and so may lose their backslash.
LATEX = frozenset(
    "alpha arccos arcsin arctan approx bar begin beta big bigl bigr boldsymbol frac nabla ne neq nu"  # noqa: SIM905
    " rho right rm tan tanh tau text textrm tfrac theta tilde times to varepsilon varphi varrho"
    " vartheta vec".split()
)
_IN_PYTHON = {"^": "**", "'": ".prime"}
_TYPESET = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "²": "^2 ", "³": "^3 ", "∞": "inf"}
    | {"′": "'", "’": "'", "″": "''", "‴": "'''", "⁗": "''''"}
)
_OPERATORS: dict[type, Callable[..., Expr]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


class Vocabulary:
    """What names, primes and calls mean. By itself it knows constants and the usual functions."""

    def __init__(self, names: Mapping[str, Expr]) -> None:
        self.names = dict(names)

    def look_up(self, name: str) -> Expr:
        if name in self.names:
            return self.names[name]
        if name in ("pi", "π"):
            return sympy.pi
        hint = unknown("symbol", name, self.names)
        raise InputError(f"{hint}, or give it a value under parameters")

    def differentiate(self, expression: Expr, order: int) -> Expr:
        raise InputError(f"{expression} is a constant; remove its prime")

    def call(self, name: str, primes: int, arguments: Sequence[Expr]) -> Expr:
        if primes:
            raise InputError(f"{name} cannot take a prime; write its derivative out")
        return call(name, arguments)


def as_expression(value: Any, names: Mapping[str, Expr] | Vocabulary) -> Expr:
    """A number, a formula in text or a SymPy expression, in terms of the given names."""
    vocabulary = names if isinstance(names, Vocabulary) else Vocabulary(names)
    if isinstance(value, str):
        return _parse(value, vocabulary)
    if isinstance(value, float) and np.isinf(value) and "inf" in vocabulary.names:
        value = sympy.sympify(value)
    if isinstance(value, Expr):
        try:
            return checked(_adopt(value, vocabulary))
        except RecursionError:
            raise InputError("a formula is nested too deeply; flatten it") from None
    if isinstance(value, bool) or not hasattr(value, "__float__") or np.ndim(value):
        raise InputError(f"expected a number or a formula in quotes; got {value!r}")
    return _number(str(value))


def plain(text: str) -> str:
    """Typeset signs and primes as the keyboard has them."""
    return text.translate(_TYPESET)


def names_in(value: Any) -> list[str]:
    """The names that a formula mentions, in the order of their appearance."""
    if isinstance(value, sympy.Basic):
        nodes = sympy.preorder_traversal(value)
        return [node.name for node in nodes if isinstance(node, sympy.Symbol | AppliedUndef)]
    tokens = _TOKEN.finditer(plain(value[:MAX_LENGTH]).rstrip()) if isinstance(value, str) else ()
    return [token["name"] for token in tokens if token["name"]]


def _parse(text: str, vocabulary: Vocabulary) -> Expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"a formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    _refuse_latex(text, vocabulary)
    words: dict[str, tuple[str | None, str]] = {}
    source = []
    for token in _TOKEN.finditer(plain(text).rstrip()):
        kind, word = token.lastgroup, token.group().strip()
        if kind == "other":
            raise InputError(f"{word!r} is not allowed in a formula; use + - * / ^ and functions")
        if kind != "operator":
            words[placeholder := f"_{len(words)}"] = kind, word
        source.append(placeholder if kind != "operator" else _IN_PYTHON.get(word, word))
    shown = repr(text if len(text) < 80 else text[:77] + "…")
    malformed = InputError(f"cannot read {shown}; check its brackets, and write products with *")
    too_deep = InputError(f"{shown} is nested too deeply; the limit is {MAX_DEPTH} levels")

    def build(node: ast.expr, depth: int) -> Expr:
        if depth > MAX_DEPTH:
            raise too_deep
        match node:
            case ast.Name(id=key):
                kind, word = words[key]
                return _number(word) if kind == "number" else vocabulary.look_up(word)
            case ast.Attribute():
                inner, primes = _unprimed(node)
                return vocabulary.differentiate(build(inner, depth + 1), primes)
            case ast.UnaryOp(op=sign, operand=operand):
                return _OPERATORS[type(sign)](build(operand, depth + 1))
            case ast.BinOp(left=base, op=ast.Pow(), right=exponent):
                return power(build(base, depth + 1), build(exponent, depth + 1))
            case ast.BinOp():
                chain = []  # a long sum is a deep tree, but no nesting
                while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
                    chain.append((_OPERATORS[type(node.op)], node.right))
                    node = node.left
                result = build(node, depth + 1)
                for operation, right in reversed(chain):
                    result = rounded(operation(result, build(right, depth + 1)))
                return checked(result)
            case ast.Call(func=function, args=arguments, keywords=[]):
                inner, primes = _unprimed(function)
                if isinstance(inner, ast.Name) and words[inner.id][0] == "name":
                    built = [build(argument, depth + 1) for argument in arguments]
                    return vocabulary.call(words[inner.id][1], primes, built)
        raise malformed

    try:
        tree = ast.parse(" ".join(source), mode="eval")
    except (RecursionError, MemoryError):
        raise too_deep from None
    except SystemError:  # how Python 3.11 reports a time limit that struck inside its parser
        deadline.check()
        raise
    except SyntaxError as error:
        raise (too_deep if "nested" in error.msg else malformed) from None
    return checked(build(tree.body, 0))


def _refuse_latex(text: str, vocabulary: Vocabulary) -> None:
    """Also where Python has turned the backslash and a letter into a tab or the like."""
    commands = re.findall(r"\\([A-Za-z]+)", text)
    for control, rest in re.findall(r"([\a\b\t\n\v\f\r])([a-z]+)\b", text):
        command = _ESCAPES[control] + rest
        if command in LATEX and rest not in vocabulary.names and not function_named(rest):
            commands.append(command)
    if commands:
        raise InputError(
            f"\\{commands[0]} is LaTeX, which a formula cannot hold; write names with no backslash,"
            " and use + - * / ^ and round brackets"
        )
    if 0 < len(re.findall(r"(?<! [-+*/])\nu\b", text)) == text.count("\n"):
        note = f"{text!r} is read as having a line break and then u; for ν write nu"
        warnings.warn(note, InputWarning, stacklevel=2)


def _unprimed(node: ast.expr) -> tuple[ast.expr, int]:
    primes = 0
    while isinstance(node, ast.Attribute):
        node, primes = node.value, primes + 1
    return node, primes


def _adopt(node: Any, vocabulary: Vocabulary) -> Any:
    """A SymPy expression in our own symbols, with y(t) and its derivatives as they read in text."""

    def adopt(part: Any) -> Any:
        return _adopt(part, vocabulary)

    match node:
        case sympy.Symbol():
            return vocabulary.look_up(str(node))
        case sympy.Float():
            return _number(str(float(node)))
        case AppliedUndef():
            return vocabulary.call(node.name, 0, [*map(adopt, node.args)])
        case sympy.Subs(expr=sympy.Derivative(expr=AppliedUndef(name=name)) as slope):
            return vocabulary.call(name, slope.derivative_count, [*map(adopt, node.point)])
        case sympy.Derivative() if node.expr.has(AppliedUndef):
            times = {x for function in node.atoms(AppliedUndef) for x in function.args}
            if times == set(node.variables):
                return vocabulary.differentiate(adopt(node.expr), node.derivative_count)
    if node is sympy.oo or node is -sympy.oo:
        return sympy.sign(node) * vocabulary.names.get("inf", sympy.oo)
    return node.func(*map(adopt, node.args)) if node.args else node


def _number(word: str) -> Expr:
    try:
        value = float(word)
    except ValueError:
        value = float(Fraction(word))
    if not abs(value) <= MAX_NUMBER:
        raise InputError(f"the number {word[:30]} is not finite, or is beyond {MAX_NUMBER:g}")
    return rounded(sympy.Rational(repr(value)))
