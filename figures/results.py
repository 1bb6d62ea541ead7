"""`plot`: the usual picture of any result."""

import sys
from collections.abc import Callable, Sequence
from inspect import signature
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from figures.branches import plot_branch
from figures.choosing import Quantities
from figures.convergence import plot_study
from figures.paths import plot_shots, plot_solution
from figures.protocols import plot_ensemble, plot_front, plot_protocol
from figures.scans import plot_scan
from figures.spectra import plot_spectrum
from figures.style import Drawn
from hamiltonian.errors import InputError, unknown
from hamiltonian.swimmer.protocols import Ensemble, OptimalProtocol, Protocol
from shooting import Branch, Shot, Solution, Spectrum, Study

_BY_TYPE: dict[type, Callable[..., Drawn]] = {
    Solution: plot_solution,
    Study: plot_study,
    Branch: plot_branch,
    Spectrum: plot_spectrum,
    Protocol: plot_protocol,
    Ensemble: plot_ensemble,
    Sequence: plot_shots,
}


def plot(
    result: Any, *, ax: Axes | None = None, panels: Quantities = None, **options: Any
) -> Drawn:
    """Draw a solution, shots, a study, scan, branch or spectrum, a protocol, front or ensemble.

    `panels` names the quantities to show, as ["x", "u"] or "x,u". A picture of one panel can be
    drawn into your own `ax`. Other options are those of the result's own function, such as
    `plot_solution`, in which `panels` is called `quantities`.
    """
    result = [result] if isinstance(result, Shot) else result
    draw = _function_for(result)
    known = list(signature(draw).parameters)[1:]
    if ax is not None:
        if "ax" not in known:
            raise InputError(f"{draw.__name__} draws several panels; leave out ax")
        options["ax"] = ax
    if panels is not None:
        if "quantities" in options:
            raise InputError("panels and quantities mean the same; give one of them")
        options["quantities"] = panels
    for name in options:
        if name not in known:
            raise unknown("option", name, known)
    return draw(result, **options)


def _function_for(result: Any) -> Callable[..., Drawn]:
    if isinstance(result, OptimalProtocol) and np.ndim(result.work):
        return plot_front
    for kind, draw in _BY_TYPE.items():
        if isinstance(result, kind) and not isinstance(result, str):
            return draw
    # Whoever holds a Dataset has loaded xarray, and nobody else should wait for it.
    if "xarray" in sys.modules and isinstance(result, sys.modules["xarray"].Dataset):
        return plot_scan
    raise InputError(
        f"expected a result to plot, such as solve, scan or converge returns; got {result!r:.80}"
    )
