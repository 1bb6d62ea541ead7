"""The names of complex equations. Each complex one stands for two real ones, u = u_re + i u_im."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import sympy
from sympy import Expr, I, Symbol

from hamiltonian.equations.model import Unknown
from hamiltonian.equations.reworking import PARTS
from hamiltonian.errors import InputError
from hamiltonian.stating.functions import function_named
from hamiltonian.stating.interfaces import EquationScope
from hamiltonian.stating.notation import NUMBER, respelt
from hamiltonian.stating.scope import Scope, dotted, undotted
from hamiltonian.stating.vocabulary import Vocabulary
from hamiltonian.symbolic.complex_parts import ANALYTIC, not_analytic, parts
from hamiltonian.symbolic.value import Integral

# Functions of a real and an imaginary part.
OF_PARTS: dict[str, Callable[[Expr, Expr], Expr]] = {
    **dict.fromkeys(("re", "real"), lambda a, b: a),
    **dict.fromkeys(("im", "imag"), lambda a, b: b),
    **dict.fromkeys(("conj", "conjugate"), lambda a, b: a - I * b),
    **dict.fromkeys(("arg", "angle"), lambda a, b: sympy.atan2(b, a)),
    "abs": lambda a, b: sympy.sqrt(a**2 + b**2),
}


def is_complex(entry: Any) -> bool:
    """Whether a statement, or a part of one, holds an imaginary number."""
    if isinstance(entry, Mapping):
        return any(is_complex(v) for key, v in entry.items() if key not in ("name", "data", "file"))
    if isinstance(entry, list | tuple):
        return any(map(is_complex, entry))
    if isinstance(entry, str):
        return bool(re.search(rf"(?<![\w.]){NUMBER}[jJ]\b", entry))
    return entry.has(I) if isinstance(entry, sympy.Basic) else isinstance(entry, complex)


class _Constants(Vocabulary):
    is_complex = True


class ComplexScope(EquationScope):
    """Variables are complex. So are unknowns, but for those with bounds and the `real` ones."""

    is_complex = True

    def __init__(
        self, variables: Sequence[str], *arguments: Any, real: Collection[str] = (), **details: Any
    ) -> None:
        self.pairs, self._real = list(variables), real
        super().__init__([f"{y}{part}" for y in variables for part in PARTS], *arguments, **details)
        for name in self._promised.intersection(variables):
            raise InputError(f"the name {name!r} is used twice; choose another")
        definitions, self.definitions = self.definitions, {}
        for name, formula in definitions.items():
            real, imaginary = parts(formula)
            self.definitions |= (
                {name: real} if imaginary == 0 else {f"{name}_re": real, f"{name}_im": imaginary}
            )
        self.joined: set[str] = {*self.pairs, *(definitions.keys() - self.definitions.keys())}

    @property
    def own(self) -> set[str]:
        return super().own.union(self.pairs)

    def __contains__(self, name: str) -> bool:
        return name in self.pairs or super().__contains__(name)

    def in_parts(self, formula: Expr) -> tuple[Expr, ...]:
        return parts(formula)

    def reported_name(self, variable: Symbol) -> str:
        """u_dot_re for the derivative of u_re."""
        root, order = self.orders[variable]
        stem = dotted(root.name[:-3], order) if order else root.name[:-3]
        self.joined.add(stem)
        return stem + root.name[-3:]

    def state(self, table: str, name: str, *, velocities: bool = True) -> Any:
        stem = undotted(name.rstrip("'"))[0]
        if respelt(stem, self.pairs) not in self.pairs:
            return super().state(table, name, velocities=velocities)
        return self.read(table, name)

    def look_up(self, name: str) -> Expr:
        stem, order = (name, 0) if name in self else undotted(name)
        if stem not in self.pairs:
            return super().look_up(name)
        pair = self.names[f"{stem}_re"] + I * self.names[f"{stem}_im"]
        return self.differentiate(pair, order) if order else pair

    def differentiate(self, expression: Expr, order: int) -> Expr:
        if not (expression.has(I) and self.moves(expression)):
            return super().differentiate(expression, order)
        a, b = (
            Scope.differentiate(self, x, order) if self.moves(x) else 0 for x in parts(expression)
        )
        return a + I * b

    def call(self, name: str, primes: int, arguments: Sequence[Expr]) -> Expr:
        key, is_real = function_named(name), not any(a.has(I) for a in arguments)
        word = key or ("" if name in self else name.lower())
        if word in OF_PARTS and len(arguments) == 1 and not primes:
            return OF_PARTS[word](*parts(arguments[0]))
        if not is_real and (key not in ANALYTIC if key else name in self.data):
            raise not_analytic(name)
        result = super().call(name, primes, arguments)
        return _by_parts(Integral, *result.args) if isinstance(result, Integral) else result

    def value_at(self, expression: Expr, time: Expr) -> Expr:
        if time.has(I):
            raise InputError("a value is taken at a complex time; give that unknown a min or a max")
        return _by_parts(partial(Scope.value_at, self, time=time), expression)

    def _parameter(self, name: str, value: Any) -> None:
        if not is_complex(value):
            return super()._parameter(name, value)
        self.pairs.append(name)
        number = self._number(name, value, _Constants({}))
        for part, x in zip(PARTS, parts(number), strict=True):
            super()._parameter(name + part, x)
        return None

    def _unknowns(self, name: str, entry: Any) -> Iterator[Unknown]:
        guess, low, high = self._guess_and_bounds(name, entry)
        if name in self._real or (low, high) != (None, None):
            yield Unknown(self.declare(name), guess, low, high)
        else:
            self.pairs.append(name)
            for part, x in zip(PARTS, parts(guess), strict=True):
                yield Unknown(self.declare(name + part), x)


def _by_parts(linear: Callable[[Expr], Expr], expression: Expr) -> Expr:
    a, b = (linear(part) if part != 0 else part for part in parts(expression))
    return a + I * b
