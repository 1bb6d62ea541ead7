"""Formulas as data: a list of elementary operations, which one compiled interpreter can run.

Each operation writes a register of its own, and equal operations share it. Derivatives come from
the chain rule on that list (Griewank and Walther, Evaluating Derivatives, 2008), so they grow with
the size of the formulas, and a structural zero costs nothing.
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum, auto
from functools import reduce
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Symbol

from hamiltonian.errors import InputError
from hamiltonian.symbolic.kinks import branched
from hamiltonian.symbolic.linear import Solved
from hamiltonian.symbolic.measured import INTERPOLATIONS, Data, Measured


class Op(IntEnum):
    """Those from `abs` on have the names of SymPy's functions."""

    input = auto()  # set by the interpreter's caller
    number = auto()  # numbers[a]
    constant = auto()  # constants[a]
    add = auto()
    subtract = auto()
    multiply = auto()
    divide = auto()
    branch = auto()  # b where a > 0, and c elsewhere
    data = auto()  # at a, the piecewise cubic that starts at numbers[c]
    abs = auto()
    sqrt = auto()
    exp = auto()
    sin = auto()
    cos = auto()
    pow = auto()
    log = auto()
    tan = auto()
    sinh = auto()
    cosh = auto()
    tanh = auto()
    sech = auto()
    asin = auto()
    acos = auto()
    atan = auto()
    atan2 = auto()
    asinh = auto()
    acosh = auto()
    atanh = auto()
    erf = auto()
    erfc = auto()


ARITHMETIC: dict[int, Callable[..., Any]] = {
    Op.add: operator.add,
    Op.subtract: operator.sub,
    Op.multiply: operator.mul,
    Op.divide: operator.truediv,
}

Register = int
Gradient = dict[Register, Register]  # by each input, the register of a derivative that is not zero


class Tape:
    """The first registers are the `inputs`, which vary from point to point."""

    def __init__(self, inputs: int) -> None:
        self.rows: list[tuple[int, int, int, int]] = [(Op.input, 0, 0, 0)] * inputs
        self.operands: list[tuple[Register, ...]] = [()] * inputs
        self.varies = [True] * inputs
        self.numbers: list[float] = []
        self.constants: list[Symbol] = []  # every symbol that was met and is no input
        self.registers: dict[Expr, Register] = {}
        self._emitted: dict[tuple[int, ...], Register] = {}
        self._of_number: dict[float, Register] = {}
        self._values: dict[Register, float] = {}
        self._tables: dict[tuple[str, int], int] = {}
        self._data: dict[int, tuple[Data, int]] = {}
        self._solvers: dict[tuple[Register, ...], Callable[..., list[Register]]] = {}
        self.zero, self.one = self.number(0.0), self.number(1.0)

    def record(self, expression: Expr) -> Register:
        if (register := self.registers.get(expression)) is None:
            register = self.registers[expression] = self._translate(sympy.sympify(expression))
        return register

    def number(self, value: float) -> Register:
        if value not in self._of_number:
            self._of_number[value] = self._append((Op.number, len(self.numbers), 0, 0), ())
            self._values[self._of_number[value]] = value
            self.numbers.append(value)
        return self._of_number[value]

    def apply(self, op: int, *operands: Register, table: int = 0) -> Register:
        if (known := self._simplified(op, *operands)) is not None:
            return known
        key = op, *(sorted(operands) if op in (Op.add, Op.multiply) else operands), table
        if key not in self._emitted:
            a, b, c = (*operands, operands[0], table)[:3] if len(operands) != 2 else (*operands, 0)
            self._emitted[key] = self._append((op, a, b, c), operands)
        return self._emitted[key]

    def spare(self) -> Register:
        """One that no operation writes."""
        return self._append((Op.input, 0, 0, 0), ())

    def sum(self, terms: Iterable[Register]) -> Register:
        return reduce(lambda a, b: self.apply(Op.add, a, b), terms, self.zero)

    def product(self, *factors: Register) -> Register:
        """Constant factors come first, so that their product is taken only once."""
        ordered = sorted(factors, key=self.varies.__getitem__)
        return reduce(lambda a, b: self.apply(Op.multiply, a, b), ordered, self.one)

    def negative(self, a: Register) -> Register:
        return self.apply(Op.subtract, self.zero, a)

    def needed(self, results: Iterable[Register]) -> list[Register]:
        """The registers that lead to some results, in the order of their operations."""
        seen = set(pending := list(results))
        for register in pending:  # which grows on the way
            fresh = [a for a in self.operands[register] if a not in seen]
            seen.update(fresh)
            pending += fresh
        return sorted(seen)

    def gradients(
        self, results: Sequence[Register], seeds: Mapping[Register, Gradient]
    ) -> list[Gradient]:
        """Forward mode, from the gradients of some inputs and constants."""
        known = dict(seeds)
        for register in self.needed(results):
            operands = self.operands[register]
            if any(a in known for a in operands):
                known[register] = self._chained(register, [known.get(a, {}) for a in operands])
        return [known.get(register, {}) for register in results]

    def solver(self, matrix: Sequence[Sequence[Register]]) -> Callable[..., list[Register]]:
        """Gaussian elimination with partial pivoting, as a function of the right-hand side."""
        rows, n, steps = [list(row) for row in matrix], len(matrix), []

        def eliminate(upper: Register, lower: Register, swap: Register, by: Register) -> list[int]:
            pivot, other = (
                self.apply(Op.branch, swap, *pair) for pair in ((lower, upper), (upper, lower))
            )
            return [pivot, self.apply(Op.subtract, other, self.product(by, pivot))]

        for k in range(n):
            for i in (i for i in range(k + 1, n) if rows[i][k] != self.zero):
                above, below = (self.apply(Op.abs, rows[j][k]) for j in (k, i))
                swap = self.one if above == self.zero else self.apply(Op.subtract, below, above)
                rows[k][k], other = eliminate(rows[k][k], rows[i][k], swap, self.zero)
                ratio = self.apply(Op.divide, other, rows[k][k])
                by = self.apply(Op.branch, self.apply(Op.abs, other), ratio, self.zero)  # not 0/0
                for j in range(k + 1, n):
                    rows[k][j], rows[i][j] = eliminate(rows[k][j], rows[i][j], swap, by)
                steps.append((k, i, swap, by))

        def solve(side: Sequence[Register]) -> list[Register]:
            x = list(side)
            for k, i, swap, by in steps:
                x[k], x[i] = eliminate(x[k], x[i], swap, by)
            for k in reversed(range(n)):
                known = self.sum(map(self.product, rows[k][k + 1 :], x[k + 1 :]))
                x[k] = self.apply(Op.divide, self.apply(Op.subtract, x[k], known), rows[k][k])
            return x

        return solve

    def magnitude(self, result: Register) -> Register:
        """The size of the terms that are summed, which sets the result's rounding error."""
        sizes: dict[Register, Register] = {}
        for register in self.needed([result]):
            op, a, b, _ = self.rows[register]
            if op in (Op.add, Op.subtract, Op.multiply):
                combine = Op.multiply if op == Op.multiply else Op.add
                sizes[register] = self.apply(combine, sizes[a], sizes[b])
            elif op == Op.divide:
                sizes[register] = self.apply(Op.divide, sizes[a], self.apply(Op.abs, b))
            else:
                sizes[register] = self.apply(Op.abs, register)
        return sizes[result]

    def steepness(self, results: Iterable[Register]) -> list[Register]:
        """Pairs of a quantity and a range, of which one is exceeded where a feature can hide.

        A polynomial in smooth quantities hides nothing. A function can, once its argument runs
        through some twenty units, as can a root or a quotient once its base changes by a factor e².
        """
        pairs, call = {}, self.apply
        for register in self.needed(results):
            op, a, b, _ = self.rows[register]
            if op == Op.pow and self.varies[b]:
                pairs[self.product(b, call(Op.log, a))] = self.number(20.0)
            elif op in (Op.divide, Op.sqrt, Op.log, Op.pow):
                base = b if op == Op.divide else a
                pairs[base] = self.product(self.number(math.e**2 - 1), call(Op.abs, base))
            elif op >= Op.branch and op != Op.abs:
                pairs |= dict.fromkeys(self.operands[register][:2], self.number(20.0))
        return [each for pair in pairs.items() if self.varies[pair[0]] for each in pair]

    def _append(self, row: tuple[int, int, int, int], operands: tuple[Register, ...]) -> Register:
        # A time limit may strike anywhere, so the list that gives the register's number grows last.
        register = len(self.rows)
        self.varies[register:] = [any(self.varies[a] for a in operands)]
        self.operands[register:] = [operands]
        self.rows.append(row)
        return register

    def _simplified(self, op: int, a: Register, b: Register = -1, c: Register = -1) -> int | None:
        values = self._values
        if op == Op.branch:
            return b if b == c or values.get(a, 0) > 0 else c if a in values else None
        if op == Op.abs and a in values:
            return self.number(abs(values[a]))
        if op not in ARITHMETIC:
            return None
        if (
            a in values
            and values.get(b)
            and math.isfinite(x := ARITHMETIC[op](values[a], values[b]))
        ):
            return self.number(x)
        if op in (Op.add, Op.subtract):
            return a if b == self.zero else b if (op, a) == (Op.add, self.zero) else None
        if a == self.zero or b == self.one:
            return a
        return b if op == Op.multiply and (a == self.one or b == self.zero) else None

    def _translate(self, e: Expr) -> Register:
        if e.is_Symbol:
            self.constants.append(e)
            return self._append((Op.constant, len(self.constants) - 1, 0, 0), ())
        if e.is_Atom:
            return self.number(float(e) if e.is_extended_real else math.nan)
        if e.is_Add:
            return self.sum(sorted(map(self.record, e.args), key=self.varies.__getitem__))
        if e.is_Mul or (e.is_Pow and e.exp.is_Rational):
            return self._quotient(sympy.Mul.make_args(e))
        if isinstance(e, sympy.Piecewise):
            return self.record(branched(e, e.free_symbols))
        x = list(map(self.record, e.args))
        match e:
            case Measured():
                return self._interpolated(e.data, e.order, *x)
            case Solved():
                n = math.isqrt(len(x) - 1)
                if (entries := tuple(x[1:-n])) not in self._solvers:
                    self._solvers[entries] = self.solver(np.reshape(entries, (n, n)).tolist())
                return self._solvers[entries](x[-n:])[int(e.args[0])]
            case sympy.sign():
                return self._sign(*x)
            case sympy.Heaviside():
                return self.product(self.number(0.5), self.sum([self.one, self._sign(x[0])]))
            case sympy.Max() | sympy.Min():
                side = 1 if isinstance(e, sympy.Max) else -1
                return reduce(
                    lambda a, b: self.apply(
                        Op.branch, self.apply(Op.subtract, a, b), *(a, b)[::side]
                    ),
                    x,
                )
        if (name := type(e).__name__.lower()) not in Op.__members__:
            raise InputError(f"{e} cannot be evaluated; write it with elementary functions")
        return self.apply(Op[name], *x)

    def _quotient(self, factors: Iterable[Expr]) -> Register:
        above: list[Register] = []
        below: list[Register] = []
        for factor in factors:
            if factor.is_Pow and factor.exp.is_Rational:
                (above if factor.exp.p > 0 else below).append(
                    self._power(factor.base, abs(factor.exp))
                )
            else:
                above.append(self.record(factor))
        # One division for each factor, since their product may overflow.
        return reduce(lambda a, b: self.apply(Op.divide, a, b), below, self.product(*above))

    def _power(self, base: Expr, exponent: sympy.Rational) -> Register:
        x = self.record(base)
        if exponent.q > 2 or (exponent.q == 2 and exponent.p > 1):  # its slope at 0 is no 0 · ∞
            return self.apply(Op.pow, x, self.record(exponent))
        x = self.apply(Op.sqrt, x) if exponent.q == 2 else x
        result = self.one
        for bit in f"{exponent.p:b}":
            result = self.product(result, result, x if bit == "1" else self.one)
        return result

    def _sign(self, x: Register) -> Register:
        below = self.apply(Op.branch, self.negative(x), self.number(-1.0), self.zero)
        return self.apply(Op.branch, x, self.one, below)

    def _interpolated(self, data: Data, order: int, x: Register) -> Register:
        """Its table: the count of knots, the knots, and then each piece's origin and terms."""
        if (key := (data.digest, order)) not in self._tables:
            curve = INTERPOLATIONS[data.interpolation](data.knots, data.values)
            ends = data.knots[[0, -1]]
            terms = np.zeros((len(data.knots) + 1, 4))
            terms[1:-1, : len(curve.c)] = curve.c[::-1].T
            terms[[0, -1], :2] = np.transpose([curve(ends), curve(ends, 1)])  # lines beyond
            for _ in range(order):
                terms = np.roll(terms * np.arange(4), -1, axis=1)
            pieces = np.column_stack([np.append(ends[0], data.knots), terms])
            start = len(self.numbers)
            self.numbers += [len(data.knots), *data.knots.tolist(), *pieces.ravel().tolist()]
            self._data[start], self._tables[key] = (data, order), start
        return self.apply(Op.data, x, table=self._tables[key])

    def _chained(self, register: Register, gradients: list[Gradient]) -> Gradient:
        (op, a, b, _), result = self.rows[register], Gradient()
        if op == Op.multiply:  # the commonest by far
            for factor, gradient in zip((b, a), gradients, strict=True):
                self._accumulate(result, factor, gradient)
        elif op in (Op.branch, Op.add, Op.subtract):  # the side that is not taken may be undefined
            *_, first, second = gradients
            condition = self.operands[register][:-2]
            for x in first | second:
                result[x] = self.apply(
                    op, *condition, first.get(x, self.zero), second.get(x, self.zero)
                )
        else:
            for which, gradient in enumerate(gradients):
                if gradient:
                    self._accumulate(result, self._partial(register, which), gradient)
        return {x: slope for x, slope in result.items() if slope != self.zero}

    def _accumulate(self, total: Gradient, factor: Register, gradient: Gradient) -> None:
        for x, slope in gradient.items():
            term = self.apply(Op.multiply, factor, slope)
            total[x] = self.apply(Op.add, total[x], term) if x in total else term

    def _partial(self, f: Register, which: int) -> Register:
        """The derivative of an operation by one of its operands."""
        (op, a, b, table), call, times = self.rows[f], self.apply, self.product
        one, minus = self.one, self.negative

        def over(below: Register, above: Register = one) -> Register:
            return call(Op.divide, above, below)

        def less_square(x: Register) -> Register:
            return call(Op.subtract, one, times(x, x))

        def plus_square(x: Register, y: Register = one) -> Register:
            return call(Op.add, times(x, x), times(y, y))

        def gaussian(sign: int) -> Register:
            return times(
                self.number(2 * sign / math.sqrt(math.pi)), call(Op.exp, minus(times(a, a)))
            )

        def power() -> Register:
            if which:
                return times(f, call(Op.log, a))
            return times(b, call(Op.pow, a, call(Op.subtract, b, one)))

        rules: dict[int, Callable[[], Register]] = {
            Op.divide: lambda: minus(over(b, f)) if which else over(b),
            Op.data: lambda: self._interpolated(self._data[table][0], self._data[table][1] + 1, a),
            Op.abs: lambda: self._sign(a),
            Op.sqrt: lambda: over(f, self.number(0.5)),
            Op.exp: lambda: f,
            Op.sin: lambda: call(Op.cos, a),
            Op.cos: lambda: minus(call(Op.sin, a)),
            Op.pow: power,
            Op.log: lambda: over(a),
            Op.tan: lambda: plus_square(f),
            Op.sinh: lambda: call(Op.cosh, a),
            Op.cosh: lambda: call(Op.sinh, a),
            Op.tanh: lambda: less_square(f),
            Op.sech: lambda: minus(times(f, call(Op.tanh, a))),
            Op.asin: lambda: over(call(Op.sqrt, less_square(a))),
            Op.acos: lambda: minus(over(call(Op.sqrt, less_square(a)))),
            Op.atan: lambda: over(plus_square(a)),
            Op.atan2: lambda: over(plus_square(a, b), minus(a) if which else b),
            Op.asinh: lambda: over(call(Op.sqrt, plus_square(a))),
            Op.acosh: lambda: over(call(Op.sqrt, minus(less_square(a)))),
            Op.atanh: lambda: over(less_square(a)),
            Op.erf: lambda: gaussian(1),
            Op.erfc: lambda: gaussian(-1),
        }
        return rules[op]()
