"""Solutions and shots over time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from figures.arcs import shade_arcs
from figures.choosing import Quantities, asked, choose, curves, fitting, number_in
from figures.labels import along, label, typeset
from figures.legends import shared_legend
from figures.style import (
    BLACK,
    GREY,
    PALE_BLUE,
    RED,
    Drawn,
    Plot,
    figure_of,
    level_if_flat,
    page,
    styled,
)
from hamiltonian import InputError, Problem, Swimmer
from hamiltonian.arrays import Array
from hamiltonian.errors import expect
from shooting import Shot, Solution
from shooting.readout.bounds import bounds
from shooting.readout.names import spelled, stem_and_order
from shooting.readout.noise import vanishing
from shooting.readout.roles import roles

ABYSS = "#c9c9c9"
_MOST_IN_A_LEGEND = 12
_NEARBY = 0.5  # of a panel's height
_BY_NUMBER = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 256)))  # no pale yellow
_JUMP: dict[str, Any] = {
    "color": RED,
    "lw": 2,
    "marker": "o",
    "markevery": [0],
    "mfc": "white",
    "ms": 5,
    "clip_on": False,
    "zorder": 3,
}
_SWIMMER = {
    "q": "coordinate $q′$",
    "p": r"mean position $p′=\bar x$",
    "velocity": "swim velocity $v$",
    "diffusivity": "diffusivity $D$",
}


@styled
def plot_solution(
    solution: Solution, *, quantities: Quantities = None, ax: Axes | None = None
) -> Drawn:
    """Each variable and derived quantity in a panel, with the arcs shaded and the switches dotted.

    A jump at an end runs from a ring, at the value before it or after it, to the path. A control
    problem's bounds are dashed.
    """
    expect(solution, Solution, "a Solution, as solve returns")
    solution = solution.in_parts
    path = solution.sample()
    t = next(iter(path))
    rates = [name for name in asked(quantities) if path.get(name) is not None]
    shown = curves(quantities, list(dict.fromkeys([*solution.quantities, *rates])))
    figure, grid = _grid(solution.problem, t, shown, ax)
    drawn = solution.sample(_around(path[t], solution.switch_times))
    drawn.update({name: 0 * drawn[name] for name in vanishing(solution)})
    limits = bounds(solution.problem, drawn)
    for members, axes in zip(shown.values(), grid, strict=True):
        for name, colour in zip(members, _colours(axes, members), strict=True):
            axes.plot(drawn[t], drawn[name], color=colour, lw=1.3 if len(members) == 1 else 0.8)
            figure.record(name, "solution", t=path[t], value=path[name])
            for ends, jump in (([0, 1], solution.initial_jump), ([-1, -2], solution.final_jump)):
                if name in (jump or ()):
                    axes.plot(drawn[t][ends], drawn[name][ends], **_JUMP)
        level_if_flat(axes, [drawn[name] for name in members])
        _draw_bounds(axes, drawn[t], [row for name in members for row in limits.get(name, ())])
    shade_arcs(grid, solution, (path[t][0], path[t][-1]))
    return figure_of(grid[0])


def _draw_bounds(axes: Axes, t: Array, rows: Sequence[Array]) -> None:
    """Dashed. The frame grows to show one that comes near, and never for one that is far off."""
    low, high = axes.get_ylim()
    reach = _NEARBY * (high - low)
    for row in rows:
        axes.plot(t, row, color=RED, lw=0.8, linestyle="--", zorder=1.5)
        if (row > high).all() and row.min() < high + reach:
            high = row.min() + reach / 10
        elif (row < low).all() and row.max() > low - reach:
            low = row.max() - reach / 10
    if rows:
        axes.set_ylim(low, high)


def _colours(axes: Axes, members: Sequence[str]) -> Sequence[Any]:
    """Black for one curve. Those of a family are coloured by number, with a key beside them."""
    if len(members) == 1:
        return [BLACK]
    numbers = np.array([number_in(name) for name in members])
    key = ScalarMappable(Normalize(numbers[0], numbers[-1]), _BY_NUMBER)
    bar = axes.figure.colorbar(key, ax=axes, pad=0.03, ticks=MaxNLocator(4, integer=True))
    bar.ax.set_title("$i$", pad=4)
    return list(key.to_rgba(numbers))


def _around(times: Array, switches: Sequence[float]) -> Array:
    """With more just beside the ends and the switches, so that what jumps there is upright."""
    beside = np.add.outer(
        [times[0], *switches, times[-1]], 1e-9 * np.ptp(times) * np.array([-1, 1])
    )
    return np.union1d(times, beside.clip(times[0], times[-1]))


@styled
def plot_shots(
    shots: Sequence[Shot],
    solution: Solution | None = None,
    *,
    quantities: Quantities = None,
    ax: Axes | None = None,
) -> Drawn:
    """Shots, each with a dot where it escapes, around the solution if one is given."""
    if not (isinstance(shots, Sequence) and shots and all(isinstance(s, Shot) for s in shots)):
        raise InputError(f"expected a list of shots, as fan returns; got {shots!r:.80}")
    expect(solution, Solution | None, "a Solution, as solve returns")
    problem, tables = shots[0].problem, [shot.sample() for shot in shots]
    (t, *known), statement = tables[0], problem.describe()
    usual = list(roles(problem.variables, problem.variables, statement))
    names = choose(quantities, known) or fitting(usual)
    figure, grid = _grid(problem, t, {name: [name] for name in names}, ax)
    starts = np.array([shot.trajectory.first for shot in shots])
    index = np.ptp(starts, axis=0).argmax() if len(shots) > 1 else 0
    varied = problem.variables[index]
    shades = colormaps["plasma"](np.linspace(0, 0.8, len(shots)))

    for name, axes in zip(names, grid, strict=True):
        framed = [solution.sample()[name]] if solution else []
        for number, (shot, table) in enumerate(zip(shots, tables, strict=True)):
            start, style = shot.start[varied], _dashes(number) | {"color": shades[number]}
            text = f"{start:.9g}".replace("-", "−")
            if solution:
                offset = float(f"{start - solution.start[varied]:.2g}")
                text = "$+$" * (offset > 0) + typeset(offset)
            axes.plot(table[t], table[name].clip(-1e30, 1e30), label=text, **style)
            figure.record(name, f"shot {number + 1}", t=table[t], value=table[name])
            framed.append(table[name][table[t] <= _framed_until(shot)])
            if shot.escape_time is not None:
                escape = shot.sample(shot.escape_time)
                axes.plot(escape[t], escape[name], "o", color=shades[number], ms=4)
        if solution:
            path = solution.sample()
            axes.plot(path[t], path[name], color=BLACK, lw=1, label="solution")
            figure.record(name, "solution", t=path[t], value=path[name])
        # What a shot does after it escapes would flatten everything else.
        low, high = np.nanmin(np.concatenate(framed)), np.nanmax(np.concatenate(framed))
        if 0 < high - low < 1e30:
            axes.set_ylim(low - 0.2 * (high - low), high + 0.2 * (high - low))
    if isinstance(problem, Swimmer) and "q" in names:
        draw_regions(figure, "q", grid[names.index("q")], problem)
    if len(shots) <= _MOST_IN_A_LEGEND:
        title = f"{'offset in' if solution else 'start of'} {label(varied, statement)}"
        shared_legend(grid[0], grid[0].get_legend_handles_labels()[0], title=title)
    return figure_of(grid[0])


def draw_regions(figure: Plot, panel: str, axes: Axes, swimmer: Swimmer) -> None:
    """Drift in blue, swim in white and the abyss in grey."""
    t = 1 - np.linspace(1, 0, 301) ** 2
    b, top = swimmer.b(t), swimmer.q_max(t)
    axes.fill_between(t, -b, top, fc="white", ec=GREY, lw=0.4)
    axes.fill_between(t, -b, b, fc=PALE_BLUE, ec=GREY, lw=0.4)
    axes.set(facecolor=ABYSS, xlim=(0, 1), ylim=(-1.2 * b[0], 1.3 * top[0]))
    axes.set(xlabel="time $t$", ylabel=_SWIMMER["q"])
    figure.record(panel, "regions", t=t, b=b, q_max=top)


def _grid(
    problem: Problem, t: str, shown: Mapping[str, Sequence[str]], ax: Axes | None
) -> tuple[Plot, list[Axes]]:
    figure, grid = page(len(shown), along(t), ax)
    for (name, members), axes in zip(shown.items(), grid, strict=True):
        if len(members) > 1:
            stem, order = stem_and_order(name)
            name = spelled(f"{stem}_i", order)
        in_words = _SWIMMER.get(name) if isinstance(problem, Swimmer) else None
        axes.set(ylabel=in_words or label(name, problem.describe()), xmargin=0)
        if not (problem.endless or problem.unknowns):
            axes.set_xlim(problem.interval)
    return figure, grid


def _framed_until(shot: Shot) -> float:
    if shot.escape_time:  # one that starts outside would leave nothing to frame
        return shot.escape_time
    start = shot.problem.interval[0]
    return np.inf if shot.end else start + 0.95 * (shot.reached - start)  # short of the blow-up


def _dashes(number: int) -> dict[str, Any]:
    return {"linestyle": ("--", "-.", ":")[number % 3], "lw": 1.2}
