"""The interpreter of tapes. Each register holds eight points."""

import math

import numpy as np

from hamiltonian.symbolic.tape import Op
from shooting.kernel.arrays import (
    BODY,
    END,
    LOOP,
    PROLOGUE,
    REGISTER,
    START,
    STATE,
    STOP,
    Floats,
    Floats2,
    Ints2,
    Routines,
)
from shooting.kernel.gauss import STAGES
from shooting.kernel.jit import lean
from shooting.kernel.lanes import greatest, load, magnitude, root, store, where

_NUMBER, _CONSTANT, _ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _BRANCH, _DATA, _ABS, _SQRT = map(
    int, list(Op)[1:11]
)
_EXP, _SIN, _COS, _POW, _LOG, _TAN, _SINH, _COSH, _TANH, _SECH = map(int, list(Op)[11:21])
_ASIN, _ACOS, _ATAN, _ATAN2, _ASINH, _ACOSH, _ATANH, _ERF, _ERFC = map(int, list(Op)[21:])

_ITERATIONS = 40  # of Newton's method for the algebraic variables
_CLOSE, _EXACT = 1e-9, 1e-15  # a relative correction that leaves only rounding; and one that is


@lean
def prepare(routines: Routines, routine: int, z: Floats, r: Floats2) -> None:
    """Fill the registers that hold the same at every point."""
    parts = routines.parts
    run(routines.code, parts[routine, PROLOGUE], parts[routine, LOOP], routines.numbers, z, r)


@lean
def evaluate(routines: Routines, routine: int, r: Floats2) -> None:
    code, numbers, parts = routines.code, routines.numbers, routines.parts
    if parts[routine, LOOP] < parts[routine, BODY]:
        _solve_algebraic(
            code, parts[routine, LOOP], parts[routine, BODY], routines.algebraic, numbers, r
        )
    run(code, parts[routine, BODY], parts[routine, STOP], numbers, numbers, r)


@lean
def _solve_algebraic(
    code: Ints2, first: int, last: int, m: int, numbers: Floats, r: Floats2
) -> None:
    """The loop's last rows name each variable, its correction, their error, and a spare."""
    steps, before = last - m, np.inf
    for iteration in range(_ITERATIONS + 1):
        run(code, first, steps, numbers, numbers, r)
        error = load(r, code[steps, 3])
        defined = where(error + 1, 1, 0)
        worst = greatest(where(defined, error, 0 if iteration == 0 else np.inf))
        if worst <= _EXACT or before <= _CLOSE or iteration == _ITERATIONS:
            return
        before = worst
        for i in range(steps, last):
            w = load(r, code[i, 1])
            earlier = load(r, code[i, 4]) if iteration else load(r, code[i, 1])
            # Where a step has left the domain, go half of it back.
            moved = where(defined, w - load(r, code[i, 2]), (w + earlier) / 2)
            store(r, code[i, 4], where(defined, w, earlier))
            failed = iteration == _ITERATIONS - 1
            store(r, code[i, 1], where(_CLOSE - error, moved, np.nan) if failed else moved)


@lean
def run(code: Ints2, first: int, last: int, numbers: Floats, z: Floats, r: Floats2) -> None:
    for i in range(np.uint64(first), np.uint64(last)):
        op, out, a, b = code[i, 0], code[i, 1], code[i, 2], code[i, 3]
        if op == _MULTIPLY:
            store(r, out, load(r, a) * load(r, b))
        elif op == _ADD:
            store(r, out, load(r, a) + load(r, b))
        elif op == _SUBTRACT:
            store(r, out, load(r, a) - load(r, b))
        elif op == _DIVIDE:
            store(r, out, load(r, a) / load(r, b))
        elif op == _NUMBER:
            store(r, out, numbers[a])
        elif op == _CONSTANT:
            store(r, out, z[a])
        elif op == _BRANCH:
            store(r, out, where(load(r, a), load(r, b), load(r, code[i, 4])))
        elif op == _ABS:
            store(r, out, magnitude(load(r, a)))
        elif op == _SQRT:
            store(r, out, root(load(r, a)))
        elif op == _DATA:
            for s in range(STAGES):
                r[out, s] = _interpolated(numbers, code[i, 4], r[a, s])
        else:
            for s in range(STAGES):
                r[out, s] = _function(op, r[a, s], r[b, s])


@lean
def _interpolated(numbers: Floats, table: int, x: float) -> float:
    count = int(numbers[table])
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        knot = numbers[table + 1 + middle]
        low, high = (middle + 1, high) if knot <= x else (low, middle)
    piece = table + 1 + count + 5 * low
    x -= numbers[piece]
    return numbers[piece + 1] + x * (
        numbers[piece + 2] + x * (numbers[piece + 3] + x * numbers[piece + 4])
    )


@lean
def _function(op: int, a: float, b: float) -> float:
    if op == _EXP:
        return math.exp(a)
    if op == _SIN:
        return math.sin(a)
    if op == _COS:
        return math.cos(a)
    if op == _POW:
        return a**b
    if op == _LOG:
        return math.log(a)
    if op == _TAN:
        return math.tan(a)
    if op == _SINH:
        return math.sinh(a)
    if op == _COSH:
        return math.cosh(a)
    if op == _TANH:
        return math.tanh(a)
    if op == _SECH:
        return 1 / math.cosh(a)
    if op == _ASIN:
        return math.asin(a)
    if op == _ACOS:
        return math.acos(a)
    if op == _ATAN:
        return math.atan(a)
    if op == _ATAN2:
        return math.atan2(a, b)
    if op == _ASINH:
        return math.asinh(a)
    if op == _ACOSH:
        return math.acosh(a)
    if op == _ATANH:
        return math.atanh(a)
    return math.erf(a) if op == _ERF else math.erfc(a)


@lean
def has_finite_constants(routines: Routines, z: Floats, r: Floats2) -> bool:
    store(r, START, 0.0)
    store(r, END, 1.0)
    for routine in range(len(routines.parts)):
        prepare(routines, routine, z, r)
        for i in range(routines.parts[routine, PROLOGUE], routines.parts[routine, LOOP]):
            if routines.code[i, 0] != _NUMBER and not abs(r[routines.code[i, 1], 0]) < np.inf:
                return False
    return True


@lean
def tabulate(routines: Routines, z: Floats, inputs: Floats2, r: Floats2, table: Floats2) -> None:
    """The first routine's outputs, for the inputs in each column. All lie on one arc."""
    count = inputs.shape[1]
    for first in range(0, count, STAGES):
        for i in range(STATE + routines.variables + routines.algebraic):
            for s in range(STAGES):
                r[i, s] = inputs[i, min(first + s, count - 1)]
        if not first:
            prepare(routines, 0, z, r)
        evaluate(routines, 0, r)
        for i in range(len(table)):
            for s in range(min(STAGES, count - first)):
                table[i, first + s] = r[routines.outputs[i, REGISTER], s]
