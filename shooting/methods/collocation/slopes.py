"""The derivatives of a collocated solution by its parameters, from the blocks that solved it."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from hamiltonian import SolverError
from hamiltonian.arrays import Array
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.path import Path
from shooting.methods.collocation.trajectory import Collocated

Slopes = dict[str, dict[str, float]]  # [quantity][parameter]


@np.errstate(all="ignore")
def slopes_of(trajectory: Collocated) -> Slopes:
    """For the quantities of the problem's summary, and the cost."""
    if not trajectory.problem.parameters:
        return {}
    linear = Linearised(trajectory.path)
    if linear.blocks.singular:
        raise SolverError("the equations cannot be differentiated along this solution")
    return slopes_of_each({0: trajectory}, trajectory.path, linear)[0]


def slopes_of_each(
    members: Mapping[int, Collocated], path: Path, linear: Linearised
) -> dict[int, Slopes]:
    """The same for some problems of a batch, by their index in it."""

    @cache
    def tables(switches: tuple[int, ...]) -> Array:
        return np.stack([slopes(path, linear, switches, i) for i in range(len(path.values))], 1)

    return {i: _named(one, tables(tuple(one.joints[1:]))[i]) for i, one in members.items()}


def _named(trajectory: Collocated, table: Array) -> Slopes:
    problem = trajectory.problem
    if problem.model.ridges or problem.model.walls:  # near a limit, things go as a root of ε
        table[[name == problem.small_parameter for name in problem.parameters]] = np.nan
    names = [*problem.summary(trajectory), *(["cost"] if trajectory.cost is not None else [])]
    return {
        name: dict(zip(problem.parameters, column, strict=True))
        for name, column in zip(names, (table.T + 0.0).tolist(), strict=False)
    }


def slopes(path: Path, linear: Linearised, switches: Sequence[int], parameter: int) -> Array:
    """For each problem: the derivatives of its unknowns, start, end, switching times and cost."""
    step, cost = linear.tangent(path, parameter)
    (dy, _, dz), m = step.change, path.unknowns.shape[1]
    time, times = path.mesh.modes.time, []
    for joint in switches:
        # A switch moves on the clock, and with the ends of the interval.
        arguments = path.edges[:, joint], [*path.y[:, 0].T, *path.unknowns.T], path.values
        by = time.linearise(*arguments)[1][0, dy.shape[2] :].T
        moves = np.column_stack([dz[:, :m], dz[:, m + joint]])
        times.append(np.vecdot(by, moves) + time.by_parameter(parameter).evaluate(*arguments)[0])
    return np.column_stack([dz[:, :m], dy[:, 0], dy[:, -1], *times, cost])
