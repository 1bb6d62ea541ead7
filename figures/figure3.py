"""Figure 3: the dynamic protocol."""

from itertools import pairwise

from matplotlib.axes import Axes

from figures.protocols import alpha_axis, draw_position
from figures.sketches import bacterium
from figures.style import BLACK, GREEN, PALE_BLUE, Plot, panels, styled
from hamiltonian.swimmer.protocols import OptimalProtocol, optimal_protocol


@styled
def figure3(*, alpha: float = 1e-3) -> Plot:
    """The optimal protocol at `alpha` (a), and the switching times against α (b)."""
    protocol = optimal_protocol("dynamic", alpha=alpha)
    figure, (position, axes) = panels(2, height=2.9, widths=(1.3, 1))
    draw_position(figure, "a", position, protocol)
    position.legend(loc="lower left")
    _phases(position, protocol)

    alphas = alpha_axis(axes, protocol.critical_alpha)
    alphas = alphas.clip(max=protocol.critical_alpha * (1 - 1e-12))[:-1]  # where the times meet
    t1, t2 = optimal_protocol("dynamic", alpha=alphas).switch_times
    axes.set(facecolor=PALE_BLUE, ylim=(0, 1), ylabel="switching time")
    axes.fill_between(alphas, t1, t2, fc="white")
    axes.plot(alphas, t2, color=GREEN, linestyle="--", label="$t_2$")
    axes.plot(alphas, t1, color=GREEN, label="$t_1$")
    axes.plot(alphas[-1], t1[-1], "o", color=BLACK, ms=4)
    axes.annotate(r"$t_\mathrm{c}$", (alphas[-1], t1[-1]), (5, -3), textcoords="offset points")
    for x, y, phase in (0.2, 0.62, "swim"), (0.5, 0.3, "drift"), (0.5, 0.87, "drift"):
        axes.text(x, y, phase, ha="center", transform=axes.transAxes)
    axes.legend(loc="lower center", ncols=2, reverse=True)
    figure.record("b", "switching times", alpha=alphas, t1=t1, t2=t2)
    return figure


def _phases(axes: Axes, protocol: OptimalProtocol) -> None:
    """Name each phase above the curve, with a bacterium wherever one fits."""
    low, high = axes.get_ylim()
    height = 1.25 * (high - low)
    axes.set_ylim(low, low + height)
    switches = () if protocol.free else protocol.switch_times
    for phase, (start, end) in enumerate(pairwise([0, *switches, 1])):
        if end - start > 0.1:
            middle, name = (start + end) / 2, "swim" if phase == 1 else "drift"
            axes.text(middle, low + 0.93 * height, name, ha="center")
            bacterium(axes, (middle, low + 0.84 * height), swimming=phase == 1)
    for time, label in zip(switches, (r"$t_1\quad$", r"$\quad t_2$"), strict=False):
        axes.text(time, 1.02, label, ha="center", transform=axes.get_xaxis_transform())
