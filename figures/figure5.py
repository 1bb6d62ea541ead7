"""Figure 5: the swimmer as a ball in a time-dependent potential."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from figures.paths import ABYSS, draw_regions
from figures.style import BLACK, PALE_BLUE, RED, Plot, panels, styled
from hamiltonian import Swimmer
from hamiltonian.arrays import listed
from shooting import shoot, solve


@styled
def figure5(
    *,
    alpha: float = 1e-3,
    epsilon: float = 0.1,
    misses: Sequence[float] = (0.00355, 0.00360),
    backend: str = "auto",
) -> Plot:
    """The potential at t = 0 (a), and the solution between shots from the q′(0) in `misses` (b)."""
    swimmer = Swimmer(alpha, epsilon)
    solution = solve(swimmer, backend=backend)
    figure, (potential, axes) = panels(2, height=2.9, widths=(1, 1.25))
    _potential(figure, potential, swimmer)

    draw_regions(figure, "b", axes, swimmer)
    path = solution.sample()
    label = f"solution, {solution.start['q']:.5g}"
    axes.plot(path["t"], path["q"], color=BLACK, lw=1.2, label=label, zorder=3)
    figure.record("b", "solution", t=path["t"], q=path["q"], p=path["p"])
    for index, q0 in enumerate(listed("misses", misses)):
        shot = shoot(swimmer, q0, backend).sample()
        dashes = ("--", ":", "-.")[index % 3]
        axes.plot(shot["t"], shot["q"].clip(-9, 9), dashes, color=RED, lw=1.3, label=f"{q0:.5f}")
        figure.record("b", f"shot from {q0:g}", t=shot["t"], q=shot["q"], p=shot["p"])
    axes.legend(
        title="$q′(0)$",
        loc="center left",
        bbox_to_anchor=(0.03, 0.335),
        alignment="left",
        title_fontsize=9,
    )
    axes.set_title(rf"$\alpha={alpha:g}$, $\varepsilon={epsilon:g}$", loc="right", pad=4)

    b, top = swimmer.b, swimmer.q_max
    axes.text(0.33, 0.25 * swimmer.beta, "drift", ha="center")
    axes.text(0.6, 0.06, "abyss", ha="right", transform=axes.transAxes)
    axes.text(0.97, 0.92, "abyss", ha="right", transform=axes.transAxes)
    arrow = {"arrowstyle": "-", "lw": 0.6, "shrinkA": 1, "shrinkB": 0}
    axes.annotate(
        "swim", (0.08, (b(0.08) + top(0.08)) / 2), (0.14, 1.08 * top(0)), arrowprops=arrow
    )
    return figure


def _potential(figure: Plot, axes: Axes, swimmer: Swimmer) -> None:
    b, top = float(swimmer.b(0)), float(swimmer.q_max(0))
    edge = b * (1 + swimmer.epsilon + 2 * np.sqrt(swimmer.epsilon))
    q = np.union1d(np.linspace(-edge, edge, 801), [-b, b, top])
    u = swimmer.potential(q, 0)
    axes.set(facecolor=ABYSS, xlim=(-edge, edge), ylim=(-2.1 * b, 1.25 * top + 0.6 * b))
    axes.axvspan(-b, b, color=PALE_BLUE, lw=0)
    axes.axvspan(b, top, color="white", lw=0)
    axes.plot(q, u, color=BLACK)
    figure.record("a", "potential", q=q, U=u)

    # The ball rests on the slope, and has the momentum p′ = x̄.
    axes.plot(0.03 * b, 0.19 * b, "o", color=BLACK, mfc="white", ms=10, mew=1.2)
    push = {"arrowstyle": "<|-", "color": BLACK, "lw": 0.9, "shrinkA": 0, "shrinkB": 6}
    axes.annotate("", (0.03 * b, 0.19 * b), (0.52 * b, 0.68 * b), arrowprops=push)
    axes.text(0.2 * b, 0.62 * b, r"$p′=\bar x$", ha="right")

    where = axes.get_xaxis_transform()
    for x, name in ((-(b + edge) / 2, "abyss"), (0, "drift"), ((top + edge) / 2, "abyss")):
        axes.text(x, 0.92, name, ha="center", transform=where)
    line = {"arrowstyle": "-", "lw": 0.6, "shrinkA": 1, "shrinkB": 0}
    axes.annotate(
        "swim", ((b + top) / 2, -1.2 * b), (0.3 * b, -1.2 * b), va="center", arrowprops=line
    )
    axes.set_xticks([-b, 0, b, top], ["$-b$", "0", "$b$", r"$q_\mathrm{max}$"])
    for text, side in zip(axes.get_xticklabels()[2:], ("right", "left"), strict=True):
        text.set_horizontalalignment(side)  # type: ignore[arg-type]
    axes.set(xlabel="coordinate $q′$", ylabel="potential $U(q′, 0)$")
