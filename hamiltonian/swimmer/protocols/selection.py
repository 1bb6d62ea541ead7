"""Asking for optimal protocols by their kind."""

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian.errors import unknown
from hamiltonian.swimmer.protocols.checks import count, scalar
from hamiltonian.swimmer.protocols.dynamic import Dynamic
from hamiltonian.swimmer.protocols.fixed_diffusivity import FixedDiffusivity
from hamiltonian.swimmer.protocols.naive import Naive
from hamiltonian.swimmer.protocols.optimal import OptimalProtocol
from hamiltonian.swimmer.protocols.static import Static

_CLASSES: tuple[type[OptimalProtocol], ...] = Naive, Static, FixedDiffusivity, Dynamic
KINDS = {protocol.kind: protocol for protocol in _CLASSES}


def optimal_protocol(
    kind: str = "dynamic",
    *,
    alpha: ArrayLike | None = None,
    work: ArrayLike | None = None,
    inaccuracy: ArrayLike | None = None,
) -> OptimalProtocol:
    """The best "static", "fixed-diffusivity", "dynamic" or "naive" protocol.

    Give one of these, as a number or an array:

    alpha       for the least V + αW
    work        for the least V within that budget
    inaccuracy  for the least W that keeps V within it; 1/12 or more is `free`
    """
    if not (isinstance(kind, str) and kind in KINDS):
        raise unknown("kind", kind, KINDS)
    return KINDS[kind](alpha=alpha, work=work, inaccuracy=inaccuracy)


def pareto_front(
    kind: str = "dynamic", *, max_work: float = 100, points: int = 201
) -> OptimalProtocol:
    """An array of optimal protocols, whose `work` and `inaccuracy` trace the front.

    It runs from W = 0, a point that the naive protocol lacks, and is densest where it bends.
    """
    max_work = scalar("max_work", max_work, 1e-15, 1e15)
    work = np.expm1(np.linspace(0, np.log1p(max_work), count("points", points, 2, 10**6)))
    work[-1] = max_work
    return optimal_protocol(kind, work=work[1:] if kind == Naive.kind else work)
