"""What Python may call: arrays in, and arrays and a status out."""

import numpy as np

from shooting.kernel import (
    blocks,
    curves,
    equations,
    meshing,
    monitor,
    probes,
    settling,
    sweeping,
    tapes,
)
from shooting.kernel.arrays import (
    FIRST_SLOPE,
    Blocks,
    Care,
    Curve,
    Findings,
    Floats,
    Floats2,
    Floats3,
    Ints,
    Linear,
    Outcome,
    Program,
    Routines,
    Step,
    Sweep,
    System,
)
from shooting.kernel.boxes import boxed, opened
from shooting.kernel.evaluation import misses_of
from shooting.kernel.gauss import STAGES
from shooting.kernel.sizes import SMALL


def settle(system: System, curve: Curve, care: Care) -> tuple[Outcome, Findings | None]:
    return settling.solve_twice(boxed(system), curve, care)


def sweep(
    system: System,
    first: Curve,
    sign: float,
    tangents: Floats2,
    weights: Floats,
    values: Floats2,
    care: Care,
) -> Sweep:
    return sweeping.sweep(boxed(system), first, sign, tangents, weights, values, care)


def remeshed(
    system: System, curve: Curve, errors: Floats, tolerance: float, coarsest: float
) -> Curve:
    return meshing.remeshed(boxed(system), curve, errors, tolerance, coarsest)


def linearise(system: System, curve: Curve) -> tuple[Linear, Step]:
    linear, step = equations.linearise(boxed(system), curve)
    return opened(linear), step


def misses(system: System, curve: Curve) -> Floats:
    return misses_of(boxed(system), curve)


def response(
    program: Program, linear: Linear, marks: Floats, forcing: Floats3, misses: Floats
) -> tuple[Step, float]:
    """With the change in the cost."""
    own, factors = boxed(program), boxed(linear)
    step = equations.response(own, factors, marks, forcing, misses)
    return step, probes.spending_after(own, factors, marks, step, 0.0)[1]


def conditioning(system: System, linear: Linear, curve: Curve) -> tuple[float, Floats]:
    """The uncertainty, and each element's e-folds."""
    own, factors = boxed(system), boxed(linear)
    folds = monitor.e_folds(own.program, factors, curve.marks)
    return probes.uncertainty(own, factors, curve, folds), folds


def margins(
    program: Program, linear: Linear, curve: Curve, error: float
) -> tuple[Floats2, Floats3, bool]:
    return probes.margins(boxed(program), boxed(linear), curve, error)


def sample(curve: Curve, spots: Floats, as_slopes: bool) -> Floats2:
    return curves.sample(curve, spots, as_slopes)


def drawn(marks: Floats, rows: Floats2, n: int, z: Floats) -> tuple[Curve, Floats]:
    """With each element's error."""
    curve, size, largest = curves.drawn(marks, rows, n, z), np.empty(n), 0.0
    for i in range(n):
        size[i] = curves.extent(marks, curve.y, curve.k, i)
        largest = max(largest, size[i])
    for i in range(n):
        size[i] = max(size[i], SMALL * min(largest, 1.0) if largest else 1.0)
    return curve, monitor.path_errors(curve, size)


def has_finite_constants(routines: Routines, z: Floats) -> bool:
    return tapes.has_finite_constants(boxed(routines), z, np.zeros((routines.registers, STAGES)))


def tabulate(routines: Routines, z: Floats, inputs: Floats2) -> Floats2:
    table = np.empty((routines.parts[0, FIRST_SLOPE], inputs.shape[1]))
    tapes.tabulate(boxed(routines), z, inputs, np.zeros((routines.registers, STAGES)), table)
    return table


def factorise(transfer: Floats3, conditions: Floats2, nodes: Ints, size: Floats) -> Blocks:
    return blocks.factorise(transfer, conditions, nodes, size)


def solve(factors: Blocks, residual: Floats) -> tuple[Floats2, Floats, float]:
    return blocks.solve(boxed(factors), residual)


def spread(factors: Blocks, errors: Floats, size: Floats) -> float:
    return blocks.spread(boxed(factors), errors, size)
