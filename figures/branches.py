"""A branch of solutions, with its folds."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from figures.choosing import Quantities
from figures.columns import chosen_columns, place
from figures.labels import label
from figures.legends import shared_legend
from figures.style import BLUE, RED, Drawn, figure_of, level_if_flat, page, styled
from hamiltonian.errors import expect
from shooting import Branch

# How each kind of point is marked.
_MARKS: dict[str, dict[str, Any]] = {
    "fold": {"marker": "o", "color": RED, "mfc": "white", "ms": 5, "linestyle": "none"},
}


@styled
def plot_branch(branch: Branch, quantities: Quantities = None, *, ax: Axes | None = None) -> Drawn:
    """A panel for each quantity against the parameter, with a ring at each fold."""
    expect(branch, Branch, "a Branch, as follow returns")
    table, statement = branch.table(), branch.solutions[0].problem.describe()
    results = table.keys() - {*statement["parameters"], *_MARKS}
    names = chosen_columns(quantities, table, results, statement, **{"most": 1} if ax else {})
    figure, grid = page(len(names), label(branch.parameter, statement), ax)
    marked = {kind: table[kind] == 1 for kind in _MARKS if table[kind].any()}
    for name, axes in zip(names, grid, strict=True):
        x = place(axes, "x", table[branch.parameter])
        axes.plot(x, table[name], color=BLUE)
        for kind, rows in marked.items():
            axes.plot(x[rows], table[name][rows], **_MARKS[kind])
        axes.set_ylabel(label(name, statement))
        level_if_flat(axes, table[name])
        figure.record(name, "branch", **{branch.parameter: x}, value=table[name])
    shared_legend(grid[0], [Line2D([], [], label=kind, **_MARKS[kind]) for kind in marked])
    return figure_of(grid[0])
