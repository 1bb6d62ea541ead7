"""Whether a step of a scan has left its branch for one that crosses it.

Past a branch point, the nearest solution may be on the other branch, as when a bent rod comes
straight. Then the tangent jumps, at a point where the equations are singular. Halving the step
tells that from a smooth bend, whose change is shared between the halves.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from hamiltonian import InputError, SolverError
from hamiltonian.arrays import Array
from shooting.kernel.gauss import C
from shooting.methods.collocation.attempts import collocated
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.settle import FINAL, Settled, settle_near
from shooting.methods.collocation.trajectory import Collocated
from shooting.solution import Solution

_SLIGHT = 1 / 3  # a change in the tangent, relative to it, that is taken to be smooth
_KEPT = 0.65  # of that change; one half of a smooth bend soon has less
_HALVINGS = 14
_SOFTENING = 10  # by which the response to a push must have grown, on the way to a singular point
_PROBES = np.linspace(0, 1, 17)
_NUDGE = 1e-7


class _End:
    """One end of a step that changes the parameters by `way`."""

    def __init__(self, settled: Settled, way: Array, size: Array) -> None:
        self.settled, varied = settled, tuple(np.flatnonzero(way).tolist())
        moved = path = settled.path.freeing(varied)
        self._linear, self._size = Linearised(path), size
        for pin, place in enumerate(varied):
            moved = moved.moved(self._linear.tangent(pin)[0], _NUDGE * way[place])
        self.tangent = (moved.states(_PROBES) - path.states(_PROBES)).T / (_NUDGE * size)

    @cached_property
    def softness(self) -> float:
        marks, size = self.settled.path.marks, self._size[:, None]
        stages = marks[:-1, None, None] + np.diff(marks)[:, None, None] * C
        push = np.cos(3 * stages + np.arange(len(size))[:, None]) * size  # with no symmetry
        return abs(self._linear.response(push)[0].y / self._size).max()

    def jump(self, other: "_End") -> float:
        return float(np.linalg.norm(other.tangent - self.tangent))

    def halfway(self, other: "_End") -> Settled:
        here, there = self.settled.problem, other.settled.problem.parameters
        middle = {name: (value + there[name]) / 2 for name, value in here.parameters.items()}
        with suppress(SolverError):
            return settle_near(self.settled, here.replace(**middle), FINAL)
        return settle_near(other.settled, here.replace(**middle), FINAL)


@np.errstate(all="ignore")
def changes_branch(before: Solution, after: Solution) -> bool:
    if not any(isinstance(each.trajectory, Collocated) for each in (before, after)):
        return False
    try:
        one, two = collocated(before), collocated(after)
    except SolverError:
        return False
    way = (two.path.values - one.path.values)[: one.path.layout.given]
    if one.path.layout is not two.path.layout or not way.any():
        return False
    # A variable at rest has only noise for a size.
    size = np.maximum(one.size * one.path.y.any(axis=0), two.size * two.path.y.any(axis=0))
    size = np.where(size > 0, size, 1)
    first, last = left, right = [
        _End(each.coarse._replace(problem=each.problem), way, size) for each in (one, two)
    ]
    if not left.jump(right) > _SLIGHT * max(np.linalg.norm(end.tangent) for end in (left, right)):
        return False
    with suppress(SolverError, InputError):  # as it may, next to the singular point
        for _ in range(_HALVINGS):
            middle, jump = _End(left.halfway(right), way, size), left.jump(right)
            left, right = max((left, middle), (middle, right), key=lambda ends: _End.jump(*ends))
            if left.jump(right) < _KEPT * jump or middle.settled.path.order != one.path.order:
                return False
    return max(left.softness, right.softness) > _SOFTENING * min(first.softness, last.softness)


def ends_in_a_corner(chain: Sequence[Solution]) -> bool:
    """No prediction turns a corner, so a chain that changes branch ends within two more points."""
    if len(chain) > 4:  # even steps show a smooth bend cheaply
        paths = [collocated(each) for each in chain[-4:]]
        chords = np.diff([each.states(_PROBES).T / paths[0].size for each in paths], axis=0)
        if abs(np.diff(chords, axis=0)).max() <= _SLIGHT * abs(chords[0]).max() / 10:
            return False
    return len(chain) > 1 and changes_branch(chain[-3:][0], chain[-1])
