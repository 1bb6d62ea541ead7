"""The arcs of a solution, as shades. A name has the same colour in every plot."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from string import ascii_uppercase
from zlib import crc32

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from figures.labels import label
from figures.legends import shared_legend
from figures.style import GREY, PALE_BLUE
from shooting import Solution

_SAND, _MINT, _ROSE, _ASH, _LEMON = "#fbe3c3", "#d8efdf", "#f3dcec", "#e4e4e4", "#f8f4bd"
_SPARE = ("#dcd8f5", "#f9cfc7", "#c8eeee", "#e0e8b8", "#e6d5c3", "#c5d5ea")
_PALETTE = (_SAND, _MINT, _ROSE, PALE_BLUE, _ASH, _LEMON, *_SPARE)
# Drift is blue and swimming white, as in the paper.
_USUAL = {
    **{"drift": PALE_BLUE, "swim": "white", "reverse": _ROSE, "between": _LEMON},
    **{"off": PALE_BLUE, "on": _SAND, "max": _SAND, "min": _ROSE},
    **{"singular": _MINT, "interior": "white"},
    **dict(zip(ascii_uppercase, _PALETTE, strict=False)),
}
_VISIBLE = 0.008  # of a panel's width: about that of the dotted lines on either side of an arc


def shade_arcs(grid: Sequence[Axes], solution: Solution, span: tuple[float, float]) -> None:
    """Dot the switches and shade the arcs, with a legend of those that can be seen in the span."""
    switches = [t for t in solution.switch_times if span[0] < t < span[1]]
    edges = (min(max(t, span[0]), span[1]) for t in (span[0], *solution.switch_times, span[1]))
    arcs = [
        (name, low, high)
        for name, (low, high) in zip(solution.arc_names, pairwise(edges), strict=True)
        if high - low > _VISIBLE * (span[1] - span[0]) and solution.switch_times
    ]
    colours = shades(name for name, *_ in arcs)
    for axes in grid:
        for name, low, high in arcs:
            axes.axvspan(low, high, color=colours[name], lw=0, zorder=0)
        for time in switches:
            axes.axvline(time, color=GREY, lw=0.7, linestyle=":", zorder=1)
    handles = [
        Patch(fc=shade, ec=GREY, lw=0.5, label=_typeset(name)) for name, shade in colours.items()
    ]
    shared_legend(grid[0], handles)


def _typeset(arc: str) -> str:
    """With the names of any controls as on their axes."""
    arc = arc.replace("<=", "≤").replace(">=", "≥")
    return re.sub(
        r"\b\w+(?= [\w≤≥])|(?<=[≤≥] )[^\W\d]\w*$", lambda name: label(name[0]), arc.replace("$", "")
    )


def shades(names: Iterable[str]) -> dict[str, str]:
    """Each name's colour. One that is not usual moves on only where two would look alike."""
    colours = {name: _USUAL.get(name, "") for name in names}
    for name in sorted(name for name in colours if name not in _USUAL):
        first = crc32(name.encode()) % len(_PALETTE)
        turn = _PALETTE[first:] + _PALETTE[:first]
        colours[name] = next((shade for shade in turn if shade not in colours.values()), turn[0])
    return colours
