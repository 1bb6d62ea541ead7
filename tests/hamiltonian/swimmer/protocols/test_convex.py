"""The fronts again, from a convex program that knows only the definitions of V and W."""

import cvxpy as cp
import numpy as np
import pytest

from hamiltonian.swimmer.protocols import optimal_protocol


def least_inaccuracy(kind, budget, steps):
    """V, the budget's multiplier α, and the mean, with v and D constant on each step."""
    x, power = cp.Variable(steps + 1), cp.Variable(steps)
    # D is in hundredths, to be about as large as v, which the solver needs for its accuracy.
    v, D = (
        cp.Variable(steps) if varies else cp.Variable() * np.ones(steps)
        for varies in (kind != "static", kind == "dynamic")
    )
    middle, left = (x[1:] + x[:-1]) / 2, 1 - (np.arange(steps) + 0.5) / steps
    V = (D @ left / 50 + cp.sum_squares(middle) + cp.sum_squares(cp.diff(x)) / 12) / steps
    constraints = [
        cp.diff(x) * steps == v - 1,
        cp.SOC(power + D, cp.vstack([2 * v, power - D])),  # power ≥ v²/D
        100 * cp.mean(power) <= budget,
    ]
    cp.Problem(cp.Minimize(1000 * V), constraints).solve(cp.CLARABEL)
    return V.value, constraints[-1].dual_value / 1000, x.value


@pytest.mark.parametrize("budget", [0.5, 10, 88])
@pytest.mark.parametrize("kind", ["static", "fixed-diffusivity", "dynamic"])
def test_a_convex_program_finds_the_same_front(kind, budget):
    V, alpha, mean = least_inaccuracy(kind, budget, steps=400)
    protocol = optimal_protocol(kind, work=budget)
    assert abs(V / protocol.inaccuracy - 1) < 2e-5
    assert alpha == pytest.approx(protocol.alpha, rel=1e-3)
    assert mean == pytest.approx(protocol.mean(np.linspace(0, 1, 401)), abs=1e-3)


def test_the_papers_example_costs_less_than_it_prints():
    V, alpha, _ = least_inaccuracy("dynamic", 57, steps=2000)
    assert 57 + (V - 0.01) / alpha == pytest.approx(56.9927, abs=1e-4)
