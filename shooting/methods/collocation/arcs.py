"""The order of the arcs: reading it off a path, checking it, and mending it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hamiltonian import SolverError
from hamiltonian.arrays import Array
from hamiltonian.equations.modes import ABOVE, BELOW, ON, OPEN, Law, Mode, Modes
from hamiltonian.symbolic.compiled import Compiled
from shooting.methods.collocation.gauss import STAGES, C
from shooting.methods.collocation.linearised import ROUNDING, Linearised
from shooting.methods.collocation.meshing import graded, with_marks
from shooting.methods.collocation.path import Elements, Mesh, Path

MAX_ARCS = 400

_EVEN = np.linspace(0, 1, 13)
_FIXED = np.append(C, _EVEN)


class Arc(NamedTuple):
    mode: Mode
    start: float  # on the clock
    end: float


def arcs_of(path: Path) -> list[Arc]:
    edges = path.edges[0].tolist()
    return [Arc(*each) for each in zip(path.mesh.order, edges, edges[1:], strict=False)]


def breaches(path: Path, linear: Linearised, error: Array) -> Array:
    """For each problem, whether some guard is negative beyond doubt, given the path's error."""
    found = np.zeros(len(path.y), bool)
    for law, elements in path.mesh.groups:
        if law.guards:
            _, margins, blur = _margins(path, linear, error, law, elements)
            found |= (margins < -blur).any(axis=(0, 2, 3))
    return found


def mended(path: Path, linear: Linearised, error: Array) -> Path:
    """The path with new arcs wherever a guard is breached."""
    mesh, readings, sides = path.mesh, [], []
    for k, mode in enumerate(mesh.order):
        law, elements = mesh.modes[mode], slice(*mesh.joints[k : k + 2])
        x, margins, blur = _margins(path, linear, error, law, elements)
        s = path.arguments(elements, x)[0].ravel()
        order = s.argsort()
        own = np.tile(mode.sides, (len(s), 1))
        for guard, margin, doubt in zip(law.guards, margins, blur, strict=True):
            breached = _spread_over(
                (margin < -doubt).ravel()[order], (margin < doubt).ravel()[order]
            )
            if guard.beyond is not None:
                own[breached, guard.surface] = guard.beyond
            elif breached.any():
                raise SolverError("a singular arc or a jump breaks the maximum condition")
        readings.append(s[order].clip(*path.edges[0, k : k + 2]))
        sides.append(own)

    s, known = np.concatenate(readings), np.concatenate(sides)
    timed = np.repeat([mode.jump is None for mode in mesh.order], list(map(len, readings)))
    levels = along_path(path, mesh.modes.levels, s[timed])
    known = np.where(known[timed] == OPEN, sides_at(levels), known[timed])
    jumps = [arc for arc in arcs_of(path) if arc.mode.jump is not None]
    arcs = sorted([*jumps, *runs(mesh.modes, s[timed], known, levels)], key=lambda arc: arc.start)
    return rebuilt(path, mesh.modes, arcs)


def read(path: Path, modes: Modes) -> Path:
    """The same curve, cut into the arcs that its states lie in."""
    if not modes.surfaces:
        if len(path.mesh.order) > 1:
            return rebuilt(path, modes, [Arc(Mode(()), 0, 1)])
        return replace(path, mesh=Mesh(modes, (Mode(()),), path.mesh.marks))
    s = probes(path)
    levels = along_path(path, modes.levels, s)
    return rebuilt(path, modes, runs(modes, s, sides_at(levels), levels))


def probes(path: Path) -> Array:
    """Clock readings that resolve a path, short of the ends, where surfaces may meet."""
    s = np.union1d(path.arguments()[0], np.linspace(0, 1, 257)[1:-1])
    return s[(s > 0) & (s < 1)]


def along_path(path: Path, formulas: Compiled, s: Array) -> Array:
    """Formulas along a single path, as [reading, formula]."""
    state = [*path.states(s)[:, None], *path.unknowns.T[:, :, None]]
    return formulas.evaluate(s[None], state, path.values)[:, 0].T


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
    spans = path.spans[0].clip(1e-300)
    timed = np.array([mode.jump is None for mode in path.mesh.order])
    spans[timed] /= spans[timed].sum()
    edges = np.append(0, spans.cumsum()) - spans[: timed.argmax()].sum()
    arcs = [
        arc
        for arc, gone in zip(arcs_of(replace(path, edges=edges[None])), dropped, strict=True)
        if not gone
    ]
    return rebuilt(replace(path, edges=edges[None]), path.mesh.modes, arcs)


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
    kept = np.interp(path.nodes[0], edges, joints)
    clear = np.abs(kept - kept.round()) > 1e-3 * np.gradient(kept)  # of a new joint
    marks = with_marks(joints, kept[clear])
    marks = with_marks(marks, joints[:-1][np.diff(marks.searchsorted(joints)) == 1] + 0.5)

    def curve(marks: Array) -> Array:
        return path.at(path.marks_at(np.interp(marks, joints, edges)))

    new = path.redrawn(curve, Mesh(modes, order, marks), edges[None])
    return new.on(graded(new, marks))


def _margins(
    path: Path, linear: Linearised, error: Array, law: Law, elements: Elements
) -> tuple[Array, Array, Array]:
    """Shares of some elements, the guards there as [guard, problem, element, share], and blurs.

    Each guard is also probed at the bottom of its deepest dip in each element.
    """
    margins = law.margins.evaluate(*path.arguments(elements, _FIXED))
    even = margins[..., STAGES:]
    lowest = even.argmin(axis=3).clip(1, len(_EVEN) - 2)[..., None]
    left, middle, right = (np.take_along_axis(even, lowest + i, 3)[..., 0] for i in (-1, 0, 1))
    vertex = np.nan_to_num((left - right) / (2 * (left - 2 * middle + right))).clip(-1, 1)
    dips = ((lowest[..., 0] + vertex) * _EVEN[1]).transpose(1, 2, 0)
    margins = np.concatenate(
        [margins, law.margins.evaluate(*path.arguments(elements, dips))], axis=3
    )

    slopes = np.abs(law.margins.linearise(*path.arguments(elements))[1]).max(axis=4)
    sizes = np.vstack([linear.size.T[: slopes.shape[1] - 1], np.ones(len(path.y))])
    scale = np.einsum("gvbe,vb->gbe", slopes, sizes)
    blur = np.repeat((scale * error[:, None])[..., None], margins.shape[3], axis=3)
    # A stiff field holds the stages far closer to the solution than the polynomial between them.
    blur[..., :STAGES] /= 1 + linear.stiffness[:, elements, None]
    x = np.concatenate([np.broadcast_to(_FIXED, (*dips.shape[:2], len(_FIXED))), dips], axis=2)
    return x, margins, blur + 16 * ROUNDING * scale[..., None]


def _spread_over(seeds: Array, region: Array) -> Array:
    """The runs of a region that hold a seed."""
    labels = np.cumsum(~region)
    return region & np.isin(labels, labels[seeds])
