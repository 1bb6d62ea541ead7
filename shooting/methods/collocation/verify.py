"""Checking a path against a second solve on the halved mesh, which then is the result."""

from typing import NamedTuple

import numpy as np

from hamiltonian import InputError, Problem, SolverError
from hamiltonian.arrays import Array
from hamiltonian.errors import IllConditionedError
from shooting.methods.collocation import arcs
from shooting.methods.collocation.gauss import B
from shooting.methods.collocation.hidden import hidden_faults
from shooting.methods.collocation.linearised import ROUNDING, Linearised, end_cost
from shooting.methods.collocation.meshing import fixed_marks, resolving, with_marks
from shooting.methods.collocation.path import Path, halved
from shooting.methods.collocation.settle import (
    FINAL,
    Settled,
    corrected,
    cost_size,
    element_errors,
    problem_of,
    remeshed,
    settle,
)
from shooting.methods.collocation.trajectory import Collocated
from shooting.methods.collocation.valley import slid
from shooting.methods.collocation.wells import over_wells
from shooting.methods.newton import StalledError
from shooting.solution import Solution
from shooting.verification import DELICATE, MAX_UNCERTAINTY, TOLERANCE, Accuracy

_ROUNDS = 14
_LEAST_BLUR = 1e-11  # Newton's own tolerance
_COLLAPSED = 1e-8  # an unknown interval that is this much shorter than its guess has no length
_ON_A_NODE = 1e-5  # of an element; the error from a knot that far inside goes as its square
_REFINING = FINAL._replace(coarsens=False)
# Where a product of tiny values must vanish, each of Newton's steps only halves them.
_RESOLVING = _REFINING._replace(newton=FINAL.newton._replace(max_steps=40))


class Findings(NamedTuple):
    """What a path on a halved mesh shows, with an entry for each problem of a batch."""

    difference: Array  # from the path on the whole elements, relative to the sizes
    uncertainty: Array  # from rounding
    cost: Array | None
    miss: Array  # of the conditions
    breached: Array  # whether a guard is
    hides: Array  # whether something lies unseen between the stages
    cuts: Array  # the marks that would bring that to light

    @property
    def sound(self) -> Array:
        accurate = (self.difference <= TOLERANCE) & (self.uncertainty <= MAX_UNCERTAINTY)
        return accurate & (self.miss <= TOLERANCE) & ~self.breached & ~self.hides


def examine(coarse: Path, coarse_linear: Linearised, fine: Path, linear: Linearised) -> Findings:
    """Compare solutions on a mesh and on its halves, and put the finer to every test."""
    before, n, model = coarse.halved(), fine.y.shape[2], fine.mesh.modes.model
    states = np.abs(fine.stages - before.stages).max(axis=(1, 3))
    states = np.maximum(states, np.abs(fine.y - before.y).max(axis=1))
    changes = np.concatenate([states, np.abs(fine.constants - coarse.constants)], axis=1)
    difference = (changes / linear.size).max(axis=1)
    if free := fine.free:
        shift = fine.values[free.place] - coarse.values[free.place]
        difference = np.maximum(difference, abs(shift) / free.scales[-1])

    cost = None if model.end_cost is None else end_cost(fine)
    spending = None if model.running_cost is None else linear.spending(fine)
    if spending is not None:
        change = (spending - halved(coarse_linear.spending(coarse))) @ B
        difference = np.maximum(difference, (abs(change.sum(axis=1)) / cost_size(spending))[:, 0])
        cost = (spending @ B).sum(axis=(1, 2)) + (0 if cost is None else cost)

    breached = arcs.breaches(fine, linear, np.maximum(difference, _LEAST_BLUR))
    hides, cuts = hidden_faults(fine, linear.size[:, :n], spending)
    uncertainty = linear.uncertainty(fine)
    if ((uncertainty > DELICATE) & (uncertainty <= MAX_UNCERTAINTY)).any():
        uncertainty = np.maximum(uncertainty, type(linear)(fine).uncertainty(fine))
    return Findings(difference, uncertainty, cost, linear.miss(fine), breached, hides, cuts)


def verified(rough: Settled) -> Solution:
    """Polish a settled path until a second solve confirms it."""
    if (marks := over_wells(rough)) is not None:
        rough = settle(rough.problem, rough.path.on(marks), _REFINING)
        # However small the path is in a well, rounding decides how much its mode is excited.
        Accuracy(0.0, ROUNDING * np.abs(rough.linear.softest).max(), rough.linear.blocks).require()
    try:
        return _confirmed(_polished(rough))
    except (IllConditionedError, StalledError):
        # A problem may hinge on a variable's exponentially small values, and still be sound if the
        # elements follow those all the way.
        marks = resolving(rough.path.mesh.marks, rough.linear.exponents[0])
        if not (rough.linear.unresolved.any() and marks.size):
            raise
    return _confirmed(settle(rough.problem, rough.path.on(marks), _RESOLVING))


def _confirmed(settled: Settled) -> Solution:
    problem = settled.problem
    coarse, coarse_linear, earlier = settled.path, settled.linear, np.inf
    for _ in range(_ROUNDS):
        linear, fine, _ = corrected(coarse.halved(), FINAL.newton)
        found = examine(coarse, coarse_linear, fine, linear)
        if mended := _mended(problem, coarse, fine, linear, found):
            settled = settle(problem, mended, _REFINING)
            coarse, coarse_linear = settled.path, settled.linear
        elif _gains_by_halving(fine, found, earlier):
            coarse, coarse_linear, earlier = fine, linear, found.difference.item()
        elif _is_unexplained(found):
            break
        else:
            problem, size = as_found(problem, fine), linear.size[0]
            result = Collocated(problem, fine, size, found.miss.item(), found.cost, settled.path)
            accuracy = Accuracy(found.difference.item(), found.uncertainty.item(), linear.blocks)
            return Solution(problem, result, "collocation", accuracy=accuracy)
    raise SolverError("the solution keeps changing as the mesh is refined")


def _polished(rough: Settled) -> Settled:
    estimates = element_errors(rough.path, rough.linear)[0]
    path = rough.path
    if estimates.max() > FINAL.tolerance or len(path.mesh) < len(rough.problem.knots()):
        path = remeshed(rough.problem, path, estimates / FINAL.tolerance)
    elif rough.linear.correction(path).largest < FINAL.newton.tolerance:
        return rough
    try:
        return settle(rough.problem, path, FINAL)
    except StalledError:  # the coarse mesh's errors may have been all that held a front in place
        return settle(rough.problem, slid(rough.problem, path), FINAL)


def _mended(
    problem: Problem, coarse: Path, fine: Path, linear: Linearised, found: Findings
) -> Path | None:
    """The path to settle again from, if its mesh or its arcs are at fault."""
    if found.hides.any():
        return fine.on(with_marks(coarse.mesh.marks, found.cuts))
    if found.breached.any():
        return arcs.mended(fine, linear, np.maximum(found.difference, _LEAST_BLUR))
    if _straddles_a_knot(problem, fine):
        return fine.on(with_marks(_knot_marks(problem, fine), coarse.mesh.marks))
    return None


def _knot_marks(problem: Problem, path: Path) -> Array:
    return fixed_marks(path, problem.knots(path.unknowns[0], path.states))


def _straddles_a_knot(problem: Problem, path: Path) -> bool:
    """Knots move with the path. One that lies just inside an element escapes every estimate."""
    if not problem.model.data:
        return False
    shares = path.mesh.locate(_knot_marks(problem, path))[1]
    return bool((np.minimum(shares, 1 - shares) > _ON_A_NODE).any())


def _gains_by_halving(fine: Path, found: Findings, earlier: float) -> bool:
    """A difference that halving no longer lessens is rounding, or a front that slides."""
    shrinking = TOLERANCE < found.difference <= earlier / 2 and found.uncertainty <= MAX_UNCERTAINTY
    return bool(shrinking or _is_unexplained(found)) and len(fine.mesh) < FINAL.elements / 4


def _is_unexplained(found: Findings) -> bool:
    """Whether the two solves differ by too much, and rounding cannot be why."""
    return bool(found.difference > MAX_UNCERTAINTY and found.uncertainty < DELICATE)


def as_found(problem: Problem, path: Path) -> Problem:
    """The problem with its unknowns at their values, if its interval then makes sense."""
    found = problem_of(path, problem)
    if problem.unknowns:
        found = found.replace(**dict(zip(problem.unknowns, path.unknowns[0].tolist(), strict=True)))
        if np.ptp(found.interval) < _COLLAPSED * np.ptp(problem.interval):
            raise SolverError("the interval collapses to nothing")
    modes = path.mesh.modes
    for time in (time for time in modes.times if time not in modes.model.interval):
        value = found.model.formulas(time).at(0.0, path.y[0, 0].tolist(), found.values)[0]
        joint = found.clock.time(path.edges[0, modes.joint_at(time, path.mesh.order)].clip(0, 1))
        if abs(value - joint) > 1e-9 * np.ptp(found.interval):
            raise (SolverError if problem.unknowns else InputError)(
                f"a condition is set at {value:g}, outside the interval {list(found.interval)}"
            )
    return found
