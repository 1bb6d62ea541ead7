"""One element's stage equations: LU with threshold pivoting, on a band of 8 × 8 blocks.

The matrix is stored by columns, each from the highest block that pivoting can fill.
"""

import numpy as np

from shooting.kernel.arrays import Floats, Floats2, Ints
from shooting.kernel.gauss import STAGES
from shooting.kernel.jit import lean
from shooting.kernel.lanes import greatest, lane, larger, load, magnitude, store, where

_LANE = np.arange(float(STAGES))
_THRESHOLD = 0.1  # of the largest entry, down to which the diagonal is kept; as in sparse solvers


@lean
def height(n: int, band: int) -> int:
    """The blocks in a column."""
    return min(n, 3 * band + 1)


@lean
def origin(column: int, n: int, band: int) -> int:
    """Where a column's block 0 lies or would lie, counted in lanes."""
    return column * height(n, band) - max(0, (column >> 3) - 2 * band)


@lean
def factorise(m: Floats, pivots: Ints, n: int, band: int) -> None:
    """In place, with the reciprocals of the pivots on the diagonal."""
    for k in range(STAGES * n):
        block, own, below = k >> 3, origin(k, n, band), load(_LANE, 0) - (k & 7)
        last, diagonal = min(n, block + band + 1), STAGES * own + k
        sizes = where(below, magnitude(load(m, own + block)), 0)
        for i in range(block + 1, last):
            sizes = larger(sizes, magnitude(load(m, own + i)))
        p, largest = k, greatest(sizes)
        if abs(m[diagonal]) < _THRESHOLD * largest:
            while abs(m[STAGES * own + p]) != largest:
                p += 1
            m[diagonal], m[STAGES * own + p] = m[STAGES * own + p], m[diagonal]
        pivots[k], reciprocal, first = p, 1 / m[diagonal], load(m, own + block)
        head = where(below, first * reciprocal, 0)
        store(m, own + block, where(below, head, where(below + 1, reciprocal, first)))
        for i in range(block + 1, last):
            store(m, own + i, load(m, own + i) * reciprocal)

        for j in range(k + 1, STAGES * min(n, block + 2 * band + 1)):
            other = origin(j, n, band)
            factor = m[np.uint64(STAGES * other + p)]
            if p != k:
                m[STAGES * other + p], m[STAGES * other + k] = m[STAGES * other + k], factor
            if factor != 0:
                store(m, other + block, load(m, other + block) - factor * head)
                for i in range(block + 1, last):
                    store(m, other + i, load(m, other + i) - factor * load(m, own + i))


@lean
def substitute(m: Floats, pivots: Ints, n: int, band: int, x: Floats2) -> None:
    """Solve in place, for a side that is given as [block, stage]."""
    for block in range(n):
        head = load(x, block)
        for s in range(STAGES):
            k = STAGES * block + s
            own, p = origin(k, n, band), pivots[k]
            if p != k:
                store(x, block, head)
                x[block, s], x[p >> 3, p & 7] = x[p >> 3, p & 7], x[block, s]
                head = load(x, block)
            value = lane(head, s)
            head -= value * where(load(_LANE, 0) - s, load(m, own + block), 0)
            for i in range(block + 1, min(n, block + band + 1)):
                store(x, i, load(x, i) - value * load(m, own + i))
        store(x, block, head)
    for block in range(n - 1, -1, -1):
        head = load(x, block)
        for s in range(STAGES - 1, -1, -1):
            own, above = origin(STAGES * block + s, n, band), s - load(_LANE, 0)
            column = load(m, own + block)
            value = lane(head, s) * lane(column, s)
            head = where(above, head - value * column, where(above + 1, value, head))
            for i in range(max(0, block - 2 * band), block):
                store(x, i, load(x, i) - value * load(m, own + i))
        store(x, block, head)
