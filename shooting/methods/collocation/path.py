"""Collocation's unknowns: a polynomial on each element, the unknown constants, and the joints.

Arc k covers the marks from k to k + 1, whatever its length on the clock. So when a switch moves,
its arcs stretch and their elements stay the same.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.equations.modes import Law, Mode, Modes
from hamiltonian.symbolic.compiled import Values
from shooting.methods.collocation.gauss import (
    A_INVERSE,
    HALVES,
    MIDDLE,
    STAGES,
    C,
    at_stages,
    mixed,
    rise_weights,
    weights,
)

Curve = Callable[[Array], Array]  # from points to the states there, as [problem, point, variable]
Elements = slice | Array
ALL = slice(None)


class Mesh:
    """The order of the arcs, and the marks of the nodes, among which is every whole number."""

    def __init__(self, modes: Modes, order: tuple[Mode, ...], marks: Array) -> None:
        self.modes, self.order, self.marks = modes, order, marks
        self.widths = marks[1:] - marks[:-1]
        self.arcs = marks[:-1].astype(int)  # of each element
        self.starts = marks[:-1] - self.arcs  # as shares of those arcs
        self.timed = [k for k, mode in enumerate(order) if mode.jump is None]  # the arcs but jumps
        self.joints = marks.searchsorted(np.arange(len(order) + 1))

    def __len__(self) -> int:
        return len(self.widths)

    def __reduce__(self) -> tuple[Any, ...]:
        return Mesh, (self.modes, self.order, self.marks)  # without the compiled code

    @cached_property
    def groups(self) -> list[tuple[Law, Elements]]:
        """Each mode's equations, with the elements on which they hold."""
        spans: dict[Mode, list[slice]] = {}
        for k, mode in enumerate(self.order):
            spans.setdefault(mode, []).append(slice(*self.joints[k : k + 2]))
        return [(self.modes[m], s[0] if len(s) == 1 else np.r_[*s]) for m, s in spans.items()]

    @cached_property
    def columns(self) -> Array:
        """The constants that each element depends on: the unknowns, and its arc's two edges."""
        m = len(self.modes.unknowns)
        columns = np.tile(np.arange(m + 2 * (len(self.order) > 1)), (len(self), 1))
        columns[:, m:] += self.arcs[:, None]
        return columns

    def remarked(self, marks: Array) -> "Mesh":
        return Mesh(self.modes, self.order, marks)

    def locate(self, marks: Array) -> tuple[Array, Array]:
        """The element that holds each mark, and its share of the way through."""
        elements = self.marks[1:-1].searchsorted(marks, "right")
        return elements, (marks - self.marks[elements]) / self.widths[elements]


class Free(NamedTuple):
    """A parameter that is solved for too, so that a path may be any on its branch."""

    place: int  # among the values
    scales: Array  # of each variable, each unknown and the parameter, for lengths along the branch


@dataclass(frozen=True)
class Path:
    """A batch of paths on one mesh. A single path is a batch of one."""

    mesh: Mesh
    values: Values  # of the parameters
    y: Array  # [problem, node, variable]
    rises: Array  # [problem, element, variable, stage]
    unknowns: Array  # [problem, unknown]
    edges: Array  # [problem, joint]: the clock's readings; a jump lies outside 0 to 1
    targets: Any = 0.0  # what the conditions must come to
    free: Free | None = None

    @classmethod
    def along(
        cls, curve: Curve, mesh: Mesh, values: Values, unknowns: Array, edges: Array
    ) -> "Path":
        """The path through a curve's states at the nodes and stages. The curve takes marks."""
        stages = mesh.marks[:-1, None] + mesh.widths[:, None] * C
        states = curve(np.append(mesh.marks, stages))
        y, inner = states[:, : len(mesh) + 1], states[:, len(mesh) + 1 :]
        inner = inner.reshape(len(y), len(mesh), STAGES, -1).swapaxes(2, 3)
        return cls(mesh, values, y, mixed(inner - y[:, :-1, :, None], A_INVERSE.T), unknowns, edges)

    @cached_property
    def stages(self) -> Array:
        return at_stages(self.y, self.rises)

    @cached_property
    def spans(self) -> Array:
        """Each arc's length on the clock."""
        return self.edges[:, 1:] - self.edges[:, :-1]

    @cached_property
    def lengths(self) -> Array:
        """Each element's."""
        return self.spans[:, self.mesh.arcs] * self.mesh.widths

    @cached_property
    def nodes(self) -> Array:
        """The clock's readings at the nodes."""
        inner = self.edges[:, self.mesh.arcs] + self.spans[:, self.mesh.arcs] * self.mesh.starts
        return np.concatenate([inner, self.edges[:, -1:]], axis=1)

    @property
    def constants(self) -> Array:
        """What is solved for besides the states. A lone arc has no edges to move."""
        return (
            self.unknowns
            if len(self.mesh.order) == 1
            else np.concatenate([self.unknowns, self.edges], axis=1)
        )

    def arguments(
        self, elements: Elements = ALL, x: Array = C
    ) -> tuple[Array, list[Array], Values]:
        """What compiled formulas take, at shares x of some elements, as [problem, element, share].

        The shares are the same for every element, or each one's own.
        """
        if x is C:
            states = self.stages[:, elements]
        else:
            added = self.rises[:, elements] @ weights(x).swapaxes(-1, -2)
            states = self.y[:, :-1][:, elements, :, None] + added
        s = self.nodes[:, :-1][:, elements, None] + self.lengths[:, elements, None] * x
        return s, [*states.transpose(2, 0, 1, 3), *self.unknowns.T[:, :, None, None]], self.values

    def at(self, marks: Array) -> Array:
        """The states, as [problem, mark, variable]."""
        elements, x = self.mesh.locate(marks)
        return self.y[:, elements] + np.vecdot(self.rises[:, elements], weights(x)[:, None])

    def rates(self, marks: Array) -> Array:
        """Their derivatives by the clock's reading."""
        elements, x = self.mesh.locate(marks)
        rises = np.vecdot(self.rises[:, elements], rise_weights(x)[:, None])
        return rises / self.lengths[:, elements, None]

    def marks_at(self, s: Array) -> Array:
        """For a single path, the marks of clock readings."""
        return np.interp(s, self.edges[0], np.arange(self.edges.shape[1]))

    def states(self, s: Array) -> Array:
        """For a single path, one row per variable at clock readings."""
        return self.at(self.marks_at(s))[0].T

    def among(self, chosen: slice | Array) -> "Path":
        """Some problems of the batch."""
        values = tuple(v[chosen] if isinstance(v, np.ndarray) else v for v in self.values)
        y, rises = self.y[chosen], self.rises[chosen]
        return Path(self.mesh, values, y, rises, self.unknowns[chosen], self.edges[chosen])

    def on(self, marks: Array) -> "Path":
        """Nearly the same path on other marks."""
        return self.redrawn(self.at, self.mesh.remarked(marks), self.edges)

    def redrawn(self, curve: Curve, mesh: Mesh, edges: Array) -> "Path":
        """A path for the same problem, along another curve."""
        drawn = Path.along(curve, mesh, self.values, self.unknowns, edges)
        return replace(drawn, targets=self.targets, free=self.free)

    def halved(self) -> "Path":
        """The same polynomials, with each element cut in two."""
        marks, y = np.repeat(self.mesh.marks, 2)[:-1], np.repeat(self.y, 2, axis=1)[:, :-1]
        marks[1::2] += self.mesh.widths / 2
        y[:, 1::2] += mixed(self.rises, MIDDLE)
        return replace(self, mesh=self.mesh.remarked(marks), y=y, rises=halved(self.rises))


def halved(rises: Array) -> Array:
    batch, count, n, _ = rises.shape
    pairs = mixed(rises, HALVES.T).reshape(batch, count, n, 2, STAGES)
    return pairs.swapaxes(2, 3).reshape(batch, 2 * count, n, STAGES)
