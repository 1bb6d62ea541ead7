"""Figure 1: the system, and the trade-off between work and inaccuracy."""

import numpy as np
from matplotlib.axes import Axes

from figures.protocols import LINES
from figures.sketches import arrow, particle, target_line
from figures.style import BLUE, GREEN, GREY, PALE_BLUE, PALE_GREEN, Plot, panels, styled
from hamiltonian.swimmer.protocols import optimal_protocol, pareto_front


@styled
def figure1(*, max_work: float = 100) -> Plot:
    """The swimmer in its flow (a), and the Pareto fronts up to `max_work` (b)."""
    fronts = {kind: pareto_front(kind, max_work=max_work) for kind in LINES}
    figure, (sketch, axes) = panels(2, height=2.9, widths=(1, 1.25))
    _system(sketch)

    for kind, front in fronts.items():
        axes.plot(front.work, front.inaccuracy, **LINES[kind])
        figure.record("b", kind, W=front.work, V=front.inaccuracy, alpha=front.alpha)
    best = fronts["dynamic"]
    axes.fill_between(best.work, best.inaccuracy, 1, fc=PALE_GREEN)
    axes.set(xlim=(0, max_work), ylim=(0, 0.1), xlabel="work $W$", ylabel="inaccuracy $V$")
    axes.legend(loc="upper right")
    axes.text(0.45, 0.55, "accessible", color=GREEN, style="italic", transform=axes.transAxes)

    # α is minus the slope, so it grows towards the free end of the front.
    stretch = optimal_protocol(work=np.linspace(0.2, 0.5, 41) * max_work)
    W, V = 0.72 * stretch.work, 0.75 * stretch.inaccuracy
    axes.plot(W[4:], V[4:], color=GREY, lw=1)
    arrow(axes, (W[6], V[6]), (W[0], V[0]), GREY)
    axes.annotate(r"$\alpha$", (W[20], V[20]), (-9, -8), textcoords="offset points", color=GREY)
    return figure


def _system(axes: Axes) -> None:
    axes.set(xlim=(-1, 1.1), ylim=(-0.1, 1))
    axes.set_axis_off()
    axes.fill_between([-1, 1], 0, 0.92, fc=PALE_BLUE)
    target_line(axes, 0, 0.92)
    for height in 0.1, 0.8:
        for start in -0.2, 0.85:
            arrow(axes, (start, height), (start - 0.65, height), BLUE)
    axes.text(-0.52, 0.76, "flow $-u$", color=BLUE, ha="center", va="top")

    x, y = -0.5, 0.4
    angle = np.linspace(0, 2 * np.pi, 7)[:-1] + np.pi / 3
    for dx, dy in zip(0.09 * np.cos(angle), 0.05 * np.sin(angle), strict=True):
        particle(axes, (x + dx, y + dy), 9, opacity=0.13)
    particle(axes, (x, y), 9, tail=36)
    arrow(axes, (x, y), (x + 0.43, y))
    axes.text(x + 0.32, y + 0.04, "$v(t)$", ha="center")
    axes.text(x, y - 0.13, "$D(t)$", ha="center", va="top")

    arrow(axes, (-1, 0), (1, 0))
    axes.text(0, -0.03, "0", ha="center", va="top")
    axes.text(1, -0.03, "position $x$", ha="right", va="top")
