import numpy as np
import pytest
from scipy.integrate import DOP853

from hamiltonian.integration.backends.dense import Dense


def test_it_is_scipys_own_interpolant():
    def field(s, y):
        return np.array([y[1], s - np.sin(y[0])])

    solver = DOP853(field, 0.0, [1.0, 0.0], 5.0, rtol=1e-4)  # loose, so that every term counts
    times, states, stages, interpolants = [0.0], [[1.0, 0.0]], [], []
    while solver.status == "running":
        solver.step()
        times.append(solver.t)
        states.append(solver.y)
        stages.append(solver.K.copy())
        interpolants.append(solver.dense_output())

    dense = Dense.of(field, times, states, stages)
    s = np.linspace(times[:-1], times[1:], 7).T
    for k, (start, powers) in enumerate(dense.steps()):
        expected = pytest.approx(interpolants[k](s[k]), abs=1e-12)
        assert dense.on(k)(s[k]) == expected
        assert dense.on_each(s)[:, k] == expected
        assert np.polynomial.polynomial.polyval(s[k] - start, powers.T) == expected
    assert len(dense.steps()) == len(interpolants) > 3
