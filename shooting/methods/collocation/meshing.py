"""Placing the elements: by their estimated errors, at layers, and at the knots of data."""

import numpy as np

from hamiltonian.arrays import Array
from shooting.algebra.small import eigenvalues
from shooting.methods.collocation.gauss import SERIES, STAGES, mixed
from shooting.methods.collocation.path import Path

# The last two terms of a rise's series, as far as they move the state. They stand for the first
# that is missing, which is smaller the further back they lie.
_TAIL = SERIES[-2:].T * [0.25, 1] / (4 * STAGES)

_AIM = 1 / 8  # of the tolerance, so that one round is mostly enough
_MOST_PIECES = 6  # an estimate that asks for more is no longer asymptotic
_CLIFF = np.log(6)  # in the widths of neighbours, of which one has an error above _IN_USE
_IN_USE = 0.01
_STEPS = np.array([1, 2.5, 6, 20])  # down from a cliff, in widths of the short element
_FOLLOWED, _MOST_TO_RESOLVE = 4, 2000  # e-folds to an element, and elements
_NARROWEST = 1e-14  # as a share of the mark, below which an element cannot be halved

# Distances from an arc's end, in e-folds of the mode that fades from there, that resolve a layer.
_LAYER = np.array([1.3, 2.8, 4.7, 7, 10, 14, 20, 28, 40])
_LAYER_WIDTHS = 3 * np.diff(_LAYER, prepend=0)  # an element up to this wide will do as it is
_MIDDLE = np.array([0.5])


def errors(y: Array, rises: Array, size: Array) -> Array:
    """Each element's error, relative to the variables there, or to 1 where they are small."""
    tails = np.abs(mixed(rises, _TAIL)).sum(axis=3)
    floor = np.maximum(size.clip(max=1), 1e-4 * size)[:, None]
    nearby = np.maximum(np.abs(y[:, :-1]), np.abs(y[:, 1:]))
    return (tails / np.maximum(nearby, floor)).max(axis=2)


def spread(marks: Array, excess: Array, fixed: Array, coarsest: float = 0.5) -> Array:
    """Marks that share the error evenly, given each element's as a multiple of the tolerance.

    The `fixed` marks are kept. No element grows by more than 1/`coarsest`.
    """
    widths = marks[1:] - marks[:-1]
    ratios = widths[1:] / widths[:-1]
    at_cliff = (np.abs(np.log(ratios)) > _CLIFF) & (np.maximum(excess[1:], excess[:-1]) > _IN_USE)
    steps = np.empty(0)
    if at_cliff.any():
        # A layer's tail ends here. Sharing it out with the long element beside it would lose it,
        # and what is left of it rings through all of that element, whose middle is not to blame.
        before = at_cliff.nonzero()[0]
        rising = ratios[before] > 1
        reach = np.where(rising, widths[before], -widths[before + 1])[:, None] * _STEPS
        long = before + rising
        rings = (excess[long, None] > 1) & (np.abs(reach) < widths[long, None] / 2)
        steps = (marks[before + 1, None] + reach)[rings]
        fixed = with_marks(fixed, marks[before + 1])
    pieces = ((excess / _AIM) ** (1 / STAGES)).clip(coarsest, _MOST_PIECES)
    total = np.append(0, pieces.cumsum())
    at_fixed = np.interp(fixed, marks, total)
    between = at_fixed[1:] - at_fixed[:-1]
    least = 1 + (len(between) == 1)  # rounding shows only at a node that no condition holds
    counts = np.ceil(between - 1e-6).clip(least).astype(int)
    firsts = np.append(0, counts.cumsum())
    spots = np.interp(np.interp(np.arange(firsts[-1] + 1), firsts, at_fixed), total, marks)
    spots[firsts] = fixed
    return with_marks(with_marks(fixed, spots), steps)


def resolving(marks: Array, exponents: Array, most: int = _MOST_TO_RESOLVE) -> Array:
    """Marks that follow every mode, given each element's exponents; none if there are too many."""
    total = np.append(0, np.ceil(np.abs(exponents).max(axis=1).clip(1) / _FOLLOWED).cumsum())
    if not total[-1] <= most:
        return np.empty(0)
    return np.interp(np.arange(total[-1] + 1), total, marks)


def with_marks(marks: Array, more: Array) -> Array:
    """Add those of some marks that lie inside, and leave elements that can still be halved."""
    more = np.sort(more[(more > marks[0]) & (more < marks[-1])])
    after = marks.searchsorted(more)
    room = np.minimum(more - marks[after - 1], marks[after] - more)
    room[1:] = np.minimum(room[1:], more[1:] - more[:-1])
    return np.sort(np.append(marks, more[room > _NARROWEST * more]))


def fixed_marks(path: Path, knots: Array) -> Array:
    """The joints, and the marks of some clock readings."""
    joints = np.arange(len(path.mesh.order) + 1.0)
    return with_marks(joints, path.marks_at(knots)) if knots.size else joints


def fading_rates(path: Path) -> Array:
    """For each arc, the e-folds over its length of the fastest mode that fades from each end."""
    mesh, n = path.mesh, path.y.shape[2]
    jacobians = np.empty((len(mesh.order), 2, n, n))
    for k, mode in enumerate(mesh.order):
        ends = mesh.joints[k : k + 2] - [0, 1]
        slopes = mesh.modes[mode].field.linearise(*path.arguments(ends, _MIDDLE))[1]
        jacobians[k] = slopes[:, :n, 0, :, 0].transpose(2, 0, 1)
    rates = eigenvalues(jacobians).real * path.spans[0, :, None, None]
    return (rates * [[-1], [1]]).max(axis=2)


def graded(path: Path, marks: Array) -> Array:
    """Add marks wherever a layer could form at an end of an arc, whether or not one has.

    Gauss's rule does not damp what it cannot resolve. Without these, a layer would ring through the
    whole arc, and a problem that hinges on exponentially small terms would look well-conditioned.
    """
    rates = fading_rates(path)
    arcs, ends = np.nonzero(rates > _LAYER_WIDTHS[0])
    if not arcs.size:
        return marks
    rates = rates[arcs, ends, None]
    depths = _LAYER / rates
    spots = (arcs + ends)[:, None] + (1 - 2 * ends[:, None]) * depths
    holders = marks.searchsorted(spots).clip(1, len(marks) - 1)
    wide = (marks[holders] - marks[holders - 1]) * rates > _LAYER_WIDTHS
    return with_marks(marks, spots[wide & (depths < 0.5)])
