"""What a back end does: integrate one smooth piece up to its first event."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from hamiltonian.arrays import Array
from hamiltonian.equations.piece import Piece

# Why an integration stopped, where it was not the guard of that index.
REACHED = -1
FAILED = -2

# Where a step starts, and the state on it: one row per variable, in rising powers of s − start.
Step = tuple[float, Array]


class Settings(NamedTuple):
    max_step: float
    scale: float  # the size of the state where that is below 1; absolute tolerances follow it
    vetted: bool  # whether the system is known to hide nothing inside a step


class Integrator(Protocol):
    def __call__(
        self, s: float, y: list[float], end: float, offsets: list[float], steps: list[Step] | None
    ) -> tuple[float, list[float], int]:
        """Integrate from (s, y) towards `end`, until some guard + offset falls to zero.

        Returns the last finite (s, y), with that guard's index, REACHED or FAILED. Each
        guard + offset is positive at the start. If `steps` is a list, the steps are added to it.
        """

    def sweep(self, s: Array, y: Array, end: Array) -> Array:
        """Carry many rows of y, each from its s to its end, sooner than one call each would.

        A row comes back as NaN if it may have met an event or failed, to be run on its own.
        """


class Backend(Protocol):
    name: str
    tolerance: float  # the relative error of a step
    # The budgets of a solve: e-folds of known instability, and multiple-shooting segments.
    max_growth: float
    max_segments: int

    def bind(self, piece: Piece, constants: Sequence[float], settings: Settings) -> Integrator:
        """An integrator for these constants. Whatever is compiled is kept with the piece."""

    def loosened(self, tolerance: float) -> "Backend":
        """A back end that need be no more accurate than this. Itself, if that saves nothing."""
