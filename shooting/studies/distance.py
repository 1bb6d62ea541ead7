"""The distance between two paths, on a mesh that resolves the layers of both."""

import numpy as np
import scipy

from hamiltonian import Trajectory
from hamiltonian.arrays import Array


def distances(one: Trajectory, other: Trajectory, variables: slice) -> tuple[float, float]:
    """The largest and the L² distance in some variables, compared at equal clock readings."""

    def squared(s: Array) -> Array:
        return ((one.states(s) - other.states(s))[variables] ** 2).sum(axis=0)

    mesh = np.union1d(one.mesh, other.mesh)
    s = np.interp(np.arange(0, len(mesh) - 0.9, 0.25), np.arange(len(mesh)), mesh)
    s[[0, -1]] = 1e-300, 1 - 1e-16 * bool(other.final_jump)  # between a limit's jumps
    samples = squared(s)
    peak = samples.argmax()
    low, high = s[max(peak - 1, 0)], s[min(peak + 1, len(s) - 1)]
    top = scipy.optimize.minimize_scalar(
        lambda x: -squared(np.array([low + x * (high - low)]))[0], bounds=(0, 1)
    )
    return float(np.sqrt(max(samples[peak], -top.fun))), float(
        np.sqrt(one.integrate(squared, mesh))
    )
