"""How a solution responds to its parameters, and to an error in its start."""

import math
from collections.abc import Mapping

import numpy as np

from hamiltonian import IllConditionedError, Problem, SolverError
from hamiltonian.arrays import Array
from hamiltonian.equations.knots import require_no_moving_jumps
from hamiltonian.equations.system import Tangents
from hamiltonian.errors import expect
from hamiltonian.integration.backends import get_backend
from hamiltonian.integration.flow import Leg
from hamiltonian.symbolic.calculus import derivative
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.path import Path
from shooting.methods.collocation.slopes import slopes_of
from shooting.methods.collocation.trajectory import Collocated
from shooting.methods.endless.unending import Unending
from shooting.methods.multiple.segments import Segments, segments_along
from shooting.methods.symmetry import Mirrored
from shooting.readout.slopes import as_reported
from shooting.solution import Solution

_QUICK_TO_SHOOT, _MOST_STRETCHES = 100, 30_000  # e-folds, and stretches of a few each


def derivatives(solution: Solution) -> dict[str, dict[str, float]]:
    """[quantity][parameter]: the derivatives of the end values, switching times and cost.

    They come from the implicit function theorem, on the exact arcs where a problem has them, and
    otherwise on the equations of the method that solved it. NaN marks one that does not exist.
    """
    expect(solution, Solution, "a Solution, as solve returns")
    problem = solution.problem
    require_no_moving_jumps(problem.model)
    if isinstance(solution, Unending):
        values = solution.summary()
        return {
            quantity: {
                p: by[p] if np.isfinite(values[quantity]) else np.nan for p in problem.parameters
            }
            for quantity, by in derivatives(solution.cut).items()
        }
    if isinstance(solution.trajectory, Mirrored):
        raise IllConditionedError(
            "only its symmetry holds this solution in place, so its derivatives cannot be trusted;"
            " solve the first half of the interval, with conditions at the middle"
        )
    if isinstance(solution.trajectory, Collocated) and not problem.closed_forms:
        return as_reported(problem, solution.trajectory, slopes_of(solution.trajectory))
    if not problem.closed_forms:
        return as_reported(problem, solution.trajectory, _by_variational_equations(solution))
    point = {name: np.array([value], object) for name, value in problem.parameters.items()}
    row = problem.closed_forms.table(point, derivatives=True)
    return {
        quantity: {name: row[column(quantity, name)].item() for name in problem.parameters}
        for quantity in row
        if all(column(quantity, name) in row for name in problem.parameters)
    }


def column(quantity: str, parameter: str) -> str:
    return f"d{quantity}_d{parameter}"


def as_columns(nested: Mapping[str, Mapping[str, float]]) -> dict[str, float]:
    return {column(q, name): value for q, by in nested.items() for name, value in by.items()}


def log10_amplification(solution: Solution) -> float:
    """log₁₀ |∂ miss / ∂ unknown start|: for the swimmer, of ∂q(1)/∂q(0), which overflows.

    Where the start has several unknowns, it is that of the norm of ∂y(end)/∂y(start). It is NaN
    for a problem that shooting cannot take, and where the growth is too great to be followed.
    """
    expect(solution, Solution, "a Solution, as solve returns")
    problem = solution.problem
    if problem.closed_forms:
        return problem.closed_forms.log_amplification(problem) / math.log(10)
    path, model = solution.trajectory, problem.model
    if isinstance(path, Mirrored):  # growth and decay cancel beyond what doubles can follow
        return math.nan
    if not problem.shootable or (transfers := _transfers(solution)) is None:
        return math.nan
    change = read_off = np.eye(len(problem.variables))
    if model.start.line:
        index, first = model.start.line[0], path.first.tolist()
        conditions = np.vstack([model.start.by_state(first, problem.values), change[index]])
        change = np.linalg.solve(conditions, change[:, -1:])
        read_off = model.end.by_state(path.last.tolist(), problem.values)
    total = 0.0
    for matrix in (*transfers, read_off):
        change = matrix @ change
        norm = np.linalg.norm(change, 2)
        if norm == 0:
            return -math.inf
        change, total = change / norm, total + math.log10(norm)
    return total


def _transfers(solution: Solution) -> Array | None:
    """∂y(end)/∂y(start) for each of some stretches that make up the path."""
    if isinstance(solution.trajectory, Collocated):
        path = solution.trajectory.path
        linear = Linearised(path)
        # Collocation's blocks leave out the shift of a switch, which counts where the field jumps.
        if linear.e_folds.sum() > _QUICK_TO_SHOOT and _is_smooth(path):
            marks = linear.resolving(_MOST_STRETCHES)
            return None if marks is None else Linearised(path.on(marks)).transfers
    return _linearised(solution, Tangents.STATE).phi


def _linearised(solution: Solution, tangents: Tangents, mesh: Array | None = None) -> Segments:
    segments = segments_along(
        solution.problem,
        solution.trajectory,
        get_backend(solution.backend or "auto"),
        tangents,
        mesh,
    )
    if not segments.finite or segments.blocks.sign == 0:
        raise SolverError("the equations cannot be differentiated along this solution")
    return segments


def _is_smooth(path: Path) -> bool:
    joints = np.arange(len(path.order) + 1.0)
    jumps = path.rates(joints) - path.rates(np.nextafter(joints, 0))
    return bool((np.abs(jumps) <= 1e-4 * np.abs(path.rates(path.marks)).max(axis=1)[:, None]).all())


def _by_variational_equations(solution: Solution) -> dict[str, dict[str, float]]:
    problem, model, n = solution.problem, solution.problem.model, len(solution.problem.variables)
    if not problem.values:
        return {}
    cost = problem.cost_along(solution.trajectory)
    segments = _linearised(solution, Tangents.ALL, cost.mesh if cost else None)
    first, last = segments.states[[0, -1]].tolist()
    misses = np.vstack(
        [
            model.start.by_parameters(first, problem.values),
            model.end.by_parameters(last, problem.values),
        ]
    )
    # moves[k] holds the derivatives, by each parameter, of node k's state and then the parameters.
    states = np.stack(
        [segments.solve(row, segments.phi[:, :, n + i]) for i, row in enumerate(misses.T)], axis=-1
    )
    own = np.broadcast_to(np.eye(len(problem.values)), (len(states), *[len(problem.values)] * 2))
    moves = np.concatenate([states, own], axis=1)

    rows = [*states[0], *states[-1], *(_switch(segments, moves, t) for t in solution.switch_times)]
    slopes = dict(zip(problem.summary(solution.trajectory), rows, strict=True))
    if cost:
        gradients = cost.gradients(segments.nodes, segments.states)
        slopes["cost"] = np.einsum("kj,kjp->p", gradients, moves[:-1])
    return {
        quantity: dict(zip(problem.parameters, row.tolist(), strict=True))
        for quantity, row in slopes.items()
    }


def _switch(segments: Segments, moves: Array, time: float) -> Array:
    """A switch moves on the clock, and with the interval's ends."""
    problem, legs = segments.problem, list[Leg]()
    s = float(problem.clock.reading(time))
    k = max(0, int(np.searchsorted(segments.nodes, s - 1e-9)) - 1)
    segments.flow.run(segments.nodes.item(k), segments.starts[k].tolist(), min(s + 1e-6, 1), legs)
    crossings = [(abs(leg.end - s), leg.end_tangent) for leg in legs if leg.end_tangent is not None]
    if not crossings:  # the path only just reaches the surface
        return np.full(len(problem.values), np.nan)
    tangent = min(crossings, key=lambda crossing: crossing[0])[1]
    share = (time - problem.clock.start) / (problem.clock.end - problem.clock.start)
    return problem.clock.rate(s) * tangent @ moves[k] + [1 - share, share] @ _edges(problem)


def _edges(problem: Problem) -> Array:
    model = problem.model
    slopes = model.formulas(
        *(derivative(edge, p) for edge in model.interval for p in model.parameters)
    )
    return slopes(0.0, np.zeros(len(model.variables)), problem.values).reshape(2, -1)
