"""Results in, matplotlib figures out."""

from figures.branches import plot_branch
from figures.convergence import errors, layer, plot_study, trajectories
from figures.figure1 import figure1
from figures.figure2 import figure2
from figures.figure3 import figure3
from figures.figure4 import figure4
from figures.figure5 import figure5
from figures.paths import plot_shots, plot_solution
from figures.protocols import plot_front, plot_protocol
from figures.results import plot
from figures.scans import plot_scan
from figures.spectra import plot_spectrum
from figures.style import save

__all__ = [
    "errors",
    "figure1",
    "figure2",
    "figure3",
    "figure4",
    "figure5",
    "layer",
    "plot",
    "plot_branch",
    "plot_front",
    "plot_protocol",
    "plot_scan",
    "plot_shots",
    "plot_solution",
    "plot_spectrum",
    "plot_study",
    "save",
    "trajectories",
]
