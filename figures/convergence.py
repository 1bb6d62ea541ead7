"""The approach to ε = 0: the paths, the errors, and the layer at t1."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from figures.choosing import Quantities, asked, choose
from figures.labels import along, label, typeset
from figures.legends import inner_legend
from figures.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    Drawn,
    Plot,
    figure_of,
    panels,
    styled,
)
from hamiltonian import InputError, Swimmer
from hamiltonian.arrays import listed
from hamiltonian.errors import expect
from shooting import Solution, Study, converge, solve
from shooting.readout.roles import Role
from shooting.studies.orders import Fit

_OF_THE_SWIMMER = ("max_error", "l2_error", "t1", "t2", "cost")
_DASHES = ((0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (2.5, 1)))
_NOTICEABLE = 1e-6  # of a quantity's size: a change that is not the solvers' error
_MARKS = tuple(zip((BLUE, ORANGE, GREEN, RED, PURPLE, BLACK), "os^vDx", strict=True))


@styled
def trajectories(*, alpha: float = 1e-3, epsilons: Sequence[float] = (1, 0.1, 0.01, 1e-3)) -> Plot:
    """The mean position (a) and the swim velocity (b) closing in on drift-swim-drift."""
    epsilons = listed("epsilons", epsilons)
    solutions = [solve(Swimmer(alpha, epsilon), "exact") for epsilon in epsilons]
    limit = solve(Swimmer(alpha, 0))
    figure, (position, velocity) = panels(2)
    _draw_paths(figure, position, "p", "epsilon", solutions, limit)
    _draw_paths(figure, velocity, "velocity", "epsilon", solutions, limit)
    position.set(ylabel=r"mean position $p′=\bar x$")
    velocity.set(ylabel="swim velocity $v$")
    position.legend(loc="upper right")
    velocity.set_title(rf"$\alpha={alpha:g}$", loc="right", pad=4)
    return figure


@styled
def errors(
    *, alpha: float = 1e-3, epsilons: Sequence[float] | None = None, ax: Axes | None = None
) -> Drawn:
    """The errors against ε, with the fitted slopes."""
    values = np.logspace(-1, -10, 10) if epsilons is None else epsilons
    figure, (axes,) = panels(1, height=3.2, ax=ax)
    _draw_errors(figure, axes, converge(Swimmer(alpha), epsilon=values, method="exact"))
    axes.set_title(rf"$\alpha={alpha:g}$", loc="right", pad=4)
    _slope_legend(axes)
    return figure_of(axes)


@styled
def layer(*, alpha: float = 1e-3, epsilons: Sequence[float] = (0.1, 0.01, 1e-3, 1e-4)) -> Plot:
    """The error near t1 (a), and its collapse onto one curve when scaled by √ε (b)."""
    epsilons = listed("epsilons", epsilons)
    limit = solve(Swimmer(alpha, 0))
    if not limit.switch_times:
        raise InputError(f"at alpha = {alpha:g} the swimmer only drifts; choose one below 1/54")
    t1 = limit.switch_times[0]
    width = np.sqrt(limit(t1)["q"] / 2)  # times √ε
    x = np.linspace(-2, 6, 161)
    figure, (plain, scaled) = panels(2)

    shape = limit.velocity(t1) * width * np.where(x > -1, np.exp(-1 - x) + np.minimum(x, 0), 0)
    scaled.plot(width * x, shape, color="#b5b5b5", lw=3.5, label="leading order")
    figure.record("b", "leading order", x=width * x, y=shape)
    for epsilon, style in zip(epsilons, _styles(len(epsilons)), strict=True):
        root = np.sqrt(epsilon)
        t = (t1 + root * width * x).clip(0, 1)
        error = solve(Swimmer(alpha, epsilon), "exact")(t)["p"] - limit(t)["p"]
        plain.plot(t - t1, error, label=rf"$\varepsilon=${typeset(epsilon)}", **style)
        scaled.plot((t - t1) / root, error / root, **style)
        figure.record("a", f"epsilon = {epsilon:g}", x=t - t1, y=error)
        figure.record("b", f"epsilon = {epsilon:g}", x=(t - t1) / root, y=error / root)
    plain.set(xlabel="$t-t_1$", ylabel=r"error $p′-\bar x^*$")
    scaled.set(xlabel=r"$(t-t_1)/\sqrt{\varepsilon}$", ylabel=r"$(p′-\bar x^*)/\sqrt{\varepsilon}$")
    plain.legend(loc="upper right", handlelength=3)
    scaled.legend(loc="upper right")
    scaled.set_title(rf"$\alpha={alpha:g}$", loc="right", pad=4)
    return figure


@styled
def plot_study(study: Study, *, quantities: Quantities = None) -> Plot:
    """A study's paths, then its errors or changes with their slopes, and a limit's layer."""
    expect(study, Study, "a Study, as converge returns")
    first, problem = study.solutions[0].in_parts, study.solutions[0].problem
    rates = [name for name in asked(quantities) if first.sample().get(name) is not None]
    names = choose(quantities, [*first.quantities, *rates]) or [_first_to_change(study)]
    t1 = next(iter(study.limit.switch_times), None) if study.limit else None
    has_layer = t1 is not None and not problem.closed_forms  # the swimmer's is drawn by `layer`
    count = len(names) + 1 + has_layer
    figure, grid = panels(count, height=3.2, columns=2 if count in (2, 4) else 3)

    shown = study.solutions[:3] + study.solutions[3:][-1:]
    for name, axes in zip(names, grid, strict=False):
        _draw_paths(figure, axes, name, study.parameter, shown, study.limit)
        axes.set_ylabel(label(name, problem.describe()))
    _draw_errors(figure, grid[len(names)], study)
    if has_layer:
        _draw_layer(figure, grid[-1], _first_to_change(study), study)
        inner_legend(grid[-1], title=label(study.parameter))
    inner_legend(grid[0])
    _slope_legend(grid[len(names)])
    return figure


def _first_to_change(study: Study) -> str:
    """The first state that changes. In a layer that is y; its derivative would be one spike."""
    first, last = study.solutions[0], study.solutions[-1]
    compared = first.problem.reported[first.problem.compared]
    states = [k for k, role in first.quantities.items() if role == Role.STATE and k in compared]
    paths = [each.in_parts.sample() for each in (first, last)]
    t = next(iter(paths[0]))
    for name in states:
        before, after = paths[0][name], np.interp(paths[0][t], paths[1][t], paths[1][name])
        if abs(after - before).max() > _NOTICEABLE * abs(before).max():
            return name
    return states[0]


def _draw_layer(figure: Plot, axes: Axes, name: str, study: Study) -> None:
    """The error near the first switch. Each axis is scaled by the power of ε that it shrinks as."""
    assert study.limit
    t1, (start, end) = study.limit.switch_times[0], study.limit.problem.interval
    narrowing, fading = (round(4 * (study.orders.get(k) or 0)) / 4 for k in ("t1", "max_error"))
    shown = list(zip(study.h, study.solutions, strict=True))[:6][-4:]
    shift = abs(next(iter(shown[-1][1].switch_times), t1) - t1)
    x = np.linspace(-4, 6, 201) * (shift or (end - start) / 50) / shown[-1][0] ** narrowing
    for (h, solution), style in zip(shown, _styles(len(shown)), strict=True):
        t = (t1 + x * h**narrowing).clip(start, min(end, solution.problem.interval[1]))
        error = (solution(t)[name] - study.limit(t)[name]) / h**fading
        axes.plot((t - t1) / h**narrowing, error, label=typeset(h), **style)
        figure.record("layer", f"{study.parameter} = {h:g}", x=(t - t1) / h**narrowing, y=error)
    statement = study.limit.problem.describe()
    time = label(statement.get("independent", "t")).strip("$")
    axes.set_xlabel(rf"$({time}-{{{time}}}_1)/\varepsilon^{{{narrowing:g}}}$")
    axes.set_ylabel(rf"error in {label(name, statement)}$\,/\varepsilon^{{{fading:g}}}$")


def _styles(count: int) -> list[dict]:
    shades = colormaps["viridis"](np.linspace(0.72, 0.1, count))
    return [{"color": c, "linestyle": d, "lw": 1.3} for c, d in zip(shades, cycle(_DASHES))]


def _draw_paths(
    figure: Plot,
    axes: Axes,
    name: str,
    parameter: str,
    solutions: Sequence[Solution],
    limit: Solution | None,
) -> None:
    curves = [*([(limit, {"color": "#b5b5b5", "lw": 3})] if limit else [])]
    for solution, style in (*curves, *zip(solutions, _styles(len(solutions)), strict=True)):
        path, value = solution.in_parts.sample(), solution.problem.parameters[parameter]
        t = next(iter(path))
        axes.plot(path[t], path[name], label=f"{label(parameter)} = {typeset(value)}", **style)
        figure.record(name, f"{parameter} = {value:g}", t=path[t], value=path[name])
        axes.set_xlabel(along(t))
    axes.margins(x=0)


def _draw_errors(figure: Plot, axes: Axes, study: Study) -> None:
    fitted: dict[str, Fit] = {}
    for name, fit in study.fits.items():
        twin = any(
            np.allclose(abs(study.errors[name]), abs(study.errors[k]), 0.02, 0, True)
            for k in fitted
        )
        if fit.order is not None and not twin and (name in _OF_THE_SWIMMER or not study.limit):
            fitted[name] = fit
    statement = study.solutions[0].problem.describe()
    values = np.array([row[study.parameter] for row in study.rows])
    for (name, fit), (colour, mark) in zip(fitted.items(), _MARKS, strict=False):
        size = np.abs(study.errors[name])
        shown = size > 0
        text = f"{label(name, statement)}: " + f"{fit.order:z.3f}".replace("-", "−")
        style = {"color": colour, "marker": mark, "ms": 4, "mfc": "none", "lw": 0.8}
        axes.loglog(study.h[shown], size[shown], label=text, **style)
        figure.record("errors", name, x=values, error=size)
    name = label(study.parameter)
    axes.set_xlabel(name if (study.h == values).all() else f"distance of {name} from its limit")
    axes.set_ylabel("distance from the limit" if study.limit else "change from the last value")
    if not fitted:
        axes.text(0.5, 0.5, "no rate to fit", color=GREY, ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])


def _slope_legend(axes: Axes) -> None:
    if axes.lines:
        inner_legend(axes, title="slope", alignment="left", title_fontsize=9, handlelength=1.2)
