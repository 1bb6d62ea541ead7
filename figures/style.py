"""The one style of every figure, and how a figure and its numbers are saved.

    @styled
    def parabola() -> Plot:
        figure, (axes,) = panels(1)
        axes.plot(x, x**2, color=GREEN)
        figure.record("a", "parabola", x=x, y=x**2)
        return figure

Nothing here imports pyplot, so the user's back end and rcParams stay as they were.
"""

from collections.abc import Callable, Sequence
from functools import wraps
from io import BytesIO
from pathlib import Path
from string import ascii_lowercase
from typing import Any, ParamSpec, TypeVar

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import ArrayLike

from hamiltonian.arrays import Array
from hamiltonian.errors import InputError, expect
from shooting.storage.files import check_writable, replacing, write_csv

FORMATS = ("pdf", "svg", "png")
SUFFIXES = tuple(f".{name}" for name in FORMATS)

# Lines, after Okabe and Ito's palette for colour-blind readers. Curves that share a panel also
# differ in their dashes, since hue is lost in grey.
BLACK = "#1a1a1a"
GREY = "#595959"
BLUE = "#0072b2"
GREEN = "#00785a"
ORANGE = "#e08a00"
RED = "#c8400a"
PURPLE = "#b8609a"
GOLD = "#d9a800"
# Areas, light enough to carry black text.
PALE_BLUE = "#d9ebf7"
PALE_GREEN = "#e3f2ec"
PALE_GREY = "#bdbdbd"

# The widths of one column and of a page in the Physical Review journals, in inches.
COLUMN = 3.4
PAGE = 7.0

FLAT = 1e-9  # of a quantity's size: a variation within the solvers' accuracy

_RC: dict[Any, Any] = {
    "font.family": "STIXGeneral",  # ships with matplotlib, and matches Times
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.linewidth": 0.7,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 4),
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, BLACK]),
    "lines.linewidth": 1.5,
    "lines.markersize": 5,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.labelspacing": 0.3,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "xtick.major.pad": 4.5,
    "hatch.linewidth": 0.5,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "hamshoot",  # the same figure gives the same file
}
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}

_P = ParamSpec("_P")
_T = TypeVar("_T")


def styled(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Run a function under the style, whatever the user's rcParams, and restore those after."""

    @wraps(function)
    def in_style(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        with matplotlib.style.context(["default", _RC]):
            return function(*args, **kwargs)

    return in_style


class Plot(Figure):
    """A matplotlib Figure that keeps its style and the numbers that it shows."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._curves: list[dict[str, Array]] = []

    # Ticks and fonts are settled only now, long after the function that built the figure returned.
    @styled
    def draw(self, renderer: Any) -> None:
        super().draw(renderer)

    @styled
    def savefig(self, *args: Any, **kwargs: Any) -> None:
        super().savefig(*args, **kwargs)

    def record(self, panel: str, curve: str, /, **columns: ArrayLike) -> None:
        """Keep the numbers of one curve. A single number is repeated along the curve."""
        named = {"panel": panel, "curve": curve, **columns}
        arrays = np.broadcast_arrays(*map(np.atleast_1d, named.values()))
        self._curves.append(dict(zip(named, arrays, strict=True)))

    @property
    def numbers(self) -> dict[str, Array]:
        """All curves as one table, a row a point, with NaN in the columns that a curve lacks."""
        names = dict.fromkeys(name for curve in self._curves for name in curve)
        return {
            name: np.concatenate(
                [curve.get(name, np.full(len(curve["panel"]), np.nan)) for curve in self._curves]
            )
            for name in names
        }

    def _repr_png_(self) -> bytes:
        """Notebooks show a bare Figure only once pyplot is loaded; this needs no such help."""
        image = BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


# What a function that takes `ax` returns: a Plot, or else the figure that the user's axes are in.
Drawn = Plot | Any


def panels(
    count: int,
    *,
    height: float = 2.7,
    widths: Sequence[float] | None = None,
    columns: int | None = None,
    ax: Axes | None = None,
) -> tuple[Plot, list[Axes]]:
    """Panels, by default in one row. One fills a column; several fill a page, with letters.

    Given the user's `ax`, that is the panel, and the Plot only takes the records.
    """
    if ax is not None:
        expect(ax, Axes, "matplotlib Axes as ax")
        if count > 1:
            raise InputError(
                f"ax holds one panel, and this has {count}; name one in quantities or panels"
            )
        return Plot(), [ax]
    columns = columns or count
    rows = -(-count // columns)
    figure = Plot(figsize=(COLUMN if count == 1 else PAGE, rows * height))
    cells = figure.add_gridspec(rows, columns, width_ratios=widths)
    axes = [figure.add_subplot(cells[i]) for i in range(count)]
    if count > 1:
        label_panels(*axes)
    return figure, axes


def page(count: int, xlabel: str, ax: Axes | None = None) -> tuple[Plot, list[Axes]]:
    """Panels over one variable, in rows that fit a page. Only the lowest of a column names it."""
    columns = count if count <= 3 else 2 if count in (4, 8) else 3 if count <= 12 else 4
    height = 2.3 if count <= 3 else 1.8 if count <= 6 else 1.5
    figure, grid = panels(count, columns=columns, height=height, ax=ax)
    for axes in grid[1:]:
        axes.sharex(grid[0])
    for axes in grid[:-columns]:
        axes.tick_params(labelbottom=False, which="both")
    for axes in grid[-columns:]:
        axes.set_xlabel(xlabel)
    figure.align_ylabels()
    return figure, grid


def level_if_flat(axes: Axes, values: ArrayLike) -> None:
    """Frame a constant as one, where the axis would magnify its rounding errors."""
    known = np.asarray(values)[np.isfinite(values)]
    if known.size and np.ptp(known) <= FLAT * abs(known).max():
        margin = abs(known[0]) / 2 or 1
        axes.set_ylim(known[0] - margin, known[0] + margin)


def figure_of(axes: Axes) -> Drawn:
    """The whole figure, even for axes in a subfigure."""
    return axes.figure.figure


def label_panels(*axes: Axes) -> None:
    """Put a, b, c, … above the panels."""
    for letter, panel in zip(ascii_lowercase, axes, strict=False):
        panel.set_title(letter, loc="left", fontweight="bold", fontsize=12, pad=4)


def save(figure: Figure, path: str | Path, *, numbers: bool = False) -> list[Path]:
    """Write a .pdf, .svg or .png, with its `numbers` beside it as .csv if asked. Return the paths.

    A failure leaves an older file as it was.
    """
    expect(figure, Figure, "a figure, as plot returns")
    written = [check_writable(path, SUFFIXES)]
    if numbers and isinstance(figure, Plot):
        written.append(check_writable(written[0].with_suffix(".csv")))
        write_csv(written[1], figure.numbers)
    kind = written[0].suffix.lower().removeprefix(".")
    with replacing(path) as scratch:
        figure.savefig(scratch, format=kind, metadata=_UNDATED[kind])
    return written
