"""Drawing a path on a control problem's active sets, along a curve that is known roughly."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from sympy import Symbol

from hamiltonian import SolverError
from hamiltonian.arrays import Array
from hamiltonian.equations.active.modes import ActiveSets
from hamiltonian.equations.active.orders import Contact, Stretch, arranged
from hamiltonian.equations.active.rank import Point, multipliers
from hamiltonian.equations.active.sets import ActiveSet, Jump
from hamiltonian.equations.clock import Clock
from hamiltonian.symbolic.calculus import TIME
from hamiltonian.symbolic.graph import evaluated
from shooting.methods.collocation.layout import layout_of
from shooting.methods.collocation.path import MAX_ARCS, Path, drawn, with_marks

_INSIDE = 1e-9  # of an arc; so far from a joint, values are those of its own side
_CLEAR = 0.1  # of an element, by which a node must miss a joint to be kept

# From clock readings on the arc between two, to a row for each variable and then for each control.
Rows = Callable[[Array, tuple[float, float]], Array]


def sets_of(path: Path) -> tuple[ActiveSets, tuple[ActiveSet | Jump, ...]]:
    """The modes and the order of a path that is known to lie on active sets."""
    return cast(Any, (path.modes, path.order))


def point_at(modes: ActiveSets, values: Iterable[float], s: Any, rows: Array) -> Point:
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
    values: Array,
    auxiliaries: Mapping[Symbol, float],
    free: tuple[int, ...] = (),
) -> Path:
    """A path along some rows, on elements that end near the `nodes`."""
    order, edges = arranged(modes, stretches, contacts)
    if len(order) > MAX_ARCS:
        raise SolverError(f"the path has more than {MAX_ARCS} arcs")
    joints, names = np.arange(len(edges), dtype=float), (*modes.variables, *modes.algebraic)
    kept = np.interp(nodes, edges, joints)
    is_clear = np.abs(kept - kept.round()) > _CLEAR * np.gradient(kept).clip(max=1)

    def along(marks: Array) -> Array:
        table, s = np.zeros((len(names), len(marks))), np.interp(marks, joints, edges)
        for k, (mode, start, end) in enumerate(zip(order, edges, edges[1:], strict=False)):
            here, margin = (
                np.minimum(marks.astype(int), len(order) - 1) == k,
                _INSIDE * (end - start),
            )
            known = rows(s[here].clip(start + margin, end - margin), (start, end))
            table[: len(known), here] = known
            if isinstance(mode, ActiveSet):
                point = point_at(modes, values, s[here], known)
                for eta, row in multipliers(modes.stationary(mode), point).items():
                    table[names.index(eta), here] = row
        return table

    layout, marks = (
        layout_of(cast(Any, modes), cast(Any, order), free),
        with_marks(joints, kept[is_clear]),
    )
    return drawn(layout, along, marks, values.tolist(), edges, auxiliaries)[0]


def redrawn(
    path: Path, stretches: Sequence[Stretch], contacts: Iterable[Contact], edges: Array
) -> Path:
    """The same curve on other arcs. Its old arcs are taken to lie between the `edges`."""
    modes, joints, pins = sets_of(path)[0], np.arange(len(edges), dtype=float), path.pins.copy()

    def rows(s: Array, _: tuple[float, float]) -> Array:
        return path.at(np.interp(s, edges, joints))[
            : len(modes.variables) + len(modes.bolza.controls)
        ]

    nodes = np.unique(np.interp(path.marks, joints, edges))
    known = path.values, path.auxiliaries, path.layout.free
    new = laid_out(modes, stretches, contacts, rows, nodes, *known)
    pins[:, 0] = new.marks_at(np.interp(pins[:, 0], joints, edges))
    return new._replace(targets=path.targets, pins=pins).graded()


def prolonged(path: Path, values: Array, clock: Clock, longer: Clock) -> Path:
    """A path on another interval, at the same times. It stays where it ends."""
    modes, order = sets_of(path)

    def moved(s: Array, old: Clock = clock, new: Clock = longer) -> Array:
        return new.reading(old.time(s).clip(new.start, new.end))

    def rows(s: Array, _: tuple[float, float]) -> Array:
        marks = path.marks_at(moved(s, longer, clock))
        return path.at(marks)[: len(modes.variables) + len(modes.bolza.controls)]

    arcs = list(zip(order, moved(path.edges), moved(path.edges[1:]), strict=False))
    stretches = [
        Stretch(mode, start, end) for mode, start, end in arcs if isinstance(mode, ActiveSet)
    ]
    jumps = ((mode, s) for mode, s, _ in arcs if isinstance(mode, Jump))
    contacts = [Contact(jump.constraint, s) for jump, s in jumps if s < stretches[-1].end]
    nodes = np.union1d(moved(path.nodes[::2]), np.linspace(0, 1, 9))
    return laid_out(modes, stretches, contacts, rows, nodes, values, path.auxiliaries).graded()
