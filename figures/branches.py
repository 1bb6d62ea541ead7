"""A bifurcation diagram: a branch of solutions, with its events."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from figures.choosing import Quantities
from figures.columns import chosen_columns, place
from figures.labels import label
from figures.legends import shared_legend
from figures.style import (
    BLACK,
    BLUE,
    GREEN,
    PURPLE,
    RED,
    Drawn,
    figure_of,
    level_if_flat,
    page,
    styled,
)
from hamiltonian.arrays import Array
from hamiltonian.errors import expect
from shooting import Branch
from shooting.studies.follow import VERDICTS

_MARK: dict[str, Any] = {"mfc": "white", "ms": 5, "linestyle": "none"}
_EVENTS: dict[str, dict[str, Any]] = {
    "fold": _MARK | {"marker": "o", "color": RED},
    "branch": _MARK | {"marker": "s", "color": BLACK},
    "doubling": _MARK | {"marker": "^", "color": GREEN},
    "torus": _MARK | {"marker": "D", "color": PURPLE},
}
_DASHED: dict[str, Any] = {"color": BLUE, "linestyle": (0, (3, 1.5))}
_WORDS = {
    "branch": "branch point",
    "doubling": "period doubling",
    "stable": "unstable",
    "is_minimum": "no minimum",
}


@styled
def plot_branch(branch: Branch, quantities: Quantities = None, *, ax: Axes | None = None) -> Drawn:
    """A panel for each quantity against the parameter, dashed where unstable or no minimum."""
    expect(branch, Branch, "a Branch, as follow returns")
    table, statement = branch.table(), branch.solutions[0].problem.describe()
    results = table.keys() - {*statement["parameters"], *VERDICTS, "fold"}
    names = chosen_columns(quantities, table, results, statement, **{"most": 1} if ax else {})
    if quantities is None and names == ["residual"]:  # a state of rest, whose events still count
        names = [next(name for name in table if name.endswith("_start"))]
    elif quantities is None and "stable" in table:  # an orbit ends as it starts
        names = [name for name in names if not name.endswith("_end")] or names
    figure, grid = page(len(names), label(branch.parameter, statement), ax)
    kinds = np.array(branch.kinds)
    marked = {kind: kinds == kind for kind in _EVENTS if kind in branch.kinds}
    # An orbit of a Lagrangian has both verdicts, and is drawn by its stability.
    verdict = next((name for name in VERDICTS if name in table), "")
    fails = np.array([row.get(verdict) is False for row in branch.rows])
    dashed = fails[1:] | fails[:-1]
    for name, axes in zip(names, grid, strict=True):
        x = place(axes, "x", table[branch.parameter])
        axes.plot(*_stretches(x, table[name], ~dashed), color=BLUE)
        if dashed.any():
            axes.plot(*_stretches(x, table[name], dashed), **_DASHED)
        for kind, rows in marked.items():
            axes.plot(x[rows], table[name][rows], **_EVENTS[kind])
        axes.set_ylabel(label(name, statement))
        axes.autoscale(axis="y")  # an earlier, flat branch has fixed the limits
        level_if_flat(axes, np.concatenate([line.get_ydata() for line in axes.lines]))
        figure.record(name, "branch", **{branch.parameter: x}, value=table[name])
    handles = [Line2D([], [], label=_WORDS[verdict], **_DASHED)] if dashed.any() else []
    handles += [Line2D([], [], label=_WORDS.get(kind, kind), **_EVENTS[kind]) for kind in marked]
    shared_legend(grid[0], handles)
    return figure_of(grid[0])


def _stretches(x: Array, y: Array, chosen: Array) -> Array:
    """The chosen segments of a curve as one line, with a gap after each run of them."""
    points = np.array([x, y], float)
    points[:, ~(np.append(chosen, False) | np.append(False, chosen))] = np.nan
    return np.insert(points, np.flatnonzero(~chosen) + 1, np.nan, axis=1)
