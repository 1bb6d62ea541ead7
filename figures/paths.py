"""Solutions and shots over time."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from figures.labels import along, label
from figures.style import BLACK, GREY, PALE_BLUE, Drawn, Plot, choose, figure_of, panels, styled
from hamiltonian import InputError, Problem, Swimmer
from hamiltonian.errors import expect
from shooting import Shot, Solution

ABYSS = "#c9c9c9"
_MAX_PANELS = 12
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
    """Each variable and derived quantity in a panel, with dotted lines at the switches."""
    expect(solution, Solution, "a Solution, as solve returns")
    path = solution.sample()
    t, *known = path
    names = choose(quantities, known) or known[:_MAX_PANELS]
    figure, grid = _grid(solution.problem, t, names, ax)
    for name, axes in zip(names, grid, strict=True):
        axes.plot(path[t], path[name], color=BLACK, lw=1.3)
        figure.record(name, "solution", t=path[t], value=path[name])
        edges = (path[t][0], *solution.switch_times, path[t][-1])
        for arc, span in zip(solution.arcs, pairwise(edges), strict=True):
            if arc == "drift":
                axes.axvspan(*span, color=PALE_BLUE, lw=0)
        for time in solution.switch_times[:50]:
            axes.axvline(time, color=GREY, lw=0.7, linestyle=":")
    return figure_of(grid[0])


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
