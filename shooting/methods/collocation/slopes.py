"""The derivatives of a collocated solution by its parameters, from the blocks that solved it."""

import numpy as np

from hamiltonian import SolverError
from hamiltonian.arrays import Array
from hamiltonian.equations.clock import S
from hamiltonian.symbolic.calculus import derivative
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.trajectory import Collocated

Slopes = dict[str, dict[str, float]]  # [quantity][parameter]


@np.errstate(all="ignore")
def slopes_of(trajectory: Collocated) -> Slopes:
    """For the quantities of the problem's summary, and the cost."""
    problem, every = trajectory.problem, tuple(range(len(trajectory.problem.parameters)))
    if not every:
        return {}
    if not np.isfinite(table := _table(trajectory, every)).all():  # one must not spoil the others
        table = np.vstack([_table(trajectory, (i,)) for i in every])
    is_unsmoothed = problem.model.is_open and not problem.parameters[str(problem.small_parameter)]
    if problem.model.ridges or problem.model.walls or is_unsmoothed:  # things go as a root of ε
        table[[name == problem.small_parameter for name in problem.parameters]] = np.nan
    names = [*problem.summary(trajectory), *(["cost"] if trajectory.cost is not None else [])]
    return {
        name: dict(zip(problem.parameters, column, strict=True))
        for name, column in zip(names, (table.T + 0.0).tolist(), strict=False)
    }


def _table(trajectory: Collocated, free: tuple[int, ...]) -> Array:
    """For each of these parameters: the slopes of the unknowns, start, end, switches and cost."""
    path = trajectory.path.freeing(free)
    linear, layout, model = Linearised(path), path.layout, path.modes.model
    if linear.sign == 0:
        raise SolverError("the equations cannot be differentiated along this solution")
    # A switch moves on the clock, and with the ends of the interval.
    switches, time = np.array(trajectory.joints[1:], int), path.modes.clock.time(S)
    by = [S, *model.parameters] if switches.size else []
    partials = path.evaluate([derivative(time, x) for x in by], switches.astype(float))
    rows = []
    for pin in range(len(free)):
        (step, cost), dz = linear.tangent(pin), np.zeros(len(path.curve.z))
        dz[layout.program_at(path.curve.z).border] = step.z
        named = dz[: len(model.parameters)]
        times = partials[0] * dz[layout.edges[switches]] + named @ partials[1:] if by else []
        rows.append([*named[layout.given :], *step.y[0], *step.y[-1], *times, cost])
    return np.array(rows)
