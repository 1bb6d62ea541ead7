"""A scan as curves over one parameter, or maps over two; and a branch with its folds."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from figures.labels import label
from figures.style import BLUE, RED, Drawn, choose, figure_of, panels, styled
from hamiltonian import InputError
from hamiltonian.arrays import Array
from hamiltonian.errors import expect
from hamiltonian.swimmer.optimum import CRITICAL_ALPHA
from shooting import Branch
from shooting.scanning.results import as_table
from shooting.studies.rows import BRANCH, column_rank

if TYPE_CHECKING:
    from xarray import Dataset

_MAX_PANELS = 6
_FAILED: dict[str, Any] = {"color": RED, "marker": "x", "ms": 5, "linestyle": "none"}
_CRITICAL: dict[str, Any] = {"color": "black", "gapcolor": "white", "linestyle": "--", "lw": 1}


@styled
def plot_scan(
    dataset: "Dataset", quantities: list[str] | None = None, *, ax: Axes | None = None
) -> Drawn:
    """A panel for each quantity. Failed points are red crosses, and α = 1/54 a dashed line."""
    if "problem" not in getattr(dataset, "attrs", ()) or "status" not in dataset:
        raise InputError(
            "expected a whole dataset as scan returns it, with its status and attributes; plot a"
            " part of one, or a solution's, with xarray's own .plot()"
        )
    table, problem = as_table(dataset), json.loads(dataset.attrs["problem"])
    failed = table["status"] != "ok"
    varied = [
        str(name)
        for name in dataset.coords
        if str(name).removesuffix("_given") in problem["parameters"]
        and len(set(table[str(name)])) > 1
    ]
    if not 1 <= len(varied) <= 2:
        raise InputError(
            f"a plot needs one or two varied parameters; got {', '.join(varied) or 'none'}"
        )
    numeric = [name for name, values in table.items() if values.dtype.kind in "fiu"]
    names = (
        choose(quantities, numeric)
        or _interesting(map(str, dataset.data_vars), table)
        or ["residual"]
    )
    figure, grid = panels(len(names), columns=min(3, len(names)), height=2.2, ax=ax)
    swimmer = problem["name"] == "swimmer" and "q0" in table

    for name, axes in zip(names, grid, strict=True):
        points = [
            _place(axes, side, key, table[key]) for side, key in zip("xy", varied, strict=False)
        ]
        if len(varied) == 1:
            if axes is not grid[0]:
                axes.sharex(grid[0])
            _curve(axes, name, points[0], table[name], failed, table.get(BRANCH, 0 * failed))
        else:
            _map(axes, name, points, table[name], failed, dataset["status"].squeeze().shape)
        figure.record(name, "scan", **{key: table[key] for key in varied}, value=table[name])
        if (
            swimmer
            and "alpha" in varied
            and table["alpha"].min() < CRITICAL_ALPHA < table["alpha"].max()
        ):
            (axes.axhline if varied.index("alpha") else axes.axvline)(CRITICAL_ALPHA, **_CRITICAL)

    keys = {"failed": _FAILED} if failed.any() else {}
    if any(line.get_linestyle() == "--" for line in grid[0].lines):
        keys[r"$\alpha=1/54$"] = _CRITICAL
    if keys:
        handles = [Line2D([], [], label=text, **style) for text, style in keys.items()]
        if ax:
            ax.legend(handles=handles)
        else:
            figure.legend(handles=handles, loc="outside lower center", ncols=2)
    return figure_of(grid[0])


@styled
def plot_branch(
    branch: Branch, quantities: list[str] | None = None, *, ax: Axes | None = None
) -> Drawn:
    """A panel for each quantity against the parameter, with a ring at each fold."""
    expect(branch, Branch, "a Branch, as follow returns")
    table, parameters = branch.table(), branch.solutions[0].problem.parameters
    numeric = [name for name, values in table.items() if values.dtype == float]
    results = [name for name in table if name in numeric and name not in parameters]
    names = choose(quantities, numeric) or _interesting(results, table)[: 1 if ax else None]
    figure, grid = panels(len(names) or 1, columns=min(3, len(names)), height=2.4, ax=ax)
    folds = table["fold"] == 1
    for name, axes in zip(names or ["residual"], grid, strict=True):
        x = _place(axes, "x", branch.parameter, table[branch.parameter])
        axes.plot(x, table[name], color=BLUE)
        axes.plot(x[folds], table[name][folds], "o", color=RED, mfc="white", ms=5, label="fold")
        axes.set_ylabel(label(name))
        figure.record(name, "branch", **{branch.parameter: x}, value=table[name])
    if folds.any():
        grid[0].legend()
    return figure_of(grid[0])


def _interesting(results: Iterable[str], table: dict[str, Array]) -> list[str]:
    """The first few results that vary."""
    names = []
    for name in sorted(results, key=column_rank):  # NetCDF reorders them
        if name in (BRANCH, "arcs"):
            break
        known = table[name][np.isfinite(table[name])]
        if known.size and np.ptp(known) > 1e-9 * abs(known).max(initial=1):
            names.append(name)
    return names[:_MAX_PANELS]


def _place(axes: Axes, side: str, name: str, values: Array) -> Array:
    """Set up one axis for a parameter, and return where its values lie on it."""
    axes.set(**{f"{side}label": label(name.removesuffix("_given"))})
    if values.dtype != float:
        words = list(dict.fromkeys(values))
        axes.set(**{f"{side}ticks": range(len(words)), f"{side}ticklabels": words})
        return np.array([words.index(value) for value in values], float)
    distinct = np.unique(values[values > 0])
    # One value ≤ 0 among many decades is a failed point or a limit; it goes on the edge.
    wide = (
        len(distinct) > 2
        and distinct[-1] > 30 * distinct[0]
        and np.median(distinct) < distinct[-1] / 5
    )
    if wide and len(np.unique(values[values <= 0])) <= 1:
        axes.set(**{f"{side}scale": "log"})
        return np.where(values > 0, values, distinct[0] ** 2 / distinct[1])
    return values


def _curve(axes: Axes, name: str, x: Array, values: Array, failed: Array, branches: Array) -> None:
    order = x.argsort()
    breaks = np.flatnonzero(abs(np.diff(branches[order])) > 0) + 1
    line = (np.insert(column[order].astype(float), breaks, np.nan) for column in (x, values))
    axes.plot(*line, color=BLUE, marker="." if len(x) <= 30 else None)
    where = axes.get_xaxis_transform()
    axes.plot(x[failed], np.full(failed.sum(), 0.04), transform=where, **_FAILED)
    axes.set_ylabel(label(name))


def _map(
    axes: Axes,
    name: str,
    points: list[Array],
    values: Array,
    failed: Array,
    shape: tuple[int, ...],
) -> None:
    x, y = points
    if len(shape) == 2 and np.isfinite([x, y]).all():
        xs, ys = x.reshape(shape)[:, 0], y.reshape(shape)[0]
        cells = values.reshape(shape)[np.ix_(xs.argsort(), ys.argsort())].T
        edges = _edges(np.sort(xs), axes.get_xscale()), _edges(np.sort(ys), axes.get_yscale())
        image: Any = axes.pcolormesh(*edges, cells, rasterized=True)
    else:
        image = axes.scatter(x, y, c=values, s=12, rasterized=True)
    axes.plot(x[failed], y[failed], "x", color=RED, ms=3, mew=0.7)
    axes.set_title(label(name), pad=4)
    axes.figure.colorbar(image, ax=axes, pad=0.03).ax.tick_params(labelsize=8)


def _edges(centres: Array, scale: str) -> Array:
    x = np.log(centres) if scale == "log" else centres
    edges = np.convolve(np.pad(x, 1, "reflect", reflect_type="odd"), [0.5, 0.5], "valid")
    return np.exp(edges) if scale == "log" else edges
