"""The names that a problem's formulas may use."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from sympy import Expr, Symbol

from hamiltonian.arrays import finite
from hamiltonian.errors import InputError, unknown
from hamiltonian.stating.expressions import NAME, as_expression
from hamiltonian.symbolic.calculus import TIME, symbol

MAX_VARIABLES = 40
MAX_NAMES = 200


class Scope:
    """Time, variables, velocities, parameters and definitions, each name used once."""

    def __init__(
        self, variables: Sequence[Any], velocities: Sequence[str], parameters: Any, definitions: Any
    ) -> None:
        if not 0 < len(variables) <= MAX_VARIABLES:
            raise InputError(f"a problem has 1 to {MAX_VARIABLES} variables; got {len(variables)}")
        self.names: dict[str, Expr] = {"t": TIME}
        self.variables = tuple(map(self._declare, variables))
        self.velocities = tuple(map(self._declare, velocities))
        self.values: dict[str, float] = {}
        for name, value in as_table("parameters", parameters).items():
            self._declare(name)
            number = (
                self._read(f"the parameter {name}", value, {}) if isinstance(value, str) else value
            )
            self.values[name] = finite(name, number)
        self.definitions: dict[str, Expr] = {}
        for name, value in as_table("definitions", definitions).items():
            formula = self.read(f"the definition of {name}", value)
            self._declare(name)
            self.names[name] = self.definitions[name] = formula

    @property
    def parameters(self) -> tuple[Symbol, ...]:
        return tuple(map(symbol, self.values))

    def read(self, where: str, value: Any) -> Expr:
        return self._read(where, value, self.names)

    def read_constant(self, where: str, value: Any, *also: Symbol) -> Expr:
        """A formula in the parameters, and in nothing else but `also`."""
        formula = self.read(where, value)
        if others := sorted(map(str, formula.free_symbols - {*self.parameters, *also})):
            allowed = " and ".join([*map(str, also), "the parameters"])
            raise InputError(f"{where} involves {', '.join(others)}; write it in {allowed} alone")
        return formula

    def state(self, table: str, name: str, *, velocities: bool = True) -> Symbol:
        """The variable that a key of a table refers to."""
        known = [y.name for y in (*self.variables, *(self.velocities if velocities else ()))]
        if name not in known:
            raise InputError(f"under {table}: {unknown('variable', name, known)}")
        return symbol(name)

    @staticmethod
    def _read(where: str, value: Any, names: Mapping[str, Expr]) -> Expr:
        try:
            return as_expression(value, names)
        except InputError as error:
            raise InputError(f"in {where}: {error}") from None

    def _declare(self, name: Any) -> Symbol:
        if not (isinstance(name, str | Symbol) and re.fullmatch(NAME, name := str(name))):
            raise InputError(f"{name!r} is not a name; use letters, digits and _, a letter first")
        if name in self.names:
            clash = "stands for time" if name == "t" else "is used twice"
            raise InputError(f"the name {name!r} {clash}; choose another")
        if len(self.names) > MAX_NAMES:
            raise InputError(f"a problem may have at most {MAX_NAMES} names; remove some")
        self.names[name] = symbol(name)
        return self.names[name]


def as_table(what: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{what} must be a table of names and values; got {value!r}")
    return {str(name): entry for name, entry in value.items()}


def as_list(what: str, value: Any) -> list[Any]:
    """One name or formula counts as a list of one."""
    if isinstance(value, str | Expr):
        return [value]
    if isinstance(value, Mapping) or not hasattr(value, "__iter__"):
        raise InputError(f"{what} must be a list; got {value!r}")
    return list(value)
