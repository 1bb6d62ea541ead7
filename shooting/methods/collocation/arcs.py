"""The order of the arcs: reading it off a path, checking it, and mending it."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from sympy import Expr

from hamiltonian import SolverError
from hamiltonian.arrays import Array
from hamiltonian.equations.active.modes import ActiveSets
from hamiltonian.equations.modes import ABOVE, BELOW, ON, OPEN, Mode, Modes
from shooting.kernel.arrays import Curve
from shooting.methods.collocation import mending
from shooting.methods.collocation.layout import layout_of
from shooting.methods.collocation.linearised import Linearised
from shooting.methods.collocation.path import MAX_ARCS, Path, drawn, spots_of, with_marks

_EVEN = np.linspace(0, 1, 257)


class Arc(NamedTuple):
    mode: Mode
    start: float  # on the clock
    end: float


def arcs_of(path: Path) -> list[Arc]:
    edges = path.edges.tolist()
    return [Arc(*each) for each in zip(path.order, edges, edges[1:], strict=False)]


def mended(path: Path, error: float) -> Path:
    """The path with new arcs wherever a guard is negative beyond doubt, given the path's error."""
    if isinstance(path.modes, ActiveSets):
        return mending.mended(path, error)
    (marks, margins), joints, readings, sides = Linearised(path).margins(error), path.joints, [], []
    for k, (mode, law) in enumerate(zip(path.order, path.layout.laws, strict=True)):
        elements = slice(*joints[k : k + 2])
        s = path.readings(marks[elements].ravel())
        order, own = s.argsort(), np.tile(mode.sides, (len(s), 1))
        for i, guard in enumerate(law.guards):
            margin = margins[elements, i].ravel()[order]
            breached = _spread_over(margin < -1, margin < 1)
            if guard.beyond is not None:
                own[breached, guard.surface] = guard.beyond
            elif breached.any():
                raise SolverError("a singular arc or a jump breaks the maximum condition")
        readings.append(s[order])
        sides.append(own)

    s, known = np.concatenate(readings), np.concatenate(sides)
    timed = np.repeat([mode.jump is None for mode in path.order], list(map(len, readings)))
    levels = along_path(path, path.modes.levels, s[timed])
    known = np.where(known[timed] == OPEN, sides_at(levels), known[timed])
    jumps = [arc for arc in arcs_of(path) if arc.mode.jump is not None]
    arcs = sorted([*jumps, *runs(path.modes, s[timed], known, levels)], key=lambda arc: arc.start)
    return rebuilt(path, path.modes, arcs)


def read(path: Path, modes: Modes) -> Path:
    """The same curve, cut into the arcs that its states lie in."""
    if not modes.surfaces:
        if len(path.order) > 1 or path.layout.auxiliaries:
            return rebuilt(path, modes, [Arc(Mode(()), 0, 1)])
        return path._replace(layout=layout_of(modes, (Mode(()),), path.layout.free))
    s = probes(path)
    levels = along_path(path, modes.levels, s)
    return rebuilt(path, modes, runs(modes, s, sides_at(levels), levels))


def probes(path: Path) -> Array:
    """Clock readings that resolve a path, short of the ends, where surfaces may meet."""
    s = np.union1d(path.readings(spots_of(path.marks)), _EVEN)
    return s[(s > 0) & (s < 1)]


def along_path(path: Path, formulas: Sequence[Expr], s: Array) -> Array:
    """As [reading, formula]."""
    return path.evaluate(formulas, path.marks_at(s)).T


def sides_at(levels: Array) -> Array:
    return np.where(levels > 0, ABOVE, BELOW)


def runs(modes: Modes, s: Array, sides: Array, levels: Array) -> list[Arc]:
    """The arcs, from the sides of the surfaces at many readings."""
    changes = np.flatnonzero((sides[1:] != sides[:-1]).any(axis=1))
    if len(changes) > MAX_ARCS:
        raise SolverError(f"the path has more than {MAX_ARCS} arcs")
    edges = [0.0]
    for i in changes:
        before, after = levels[i : i + 2, (sides[i] != sides[i + 1]).argmax()]
        on_it = ON in sides[i : i + 2, (sides[i] != sides[i + 1]).argmax()]
        share = before / (before - after) if before * after < 0 and not on_it else 0.5
        edges.append(s[i] + share * (s[i + 1] - s[i]))
    order = (modes.mode(sides[i].tolist()) for i in (0, *(changes + 1)))
    return [Arc(*each) for each in zip(order, edges, [*edges[1:], 1.0], strict=True)]


def without(path: Path, dropped: Array) -> Path:
    """The path with some arcs gone. Their neighbours close up."""
    if isinstance(path.modes, ActiveSets):
        return mending.without(path, dropped)
    spans = path.spans.clip(1e-300)
    timed = np.array([mode.jump is None for mode in path.order])
    spans[timed] /= spans[timed].sum()
    marks, y, k, z = path.curve
    z = z.copy()
    z[path.layout.edges] = np.append(0, spans.cumsum()) - spans[: timed.argmax()].sum()
    path = path.having(Curve(marks, y, k, z))
    return rebuilt(
        path,
        path.modes,
        [arc for arc, gone in zip(arcs_of(path), dropped, strict=True) if not gone],
    )


def rebuilt(path: Path, modes: Modes, arcs: Sequence[Arc]) -> Path:
    """The same curve on other arcs. Gaps between them close, and like neighbours merge."""
    merged = [
        list(run) for _, run in groupby((a for a in arcs if a.end > a.start), lambda a: a.mode)
    ]
    order = tuple(run[0].mode for run in merged)
    timed = [k for k, mode in enumerate(order) if mode.jump is None]
    if not timed:
        raise SolverError("no arc is left")
    starts, ends = np.array([(run[0].start, run[-1].end) for run in merged]).T
    edges = np.array([starts[0], *(ends[:-1] + starts[1:]) / 2, ends[-1]])
    edges[[timed[0], timed[-1] + 1]] = 0, 1

    joints = np.arange(len(edges), dtype=float)
    kept = np.interp(path.nodes, edges, joints)
    clear = np.abs(kept - kept.round()) > 1e-3 * np.gradient(kept)  # of a new joint
    marks = with_marks(joints, kept[clear])
    marks = with_marks(marks, joints[:-1][np.diff(marks.searchsorted(joints)) == 1] + 0.5)

    def rows(marks: Array) -> Array:
        return path.at(path.marks_at(np.interp(marks, joints, edges)))

    layout, pins = layout_of(modes, order, path.layout.free), path.pins.copy()
    pins[:, 0] = np.interp(path.readings(pins[:, 0]), edges, joints)
    new = drawn(layout, rows, marks, path.values, edges, path.auxiliaries)[0]
    return new._replace(targets=path.targets, pins=pins).graded()


def _spread_over(seeds: Array, region: Array) -> Array:
    """The runs of a region that hold a seed."""
    labels = np.cumsum(~region)
    return region & np.isin(labels, labels[seeds])
