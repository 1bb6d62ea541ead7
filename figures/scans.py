"""A scan as curves over one parameter, or maps over two."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from figures.choosing import Quantities
from figures.columns import chosen_columns, place
from figures.labels import label
from figures.legends import shared_legend
from figures.style import BLUE, RED, Drawn, figure_of, level_if_flat, page, styled
from hamiltonian import InputError
from hamiltonian.arrays import Array
from hamiltonian.swimmer.optimum import CRITICAL_ALPHA
from shooting.scanning.results import as_table
from shooting.studies.rows import BRANCH

if TYPE_CHECKING:
    from xarray import Dataset

_FAILED: dict[str, Any] = {"color": RED, "marker": "x", "ms": 5, "linestyle": "none"}
_CRITICAL: dict[str, Any] = {"color": "black", "gapcolor": "white", "linestyle": "--", "lw": 1}


@styled
def plot_scan(
    dataset: "Dataset", quantities: Quantities = None, *, ax: Axes | None = None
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
    names = chosen_columns(quantities, table, map(str, dataset.data_vars), problem)
    titles = [label(key.removesuffix("_given"), problem) for key in varied]
    figure, grid = page(len(names), titles[0], ax)
    swimmer = problem["name"] == "swimmer" and "q0" in table

    for name, axes in zip(names, grid, strict=True):
        points = [place(axes, side, table[key]) for side, key in zip("xy", varied, strict=False)]
        if len(varied) == 1:
            _curve(axes, points[0], table[name], failed, table.get(BRANCH, 0 * failed))
            axes.set_ylabel(label(name, problem))
        else:
            _map(axes, points, table[name], failed, dataset["status"].squeeze().shape)
            axes.set_title(label(name, problem), pad=4)
            if ax or axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                axes.set_ylabel(titles[1])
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
    shared_legend(grid[0], [Line2D([], [], label=text, **style) for text, style in keys.items()])
    return figure_of(grid[0])


def _curve(axes: Axes, x: Array, values: Array, failed: Array, branches: Array) -> None:
    order = x.argsort()
    breaks = np.flatnonzero(abs(np.diff(branches[order])) > 0) + 1
    line = (np.insert(column[order].astype(float), breaks, np.nan) for column in (x, values))
    axes.plot(*line, color=BLUE, marker="." if len(x) <= 30 else None)
    where = axes.get_xaxis_transform()
    axes.plot(x[failed], np.full(failed.sum(), 0.04), transform=where, **_FAILED)
    level_if_flat(axes, values)


def _map(
    axes: Axes, points: list[Array], values: Array, failed: Array, shape: tuple[int, ...]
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
    axes.figure.colorbar(image, ax=axes, pad=0.03).ax.tick_params(labelsize=8)


def _edges(centres: Array, scale: str) -> Array:
    x = np.log(centres) if scale == "log" else centres
    edges = np.convolve(np.pad(x, 1, "reflect", reflect_type="odd"), [0.5, 0.5], "valid")
    return np.exp(edges) if scale == "log" else edges
