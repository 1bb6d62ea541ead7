"""Expressions and their Jacobian as one straight run of NumPy code, for many points at once."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol

from hamiltonian import deadline
from hamiltonian.arrays import Array
from hamiltonian.symbolic.calculus import derivative, symbol
from hamiltonian.symbolic.formulas import ARRAY_MODULES, Formulas, array_function

# A value for each parameter: a number, or in a batch of problems, an array with one for each.
Values = tuple[Any, ...]
Steps = list[tuple[Symbol, Expr]]


class Compiled(Formulas):
    """The first axis of `time` runs over a batch of problems. Each variable broadcasts to it."""

    def __init__(
        self,
        time: Symbol,
        variables: Sequence[Symbol],
        parameters: Sequence[Symbol],
        expressions: Sequence[Expr],
    ) -> None:
        super().__init__(time, variables, parameters, expressions)
        self.expressions = tuple(expressions)

    def __len__(self) -> int:
        return len(self.rows)

    def evaluate(self, time: Array, state: Sequence[Array], values: Values) -> Array:
        """One row per expression."""
        rows = np.empty((len(self), *time.shape))
        for i, row in enumerate(self._values(time, state, self._constants_for(time, values))):
            rows[i] = row
        return rows

    def linearise(self, time: Array, state: Sequence[Array], values: Values) -> tuple[Array, Array]:
        """The rows, and their derivatives [row, column] by each variable and then by time."""
        function, places = self._with_slopes
        table = np.zeros((len(self), len(state) + 2, *time.shape))
        entries = function(time, state, self._constants_for(time, values))
        for place, entry in zip(places, entries, strict=True):
            table[place] = entry
        return table[:, -1], table[:, :-1]

    def by_parameter(self, index: int) -> "Compiled":
        """The expressions' derivatives by one parameter."""
        if index not in self._by_parameter:
            time, variables, _ = self.arguments
            slopes = [derivative(e, self._parameters[index]) for e in self.expressions]
            self._by_parameter[index] = Compiled(time, variables, self._parameters, slopes)
        return self._by_parameter[index]

    def _constants_for(self, time: Array, values: Values) -> Sequence[Any]:
        if not any(type(value) is np.ndarray for value in values):
            return self.constants(values)
        rows = self._batch_constants(np.zeros(len(time)), np.broadcast_arrays(*values), [])
        return list(rows.reshape(len(rows), len(time), *[1] * (time.ndim - 1)))

    @cached_property
    def _by_parameter(self) -> dict[int, "Compiled"]:
        return {}

    @cached_property
    def _batch_constants(self) -> Callable[..., Array]:
        return array_function((sympy.Dummy(), self._parameters, []), list(self._fixed))

    @cached_property
    def _program(self) -> tuple[list[Any], Steps, list[Expr]]:
        """The arguments under safe names, the shared steps, and the results in terms of them."""
        time, variables, constants = self.arguments
        names = {s: symbol(f"_{i}") for i, s in enumerate((time, *variables, *constants))}
        rows = [sympy.sympify(row).xreplace(names) for row in self.rows]
        steps, results = sympy.cse(rows, sympy.numbered_symbols("_x", real=True), order="none")
        arguments = [names[time], [names[y] for y in variables], [names[c] for c in constants]]
        return arguments, steps, results

    @cached_property
    @deadline.doing("compiling the equations")
    def _values(self) -> Callable[..., list[Any]]:
        return _generated(*self._program)

    @cached_property
    @deadline.doing("compiling the equations")
    def _with_slopes(self) -> tuple[Callable[..., list[Any]], list[tuple[int, int]]]:
        arguments, steps, results = self._program
        steps, entries = _differentiated([*arguments[1], arguments[0]], steps, results)
        return _generated(arguments, steps, list(entries.values())), list(entries)


def _differentiated(
    inputs: list[Symbol], steps: Steps, results: list[Expr]
) -> tuple[Steps, dict[tuple[int, int], Expr]]:
    """The chain rule, step by step. Differentiating whole formulas would make them swell.

    Returns more steps, and the non-zero entries by row and column. Column −1 holds the results.
    """
    extended: Steps = []
    fresh = sympy.numbered_symbols("_d", real=True)
    tangents = {x: {column: sympy.S.One} for column, x in enumerate(inputs)}

    def named(expression: Expr) -> Expr:
        if expression.is_Atom:
            return expression
        extended.append((next(fresh), expression))
        return extended[-1][0]

    def tangent(expression: Expr, name: Expr) -> dict[int, Expr]:
        terms = defaultdict(list)
        for x in sorted(expression.free_symbols & tangents.keys(), key=str):
            partial = derivative(expression, x)
            partial = named(partial if expression.is_Atom else partial.xreplace({expression: name}))
            for column, slope in tangents[x].items():
                terms[column].append(partial * slope)
        sums = {column: sympy.Add(*parts) for column, parts in terms.items()}
        return {column: named(total) for column, total in sums.items() if total != 0}

    for name, expression in steps:
        extended.append((name, expression))
        tangents[name] = tangent(expression, name)
    entries = {}
    for row, expression in enumerate(results):
        entries[row, -1] = name = named(expression)
        entries |= {(row, column): slope for column, slope in tangent(expression, name).items()}
    return extended, entries


def _generated(arguments: list[Any], steps: Steps, results: list[Expr]) -> Callable[..., list[Any]]:
    # SymPy looks for a function's own implementation in the results alone.
    nodes = (node for _, step in steps for node in step.atoms(sympy.Function))
    own = {type(node).__name__: node._imp_ for node in nodes if hasattr(node, "_imp_")}
    return sympy.lambdify(
        arguments, results, [own, *ARRAY_MODULES], cse=lambda rows: (steps, rows), docstring_limit=0
    )
