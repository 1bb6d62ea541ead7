"""From a rough curve to one that solves its equations on a fine enough mesh, and its check."""

import numpy as np

from shooting.kernel import equations, monitor, probes
from shooting.kernel.arrays import (
    BREACHED,
    COLLAPSED,
    CONVERGED,
    EXHAUSTED,
    INCONSISTENT,
    SHORTEST_ARC,
    UNRESOLVED,
    Care,
    Curve,
    Effort,
    Findings,
    Floats,
    Linear,
    Outcome,
    Program,
    System,
)
from shooting.kernel.boxes import as_method
from shooting.kernel.curves import halved, mixed
from shooting.kernel.gauss import A, B
from shooting.kernel.jit import inner, lean
from shooting.kernel.lanes import greatest, larger, load, magnitude, repeated, store, total
from shooting.kernel.meshing import remeshed
from shooting.kernel.newton import damped_newton

_READABLE = 5e-4  # the error below which a path's guards say something
_AGREED = 1e-3  # the miss that is left where conditions to spare agree
_WIPED_OUT = 1e-12  # of a variable's size before the steps; below Newton's tolerance
_SOFT = 1e3  # a response, against the sizes, from which on both meshes must agree on it
_STEADY = 0.02  # by this share


@lean
def _affords(system: System, curve: Curve) -> bool:
    if system.meter[0] + len(curve.k) > system.meter[1]:
        system.meter[1] = -1
    return system.meter[1] >= 0


# What Newton's method asks of a system.
for _method in equations.linearise, equations.correction, equations.moved, _affords:
    as_method(_method.__name__.lstrip("_"), _method)
_newton = inner(damped_newton)


@inner
def solve_twice(system: System, curve: Curve, care: Care) -> tuple[Outcome, Findings | None]:
    """A final curve is then solved again on the halved mesh, and examined."""
    coarse = _settle(system, curve, care)[0]
    if not care.is_final or coarse.status != CONVERGED:
        return coarse, None
    # One step from so near leaves about its square, and the step itself counts as the error.
    effort = Effort(care.newton.max_steps, care.newton.min_damping, 1000 * care.newton.tolerance)
    as_it_stands = Care(effort, care.tolerance, care.elements, 0, 0, True)
    fine, linear, folds = _settle(system, halved(coarse.curve), as_it_stands)
    return coarse, _examine(system, coarse, fine, linear, folds, care.newton.tolerance)


@inner
def _settle(system: System, curve: Curve, care: Care) -> tuple[Outcome, Linear, Floats]:
    """Solve, and refine the mesh, until that is done or the arcs need mending.

    With no rounds of refinement, the mesh and the guards are left for the caller to judge.
    """
    program, steps, earlier, last, rounds = system.program, 0, np.inf, np.inf, 0
    while True:
        status, start, linear, step, count = _newton(system, curve, care.newton)
        steps, curve, miss = steps + count, start, step.miss
        if status == CONVERGED:
            curve = equations.moved(system, start, step, 1.0)
            _wipe_out(curve, linear.blocks.size)
            miss = equations.miss_of(system, linear, curve)
            status = CONVERGED if miss <= _AGREED else INCONSISTENT
            status = COLLAPSED if _has_collapsed(program, curve) else status
        errors, marks = monitor.path_errors(curve, linear.size), curve.marks
        folds, flow, spending, cost = errors[:0], step.y[:0], step.k[:0], np.nan
        if status == CONVERGED and care.is_final:
            spending, cost = probes.spending_after(program, linear, marks, step, 1.0)
            folds = monitor.e_folds(program, linear, marks)
            push = monitor.pushed(program, linear, curve)
            flow = push.y
            monitor.add_final_errors(errors, marks, spending, folds)
            monitor.add_flow_errors(errors, marks, flow, push.k, linear.size, folds, care.tolerance)
        worst = 0.0
        for error in errors:
            worst = max(error, worst)

        # What two rounds of refinement have not lessened is rounding, for verification to judge.
        is_stagnant = earlier / 2 < worst < 100 * care.tolerance
        is_done = worst <= care.tolerance or is_stagnant or not care.rounds
        if status == CONVERGED and care.rounds and worst <= _READABLE:
            blur = max(worst, care.newton.tolerance)
            status = BREACHED if probes.margins(program, linear, curve, blur)[2] else status
        if status == CONVERGED and not is_done:
            rounds, earlier, last = rounds + 1, last, worst
            finer = remeshed(
                system, curve, errors, care.tolerance, 0.5 if rounds <= care.coarsenings else 1.0
            )
            if rounds == care.rounds or len(finer.k) > care.elements + len(system.knots):
                status = UNRESOLVED
            elif not _affords(system, finer):
                status = EXHAUSTED
            else:
                curve = finer
                continue
        outcome = Outcome(
            status,
            curve,
            errors,
            linear.size,
            spending,
            cost,
            flow,
            linear.blocks.sign,
            miss,
            steps,
        )
        return outcome, linear, folds


@inner
def _examine(
    system: System, coarse: Outcome, fine: Outcome, linear: Linear, folds: Floats, tolerance: float
) -> Findings:
    """Compare the solutions on a mesh and on its halves, and put the finer to every test."""
    if fine.status != CONVERGED:
        return Findings(fine, np.nan, np.nan, False, np.empty((0, 2)))
    program, curve = system.program, fine.curve
    difference = _difference(program, halved(coarse.curve), coarse, fine)
    is_breached = probes.margins(program, linear, curve, max(difference, tolerance))[2]
    faults = probes.hidden_faults(program, linear, curve, fine.spending, folds)
    uncertainty = probes.uncertainty(system, linear, curve, folds)
    is_steady = program.is_initial_value or _is_steady(coarse, fine)
    status = BREACHED if is_breached else CONVERGED
    judged = Outcome(
        status,
        curve,
        fine.errors,
        fine.size,
        fine.spending,
        fine.cost,
        fine.flow,
        fine.sign,
        fine.miss,
        fine.steps,
    )
    return Findings(judged, difference, uncertainty, is_steady, faults)


@lean
def _difference(program: Program, before: Curve, coarse: Outcome, fine: Outcome) -> float:
    (marks, y, k, z), size, n = fine.curve, fine.size, before.y.shape[1]
    worst, change = repeated(0.0), 0.0
    for i in range(n):
        for e in range(len(k)):
            increments = mixed(A, load(k, (e, i)) - load(before.k, (e, i)))
            stages = magnitude(y[e, i] - before.y[e, i] + (marks[e + 1] - marks[e]) * increments)
            worst = larger(worst, larger(stages, abs(y[e + 1, i] - before.y[e + 1, i])) / size[i])
    for j in range(len(program.border)):
        worst = larger(worst, abs(z[program.border[j]] - before.z[program.border[j]]) / size[n + j])
    for e in range(len(coarse.spending)):
        halves = (load(fine.spending, 2 * e) + load(fine.spending, 2 * e + 1)) / 2
        change += (marks[2 * e + 2] - marks[2 * e]) * total(
            load(B, 0) * (halves - load(coarse.spending, e))
        )
    return max(abs(change) / monitor.cost_size(marks, fine.spending), greatest(worst))


@lean
def _is_steady(coarse: Outcome, fine: Outcome) -> bool:
    """A path that only a mesh's errors or noise hold yields differently on another mesh."""
    largest, apart = 0.0, 0.0
    for node in range(len(coarse.flow)):
        for i in range(coarse.flow.shape[1]):
            one, other = coarse.flow[node, i] / fine.size[i], fine.flow[2 * node, i] / fine.size[i]
            if not abs(one - other) < np.inf:
                return False
            largest, apart = max(largest, abs(other)), max(apart, abs(one - other))
    return largest < _SOFT or apart < _STEADY * largest


@lean
def _has_collapsed(program: Program, curve: Curve) -> bool:
    for arc in range(len(program.laws)):
        first, last = program.edges[arc], program.edges[arc + 1]
        if first != last and curve.z[last] - curve.z[first] < SHORTEST_ARC:
            return True
    return False


@lean
def _wipe_out(curve: Curve, before: Floats) -> None:
    """What the steps have wiped out is zero. As noise it would never converge, on its own scale."""
    for i in range(curve.y.shape[1]):
        largest = 0.0
        for node in range(len(curve.y)):
            largest = max(largest, abs(curve.y[node, i]))
        for node in range(
            len(curve.y) if largest < _WIPED_OUT * before[i] and before[i] != 1 else 0
        ):
            curve.y[node, i] = 0
            store(curve.k, (min(node, len(curve.k) - 1), i), 0.0)
