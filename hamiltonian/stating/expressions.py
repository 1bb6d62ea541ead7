"""A number, a formula in text or a SymPy expression, as a SymPy expression in our own symbols."""

import re
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef

from hamiltonian.errors import InputError, InputWarning, brief
from hamiltonian.stating.functions import checked, function_named, number
from hamiltonian.stating.grammar import Parser, tokens_of
from hamiltonian.stating.notation import on_one_line, plain, typed
from hamiltonian.stating.vocabulary import Vocabulary

__all__ = ["LATEX", "Vocabulary", "as_expression", "names_in", "plain"]

MAX_LENGTH = 25_000  # characters

_ESCAPES = dict(zip("\a\b\t\n\v\f\r", "abtnvfr", strict=True))
# The commands that begin as one of those escapes does, and so may lose their backslash.
LATEX = frozenset(
    "alpha arccos arcsin arctan approx bar begin beta big bigl bigr boldsymbol frac nabla ne neq nu"  # noqa: SIM905
    " rho right rm tan tanh tau text textrm tfrac theta tilde times to varepsilon varphi varrho"
    " vartheta vec".split()
)


def as_expression(value: Any, names: Mapping[str, Expr] | Vocabulary) -> Expr:
    """A number, a formula in text or a SymPy expression, in terms of the given names."""
    vocabulary = names if isinstance(names, Vocabulary) else Vocabulary(names)
    if isinstance(value, float) and np.isinf(value) and "inf" in vocabulary.names:
        value = sympy.sympify(value)
    if isinstance(value, complex):
        value = number(str(value.real)) + number(str(value.imag)) * sympy.I
    if not isinstance(value, str | Expr):
        if isinstance(value, bool) or not hasattr(value, "__float__") or np.ndim(value):
            raise InputError(f"expected a number or a formula in quotes; got {brief(value)}")
        return number(str(value))
    try:
        is_text = isinstance(value, str)
        formula = _parse(value, vocabulary) if is_text else checked(_adopt(value, vocabulary))
    except RecursionError:
        raise InputError("a formula is nested too deeply; flatten it") from None
    if formula.has(sympy.I) and not vocabulary.is_complex:
        raise InputError(f"a formula comes to {brief(formula)}, which is not a finite real value")
    return formula


def names_in(value: Any, own: Collection[str] = ()) -> list[str]:
    """The names that a formula mentions, in the order of their appearance."""
    if isinstance(value, sympy.Basic):
        nodes = sympy.preorder_traversal(value)
        return [node.name for node in nodes if isinstance(node, sympy.Symbol | AppliedUndef)]
    tokens = tokens_of(on_one_line(value[:MAX_LENGTH], own)) if isinstance(value, str) else ()
    return [token.word for token in tokens if token.kind == "name"]


def _parse(text: str, vocabulary: Vocabulary) -> Expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"a formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
    _refuse_latex(text, vocabulary)
    return Parser(typed(text, vocabulary.own, vocabulary.independent), vocabulary).formula()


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
        note = f"{brief(text)} is read as having a line break and then u; for ν write nu"
        warnings.warn(note, InputWarning, stacklevel=2)


def _adopt(node: Any, vocabulary: Vocabulary) -> Any:
    """A SymPy expression in our own symbols, with y(t) and its derivatives as they read in text."""

    def adopt(part: Any) -> Any:
        return _adopt(part, vocabulary)

    match node:
        case sympy.Symbol():
            return vocabulary.look_up(str(node))
        case sympy.Float():
            return number(str(float(node)))
        case sympy.Integral():
            raise InputError('for an integral over the interval write Function("integral")(f)')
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
