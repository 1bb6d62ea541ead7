"""The collocation equations at one iterate, reduced to the blocks of multiple shooting.

On an element of width h, the slopes k must equal f at the stages y + h A k. A change δy in its
first state and δz in the constants therefore brings

    (I − h J A) δk = (f − k) + J δy + (∂f/∂z) δz

The element then ends in y + h B k, which gives Φ and Ψ. This is the condensation of Ascher,
Mattheij and Russell (Numerical Solution of Boundary Value Problems for ODEs, 1988).
"""

import sys

import numpy as np

from shooting.kernel import blocks, stages
from shooting.kernel.arrays import (
    SHARE,
    SLOPES,
    STATE,
    VALUES,
    Curve,
    Floats,
    Floats2,
    Floats3,
    Floats4,
    Ints2,
    Linear,
    Program,
    Step,
    System,
)
from shooting.kernel.boxes import boxed
from shooting.kernel.curves import extent, mixed, node_at, polynomial, set_edges, set_stages
from shooting.kernel.gauss import DERIVATIVE, POWERS, STAGES, A, B
from shooting.kernel.jit import inner, lean
from shooting.kernel.lanes import greatest, larger, load, magnitude, repeated, store, total
from shooting.kernel.tapes import evaluate, prepare

ROUNDING = sys.float_info.epsilon

# A variable that is far smaller than the others may be zero but for rounding. Its size is then
# raised until Newton's tolerance is clear of that noise, but not beyond a share of the largest.
_CLEARANCE, SMALL = 1e11, 1e-4
_IDENTITY = np.eye(STAGES)
_LEAKED = 1e3  # times its noise, below which a variable is a zero that elimination has soiled
_WIPED = 1e-10  # of its size, to which a step takes only such a zero
_FELT = 1e-14  # of an element: a rounding of its stages that counts at a narrow peak


@lean
def _evaluate_laws(
    program: Program, kind: int, curve: Curve, r: Floats2, values: Floats3, slopes: Floats3
) -> None:
    """At every stage. The curve keeps the algebraic variables, as the next evaluation's start."""
    routines, outputs, n = program.routines, program.routines.outputs, curve.y.shape[1]
    arc, routine = -1, -1
    for e in range(len(values)):
        if int(curve.marks[e]) != arc:
            arc += 1
            routine = program.laws[arc, kind]
            set_edges(program.edges, curve.z, arc, r)
            prepare(routines, routine, curve.z, r)
        lag = set_stages(curve, e, r)
        is_lagging = greatest(magnitude(lag)) > _FELT
        evaluate(routines, routine, r)
        first, middle = routines.parts[routine, 4], routines.parts[routine, 5]
        for i in range(first, middle):
            value = load(r, outputs[i, 0])
            store(
                values,
                (e, i - first),
                value - lag * mixed(DERIVATIVE, value) if is_lagging else value,
            )
        for i in range(middle, routines.parts[routine, 6]):
            store(slopes, (e, i - middle), load(r, outputs[i, 0]))
        for i in range(n, curve.k.shape[1]):
            store(curve.k, (e, i), load(values, (e, i)))


@lean
def _evaluate_conditions(
    system: System,
    kind: int,
    curve: Curve,
    r: Floats2,
    misses: Floats,
    slopes: Floats2,
    nodes: Floats,
) -> float:
    """Returns the end cost."""
    program, n, row = system.program, curve.y.shape[1], 0
    routines, outputs = program.routines, program.routines.outputs
    for site in range(len(program.sites)):
        arc, end, routine = (
            program.sites[site, 0],
            program.sites[site, 1],
            program.sites[site, 2] + kind,
        )
        node = node_at(curve.marks, float(arc + end))
        store(r, SHARE, end)
        set_edges(program.edges, curve.z, arc, r)
        for i in range(n):
            store(r, STATE + i, curve.y[node, i])
        for i in range(n, curve.k.shape[1]):
            store(
                r,
                STATE + i,
                polynomial(mixed(POWERS, load(curve.k, (node - end, i))), repeated(end)),
            )
        prepare(routines, routine, curve.z, r)
        evaluate(routines, routine, r)
        first, middle = routines.parts[routine, 4], routines.parts[routine, 5]
        is_cost = site + 1 == len(program.sites)
        for i in range(middle, routines.parts[routine, 6]):
            column = outputs[i, 2]
            if column < n or program.columns[arc, column - n] >= 0:
                column = column if column < n else n + program.columns[arc, column - n]
                slopes[len(nodes) if is_cost else row + outputs[i, 1], column] += r[
                    outputs[i, 0], 0
                ]
        for i in range(first, first if is_cost else middle):
            misses[row] = r[outputs[i, 0], 0] - (system.targets[row] if len(system.targets) else 0)
            nodes[row] = node
            row += 1
    for pin in range(len(system.pins)):
        misses[row + pin], nodes[row + pin] = 0, node_at(curve.marks, system.pins[pin, 0])
        if kind == SLOPES:
            slopes[row + pin, int(system.pins[pin, 1])] = 1
    return r[outputs[first, 0], 0]


@lean
def _condense(
    program: Program,
    marks: Floats,
    slopes: Floats3,
    matrices: Floats2,
    pivots: Ints2,
    response: Floats4,
    transfer: Floats3,
) -> None:
    """Factorise each element's stages, and find its Φ and Ψ."""
    outputs, parts, rank = program.routines.outputs, program.routines.parts, program.rank
    n, band, sides = len(rank), program.band, response.reshape(response.size)
    stride = stages.height(n, band)
    for e in range(len(transfer)):
        arc, h, m = int(marks[e]), marks[e + 1] - marks[e], matrices[e]
        routine = program.laws[arc, SLOPES]
        for i in range(n):
            for s in range(STAGES):
                store(m, stages.origin(i, n, band) + s * stride + i, load(_IDENTITY, s))
        for i in range(parts[routine, 5], parts[routine, 6]):
            row, column = outputs[i, 1], outputs[i, 2]
            if row < n and column < response.shape[1]:
                slope = load(slopes, (e, i - parts[routine, 5]))
                store(response, (e, column, rank[row]), slope)
                for s in range(STAGES if column < n else 0):
                    place = stages.origin(rank[column], n, band) + s * stride + rank[row]
                    store(m, place, load(m, place) - h * slope * load(A, s))
        stages.factorise(m, pivots[e], n, band)
        for column in range(response.shape[1]):
            if column < n or program.columns[arc, column - n] >= 0:
                stages.substitute(
                    m, pivots[e], n, band, sides, (e * response.shape[1] + column) * n
                )
                j = column if column < n else n + program.columns[arc, column - n]
                for i in range(n):
                    transfer[e, i, j] += (i == j) + h * total(
                        load(B, 0) * load(response, (e, column, rank[i]))
                    )


@inner
def linearise(system: System, curve: Curve) -> tuple[Linear, Step]:
    """The equations at a curve, and Newton's step from there."""
    program, (marks, y, k, z) = system.program, curve
    count, n, rows = len(k), y.shape[1], program.conditions + len(system.pins)
    width = n + len(program.border)
    system.meter[0] += count
    r, residual = np.empty((program.routines.registers, STAGES)), np.empty(rows + count * n)
    values, slopes = (
        np.empty((count, program.most_values, STAGES)),
        np.empty((count, program.most_slopes, STAGES)),
    )
    conditions, nodes = np.zeros((rows + 1, width)), np.empty(rows, np.int64)
    _evaluate_laws(program, int(SLOPES), curve, r, values, slopes)
    end_cost = _evaluate_conditions(system, int(SLOPES), curve, r, residual, conditions, nodes)

    scale, size = np.empty(width), np.empty(width)
    for i in range(width):
        size[i] = extent(marks, y, k, i) if i < n else abs(z[program.border[i - n]])
        size[i] = max(size[i], 1.0) if i >= n + program.first_edge else size[i]
        scale[i] = size[i] if size[i] > 0 else 1.0
    matrices = np.zeros((count, n * stages.height(n, program.band) * STAGES**2))
    pivots = np.empty((count, n * STAGES), np.int64)
    local = n + (
        program.columns.shape[1] if len(program.border) > program.first_edge else program.first_edge
    )
    response, transfer = np.zeros((count, local, n, STAGES)), np.zeros((count, n, width))
    _condense(program, marks, slopes, matrices, pivots, response, transfer)
    factors = blocks.factorise(transfer, conditions, nodes, scale)
    linear = boxed(
        Linear(slopes, matrices, pivots, response, transfer, conditions, nodes, factors, size)
    )

    dy, dk, dz, miss = _solve(
        program, linear, marks, _defects(program, curve, values, residual), residual
    )
    _widen(
        program,
        linear,
        curve,
        moved(system, curve, Step(dy, dk, dz, values, 0.0, 0.0, 0.0, 0.0), 1.0),
    )
    largest, length = _measure(marks, dy, dk, dz, size)
    return linear, Step(dy, dk, dz, values, end_cost, largest, length, miss)


@inner
def correction(system: System, linear: Linear, curve: Curve) -> Step:
    """The step from a curve, by the Jacobian of another on the same mesh."""
    program, count = system.program, len(curve.k)
    r, residual = (
        np.empty((program.routines.registers, STAGES)),
        np.empty(len(linear.blocks.places)),
    )
    values = np.empty((count, program.most_values, STAGES))
    _evaluate_laws(program, int(VALUES), curve, r, values, values)
    end_cost = _evaluate_conditions(system, int(VALUES), curve, r, residual, r, linear.nodes)
    dy, dk, dz, miss = _solve(
        program, linear, curve.marks, _defects(program, curve, values, residual), residual
    )
    largest, length = _measure(curve.marks, dy, dk, dz, linear.size)
    return Step(dy, dk, dz, values, end_cost, largest, length, miss)


@inner
def response(
    program: Program, linear: Linear, marks: Floats, forcing: Floats3, misses: Floats
) -> Step:
    """The change that a forcing of the rates brings, with the conditions off by some misses."""
    residual, ranked = np.zeros(len(linear.blocks.places)), np.empty_like(forcing)
    for i in range(len(misses)):
        residual[i] = misses[i]
    for e in range(len(forcing)):
        for i in range(forcing.shape[1]):
            store(ranked, (e, program.rank[i]), load(forcing, (e, i)))
    dy, dk, dz, miss = _solve(program, linear, marks, ranked, residual)
    largest, length = _measure(marks, dy, dk, dz, linear.size)
    return Step(dy, dk, dz, forcing, 0.0, largest, length, miss)


@inner
def moved(system: System, curve: Curve, step: Step, damping: float) -> Curve:
    y, k, z = np.empty_like(curve.y), np.empty_like(curve.k), np.empty_like(curve.z)
    n, border = y.shape[1], system.program.border
    for e in range(len(y)):
        for i in range(n):
            y[e, i] = curve.y[e, i] + damping * step.y[e, i]
    for e in range(len(k)):
        for i in range(k.shape[1]):
            row = load(curve.k, (e, i))
            store(k, (e, i), row + damping * load(step.k, (e, i)) if i < n else row)
    for j in range(len(z)):
        z[j] = curve.z[j]
    for j in range(len(border)):
        z[border[j]] += damping * step.z[j]
    return Curve(curve.marks, y, k, z)


@inner
def rounding_errors(linear: Linear, y: Floats2, z: Floats) -> Floats:
    """Of each equation, for nodes and constants of the border that are this large."""
    (count, n, width), rows = linear.transfer.shape, len(linear.nodes)
    errors = np.zeros(rows + count * n)
    for row in range(rows):
        for j in range(width):
            value = y[linear.nodes[row], j] if j < n else z[j - n]
            errors[row] += ROUNDING * abs(linear.conditions[row, j] * value)
    for e in range(count):
        for i in range(n):
            terms = abs(y[e, i]) + abs(y[e + 1, i])
            for j in range(n, width):
                terms += abs(linear.transfer[e, i, j] * z[j - n])
            errors[rows + e * n + i] = ROUNDING * terms
    return errors


@inner
def border_of(program: Program, curve: Curve) -> Floats:
    z = np.empty(len(program.border))
    for j in range(len(z)):
        z[j] = curve.z[program.border[j]]
    return z


@inner
def _defects(program: Program, curve: Curve, values: Floats3, residual: Floats) -> Floats3:
    """f − k, by rank. The gaps between the elements go to the end of the residual."""
    (marks, y, k, _), n = curve, curve.y.shape[1]
    defects, first = np.empty((len(k), n, STAGES)), len(residual) - len(k) * n
    for e in range(len(k)):
        for i in range(n):
            store(defects, (e, program.rank[i]), load(values, (e, i)) - load(k, (e, i)))
            increment = (marks[e + 1] - marks[e]) * total(load(B, 0) * load(k, (e, i)))
            residual[first + e * n + i] = y[e, i] - y[e + 1, i] + increment
    return defects


@inner
def _solve(
    program: Program, linear: Linear, marks: Floats, defects: Floats3, residual: Floats
) -> tuple[Floats2, Floats3, Floats, float]:
    _free_stages(program, linear, marks, defects, residual)
    dy, dz, miss = blocks.solve(linear.blocks, residual)
    dk, n = np.empty(defects.shape), dy.shape[1]
    for e in range(len(dk)):
        for i in range(n):
            change = load(defects, (e, program.rank[i]))
            for column in range(linear.response.shape[1]):
                place = 0 if column < n else program.columns[int(marks[e]), column - n]
                if place >= 0:
                    cause = dy[e, column] if column < n else dz[place]
                    change += cause * load(linear.response, (e, column, program.rank[i]))
            store(dk, (e, i), change)
    return dy, dk, dz, miss


@lean
def _free_stages(
    program: Program, linear: Linear, marks: Floats, defects: Floats3, residual: Floats
) -> None:
    """Turn the defects into the change that removes them, with the nodes held and wider gaps."""
    n, first, sides = defects.shape[1], len(linear.nodes), defects.reshape(defects.size)
    for e in range(len(defects)):
        stages.substitute(linear.matrices[e], linear.pivots[e], n, program.band, sides, e * n)
        for i in range(n):
            increment = total(load(B, 0) * load(defects, (e, program.rank[i])))
            residual[first + e * n + i] += (marks[e + 1] - marks[e]) * increment


@lean
def _measure(
    marks: Floats, dy: Floats2, dk: Floats3, dz: Floats, size: Floats
) -> tuple[float, float]:
    """A change's greatest part and its length, against the sizes."""
    n, largest, squares = dy.shape[1], repeated(0.0), repeated(0.0)
    for i in range(len(size)):
        scale = 1 / size[i]
        for e in range(len(dk) if i < n else 0):
            change = (dy[e, i] + (marks[e + 1] - marks[e]) * mixed(A, load(dk, (e, i)))) * scale
            largest, squares = larger(largest, magnitude(change)), squares + change * change
        last = (dy[len(dk), i] if i < n else dz[i - n]) * scale
        largest, squares = larger(largest, abs(last)), squares + last * last / STAGES
    length = np.sqrt(total(squares))
    return (greatest(largest), length) if length < np.inf else (np.nan, np.nan)


@inner
def _widen(program: Program, linear: Linear, curve: Curve, after: Curve) -> None:
    """Make the sizes cover the curve after the step too, and clear the noise."""
    size, n, floor = linear.size, curve.y.shape[1], 0.0
    for i in range(len(size)):
        reached = (
            extent(after.marks, after.y, after.k, i)
            if i < n
            else abs(after.z[program.border[i - n]])
        )
        size[i] = reached if reached > size[i] else size[i]
        floor = max(floor, SMALL * min(size[i], 1.0)) if i < n else floor
    is_clear = program.named == program.first_edge
    for i in range(len(size)):
        is_clear &= size[i] > floor
    if is_clear:
        return
    errors = rounding_errors(linear, curve.y, border_of(program, curve))
    for i in range(len(errors)):
        errors[i] *= blocks.pattern(i)
    dy, dz, _ = blocks.solve(linear.blocks, errors)
    for i in range(len(size)):
        noise = abs(dz[i - n]) if i >= n else 0.0
        for e in range(len(dy) if i < n else 0):
            noise = max(noise, abs(dy[e, i]))
        raised = _CLEARANCE * noise if linear.blocks.sign != 0 and noise < np.inf else floor
        is_auxiliary = program.named <= i - n < program.first_edge  # its errors show in the others
        if i < n and size[i] < floor:
            is_wiped = extent(after.marks, after.y, after.k, i) < _WIPED * size[i]
            size[i] = floor if is_wiped or size[i] < _LEAKED * noise else size[i]
        size[i] = max(size[i], raised if is_auxiliary else min(floor, raised))
        if is_auxiliary:
            size[i] = max(size[i], SMALL * _leverage(linear, i))
        size[i] = size[i] if size[i] > 0 else floor if floor > 0 else 1.0


@lean
def _leverage(linear: Linear, j: int) -> float:
    """How much of a constant it takes to move a variable, or a condition, by its own size."""
    (count, n, _), size, effect = linear.transfer.shape, linear.size, 0.0
    for i in range(n):
        for e in range(count):
            effect = max(effect, abs(linear.transfer[e, i, j]) / size[i])
    for row in range(len(linear.nodes)):
        reach = 0.0
        for i in range(n):
            reach += abs(linear.conditions[row, i]) * size[i]
        effect = max(effect, abs(linear.conditions[row, j]) / reach if reach > 0 else 0.0)
    return 1 / effect if effect > 0 else 0.0


@inner
def leftover(system: System, linear: Linear, curve: Curve) -> Floats:
    """The gaps that the stages' own equations would leave, behind room for the misses."""
    program, values = system.program, np.empty((len(curve.k), system.program.most_values, STAGES))
    r, residual = (
        np.empty((program.routines.registers, STAGES)),
        np.empty(len(linear.blocks.places)),
    )
    _evaluate_laws(program, int(VALUES), curve, r, values, values)
    _free_stages(program, linear, curve.marks, _defects(program, curve, values, residual), residual)
    return residual


@inner
def misses_of(system: System, curve: Curve) -> Floats:
    rows = system.program.conditions + len(system.pins)
    r, misses = np.empty((system.program.routines.registers, STAGES)), np.empty(rows)
    _evaluate_conditions(system, int(VALUES), curve, r, misses, r, np.empty(rows, np.int64))
    return misses


@inner
def miss_of(system: System, linear: Linear, curve: Curve) -> float:
    """How far a curve is from meeting its conditions and being continuous, against the sizes."""
    (marks, y, k, _), size, misses, worst = curve, linear.size, misses_of(system, curve), 0.0
    for row in range(len(misses)):
        reach = 0.0
        for j in range(len(size)):
            reach += abs(linear.conditions[row, j]) * size[j]
        worst = max(abs(misses[row]) / (reach if reach > 0 else 1.0), worst)
    for e in range(len(k)):
        for i in range(y.shape[1]):
            increment = (marks[e + 1] - marks[e]) * total(load(B, 0) * load(k, (e, i)))
            worst = max(worst, abs(y[e, i] - y[e + 1, i] + increment) / size[i])
    return worst
