"""A model's formulas, recorded as routines for the kernel's interpreter."""

import math
import threading
from collections.abc import Callable, Container, Mapping, Sequence
from functools import cache, lru_cache
from itertools import count
from typing import Any, NamedTuple

import mpmath
import numpy as np
from sympy import Expr, Symbol

from hamiltonian import deadline
from hamiltonian.arrays import Array
from hamiltonian.equations.clock import S
from hamiltonian.equations.modes import Modes
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.tape import ARITHMETIC, Gradient, Op, Register, Tape
from shooting.kernel.arrays import END, SHARE, START, STATE, Routines

_LEAK = 1e-14  # of the other algebraic variables' roundings, which pivoting may bring to a zero
RECORDING = threading.RLock()  # equal models share a tape, in every thread


class Routine(NamedTuple):
    """Its constants and its slopes' columns are still known by their registers."""

    code: Array
    lengths: tuple[int, int, int]  # of its constant part, its loop and its body
    outputs: Array
    values: int  # how many of the outputs; the rest are slopes
    constants: tuple[Symbol, ...]


class Recorder:
    def __init__(self, modes: Modes) -> None:
        self.n, self.m = len(modes.variables), len(modes.algebraic)
        self.tape = tape = Tape(STATE + self.n + self.m)
        self.states = range(STATE, STATE + self.n)
        self._algebraic = range(STATE + self.n, STATE + self.n + self.m)
        tape.varies[START] = tape.varies[END] = False
        self.span = tape.apply(Op.subtract, END, START)
        tape.registers |= dict(
            zip((*modes.variables, *modes.algebraic), count(STATE), strict=False)
        )
        tape.registers[S] = tape.apply(Op.add, START, tape.product(self.span, SHARE))
        tape.registers[TIME] = tape.record(modes.clock.time(S))
        self._kept: dict[Any, Any] = {}

    def once(self, key: Any, make: Callable[[], Any]) -> Any:
        if (kept := self._kept.get(key)) is None:
            with RECORDING, deadline.doing("compiling the equations"):
                kept = self._kept[key] = make()
        return kept

    def constants_in(self, registers: Sequence[Register]) -> tuple[Symbol, ...]:
        rows = map(self.tape.rows.__getitem__, self.tape.needed(registers))
        return tuple(self.tape.constants[a] for op, a, _, _ in rows if op == Op.constant)

    def slopes(
        self, values: Sequence[Register], equations: Sequence[Expr], by: Sequence[Register]
    ) -> list[Gradient]:
        """Algebraic variables follow the others, by the implicit function theorem."""
        tape = self.tape
        seeds = {x: {x: tape.one} for x in by}
        if equations:
            residuals, solve = self._linearised(equations)
            partials = tape.gradients(residuals, seeds)
            for x in (x for x in by if any(x in partial for partial in partials)):
                moves = solve([tape.negative(partial.get(x, tape.zero)) for partial in partials])
                for w, move in zip(self._algebraic, moves, strict=True):
                    seeds.setdefault(w, {})[x] = move
        return tape.gradients(values, seeds)

    def routine(
        self,
        values: Sequence[Register],
        equations: Sequence[Expr] = (),
        slopes: Sequence[Gradient] = (),
    ) -> Routine:
        """It finds the algebraic variables from the `equations`, and then gives the outputs."""
        tape = self.tape
        outputs = [(register, row, -1) for row, register in enumerate(values)]
        outputs += [(slope, row, x) for row, by in enumerate(slopes) for x, slope in by.items()]
        results = [register for register, _, _ in outputs]
        steps = self._steps(equations) if equations and self._is_algebraic(results) else []
        looped = set(tape.needed([register for step in steps for register in step[2:4]]))
        needed = [k for k in tape.needed([*results, *looped]) if tape.rows[k][0] != Op.input]

        def rows(varies: bool, in_loop: Container[bool]) -> list[tuple[int, ...]]:
            chosen = (k for k in needed if tape.varies[k] == varies and (k in looped) in in_loop)
            return [(tape.rows[k][0], k, *tape.rows[k][1:]) for k in chosen]

        parts = rows(False, (False, True)), rows(True, (True,)) + steps, rows(True, (False,))
        return Routine(
            np.array([row for part in parts for row in part], np.int64).reshape(-1, 5),
            (len(parts[0]), len(parts[1]), len(parts[2])),
            np.array(outputs, np.int64).reshape(-1, 3),
            len(values),
            tuple(tape.constants[row[2]] for row in parts[0] if row[0] == Op.constant),
        )

    def linked(
        self,
        routines: Sequence[Routine],
        places: Mapping[Symbol, int],
        columns: Mapping[Register, int],
    ) -> Routines:
        """Several routines as one, given each constant's place and each slope's column."""
        code, outputs = (
            np.concatenate([getattr(r, part) for r in routines]) for part in ("code", "outputs")
        )
        loads = code[:, 0] == Op.constant
        code[loads, 2] = [places[self.tape.constants[i]] for i in code[loads, 2].tolist()]
        outputs[:, 2] = [columns.get(x, -1) for x in outputs[:, 2].tolist()]
        parts, first_row, first_output = [], 0, 0
        for r in routines:
            bounds = first_row + np.cumsum((0, *r.lengths))
            parts.append(
                [*bounds, first_output, first_output + r.values, first_output + len(r.outputs)]
            )
            first_row, first_output = bounds[-1], parts[-1][-1]
        tape = self.tape
        return Routines(
            code,
            np.array(tape.numbers, float),
            outputs,
            np.array(parts, np.int64),
            len(tape.rows),
            self.n,
            self.m,
        )

    def _is_algebraic(self, results: Sequence[Register]) -> bool:
        return any(register in self._algebraic for register in self.tape.needed(results))

    def _linearised(
        self, equations: Sequence[Expr]
    ) -> tuple[list[Register], Callable[..., list[Register]]]:
        def make() -> tuple[list[Register], Callable[..., list[Register]]]:
            tape = self.tape
            residuals = list(map(tape.record, equations))
            slopes = tape.gradients(residuals, {w: {w: tape.one} for w in self._algebraic})
            return residuals, tape.solver(
                [[by.get(w, tape.zero) for w in self._algebraic] for by in slopes]
            )

        return self.once(("linearised", *equations), make)

    def _steps(self, equations: Sequence[Expr]) -> list[tuple[int, ...]]:
        """Newton's corrections, measured against the variables and what rounding does to them."""
        tape, (residuals, solve) = self.tape, self._linearised(equations)
        corrections, zeros = solve(residuals), [tape.zero] * len(residuals)
        # One equation at a time, since their roundings do not cancel as their terms may.
        parts = [
            solve([*zeros[:k], tape.magnitude(residual), *zeros[k + 1 :]])
            for k, residual in enumerate(residuals)
        ]
        scales = [tape.sum(tape.apply(Op.abs, x) for x in row) for row in zip(*parts, strict=True)]
        error, leak = tape.zero, tape.product(tape.number(_LEAK), tape.sum(scales))
        for each in zip(corrections, self._algebraic, scales, strict=True):
            correction, *sizes = (tape.apply(Op.abs, x) for x in each)
            share = tape.apply(Op.divide, correction, tape.sum([*sizes, leak, tape.number(1e-300)]))
            error = tape.apply(Op.add, error, share)
        pairs = zip(self._algebraic, corrections, strict=True)
        return [(Op.input, w, correction, error, tape.spare()) for w, correction in pairs]


@lru_cache(maxsize=64)
def recorder_of(modes: Modes) -> Recorder:
    return Recorder(modes)


def widened(routines: Routines, z: Array, given: Container[int]) -> Routines:
    """With all that depends on the `given` constants alone worked out in mpmath's unbounded range.

    That is for the likes of log(cosh(1/ε)), which overflows on the way to a modest value.
    """
    code, numbers, known = routines.code.copy(), routines.numbers.tolist(), dict[int, Any]()
    for row in code:
        op, register, *operands = row.tolist()
        if op == Op.number or (op == Op.constant and operands[0] in given):
            known[register] = mpmath.mpf((numbers if op == Op.number else z)[operands[0]])
        elif op > Op.constant and op != Op.data and all(a in known for a in operands[: _arity(op)]):
            known[register] = _in_mpmath(Op(op), *(known[a] for a in operands[: _arity(op)]))
            row[0], row[2] = Op.number, len(numbers)
            numbers.append(float(known[register]))
    return routines._replace(code=code, numbers=np.array(numbers))


@cache
def _arity(op: int) -> int:
    return 3 if op == Op.branch else 2 if op in (*ARITHMETIC, Op.pow, Op.atan2) else 1


def _in_mpmath(op: Op, *x: Any) -> Any:
    if op == Op.branch:
        return x[1] if x[0] > 0 else x[2]
    if op not in (*ARITHMETIC, Op.log) and abs(x[-1]) > 1e300:  # a tower would never finish
        return mpmath.mpf(math.nan)
    name = {Op.abs: "fabs", Op.pow: "power"}.get(op, op.name)
    try:
        return mpmath.mpf((ARITHMETIC.get(op) or getattr(mpmath, name))(*x))
    except (ArithmeticError, TypeError):  # the latter for a complex value
        return mpmath.mpf(math.nan)
