"""Figure 4: a varying velocity at fixed diffusivity."""

from figures.protocols import alpha_axis, draw_position
from figures.style import BLACK, GREEN, Plot, panels, styled
from hamiltonian.swimmer.protocols import optimal_protocol


@styled
def figure4(*, alpha: float = 1e-3) -> Plot:
    """The optimal diffusivity against α (a), and the optimal protocol at `alpha` (b)."""
    protocol = optimal_protocol("fixed-diffusivity", alpha=alpha)
    figure, (axes, position) = panels(2, widths=(1, 1.3))
    draw_position(figure, "b", position, protocol)
    position.legend(loc="upper right", ncols=3, columnspacing=1, handlelength=1.5)
    low, high = position.get_ylim()
    position.set_ylim(low, high + 0.15 * (high - low))

    alphas = alpha_axis(axes, protocol.critical_alpha)
    D = optimal_protocol("fixed-diffusivity", alpha=alphas).diffusivity(0)
    axes.plot(alphas, D, color=GREEN)
    axes.plot(alpha, protocol.diffusivity(0), "o", color=BLACK, ms=4)
    axes.set_ylabel(r"diffusivity $D^{\!*}$")
    position.set_title(rf"$\alpha={alpha:g}$", loc="right", pad=4)
    figure.record("a", "fixed-diffusivity", alpha=alphas, D=D)
    figure.record("a", "protocol of panel b", alpha=alpha, D=protocol.diffusivity(0))
    return figure
