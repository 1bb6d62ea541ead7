import math

import pytest

from hamiltonian import from_equations
from hamiltonian.integration.backends.scipy import SciPy
from shooting.methods.bisection.search import bisect


class Misleading(SciPy):
    """Its loose shots solve another problem, whose root is elsewhere."""

    def loosened(self, tolerance):
        return Skewed() if tolerance > self.tolerance else self


class Skewed(SciPy):
    def bind(self, piece, constants, settings):
        return super().bind(piece, [1.1 * c for c in constants], settings)


def test_loose_shots_on_the_wrong_side_leave_no_trace():
    problem = from_equations(
        {"y": "z", "z": "k*y"}, interval=[0, 1], start={"y": 1}, end={"y": 0}, parameters={"k": 400}
    )
    solution, root = bisect(problem, Misleading()), -20 / math.tanh(20)
    assert solution.start["z"] == pytest.approx(root, rel=1e-12)
    assert all(trial.low - 1e-9 < root < trial.high + 1e-9 for trial in solution.history)


def test_loose_shots_that_lead_away_from_the_root_are_overruled():
    problem = from_equations(
        {"y": "k*z^9", "z": 0}, interval=[0, 1], start={"y": 0}, end={"y": 2}, parameters={"k": 1}
    )
    solution, root = bisect(problem, Misleading()), 2 ** (1 / 9)
    assert solution.start["z"] == pytest.approx(root, rel=1e-11)
    assert all(trial.low - 1e-9 < root < trial.high + 1e-9 for trial in solution.history)
