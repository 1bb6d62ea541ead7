"""Plots of protocols, and the panels that the paper's figures share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from figures.choosing import Quantities, choose
from figures.legends import inner_legend, shared_legend
from figures.style import (
    BLACK,
    BLUE,
    GOLD,
    GREEN,
    GREY,
    ORANGE,
    PALE_BLUE,
    PALE_GREY,
    Drawn,
    Plot,
    figure_of,
    panels,
    styled,
)
from hamiltonian.arrays import Array
from hamiltonian.errors import expect
from hamiltonian.swimmer.protocols import Ensemble, OptimalProtocol, Protocol, Units

LINES: dict[str, dict[str, Any]] = {
    "naive": {"color": ORANGE, "linestyle": "--", "label": "naive"},
    "static": {"color": ORANGE, "linestyle": "-", "label": "static"},
    "fixed-diffusivity": {"color": GREEN, "linestyle": ":", "label": "fixed $D$"},
    "dynamic": {"color": GREEN, "linestyle": "-", "linewidth": 2, "label": "dynamic"},
}
ALPHA_LABEL = r"trade-off parameter $\alpha$"
_COURSE = {
    "position": ("position", "x", "µm"),
    "velocity": ("swim velocity", "v", "µm/s"),
    "diffusivity": ("diffusivity", "D", "µm²/s"),
}
_SYMBOLS = {symbol: [name] for name, (_, symbol, _) in _COURSE.items()}


@styled
def plot_protocol(
    protocol: Protocol,
    *,
    ensemble: Ensemble | None = None,
    units: Units | None = None,
    quantities: Quantities = None,
) -> Plot:
    """Position, velocity and diffusivity over time, with the sample paths of an ensemble."""
    expect(protocol, Protocol, "a protocol, as optimal_protocol returns")
    expect(ensemble, Ensemble | None, "an Ensemble, as simulate returns")
    expect(units, Units | None, "Units as units")
    names = choose(quantities, list(_COURSE), _SYMBOLS) or list(_COURSE)
    widths = [1.5 if name == "position" else 1 for name in names]
    figure, grid = panels(len(names), height=2.8, widths=widths)
    scale, t = units or Units(1, 1), protocol.times()
    controls = {
        "velocity": protocol.velocity(t) * scale.flow_speed,
        "diffusivity": protocol.diffusivity(t) * scale.diffusivity,
    }
    for panel, name, axes in zip("abc", names, grid, strict=False):
        words, symbol, unit = _COURSE[name]
        if name == "position":
            draw_position(figure, panel, axes, protocol, scale)
            if ensemble is not None:
                _draw_samples(figure, panel, axes, ensemble, scale)
            shared_legend(axes, axes.get_legend_handles_labels()[0])
        else:
            axes.plot(t * scale.duration, controls[name], color=GREEN)
            axes.update_datalim([(0, 0)])
            _shade_drift(axes, protocol, scale)
            figure.record(panel, symbol, t=t * scale.duration, **{symbol: controls[name]})
        axes.set(xlim=(0, scale.duration), xlabel="time $t$" + " (s)" * bool(units))
        axes.set_ylabel(f"{words} ${symbol}$" + f" ({unit})" * bool(units))
    return figure


@styled
def plot_front(
    protocols: OptimalProtocol,
    *,
    units: Units | None = None,
    ax: Axes | None = None,
    quantities: Quantities = None,
) -> Drawn:
    """The inaccuracy against the work, for an array of optimal protocols."""
    expect(protocols, OptimalProtocol, "optimal protocols, as pareto_front returns")
    expect(units, Units | None, "Units as units")
    choose(quantities, ["inaccuracy"], {"V": ["inaccuracy"]})
    figure, (axes,) = panels(1, ax=ax)
    order = np.argsort(protocols.work, axis=None)
    W = np.ravel(protocols.work)[order]
    V = np.ravel(protocols.inaccuracy)[order] * (units.area if units else 1)
    axes.plot(W, V, marker="o" if len(W) <= 30 else "", ms=3, **LINES[protocols.kind])
    if len(V) and V[0] > 30 * V[-1]:
        axes.set_yscale("log")
        axes.set_xscale("log" if W[0] > 0 else "symlog")
        axes.set_xlim(W[0] / 2, 2 * W[-1])
    axes.set_xlabel(r"work $W$ ($k_\mathrm{B}T$)")
    axes.set_ylabel("inaccuracy $V$" + (" (µm²)" if units else ""))
    inner_legend(axes)
    figure.record("a", protocols.kind, W=W, V=V)
    return figure_of(axes)


@styled
def plot_ensemble(
    ensemble: Ensemble, *, ax: Axes | None = None, quantities: Quantities = None
) -> Drawn:
    """The particles' measured mean and spread, and the paths that were kept."""
    choose(quantities, ["position"], {"x": ["position"]})
    figure, (axes,) = panels(1, ax=ax)
    t, mean, spread = ensemble.t, ensemble.mean, np.sqrt(ensemble.variance)
    axes.fill_between(t, mean - spread, mean + spread, fc=PALE_GREY, label="standard deviation")
    _draw_samples(figure, "a", axes, ensemble, Units(1, 1))
    axes.plot(t, mean, color=BLACK, label="mean")
    figure.record("a", "mean", t=t, x=mean, spread=spread)
    axes.set(xlabel="time $t$", ylabel="position $x$", xlim=(0, 1))
    shared_legend(axes, axes.get_legend_handles_labels()[0])
    return figure_of(axes)


def draw_position(
    figure: Plot, panel: str, axes: Axes, protocol: Protocol, units: Units | None = None
) -> None:
    """The mean, one standard deviation either side of it, and the target."""
    units = units or Units(1, 1)
    t = protocol.times()
    time = t * units.duration
    mean, sigma = protocol.mean(t) * units.length, np.sqrt(protocol.variance(t)) * units.length
    axes.plot(time, mean, color=GREY, lw=1.8, zorder=3, label=r"mean $\bar{x}$")
    axes.fill_between(
        time, mean - sigma, mean + sigma, fc=PALE_GREY, alpha=0.65, label=r"$\bar{x}\pm\sigma$"
    )
    axes.axhline(0, color=GOLD, label="target")
    _shade_drift(axes, protocol, units)
    axes.set(xlim=(0, units.duration), xlabel="time $t$", ylabel="position $x$")
    figure.record(panel, "position", t=time, mean=mean, standard_deviation=sigma)


def alpha_axis(axes: Axes, critical: float) -> Array:
    """Make the x axis one of α with the critical value marked, and return values along it."""
    axes.set(xlim=(0, 1.25 * critical), xlabel=ALPHA_LABEL)
    axes.axvline(critical, color=BLACK, lw=0.6, linestyle=(0, (4, 3)))
    label = rf"$\alpha_\mathrm{{c}}=1/{1 / critical:.0f}$"
    axes.text(critical, 1.02, label, ha="center", transform=axes.get_xaxis_transform())
    # The curves leave α = 0 as steeply as a fourth root.
    return critical * np.append(np.linspace(0, 1, 301)[1:] ** 4, 1.25)


def _draw_samples(figure: Plot, panel: str, axes: Axes, ensemble: Ensemble, units: Units) -> None:
    for number, path in enumerate(ensemble.paths, 1):
        time, x = ensemble.t * units.duration, path * units.length
        label = "sample paths" if number == 1 else None
        axes.plot(time, x, color=BLUE, lw=0.4, zorder=1.5, label=label)
        figure.record(panel, f"path {number}", t=time, x=x)


def _shade_drift(axes: Axes, protocol: Protocol, units: Units) -> None:
    t = protocol.times()
    drifts = protocol.velocity(t) == 0
    frame = axes.get_xaxis_transform()
    axes.fill_between(t * units.duration, 0, 1, drifts, fc=PALE_BLUE, zorder=0, transform=frame)
