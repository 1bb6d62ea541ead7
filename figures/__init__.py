"""Results in, matplotlib figures out."""

from figures.figure1 import figure1
from figures.figure2 import figure2
from figures.figure3 import figure3
from figures.figure4 import figure4
from figures.protocols import plot_front, plot_protocol
from figures.style import save

__all__ = [
    "figure1",
    "figure2",
    "figure3",
    "figure4",
    "plot_front",
    "plot_protocol",
    "save",
]
