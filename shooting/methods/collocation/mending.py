"""Mending the order of a control problem's active sets.

A constraint that is broken becomes active there, and one whose multiplier is negative is let go.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hamiltonian import SolverError
from hamiltonian.arrays import Array
from hamiltonian.equations.active.modes import ActiveSets
from hamiltonian.equations.active.orders import Contact, Stretch
from hamiltonian.equations.active.rank import Point, multipliers, settled
from hamiltonian.equations.active.sets import ActiveSet, Blame, Guard, Jump
from hamiltonian.equations.active.statement import TOUCHES_ONLY
from hamiltonian.symbolic.graph import evaluated
from shooting.methods.collocation.drawing import point_at, redrawn, sets_of
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.path import Path


class Breach(NamedTuple):
    """A stretch of an arc on which a guard fails."""

    guard: Guard
    span: tuple[float, float]
    worst: float  # the clock's reading where it fails by most
    point: Point  # there
    beside: list[ActiveSet | Jump]  # the neighbours that it reaches


def without(path: Path, dropped: Array) -> Path:
    """The path with some arcs gone. A boundary arc that shrinks to nothing leaves a touch."""
    (modes, order), spans = sets_of(path), path.spans.clip(0)
    edges = np.append(0, spans.cumsum()) / spans.sum()
    edges[-1], stretches, contacts = 1, [], []
    for mode, start, end, is_gone in zip(order, edges, edges[1:], dropped, strict=False):
        if isinstance(mode, Jump):
            contacts.append(Contact(mode.constraint, start))
        elif is_gone:
            contacts += [Contact(j, (start + end) / 2) for j in modes[mode].boundary]
        else:
            stretches.append(Stretch(mode, start, end))
    return redrawn(path, stretches, (c for c in contacts if _may_touch(modes, c, stretches)), edges)


def mended(path: Path, error: float) -> Path:
    """The path with other arcs wherever a guard is negative beyond doubt, given its error."""
    (marks, margins), joints, mender = Linearised(path).margins(error), path.joints, _Mender(path)
    for k, mode in enumerate(mender.order):
        elements, count = slice(*joints[k : k + 2]), len(mender.modes[mode].guards)
        own = marks[elements].ravel()
        table = margins[elements, :count].transpose(1, 0, 2).reshape(count, len(own))
        if isinstance(mode, ActiveSet):
            mender.mend(
                k, mode, np.sort(own).clip(k, np.nextafter(k + 1, 0)), table[:, own.argsort()]
            )
        elif not (table < -1).any():
            mender.contacts.append(Contact(mode.constraint, path.edges[k]))
    new = redrawn(path, mender.stretches, mender.contacts, path.edges)
    if new.order == path.order and np.allclose(new.edges, path.edges, rtol=0, atol=1e-14):
        raise SolverError("a costate jumps the wrong way at a state constraint")
    return new


class _Mender:
    def __init__(self, path: Path) -> None:
        self.path, (self.modes, self.order) = path, sets_of(path)
        self.stretches, self.contacts = list[Stretch](), list[Contact]()

    def mend(self, k: int, mode: ActiveSet, marks: Array, margins: Array) -> None:
        """Where several of an arc's guards fail at once, the one that fails by most has its way."""
        path, guards, s = self.path, self.modes[mode].guards, self.path.readings(marks)
        cuts = np.r_[path.edges[k], (s[1:] + s[:-1]) / 2, path.edges[k + 1]]
        failures = [
            (row[a:b].min(), i, a, b) for i, row in enumerate(margins) for a, b in _runs(row)
        ]
        if failures and all(guards[i].blame is Blame.ARC for _, i, _, _ in failures):
            raise SolverError("a singular arc or a boundary arc breaks the maximum condition")
        wanted: list[ActiveSet | None] = [None] * len(s)
        for _, i, a, b in sorted(failures):
            if guards[i].blame is not Blame.ARC and not any(wanted[a:b]):
                worst = a + margins[i, a:b].argmin()
                beside = [
                    *self.order[:k][-1:] * (a == 0),
                    *self.order[k + 1 : k + 2] * (b == len(s)),
                ]
                point = self._point(marks[worst : worst + 1])
                breach = Breach(guards[i], (cuts[a], cuts[b]), s[worst], point, beside)
                wanted[a:b] = [self._remedy(mode, breach)] * (b - a)
        for new, run in groupby(range(len(s)), wanted.__getitem__):
            places = list(run)
            self.stretches.append(Stretch(new or mode, cuts[places[0]], cuts[places[-1] + 1]))

    def _remedy(self, mode: ActiveSet, breach: Breach) -> ActiveSet:
        """The mode that should take over."""
        if breach.guard.blame is Blame.KINK:
            sides = tuple(side != (i == breach.guard.subject) for i, side in enumerate(mode.sides))
            return mode._replace(sides=sides)
        return (self._let_go if breach.guard.blame is Blame.MULTIPLIER else self._held)(
            mode, breach
        )

    def _held(self, mode: ActiveSet, breach: Breach) -> ActiveSet:
        """From the second order on, a touch comes first. It opens into an arc if it must."""
        modes, j, (start, end) = self.modes, breach.guard.subject, breach.span
        order = modes.smooth(mode.sides).order(j)
        is_touched = any(isinstance(x, Jump) and x.constraint == j for x in breach.beside)
        ends = [
            s for s in (0.0, 1.0) if s in breach.span and abs(breach.worst - s) < (end - start) / 10
        ]
        if order and (ends or (order > 1 and not is_touched) or order >= TOUCHES_ONLY):
            self.contacts.append(Contact(j, ends[0] if ends else breach.worst))
            return mode
        if new := modes.judged(mode.active | {j}, mode.sides, breach.point):
            return new
        for i in self._rivals(mode, j, mode.active):
            if new := modes.judged(mode.active - {i} | {j}, mode.sides, breach.point):
                if not modes.bolza.is_mixed(i):  # the control that held it has reached its bound
                    self.contacts += [
                        Contact(i, s) for s in breach.span if s not in self.path.edges
                    ]
                return new
        raise SolverError("no control is left to keep to a constraint")

    def _let_go(self, mode: ActiveSet, breach: Breach) -> ActiveSet:
        """A control in which H is linear then goes on to its next bound."""
        modes, j = self.modes, breach.guard.subject
        freed = modes.judged(mode.active - {j}, mode.sides, breach.point)
        if freed and (len(freed.singular) <= len(mode.singular) or freed in breach.beside):
            return freed
        idle = {*range(len(modes.bolza.constraints))} - mode.active
        for i in self._rivals(mode, j, filter(modes.bolza.is_mixed, idle)):
            new = modes.judged(mode.active - {j} | {i}, mode.sides, breach.point)
            if new and self._is_feasible(new, breach.point):
                return new
        raise SolverError("a multiplier has the wrong sign, and no other arc would do")

    def _rivals(self, mode: ActiveSet, j: int, among: Iterable[int]) -> list[int]:
        """Those constraints that the same controls hold."""
        steering = self.modes.steering
        return [i for i in sorted(among) if steering(i, mode.sides) & steering(j, mode.sides)]

    def _is_feasible(self, mode: ActiveSet, point: Point) -> bool:
        stationary, is_mixed = self.modes.stationary(mode), self.modes.bolza.is_mixed
        point = {**point, **multipliers(stationary, point)}
        point = settled(stationary, point, [*range(len(stationary.unknowns))])
        constraints = enumerate(stationary.smooth.constraints)
        idle = [c.excess for j, c in constraints if j not in mode.active and is_mixed(j)]
        return bool((evaluated([*map(stationary.at_bounds, idle)], point) <= 0).all())

    def _point(self, mark: Array) -> Point:
        path, modes = self.path, self.modes
        rows = path.evaluate((*modes.variables, *modes.bolza.controls), mark)
        return point_at(modes, path.values, path.readings(mark)[0], rows[:, 0])


def _may_touch(modes: ActiveSets, contact: Contact, stretches: Sequence[Stretch]) -> bool:
    """One of the first order needs an end, or a switch."""
    before = [each.mode for each in stretches if each.start < contact.at][-1:]
    after = [each.mode for each in stretches if each.end > contact.at][:1]
    return before != after or modes.smooth(stretches[0].mode.sides).order(contact.constraint) > 1


def _runs(margin: Array) -> list[tuple[int, int]]:
    """Those on which a guard is not clearly positive, and somewhere clearly negative."""
    bounds = np.flatnonzero(np.diff(margin < 1, prepend=False, append=False)).reshape(-1, 2)
    return [(a, b) for a, b in bounds.tolist() if margin[a:b].min() < -1]
