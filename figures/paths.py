"""Solutions and shots over time."""

from collections.abc import Sequence
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from figures.labels import along, label
from figures.style import (
    BLACK,
    GREY,
    PALE_BLUE,
    PALE_GREEN,
    RED,
    Drawn,
    Plot,
    choose,
    figure_of,
    panels,
    styled,
)
from hamiltonian import InputError, Problem, Swimmer
from hamiltonian.arrays import Array
from hamiltonian.errors import expect
from shooting import Shot, Solution

ABYSS = "#c9c9c9"
_MAX_PANELS = 12
_SHADES = ("#fbe9d0", PALE_GREEN, "#f3e1ee", PALE_BLUE, "#ebebeb", "#f8f4c8")
_USUAL_SHADES = {"drift": PALE_BLUE, "off": PALE_BLUE, "swim": "white"}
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
    solution: Solution, *, quantities: Sequence[str] | None = None, ax: Axes | None = None
) -> Drawn:
    """Each variable and derived quantity in a panel, with the arcs shaded and the switches dotted.

    A jump at an end runs from a ring, at the value before it or after it, to the path.
    """
    expect(solution, Solution, "a Solution, as solve returns")
    path = solution.sample()
    t, *known = path
    names = choose(quantities, known) or known[:_MAX_PANELS]
    figure, grid = _grid(solution.problem, t, names, ax)
    times = _around(path[t], solution.switch_times)
    drawn, shades = solution.sample(times), _shades(solution)
    edges = (times[0], *solution.switch_times, times[-1])
    for name, axes in zip(names, grid, strict=True):
        axes.plot(times, drawn[name], color=BLACK, lw=1.3)
        figure.record(name, "solution", t=path[t], value=path[name])
        for arc, span in zip(solution.arc_names, pairwise(edges), strict=True):
            if arc in shades:
                axes.axvspan(*span, color=shades[arc], lw=0)
        for time in solution.switch_times[:50]:
            axes.axvline(time, color=GREY, lw=0.7, linestyle=":")
        for end, inner, jump in ((0, 1, solution.initial_jump), (-1, -2, solution.final_jump)):
            if name in (jump or ()):
                axes.plot(times[[end, inner]], drawn[name][[end, inner]], **_JUMP)
    if len(shades) > 1:
        handles = [Patch(fc=shade, ec=GREY, lw=0.5, label=arc) for arc, shade in shades.items()]
        if ax:
            ax.legend(handles=handles)
        else:
            figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 4))
    return figure_of(grid[0])


def _around(times: Array, switches: Sequence[float]) -> Array:
    """With more just beside the ends and the switches, so that what jumps there is upright."""
    beside = np.add.outer(
        [times[0], *switches, times[-1]], 1e-9 * np.ptp(times) * np.array([-1, 1])
    )
    return np.union1d(times, beside.clip(times[0], times[-1]))


def _shades(solution: Solution) -> dict[str, str]:
    """A colour for each kind of arc. Drift is blue and swimming white, as in the paper."""
    names = dict.fromkeys(solution.arc_names)
    if solution.problem.closed_forms:
        return {"drift": PALE_BLUE}
    usual = {name: _USUAL_SHADES[name] for name in names if name in _USUAL_SHADES}
    spare = cycle([shade for shade in _SHADES if shade not in usual.values()])
    return {name: usual.get(name) or next(spare) for name in names} if len(names) > 1 else usual


@styled
def plot_shots(
    shots: Sequence[Shot],
    solution: Solution | None = None,
    *,
    quantities: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Drawn:
    """Shots, each with a dot where it escapes, around the solution if one is given."""
    if not (isinstance(shots, Sequence) and shots and all(isinstance(s, Shot) for s in shots)):
        raise InputError(f"expected a list of shots, as fan returns; got {shots!r:.80}")
    expect(solution, Solution | None, "a Solution, as solve returns")
    problem, tables = shots[0].problem, [shot.sample() for shot in shots]
    t = next(iter(tables[0]))
    names = choose(quantities, problem.variables) or problem.variables[:_MAX_PANELS]
    figure, grid = _grid(problem, t, names, ax)
    starts = np.array([shot.trajectory.first for shot in shots])
    index = np.ptp(starts, axis=0).argmax() if len(shots) > 1 else 0
    varied = problem.variables[index]
    shades = colormaps["plasma"](np.linspace(0, 0.8, len(shots)))

    for name, axes in zip(names, grid, strict=True):
        framed = [solution.sample()[name]] if solution else []
        for number, (shot, table) in enumerate(zip(shots, tables, strict=True)):
            start, style = shot.start[varied], _dashes(number) | {"color": shades[number]}
            text = f"{start - solution.start[varied]:+.2g}" if solution else f"{start:.9g}"
            axes.plot(
                table[t], table[name].clip(-1e30, 1e30), label=text.replace("-", "−"), **style
            )
            figure.record(name, f"shot {number + 1}", t=table[t], value=table[name])
            framed.append(table[name][table[t] <= _framed_until(shot)])
            if shot.escape_time is not None:
                axes.plot(
                    shot.escape_time, shot(shot.escape_time)[name], "o", color=shades[number], ms=4
                )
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
    if len(shots) <= 12:
        title = f"{'offset in' if solution else 'start of'} {label(varied)}"
        handles, _ = grid[0].get_legend_handles_labels()
        if ax:
            ax.legend(title=title)
        else:
            figure.legend(handles=handles, title=title, loc="outside right upper")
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
    problem: Problem, t: str, names: Sequence[str], ax: Axes | None
) -> tuple[Plot, list[Axes]]:
    columns = 1 if len(names) == 1 else 3 if len(names) in (3, 5, 6, 9) else 2
    figure, grid = panels(len(names), columns=columns, height=2.5 if len(names) < 4 else 2.0, ax=ax)
    for name, axes in zip(names, grid, strict=True):
        text = _SWIMMER[name] if isinstance(problem, Swimmer) else label(name)
        axes.set(xlabel=along(t), ylabel=text, xmargin=0)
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
