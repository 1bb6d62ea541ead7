"""One element's stage equations: elimination with threshold pivoting, on a band of 8 × 8 blocks.

Each column of blocks is reduced by Gauss and Jordan's method, which leaves the identity on the
diagonal. So a solve is nothing but products of a block and lanes. The matrix is stored by columns,
each from the highest block that pivoting can fill.
"""

import numpy as np

from shooting.kernel.arrays import Floats, Ints
from shooting.kernel.gauss import STAGES
from shooting.kernel.jit import lean
from shooting.kernel.lanes import Lanes, greatest, lane, larger, load, magnitude, store, where

_LANE = np.arange(float(STAGES))
_THRESHOLD = 0.1  # of the largest entry, down to which the diagonal is kept; as in sparse solvers


@lean
def height(n: int, band: int) -> int:
    """The blocks in a column."""
    return min(n, 3 * band + 1)


@lean
def origin(block: int, n: int, band: int) -> int:
    """Where row 0 of a block's first column lies or would lie, counted in lanes."""
    return STAGES * block * height(n, band) - max(0, block - 2 * band)


@lean
def factorise(m: Floats, pivots: Ints, n: int, band: int) -> None:
    """In place."""
    stride = height(n, band)
    for block in range(n):
        first, last = origin(block, n, band), min(n, block + band + 1)
        for s in range(STAGES):
            pivots[STAGES * block + s] = _reduce(m, first, stride, block, last, s)
        for later in range(block + 1, min(n, block + 2 * band + 1)):
            for s in range(STAGES):
                _transform(
                    m, pivots, first, stride, block, last, m, origin(later, n, band) + s * stride
                )


@lean
def substitute(m: Floats, pivots: Ints, n: int, band: int, x: Floats, at: int) -> None:
    """Solve in place, for the side that begins so many lanes into x."""
    stride = height(n, band)
    for block in range(n):
        _transform(
            m, pivots, origin(block, n, band), stride, block, min(n, block + band + 1), x, at
        )
    for block in range(n - 1, 0, -1):
        known = load(x, at + block)
        for i in range(max(0, block - 2 * band), block):
            store(x, at + i, load(x, at + i) - _times(m, origin(block, n, band) + i, stride, known))


@lean
def _reduce(m: Floats, first: int, stride: int, block: int, last: int, s: int) -> int:
    """One step on a column of blocks, whose column s then holds that step. Returns the pivot."""
    own, below = first + s * stride, load(_LANE, 0) - s
    sizes = where(below, magnitude(load(m, own + block)), 0)
    for i in range(block + 1, last):
        sizes = larger(sizes, magnitude(load(m, own + i)))
    k = p = STAGES * block + s
    largest = greatest(sizes)
    if abs(m[STAGES * own + k]) < _THRESHOLD * largest:
        while abs(m[STAGES * own + p]) != largest:
            p += 1
        for column in range(STAGES * first, STAGES * (first + STAGES * stride), STAGES * stride):
            m[column + k], m[column + p] = m[column + p], m[column + k]
    reciprocal, elsewhere = 1 / m[STAGES * own + k], magnitude(below)
    head = where(elsewhere, load(m, own + block) * -reciprocal, reciprocal)
    store(m, own + block, head)
    for i in range(block + 1, last):
        store(m, own + i, load(m, own + i) * -reciprocal)
    for t in range(STAGES):
        other = first + t * stride
        factor = m[np.uint64(STAGES * other + k)]
        if t != s and factor != 0:
            store(m, other + block, where(elsewhere, load(m, other + block), 0) + factor * head)
            for i in range(block + 1, last):
                store(m, other + i, load(m, other + i) + factor * load(m, own + i))
    return p


@lean
def _transform(
    m: Floats, pivots: Ints, first: int, stride: int, block: int, last: int, x: Floats, at: int
) -> None:
    """Apply the steps on one column of blocks to the column that begins so many lanes into x."""
    for k in range(STAGES * block, STAGES * (block + 1)):
        p = pivots[np.uint64(k)]
        if p != k:
            x[STAGES * at + k], x[STAGES * at + p] = x[STAGES * at + p], x[STAGES * at + k]
    head = load(x, at + block)
    store(x, at + block, _times(m, first + block, stride, head))
    for i in range(block + 1, last):
        store(x, at + i, load(x, at + i) + _times(m, first + i, stride, head))


@lean
def _times(m: Floats, first: int, stride: int, x: Lanes) -> Lanes:
    even, odd = load(m, first) * lane(x, 0), load(m, first + stride) * lane(x, 1)
    for s in range(2, STAGES, 2):
        even += load(m, first + s * stride) * lane(x, s)
        odd += load(m, first + (s + 1) * stride) * lane(x, s + 1)
    return even + odd
