"""The figures that `hamshoot figures` draws."""

import re
from collections.abc import Callable, Iterable

import figures
from figures.style import Plot
from hamiltonian.errors import unknown

# In the order drawn: the appendix figures come first.
CATALOGUE: dict[str, Callable[[], Plot]] = {
    "figure4": figures.figure4,
    "figure5": figures.figure5,
    "figure1": figures.figure1,
    "figure2": figures.figure2,
    "figure3": figures.figure3,
    "trajectories": figures.trajectories,
    "errors": figures.errors,
    "layer": figures.layer,
}


def select(names: Iterable[str] = ()) -> dict[str, Callable[[], Plot]]:
    """The named figures, or all of them. `figure4` may also be written `fig4` or `4`."""
    chosen = set()
    for name in names:
        full = re.sub(r"^(fig(ure)?)?[-_. ]*(?=\d+$)", "figure", name.strip().lower())
        if full not in CATALOGUE:
            raise unknown("figure", name, sorted(CATALOGUE))
        chosen.add(full)
    return {name: draw for name, draw in CATALOGUE.items() if name in chosen or not chosen}
