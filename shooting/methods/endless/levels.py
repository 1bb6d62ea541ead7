"""The eigenvalues on an infinite interval: those of a cut whose eigenfunctions fade within it.

The others stand for the continuous spectrum, or for levels that need a longer cut. So the cut is
lengthened until none of them lies among the nearest.
"""

import numpy as np

from hamiltonian import Problem, SolverError
from hamiltonian.endless import EndlessProblem, origin
from hamiltonian.stating.eigenproblems import functions
from shooting.methods.collocation.eigenfunctions import AGREED, shapes_of
from shooting.methods.collocation.eigenvalues import SPARE, Eigenspace, guess_of, leading, nearest

_FADED = 1e-5  # of its peak, on the last quarter of a cut; the eigenvalue errs by about the square
_PAST_THE_CONTINUUM = 24  # eigenvalues, as many as crowd around a level that has just faded
_CROWDED = 100  # elements, from which the continuum is too dense to look past
_MOST_CUTS = 14
_IDLE = 3  # doublings that show no new level, after which the rest is taken for the continuum
_CONFIRMING = 1.4  # factor in the reach, which halves what a cut adds to a level's energy


def nearest_levels(problem: EndlessProblem, count: int) -> tuple[list[Eigenspace], float | None]:
    """Each on its cut; and the reach at which the search gave up, if others may lie among them."""
    guess, reach, searched = guess_of(problem), problem.first_reach, 0.0
    levels: list[Eigenspace] = []
    spare, idle = _PAST_THE_CONTINUUM, 0
    for _ in range(_MOST_CUTS):
        cut = problem.cut(reach)
        try:
            spaces = nearest(cut, count, spare)
        except SolverError:
            if not searched:
                raise
            break
        # A short cut pushes a level far from its place, so a longer one must show no other.
        if all(_is_among(x, levels) for x in leading(spaces, count)):
            return levels, None
        new = [x for x in spaces if not _is_among(x, levels) and _has_faded(cut, x)]
        levels = sorted([*levels, *new], key=lambda x: abs(x.value - guess))
        searched, idle = reach, 0 if new or not levels else idle + 1
        if idle == _IDLE:
            break
        reach *= _CONFIRMING if all(_is_among(x, levels) for x in leading(spaces, count)) else 2
        spare = SPARE if levels and len(spaces[0].path.marks) > _CROWDED else spare
    return levels, searched


def _is_among(space: Eigenspace, others: list[Eigenspace]) -> bool:
    return any(abs(space.value - x.value) <= AGREED * space.scale for x in others)


def _has_faded(cut: Problem, space: Eigenspace) -> bool:
    s = np.union1d(space.path.nodes[1:-1], np.linspace(0, 1, 41)[1:-1])
    t, shown = cut.clock.time(s), cut.model.formulas(*functions(cut.model).values())
    distances = np.abs(t - origin(cut))
    for y in (shape(s) for shape in shapes_of(cut.model, space)):
        size = np.abs(shown(t, y.real, cut.values) + 1j * shown(t, y.imag, cut.values)).max(axis=0)
        if size[distances > 0.75 * distances.max()].max() > _FADED * size.max():
            return False
    return True
