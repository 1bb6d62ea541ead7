"""Looking between the stages for what no stage has seen: narrow pulses, and unmarked kinks."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.equations.modes import Law
from shooting.methods.collocation.gauss import rise_weights
from shooting.methods.collocation.path import Path

_SPACING = 1 / 8192  # of the probes, on the clock
_MAX_DEFECT = 1e-7  # by which the path may contradict the field, relative to the sizes

# A feature can also hide between a node and the first stage, where it weighs less.
_NEAR = 10.0 ** np.arange(-10, -1, 2)
_EDGES, _EDGE_WEIGHTS = np.append(_NEAR, 1 - _NEAR), np.tile(100 * _NEAR, 2)
# Cuts about a fault, in units of its reach. The outer ones suit a tail that fades only as a power.
_OUTWARDS = np.append(0.5, 3.0 ** np.arange(9))
_AROUND = np.concatenate([-_OUTWARDS, [0], _OUTWARDS])
_SURVEY = np.linspace(0.001, 0.999, 7)

Excess = Callable[[Array, Array, Array], Array]  # `_excess`, given elements, shares and weights


def hidden_faults(path: Path, size: Array, spending: Array | None) -> tuple[Array, Array]:
    """For each problem, whether the path contradicts its field, and marks that would show where.

    Only elements on which something in the formulas varies steeply are probed.
    """
    mesh, faulty, cuts = path.mesh, np.zeros(len(path.y), bool), [np.empty(0)]
    for law, elements in mesh.groups:
        if not len(law.steepness):
            continue
        steepness = law.steepness.evaluate(*path.arguments(elements, _SURVEY))
        steep = ~(np.ptp(steepness, axis=3) <= 1).all(axis=(0, 1))
        if (suspects := np.arange(len(mesh))[elements][steep]).size:
            excess = partial(_excess, path, size, spending, law)
            for hit, marks in chain(
                _evenly(path, suspects, excess), _centrally(path, suspects, excess)
            ):
                faulty |= hit
                cuts.append(marks)
    return faulty, np.concatenate(cuts)


def _evenly(path: Path, suspects: Array, excess_at: Excess) -> Iterator[tuple[Any, Array]]:
    """Elements of like length share their probes, in counts that are powers of four."""
    needed = (path.lengths[:, suspects].max(axis=0) / _SPACING).clip(2, 1 / _SPACING)
    counts = 4 ** np.ceil(np.log2(needed) / 2).astype(int)
    for count in np.unique(counts):
        probed = suspects[counts == count]
        x = np.append(_EDGES, (np.arange(count) + 0.5) / count)
        excess = excess_at(probed, x, np.append(_EDGE_WEIGHTS, np.ones(count)))
        worst, bad = x[excess.max(axis=0).argmax(axis=1)], (excess > 1).any(axis=(0, 2))
        reach = np.minimum(1 / count, 30 * np.minimum(worst, 1 - worst))
        shares = (worst[:, None] + reach[:, None] * _AROUND).clip(0, 1)
        marks = path.mesh.marks[probed, None] + path.mesh.widths[probed, None] * shares
        yield (excess > 1).any(axis=(1, 2)), marks[bad].ravel()


def _centrally(path: Path, suspects: Array, excess_at: Excess) -> Iterator[tuple[Any, Array]]:
    """One probe wherever a formula may have a pulse of any width."""
    for s in _centres(path) if path.mesh.modes.model.centres else ():
        x = (s[:, None] - path.nodes[:, suspects]) / path.lengths[:, suspects]
        inside = (x > 0) & (x < 1)
        hit = excess_at(suspects, x.clip(0, 1)[..., None], inside[..., None])[..., 0] > 1
        yield hit.any(axis=1), (path.mesh.marks[suspects] + path.mesh.widths[suspects] * x)[hit]


def _centres(path: Path) -> Array:
    """Clock readings at which a formula may have a pulse, as [centre, problem]."""
    modes = path.mesh.modes
    arguments = path.edges[:, 0], [*path.y[:, 0].T, *path.unknowns.T], path.values
    return modes.clock.at_share(
        modes.compiled(*modes.model.centres).evaluate(*arguments).clip(0, 1)
    )


def _excess(
    path: Path,
    size: Array,
    spending: Array | None,
    law: Law,
    elements: Array,
    x: Array,
    weight: Array,
) -> Array:
    """The defect at shares x of some elements, as a multiple of what is allowed."""
    n = path.y.shape[2]
    arguments, h = path.arguments(elements, x), path.lengths[:, elements, None]
    checks = [(law.field, path.rises, size[:, :n])]
    if spending is not None:
        checks.append((law.cost, spending, np.abs(spending).mean(axis=3).sum(axis=1)))
    excess = np.zeros(arguments[0].shape)
    for formulas, rises, own in checks:
        claimed = (rises[:, elements] @ rise_weights(x).swapaxes(-1, -2)).transpose(2, 0, 1, 3)
        defects = weight * np.abs(h * formulas.evaluate(*arguments) - claimed)
        allowed = _MAX_DEFECT * own.T[:, :, None, None]
        if (defects > allowed).any():  # a stiff field magnifies the path's own small error
            slopes = np.abs(formulas.linearise(*arguments)[1][:, :n])
            allowed = allowed + _MAX_DEFECT * weight * h * np.einsum(
                "ijbep,bj->ibep", slopes, size[:, :n]
            )
            excess = np.fmax(excess, np.fmax.reduce(defects / allowed))
    if law.guards and (margins := law.margins.evaluate(*arguments)).min() < 0:
        slopes = np.abs(law.margins.linearise(*arguments)[1])
        scale = np.einsum("ijbep,bj->ibep", slopes[:, :n], size[:, :n]) + slopes[:, -1]
        excess = np.fmax(excess, np.fmax.reduce(-margins / (_MAX_DEFECT * scale)))
    return excess
