"""The drawings in the schematic panels. Sizes are in points, so axes of any scale will do."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse
from matplotlib.transforms import Affine2D, ScaledTranslation, Transform

from figures.style import BLACK, GOLD

Point = tuple[float, float]

_ALONG = np.linspace(0, 1, 80)  # a flagellum, from its root to its tip


def particle(axes: Axes, at: Point, radius: float, *, tail: float = 0, opacity: float = 1) -> None:
    """A sphere, pushed to the right by a flagellum of length `tail`."""
    frame = _frame(axes, at)
    axes.add_artist(
        Ellipse((0, 0), 2 * radius, 2 * radius, fc=BLACK, alpha=opacity, zorder=4, transform=frame)
    )
    if tail:
        _flagellum(axes, Affine2D().translate(-radius, 0) + frame, tail)


def bacterium(axes: Axes, at: Point, *, swimming: bool) -> None:
    """Facing up the page: flagella bundled to swim, or spread to drift."""
    frame = Affine2D().rotate_deg(90) + _frame(axes, at)
    axes.add_artist(Ellipse((0, 0), 13, 6, fc=BLACK, zorder=4, transform=frame))
    for angle in (-5, 0, 5) if swimming else range(30, 360, 60):
        root, length = (-5, 19) if swimming else (-2, 11)
        _flagellum(axes, Affine2D().translate(root, 0).rotate_deg(angle) + frame, length)


def arrow(axes: Axes, start: Point, end: Point, color: str = BLACK, style: str = "-|>") -> None:
    shape = {"arrowstyle": style, "color": color, "lw": 1, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=shape)


def target_line(axes: Axes, bottom: float, top: float) -> None:
    """The target at x = 0, in a sketch where x runs across the page."""
    axes.plot([0, 0], [bottom, top], color=GOLD, lw=2, solid_capstyle="butt")
    axes.text(0, top, "target", ha="center", va="bottom")


def _flagellum(axes: Axes, frame: Transform, length: float) -> None:
    wave = 0.08 * length * np.sqrt(_ALONG) * np.sin(5 * np.pi * _ALONG)
    axes.add_artist(Line2D(-length * _ALONG, wave, color=BLACK, lw=0.7, zorder=4, transform=frame))


def _frame(axes: Axes, at: Point) -> Transform:
    """Coordinates in points, centred on a point of the data."""
    points = Affine2D().scale(1 / 72) + axes.figure.dpi_scale_trans
    # Any transform will do here, though matplotlib's stubs ask for an affine one.
    return points + ScaledTranslation(*at, axes.transData)  # type: ignore[arg-type]
