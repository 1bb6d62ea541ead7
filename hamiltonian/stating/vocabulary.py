"""What the names in a formula mean, and what one that means nothing was likely meant to be."""

import re
from collections.abc import Collection, Mapping, Sequence

import sympy
from sympy import Expr

from hamiltonian.errors import InputError, unknown
from hamiltonian.stating.functions import call, function_named, number
from hamiltonian.stating.notation import folded, respelt

CONSTANTS = {"pi": sympy.pi, "π": sympy.pi, "e": sympy.E}


class Vocabulary:
    """What names, primes and calls mean. By itself it knows constants and the usual functions."""

    independent: str | None = None
    is_complex = False

    def __init__(self, names: Mapping[str, Expr]) -> None:
        self.names = dict(names)

    @property
    def own(self) -> Collection[str]:
        """The names that the user has given a meaning."""
        return self.names

    def __contains__(self, name: str) -> bool:
        return name in self.own

    def look_up(self, name: str) -> Expr:
        if name in self.names:
            return self.names[name]
        if name in CONSTANTS:
            return CONSTANTS[name]
        if (other := respelt(name, self.own)) != name:
            return self.look_up(other)
        raise self.unknown(name)

    def imaginary(self, word: str) -> Expr:
        """Such as 2j. Nobody writes 1j for a name j."""
        size, j = word[:-1], word[-1]
        if j in self and size != "1":
            raise InputError(f"{word} may mean {size}*{j} or {size}*1j; write one of them")
        if not self.is_complex:
            raise InputError(f"{word} is imaginary, and only equations may be complex")
        return number(size) * sympy.I

    def unknown(self, name: str) -> InputError:
        if slip := as_product(name, self.own):
            return InputError(f"unknown symbol {name!r}; {slip}")
        hint = unknown("symbol", name, sorted(self.own))
        if name in ("i", "j", "I"):
            return InputError(f"{hint}, or write 1j for the imaginary unit, or give it a value")
        return InputError(f"{hint}, or give it a value under parameters")

    def is_constant(self, name: str) -> bool:
        """Whether a bracket after the name can only be a factor."""
        return not function_named(name) and (name in self or folded(name) == "pi")

    def moves(self, expression: Expr) -> bool:
        """Whether it holds a variable, or time."""
        return False

    def value_at(self, expression: Expr, time: Expr) -> Expr:
        return expression

    def differentiate(self, expression: Expr, order: int) -> Expr:
        raise InputError(f"{expression} is a constant; remove its prime")

    def call(self, name: str, primes: int, arguments: Sequence[Expr]) -> Expr:
        if primes and function_named(name):
            raise InputError(f"{name} cannot take a prime; write its derivative out")
        return call(name, arguments)


def as_product(word: str, names: Collection[str]) -> str | None:
    """Advice, if the word is a few names run together. It may be a name that lacks a value, too."""

    known = {"pi", *map(folded, names)}

    def factors(rest: str, most: int) -> list[str] | None:
        if folded(rest) in known or (rest != word and function_named(rest)):
            return [rest]
        for head in (rest[:i] for i in range(len(rest) - 1, 0, -1) if most):
            if folded(head) in known and (tail := factors(rest[len(head) :], most - 1)):
                return None if head in tail else [head, *tail]
        return None

    if len(found := factors(word[:40], 3) or []) > 1:
        return f"for the product write {'*'.join(found)}, or else give it a value under parameters"
    return None


def as_derivative(word: str, independent: str, names: Collection[str]) -> str | None:
    """Advice, if the word is a derivative as other programs write it: y_xx, xdot, dydx or D2y."""
    by = "|".join({independent, *"txzrs"})
    patterns = (
        rf"(?P<of>\w+?)_(?P<marks>(?P<by>{by})(?P=by)*)",
        r"(?P<of>\w+?)_?(?P<marks>d+ot|(?:dot)+|(?:prime)+)",
        rf"d(?P<count>[2-9])?(?P<of>\w+?)_?d(?P<by>{by})[2-9]?",
        r"(?P<marks>d+|D)(?P<count>[2-9])?(?P<of>\w+)",
        rf"(?P<of>\w+?)(?P<marks>p+|(?P<by>{by})(?P=by)+)",
    )
    for i, match in enumerate(re.fullmatch(pattern, word) for pattern in patterns):
        # The last two are loose, so they need a function that is known.
        if match and (match["of"] in names or (i < 3 and len(match["of"]) == 1)):
            parts = match.groupdict()
            marks, by = parts.get("marks") or "d", parts.get("by") or independent
            order = int(parts.get("count") or marks.count(marks[0]))
            primed = match["of"] + "'" * order
            advice = f"if it is a derivative, write {primed}"
            return advice + f' and add independent = "{by}"' * (by != independent)
    return None
