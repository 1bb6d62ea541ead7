"""The eigenfunctions of a spectrum."""

from matplotlib.lines import Line2D

from figures.choosing import MOST_PANELS, Quantities, choose, fitting
from figures.labels import along, label
from figures.legends import shared_legend
from figures.style import BLUE, GOLD, GREEN, ORANGE, PURPLE, RED, Drawn, level_if_flat, page, styled
from hamiltonian.errors import expect
from hamiltonian.stating.eigenproblems import functions
from shooting import Spectrum

_COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, GOLD)


@styled
def plot_spectrum(spectrum: Spectrum, quantities: Quantities = None) -> Drawn:
    """A panel for each of the first 24 eigenfunctions, under its eigenvalue."""
    expect(spectrum, Spectrum, "a Spectrum, as spectrum returns")
    shown = spectrum.solutions[:MOST_PANELS]
    tables, problem = [each.in_parts.sample() for each in shown], shown[0].problem
    (x, *known), statement, (unknown,) = tables[0], problem.describe(), shown[0].unknowns
    parts = {stem: [f"{stem}_re", f"{stem}_im"] for stem in problem.model.reworking.complex}
    groups = {stem: pair for stem, pair in parts.items() if pair[0] in known}
    names = fitting(choose(quantities, known, groups) or [*functions(problem.model)], len(_COLOURS))
    colours = dict(zip(names, _COLOURS, strict=False))
    figure, grid = page(len(shown), along(x))
    for mode, (table, value, axes) in enumerate(
        zip(tables, spectrum.eigenvalues, grid, strict=False), 1
    ):
        for name, colour in colours.items():
            axes.plot(table[x], table[name], color=colour)
            figure.record(f"mode {mode}", name, **{x: table[x]}, value=table[name])
        level_if_flat(axes, [table[name] for name in names])
        number = f"{value:.5g}".replace("-", "−").replace("j", "i")
        axes.set_title(f"{label(unknown, statement)} = {number}", fontsize="medium")
    handles = [Line2D([], [], color=c, label=label(name, statement)) for name, c in colours.items()]
    shared_legend(grid[0], handles)
    return figure
