"""Piecewise polynomials: their values, and the same curve on other marks."""

import numpy as np

from shooting.kernel.arrays import END, SHARE, START, STATE, Curve, Floats, Floats2, Floats3, Ints
from shooting.kernel.gauss import A_INVERSE, HALVES, MIDDLE, POWERS, STAGES, A, C
from shooting.kernel.jit import inner, lean
from shooting.kernel.lanes import (
    Lanes,
    greatest,
    lane,
    larger,
    load,
    magnitude,
    repeated,
    store,
    total,
)


@lean
def mixed(table: Floats2, x: Lanes) -> Lanes:
    even = odd = repeated(0.0)
    for s in range(0, STAGES, 2):
        even += load(table, s) * lane(x, s)
        odd += load(table, s + 1) * lane(x, s + 1)
    return even + odd


@lean
def polynomial(terms: Lanes, x: Lanes) -> Lanes:
    """k at some shares of an element, from its terms in `POWERS`."""
    value = repeated(0.0)
    for j in range(STAGES - 1, -1, -1):
        value = value * (2 * x - 1) + lane(terms, j)
    return value


@lean
def integral(terms: Lanes, x: Lanes) -> Lanes:
    """∫ k dx up to those shares."""
    value, first = repeated(0.0), 0.0
    for j in range(STAGES - 1, -1, -1):
        term = lane(terms, j) * (0.5 / (j + 1))
        value, first = (value + term) * (2 * x - 1), -(first + term)
    return value - first


@lean
def set_edges(edges: Ints, z: Floats, arc: int, r: Floats2) -> None:
    store(r, START, z[edges[arc]])
    store(r, END, z[edges[arc + 1]])


@lean
def set_stages(curve: Curve, e: int, r: Floats2) -> Lanes:
    """A tape's inputs at an element's stages; and the shares by which rounding has moved those."""
    marks, y, k, _ = curve
    h, first, n = marks[e + 1] - marks[e], marks[e] - int(marks[e]), y.shape[1]
    store(r, SHARE, first + h * load(C, 0))
    lag = (load(r, SHARE) - first) / h - load(C, 0)
    for i in range(k.shape[1]):
        row = load(k, (e, i))
        store(r, STATE + i, y[e, i] + h * (mixed(A, row) + lag * row) if i < n else row)
    return lag


@lean
def set_shares(curve: Curve, e: int, x: Lanes, r: Floats2) -> None:
    """The same at any shares of it."""
    marks, y, k, _ = curve
    h, n = marks[e + 1] - marks[e], y.shape[1]
    store(r, SHARE, marks[e] - int(marks[e]) + h * x)
    for i in range(k.shape[1]):
        terms = mixed(POWERS, load(k, (e, i)))
        store(r, STATE + i, y[e, i] + h * integral(terms, x) if i < n else polynomial(terms, x))


@lean
def element_at(marks: Floats, mark: float) -> int:
    low, high = 0, len(marks) - 2
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if marks[middle] <= mark else (low, middle - 1)
    return low


@lean
def node_at(marks: Floats, mark: float) -> int:
    """The nearest."""
    e = element_at(marks, mark)
    return e + (2 * mark > marks[e] + marks[e + 1])


@lean
def extent(marks: Floats, y: Floats2, k: Floats3, i: int) -> float:
    """The greatest magnitude of one variable."""
    largest = repeated(abs(y[len(k), i]))
    for e in range(len(k)):
        stages = y[e, i] + (marks[e + 1] - marks[e]) * mixed(A, load(k, (e, i)))
        largest = larger(larger(largest, abs(y[e, i])), magnitude(stages))
    return greatest(largest)


@inner
def sample(curve: Curve, spots: Floats, as_slopes: bool) -> Floats2:
    """One row for each variable and algebraic variable, at any marks."""
    marks, y, k, _ = curve
    rows, x, first = np.empty((k.shape[1], len(spots))), np.zeros(STAGES), 0
    while first < len(spots):
        e, count = element_at(marks, spots[first]), 0
        h = marks[e + 1] - marks[e]
        while count < STAGES and first + count < len(spots):
            if count and not marks[e] <= spots[first + count] < marks[e + 1]:
                break
            x[count] = (spots[first + count] - marks[e]) / h
            count += 1
        for i in range(len(rows)):
            terms = mixed(POWERS, load(k, (e, i)))
            if i < y.shape[1] and not as_slopes:
                values = y[e, i] + h * integral(terms, load(x, 0))
            else:
                values = polynomial(terms, load(x, 0))
            for s in range(count):
                rows[i, first + s] = lane(values, s)
        first += count
    return rows


@inner
def spots_of(marks: Floats) -> Floats:
    """Each element's first node and its stages, and then the last node."""
    spots = np.empty((len(marks) - 1) * (STAGES + 1) + 1)
    for e in range(len(marks)):
        spots[e * (STAGES + 1)] = marks[e]
        for s in range(STAGES if e + 1 < len(marks) else 0):
            spots[e * (STAGES + 1) + 1 + s] = marks[e] + (marks[e + 1] - marks[e]) * C[s]
    return spots


@inner
def drawn(marks: Floats, rows: Floats2, n: int, z: Floats) -> Curve:
    """The curve through values at those spots."""
    y, k = np.empty((len(marks), n)), np.empty((len(marks) - 1, len(rows), STAGES))
    for e in range(len(marks)):
        for i in range(n):
            y[e, i] = rows[i, e * (STAGES + 1)]
    for e in range(len(k)):
        for i in range(len(rows)):
            for s in range(STAGES):
                k[e, i, s] = rows[i, e * (STAGES + 1) + 1 + s]
            if i < n:
                increments = mixed(A_INVERSE, load(k, (e, i)) - y[e, i])
                store(k, (e, i), increments / (marks[e + 1] - marks[e]))
    return Curve(marks, y, k, z)


@inner
def halved(curve: Curve) -> Curve:
    """The same polynomials, with each element cut in two."""
    count, n = len(curve.k), curve.y.shape[1]
    marks, y = np.empty(2 * count + 1), np.empty((2 * count + 1, n))
    k = np.empty((2 * count, curve.k.shape[1], STAGES))
    for e in range(count + 1):
        marks[2 * e] = curve.marks[e]
        for i in range(n):
            y[2 * e, i] = curve.y[e, i]
    for e in range(count):
        h = curve.marks[e + 1] - curve.marks[e]
        marks[2 * e + 1] = curve.marks[e] + h / 2
        for i in range(k.shape[1]):
            slopes = load(curve.k, (e, i))
            store(k, (2 * e, i), mixed(HALVES[0], slopes))
            store(k, (2 * e + 1, i), mixed(HALVES[1], slopes))
            if i < n:
                y[2 * e + 1, i] = curve.y[e, i] + h * total(load(MIDDLE, 0) * slopes)
    return Curve(marks, y, k, curve.z)
