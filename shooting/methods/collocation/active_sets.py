"""Paths on a control problem's active sets: drawing one, and mending its order.

A constraint that is broken becomes active there, and one whose multiplier is negative is let go.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from sympy import Symbol

from hamiltonian import SolverError
from hamiltonian.arrays import Array
from hamiltonian.equations.active.modes import ActiveSets
from hamiltonian.equations.active.orders import Contact, Stretch, arranged
from hamiltonian.equations.active.rank import Point, multipliers, settled
from hamiltonian.equations.active.sets import ActiveSet, Blame, Jump
from hamiltonian.equations.clock import Clock
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.graph import evaluated
from shooting.methods.collocation.layout import layout_of
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.path import MAX_ARCS, Path, drawn, with_marks

_INSIDE = 1e-9  # of an arc; so far from a joint, values are those of its own side

# From clock readings on a stretch, to a row for each variable and then for each control.
Rows = Callable[[Array, Stretch], Array]


def point_at(modes: ActiveSets, values: Sequence[float], s: Array, rows: Array) -> Point:
    constants = dict(zip(modes.model.parameters, values, strict=True))
    start, end = evaluated(modes.model.interval, constants)
    state = dict(zip((*modes.variables, *modes.bolza.controls), rows, strict=False))
    return constants | state | {TIME: replace(modes.clock, start=start, end=end).time(s)}


def laid_out(
    modes: ActiveSets,
    stretches: Sequence[Stretch],
    contacts: Iterable[Contact],
    rows: Rows,
    nodes: Array,
    values: Sequence[float],
    auxiliaries: Mapping[Symbol, float],
    free: tuple[int, ...] = (),
) -> Path:
    """A path along some rows, on elements that end near the `nodes`."""
    order, edges = arranged(modes, stretches, contacts)
    if len(order) > MAX_ARCS:
        raise SolverError(f"the path has more than {MAX_ARCS} arcs")
    joints = np.arange(len(edges), dtype=float)
    kept = np.interp(nodes, edges, joints)
    marks = with_marks(
        joints, kept[np.abs(kept - kept.round()) > 0.1 * np.gradient(kept).clip(max=1)]
    )

    def along(marks: Array) -> Array:
        table = np.zeros((len(modes.variables) + len(modes.algebraic), len(marks)))
        arcs, s = np.minimum(marks.astype(int), len(order) - 1), np.interp(marks, joints, edges)
        names = (*modes.variables, *modes.algebraic)
        for k, mode in enumerate(order):
            here, margin = arcs == k, _INSIDE * (edges[k + 1] - edges[k])
            known = rows(
                s[here].clip(edges[k] + margin, edges[k + 1] - margin),
                Stretch(mode, *edges[k : k + 2]),
            )  # type: ignore[arg-type]
            table[: len(known), here] = known
            if isinstance(mode, ActiveSet):
                for eta, row in multipliers(
                    modes.stationary(mode), point_at(modes, values, s[here], known)
                ).items():
                    table[names.index(eta), here] = row
        return table

    return drawn(layout_of(modes, order, free), along, marks, values, edges, auxiliaries)[0]


def prolonged(path: Path, values: Sequence[float], clock: Clock, longer: Clock) -> Path:
    """A path on another interval, at the same times. It stays where it ends."""

    def moved(s: Array, old: Clock = clock, new: Clock = longer) -> Array:
        return new.reading(old.time(s).clip(new.start, new.end))

    def rows(s: Array, _: Stretch) -> Array:
        marks = path.marks_at(moved(s, longer, clock))
        return path.at(marks)[: len(path.modes.variables) + len(path.modes.bolza.controls)]

    arcs = list(zip(path.order, moved(path.edges), moved(path.edges[1:]), strict=False))
    stretches = [Stretch(*arc) for arc in arcs if isinstance(arc[0], ActiveSet)]
    contacts = [
        Contact(m.constraint, s)
        for m, s, _ in arcs
        if isinstance(m, Jump) and s < stretches[-1].end
    ]
    nodes = np.union1d(moved(path.nodes[::2]), np.linspace(0, 1, 9))
    return laid_out(path.modes, stretches, contacts, rows, nodes, values, path.auxiliaries).graded()


def without(path: Path, dropped: Array) -> Path:
    """The path with some arcs gone. A boundary arc that shrinks to nothing leaves a touch."""
    spans = path.spans.clip(0)
    edges = np.append(0, spans.cumsum()) / spans.sum()
    edges[-1], stretches, contacts = 1, [], []
    for mode, start, end, is_gone in zip(path.order, edges, edges[1:], dropped, strict=False):
        if isinstance(mode, Jump):
            contacts.append(Contact(mode.constraint, start))
        elif not is_gone:
            stretches.append(Stretch(mode, start, end))
        else:
            contacts += [Contact(j, (start + end) / 2) for j in path.modes[mode].boundary]
    kept = [c for c in contacts if _may_touch(path.modes, c, stretches)]
    return _redrawn(path, stretches, kept, edges)


def mended(path: Path, error: float) -> Path:
    """The path with other arcs wherever a guard is negative beyond doubt, given its error."""
    (marks, margins), joints = Linearised(path).margins(error), path.joints
    mending = _Mending(path)
    for k, (mode, law) in enumerate(zip(path.order, path.layout.laws, strict=True)):
        elements = slice(*joints[k : k + 2])
        own = marks[elements].ravel()
        order = own.argsort()
        table = margins[elements, : len(law.guards)].transpose(1, 0, 2).reshape(len(law.guards), -1)
        if isinstance(mode, ActiveSet):
            mending.mend_arc(k, own[order].clip(k, np.nextafter(k + 1, 0)), table[:, order])
        elif not (table < -1).any():
            mending.contacts.append(Contact(mode.constraint, path.edges[k]))
    new = _redrawn(path, mending.stretches, mending.contacts, path.edges)
    if new.order == path.order and np.allclose(new.edges, path.edges, rtol=0, atol=1e-14):
        raise SolverError("a costate jumps the wrong way at a state constraint")
    return new


class _Mending:
    def __init__(self, path: Path) -> None:
        self.path, self.modes = path, path.modes
        self.stretches, self.contacts = list[Stretch](), list[Contact]()

    def mend_arc(self, k: int, marks: Array, margins: Array) -> None:
        """Where several guards fail at once, the one that fails by most has its way."""
        path, mode, guards = self.path, self.path.order[k], self.path.layout.laws[k].guards
        s = path.readings(marks)
        cuts = np.r_[path.edges[k], (s[1:] + s[:-1]) / 2, path.edges[k + 1]]
        owners, wanted = np.full(len(s), -1), [mode]
        breaches = [
            (margin[run].min(), i, run)
            for i, margin in enumerate(margins)
            for run in _breaches(margin)
        ]
        if breaches and all(guards[i].blame is Blame.ARC for _, i, _ in breaches):
            raise SolverError("a singular arc or a boundary arc breaks the maximum condition")
        for _, i, run in sorted(breaches, key=lambda breach: breach[:2]):
            if guards[i].blame is Blame.ARC or (owners[run] >= 0).any():
                continue
            worst = run.start + margins[i, run].argmin()
            point = self._point(marks[worst])
            reaches = [k - 1] * (run.start == 0) + [k + 1] * (run.stop == len(s))
            new = self._remedy(k, guards[i], point, reaches, cuts[[run.start, run.stop]], s[worst])
            owners[run] = len(wanted)
            wanted.append(new)
        for owner, run in groupby(range(len(s)), owners.__getitem__):
            places = list(run)
            self.stretches.append(
                Stretch(wanted[max(owner, 0)], cuts[places[0]], cuts[places[-1] + 1])
            )

    def _remedy(
        self, k: int, guard, point: Point, reaches: list[int], span: Array, worst: float
    ) -> ActiveSet:
        """The mode that should take over from arc k. The breach `reaches` some neighbours."""
        modes, order, j = self.modes, self.path.order, guard.subject
        mode, beside = order[k], [order[i] for i in reaches if 0 <= i < len(order)]
        if guard.blame is Blame.KINK:
            return mode._replace(sides=tuple(side != (i == j) for i, side in enumerate(mode.sides)))
        if guard.blame is Blame.MULTIPLIER:
            return self._let_go(mode, j, point, beside)
        depth = modes.smooth(mode.sides).order(j)
        is_touched = any(isinstance(other, Jump) and other.constraint == j for other in beside)
        ends = [
            float(i > 0)
            for i in reaches
            if not 0 <= i < len(order) and abs(worst - (i > 0)) < 0.1 * np.ptp(span)
        ]
        if depth and (ends or (depth > 1 and not is_touched) or depth > 2):
            self.contacts.append(Contact(j, ends[0] if ends else worst))
            return mode
        if new := modes.judged(mode.active | {j}, mode.sides, point):
            return new
        for i in self._rivals(mode, j, mode.active):
            if new := modes.judged(mode.active - {i} | {j}, mode.sides, point):
                if not modes.bolza.is_mixed(i):  # the control that held it has reached its bound
                    self.contacts += [Contact(i, s) for s in span if s not in self.path.edges]
                return new
        raise SolverError("no control is left to keep to a constraint")

    def _let_go(self, mode: ActiveSet, j: int, point: Point, beside: list) -> ActiveSet:
        """A control in which H is linear then goes on to its next bound."""
        modes = self.modes
        freed = modes.judged(mode.active - {j}, mode.sides, point)
        if freed and (len(freed.singular) <= len(mode.singular) or freed in beside):
            return freed
        others = {*range(len(modes.bolza.constraints))} - mode.active
        for i in filter(modes.bolza.is_mixed, self._rivals(mode, j, others)):
            new = modes.judged(mode.active - {j} | {i}, mode.sides, point)
            if new and self._is_feasible(new, point):
                return new
        raise SolverError("a multiplier has the wrong sign, and no other arc would do")

    def _rivals(self, mode: ActiveSet, j: int, among: Iterable[int]) -> list[int]:
        """Those constraints that the same controls hold."""
        steering = self.modes.steering
        return [i for i in sorted(among) if steering(i, mode.sides) & steering(j, mode.sides)]

    def _is_feasible(self, mode: ActiveSet, point: Point) -> bool:
        stationary, bolza = self.modes.stationary(mode), self.modes.bolza
        point = {**point, **multipliers(stationary, point)}
        point = settled(stationary, point, [*range(len(stationary.unknowns))])
        others = [
            c
            for j, c in enumerate(stationary.smooth.constraints)
            if j not in mode.active and bolza.is_mixed(j)
        ]
        return bool((evaluated([stationary.at_bounds(c.excess) for c in others], point) <= 0).all())

    def _point(self, mark: float) -> Point:
        path, marks = self.path, np.array([mark])
        return point_at(self.modes, path.values, path.readings(marks)[0], _rows(path, marks)[:, 0])


def _may_touch(modes: ActiveSets, contact: Contact, stretches: Sequence[Stretch]) -> bool:
    """One of the first order needs an end, or a switch."""
    before = [s.mode for s in stretches if s.start < contact.at][-1:]
    after = [s.mode for s in stretches if s.end > contact.at][:1]
    return (
        before != after or not before or modes.smooth(before[0].sides).order(contact.constraint) > 1
    )


def _rows(path: Path, marks: Array) -> Array:
    """The variables and the controls, which are solved for afresh."""
    return path.evaluate((*path.modes.variables, *path.modes.bolza.controls), marks)


def _redrawn(
    path: Path, stretches: Sequence[Stretch], contacts: Sequence[Contact], edges: Array
) -> Path:
    """The same curve on other arcs. Its old arcs lie between the `edges`."""
    joints, count = (
        np.arange(len(edges), dtype=float),
        len(path.modes.variables) + len(path.modes.bolza.controls),
    )

    def rows(s: Array, _: Stretch) -> Array:
        return path.at(np.interp(s, edges, joints))[:count]

    nodes = np.unique(np.interp(path.marks, joints, edges))
    new = laid_out(
        path.modes,
        stretches,
        contacts,
        rows,
        nodes,
        path.values,
        path.auxiliaries,
        path.layout.free,
    )
    pins = path.pins.copy()
    pins[:, 0] = new.marks_at(np.interp(pins[:, 0], joints, edges))
    return new._replace(targets=path.targets, pins=pins).graded()


def _breaches(margin: Array) -> list[slice]:
    """The runs on which a guard is not clearly positive, and somewhere clearly negative."""
    bounds = np.flatnonzero(np.diff(margin < 1, prepend=False, append=False)).reshape(-1, 2)
    return [slice(a, b) for a, b in bounds.tolist() if margin[a:b].min() < -1]
