"""From a rough path to one that solves its equations, on the right arcs and a fine enough mesh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hamiltonian import Problem, SolverError, deadline
from hamiltonian.arrays import Array
from hamiltonian.errors import IllConditionedError
from shooting.methods.collocation import arcs
from shooting.methods.collocation.arclength import OnBranch
from shooting.methods.collocation.gauss import STAGES, B
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.meshing import errors, fixed_marks, graded, spread
from shooting.methods.collocation.path import Path
from shooting.methods.newton import Effort, damped_newton

_MAX_MENDINGS = 12
_READABLE = 5e-4  # the error below which a path's guards say something
_AGREED = 1e-3  # the miss that is left where conditions to spare agree
SHORTEST_ARC = 1e-13
_WIPED_OUT = 1e-12  # of a variable's size before the steps; below Newton's tolerance
_FINEST = 1e-9  # the least tolerance that a smoothed switch may ask for
_STIFF_LOSS = 20  # where a mode is not resolved, the true error is not far below the estimate
_REACH = 3  # the e-folds or radians that one element follows to 1e-10
_MOST_RADIANS = 3000  # that are worth following when the path has no use for them
_COARSENING_ROUNDS = 3  # after these, a mesh only grows, so that it cannot cycle


class Care(NamedTuple):
    """How hard to try."""

    newton: Effort
    tolerance: float  # of each element's estimated error, which is some 500 times the true one
    elements: int
    rounds: int
    coarsens: bool = True


COLD = Care(Effort(15, 2.0**-6, 1e-5), 5e-4, 150, 8)
PATIENT = Care(Effort(40, 2.0**-12, 1e-6), 1e-4, 2000, 16)
PASSING = Care(Effort(12, 2.0**-3, 1e-4), 5e-4, 400, 6)
FINAL = Care(Effort(15, 2.0**-6, 1e-11), 1e-6, 20_000, 25)


class Settled(NamedTuple):
    problem: Problem
    path: Path
    linear: Linearised
    errors: Array  # of each element
    steps: int  # of Newton's method

    def states(self, s: Array) -> Array:
        return self.path.states(s)

    def is_reversed(self, other: "Settled") -> bool:
        """Whether a singular point, or a gap between two branches, lies between the two."""
        signs = self.linear.blocks.signs() * other.linear.blocks.signs()
        return self.path.mesh.order == other.path.mesh.order and signs.item() < 0


def corrected(path: Path, effort: Effort) -> tuple[Linearised, Path, int]:
    """Newton's method on a fixed mesh."""
    linear, path, step, count = damped_newton(path, OnBranch if path.free else Linearised, effort)
    path = linear.moved(path, step)
    # What the steps have wiped out is zero. As noise it would never converge, on its own scale.
    gone = np.abs(path.y).max(axis=1) < _WIPED_OUT * np.abs(linear.point.y).max(axis=1)
    if gone.any():
        path = replace(path, y=path.y * ~gone[:, None], rises=path.rises * ~gone[:, None, :, None])
    return linear, path, count


@deadline.doing("collocating")
def settle(problem: Problem, path: Path, care: Care) -> Settled:
    """Solve, then mend the arcs or the mesh, until neither needs it."""
    worsts: list[float] = []
    steps, mendings = 0, 0
    while len(worsts) < care.rounds and mendings < _MAX_MENDINGS:
        linear, path, count = corrected(path, care.newton)
        problem, steps = problem_of(path, problem), steps + count
        if (collapsed := path.spans[0] < SHORTEST_ARC).any():
            path, mendings = arcs.without(path, collapsed), mendings + 1
            continue
        if linear.miss(path) > _AGREED and not np.any(path.targets):
            raise SolverError("the conditions at the joints contradict each other")
        estimates = element_errors(path, linear, final=care.tolerance <= FINAL.tolerance)[0]
        worst = float(estimates.max())
        blur = np.array([max(worst, care.newton.tolerance)])
        if worst <= _READABLE and arcs.breaches(path, linear, blur).any():
            path, mendings = arcs.mended(path, linear, blur), mendings + 1
            continue
        # What two rounds of refinement have not lessened is rounding, for verification to judge.
        stagnant = len(worsts) > 1 and worsts[-2] / 2 < worst < 100 * care.tolerance
        if worst <= care.tolerance or stagnant:
            return Settled(problem, path, linear, estimates, steps)
        worsts.append(worst)
        coarsest = 0.5 if care.coarsens and len(worsts) <= _COARSENING_ROUNDS else 1
        path = remeshed(problem, path, estimates / care.tolerance, coarsest)
        if not (np.isfinite(worst) and len(path.mesh) <= care.elements + len(problem.knots())):
            break
    what = "order of the arcs" if mendings == _MAX_MENDINGS else "mesh"
    raise SolverError(f"the {what} does not settle")


def settle_near(last: Settled, problem: Problem, care: Care = PASSING) -> Settled:
    """One step of a continuation, on which arcs may be born or die."""
    if problem.model.controlled and (width := problem.parameters[str(problem.small_parameter)]):
        # A switch that no stage has seen has no slope, and one of width ε costs an error of ε.
        care = care._replace(tolerance=min(care.tolerance, max(width / 30, _FINEST)))
    path = replace(last.path, values=given_values(problem))
    path = remeshed(problem, path, last.errors / care.tolerance)
    try:
        return settle(problem, path, care)
    except SolverError as error:
        # An arc that grazes a surface dies in a fold, with no negative length to show for it.
        if len(path.mesh.order) < 2 or isinstance(error, IllConditionedError):
            raise
    return settle(problem, arcs.without(path, path.spans[0] == path.spans.min()), care)


def remeshed(problem: Problem, path: Path, excess: Array, coarsest: float = 0.5) -> Path:
    knots = problem.knots(path.unknowns[0])
    marks = spread(path.mesh.marks, excess, fixed_marks(path, knots), coarsest)
    return path.on(graded(path, marks))


def element_errors(path: Path, linear: Linearised, final: bool = True) -> Array:
    estimates = errors(path.y, path.rises, linear.size[:, : path.y.shape[2]])
    if final and path.mesh.modes.cost is not None:
        spending = linear.spending(path)
        estimates = np.maximum(
            estimates, errors(0 * path.y[..., :1], spending, cost_size(spending))
        )
    if final:
        estimates *= 1 + _STIFF_LOSS * linear.unresolved
        estimates = np.maximum(
            estimates, FINAL.tolerance * (_unseen(path, linear) / _REACH) ** STAGES
        )
    return estimates


def _unseen(path: Path, linear: Linearised) -> Array:
    """For each element, the e-folds or radians of modes that matter even if the path lacks them.

    With the whole start given, nothing holds a growing mode in check, and Gauss's rule would ignore
    one that it does not resolve. Otherwise, an undamped one decides if the solution is isolated.
    """
    rates = linear.exponents
    if path.mesh.modes.model.is_initial_value:
        return rates.real.max(axis=2).clip(0)
    turns = undamped(rates).max(axis=2)
    return turns * (turns.sum(axis=1, keepdims=True) < _MOST_RADIANS)


def undamped(rates: Array) -> Array:
    """The frequency of each mode that hardly grows or decays, and zero for the others."""
    return np.where(abs(rates.real) < 0.1 * rates.imag, rates.imag, 0)


def cost_size(spending: Array) -> Array:
    return (np.abs(spending) @ B).sum(axis=1) + 1e-300


def problem_of(path: Path, problem: Problem) -> Problem:
    """The problem with its free parameter, if the path has one, where the path has moved it."""
    if not path.free:
        return problem
    index = path.free.place
    return problem.replace(**{list(problem.parameters)[index]: path.values[index]})


def given_values(problem: Problem) -> tuple[float, ...]:
    return problem.values[: len(problem.values) - len(problem.model.unknowns)]
