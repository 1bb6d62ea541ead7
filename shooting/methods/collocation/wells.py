"""Resonance in a linear problem, with a mode that is trapped where the elements do not follow it.

In ε²y″ = (t² − ε)y the path from either end fades long before the middle, so nothing asks for short
elements there. Yet the well holds a mode that may be vastly excited. In a nonlinear problem it
could not grow so.
"""

from functools import lru_cache

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.equations.model import Model
from hamiltonian.symbolic.calculus import TIME
from shooting.algebra.small import eigenvalues
from shooting.methods.collocation.gauss import STAGES
from shooting.methods.collocation.linearised import FIELD, linearised_rises
from shooting.methods.collocation.meshing import with_marks
from shooting.methods.collocation.settle import Settled, undamped

_MOST_PROBED, _MOST_ELEMENTS = 1000, 5000
_TAIL = 25  # the e-folds from a well, beyond which its mode is nothing


def over_wells(rough: Settled) -> Array | None:
    """Marks at each e-fold around wherever the field oscillates, if elsewhere it walls that in."""
    path, rates = rough.path, rough.linear.exponents[0].real
    is_walled = (np.minimum(rates.max(axis=1), -rates.min(axis=1)) > STAGES).any()
    if not (is_walled and _is_linear_and_varying(rough.problem.model)):
        return None
    count = min((np.abs(rates).max(axis=1) / path.mesh.widths).max() / STAGES, _MOST_PROBED)
    marks = with_marks(path.mesh.marks, np.arange(0, len(path.mesh.order), 1 / count))
    slopes = linearised_rises(path.on(marks), FIELD)[1][0, ..., : path.y.shape[2]]
    rates = eigenvalues(slopes.swapaxes(1, 2))  # as [element, stage, mode]
    wells = np.flatnonzero(undamped(rates).any(axis=(1, 2)))
    e_folds = np.append(0, np.abs(rates).max(axis=(1, 2)).cumsum())
    if not wells.size or np.diff(e_folds)[wells].sum() > _MOST_ELEMENTS:
        return None
    near = [np.arange(e_folds[k] // 1 - _TAIL, e_folds[k + 1] + _TAIL) for k in wells]
    return with_marks(path.mesh.marks, np.interp(np.unique(np.concatenate(near)), e_folds, marks))


@lru_cache(maxsize=32)
def _is_linear_and_varying(model: Model) -> bool:
    if model.unknowns or model.is_initial_value or model.controlled:
        return False
    return any(coefficient.has(TIME) for coefficient in model.coefficients or ())
