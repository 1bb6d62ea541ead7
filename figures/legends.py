"""Legends that keep clear of the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend

from figures.style import Plot, figure_of

_CORNERS: Any = ("upper right", "upper left"), ("lower right", "lower left")
_CLEARANCE = 4  # points between a legend and a curve
_HEADROOM = (0, 0.1, 0.2, 0.35, 0.5, 0.75, 1)  # what may be added to the axis, as shares of it


def shared_legend(axes: Axes, handles: Sequence[Artist], **style: Any) -> None:
    """One legend for all panels, below them. In the user's own axes it goes inside."""
    if not handles:
        return
    if not isinstance(figure := figure_of(axes), Plot):
        inner_legend(axes, handles=handles, **style)
        return
    for rows in range(1, len(handles) + 1):
        columns = -(-len(handles) // rows)
        legend = figure.legend(handles=handles, loc="outside lower center", ncols=columns, **style)
        box = legend.get_window_extent()
        if box.width < figure.bbox.width or columns == 1:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)


def inner_legend(axes: Axes, **style: Any) -> None:
    """A legend in a corner that no curve crosses. If there is none, the axis grows to make one.

    Call it when the figure is otherwise finished.
    """
    if isinstance(figure := figure_of(axes), Plot):
        figure.draw_without_rendering()  # settles the size of the panel
    limits, scale = axes.get_ylim(), axes.yaxis.get_transform()
    low, high = scale.transform(np.array(limits))
    for share in _HEADROOM:
        more = share * (high - low)
        for corners, ends in zip(_CORNERS, ([low, high + more], [low - more, high]), strict=True):
            axes.set_ylim(*scale.inverted().transform(np.array(ends)))
            if any(not _covers_data(axes.legend(loc=corner, **style)) for corner in corners):
                return
    axes.set_ylim(limits)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), **style)


def _covers_data(legend: Legend) -> bool:
    axes = legend.axes
    assert axes
    box = legend.get_window_extent().padded(_CLEARANCE * axes.figure.dpi / 72)
    for line in axes.lines:
        if line.get_transform() is axes.transData:  # not a rule across the whole panel
            path = axes.transData.transform_path(line.get_path())
            joined = line.get_linestyle() != "None" and np.isfinite(path.vertices).any()
            if box.count_contains(path.vertices) or (
                joined and path.intersects_bbox(box, filled=False)
            ):
                return True
    return False
