"""Figure 2: the static protocol."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from figures.protocols import alpha_axis
from figures.sketches import arrow, particle, target_line
from figures.style import BLACK, BLUE, ORANGE, PALE_BLUE, Plot, panels, styled
from hamiltonian.errors import InputError
from hamiltonian.swimmer.protocols import OptimalProtocol, optimal_protocol

_EXAMPLES = {"expensive": ("*", 9), "intermediate": ("o", 5.5), "free": ("s", 5)}


@styled
def figure2(*, alphas: Sequence[float] = (1e-4, 2e-3, 8e-3)) -> Plot:
    """Velocity (a) and diffusivity (b) against α, and sketches at the three `alphas` (c)."""
    examples = optimal_protocol("static", alpha=alphas)
    if np.shape(examples.alpha) != (len(_EXAMPLES),):
        raise InputError(f"alphas must be three values, from expensive to free; got {alphas}")
    figure, (velocity, diffusivity, sketch) = panels(3, height=2.5, widths=(1, 1, 1.4))

    for panel, axes, name, quantity in (
        ("a", velocity, "v", OptimalProtocol.velocity),
        ("b", diffusivity, "D", OptimalProtocol.diffusivity),
    ):
        alpha = np.union1d(alpha_axis(axes, examples.critical_alpha), alphas)
        values = quantity(optimal_protocol("static", alpha=alpha), 0)
        axes.plot(alpha, values, color=ORANGE)
        axes.set_xlim(0, max(axes.get_xlim()[1], 1.05 * max(alphas)))
        axes.locator_params(nbins=3, axis="x")
        figure.record(panel, "static", alpha=alpha, **{name: values})
        for x, y, example in zip(alphas, quantity(examples, 0), _EXAMPLES, strict=True):
            _mark(axes, x, y, example)
            figure.record(panel, example, alpha=x, **{name: y})
    velocity.set_ylabel(r"swim velocity $v^{\!*}$")
    diffusivity.set_ylabel(r"diffusivity $D^{\!*}$")

    sketch.set(xlim=(-0.95, 0.62), ylim=(-0.9, 2.75))
    sketch.set_axis_off()
    target_line(sketch, -0.45, 2.45)
    for row, alpha_value, example in zip((2, 1, 0), alphas, _EXAMPLES, strict=True):
        _final_state(figure, sketch, row, optimal_protocol("static", alpha=alpha_value), example)
    arrow(sketch, (0.2, -0.7), (-0.2, -0.7), BLUE)
    sketch.text(0.24, -0.7, "flow", color=BLUE, va="center")
    return figure


def _final_state(figure: Plot, axes: Axes, y: int, protocol: OptimalProtocol, name: str) -> None:
    end = protocol.course(1)
    mean, sigma = end["mean"], np.sqrt(end["variance"])
    radius = 10 / (1 + 70 * end["diffusivity"])  # smaller is more mobile; not to scale
    axes.axhspan(y - 0.45, y + 0.45, fc=PALE_BLUE)
    for k, z in enumerate(ndtri(np.linspace(0.05, 0.95, 10)) if sigma else ()):
        particle(axes, (mean + sigma * z, y - 0.1 + 0.07 * (-1) ** k), radius, opacity=0.16)
    particle(axes, (mean, y - 0.1), radius, tail=32 * end["velocity"])
    _mark(axes, -0.87, y + 0.28, name)
    axes.text(-0.8, y + 0.28, name, va="center_baseline", fontsize=9)
    figure.record("c", name, alpha=protocol.alpha, mean=mean, standard_deviation=sigma)


def _mark(axes: Axes, x: float, y: float, example: str) -> None:
    marker, size = _EXAMPLES[example]
    axes.plot(x, y, marker=marker, ms=size, mew=0, color=BLACK, clip_on=False, zorder=5)
