"""The true error is at most ten times `error_estimate`, wherever the answer is known."""

import json
import math

import numpy as np
import pytest

from hamiltonian import from_equations, from_lagrangian, load_problem
from shooting import solve
from tests.reference import (
    DATA,
    EXAMPLES,
    SWIMMER,
    U,
    cases,
    double_integrator,
    second_order,
    swimmer,
)

ROUNDING = 1e-13


def assert_honest(solution, t, expected, known_to=ROUNDING):
    """`expected` has values by name, which are `known_to` a share of each variable's size."""
    sizes = dict(zip(solution.problem.variables, solution.trajectory.size, strict=True))
    errors = [np.abs(solution(t)[y] - values).max() / sizes[y] for y, values in expected.items()]
    assert max(errors) <= max(10 * solution.error_estimate, known_to)


@pytest.mark.parametrize("case", cases(1e-10))
def test_the_swimmer(case):
    assert_honest(solve(swimmer(case), "collocation"), SWIMMER["t"], {y: case[y] for y in "qp"})


@pytest.mark.parametrize("eps", [1e-2, 1e-5, 1e-8])
def test_a_layer(eps):
    t, scale = np.geomspace(eps / 10, 1, 200), 1 / (1 / math.e - math.exp(-1 / eps))
    slow, fast = scale * np.exp(-t), scale * np.exp(-t / eps)
    solution = solve(second_order("-((1 + eps)*yp + y)/eps", 0, 1, eps=eps))
    assert_honest(solution, t, {"y": slow - fast, "yp": fast / eps - slow})


def stated(equations, end, conditions, **details):
    return from_equations(
        equations, interval=[0, end], conditions=conditions.split(", "), **details
    )


TROESCH = second_order("k*sinh(k*y)", 0, 1, k=5)
HYPERSENSITIVE = ["x' = u - x", "u' = x + u"]
PULSE = "y' = -y + 20*heaviside(t - 1)*heaviside(1.05 - t)"

# A problem, its values at the start, and how well those are known.
STARTS = {
    "Troesch 5": (TROESCH, {"yp": 0.04575046140631874}),
    "Troesch 20": (TROESCH.replace(k=20), {"yp": 1.6487731827804036e-8}),
    "Bratu": (second_order("-exp(y)", 0, 0), {"yp": 0.549352728775271}),
    "upper Bratu": (second_order("-exp(y)", 0, 0, guess={"y": 3}), {"yp": 10.8468990193895}),
    "hypersensitive": (
        stated(HYPERSENSITIVE, 1e4, "x(0) = 1.5, x(1e4) = 1"),
        {"u": 1.5 * (1 - math.sqrt(2))},
    ),
    "minimum fuel": (double_integrator(1e-4), {"p1": 4.472135962453}, 1e-12),
    "bounce": (load_problem(DATA / "bounce.toml").replace(R=144.5), {"y": 1.01478460019699}),
    "colloid": (DATA / "colloid_si.toml", {"f": 3.8829286149837}),
    "pellet": (DATA / "pellet.toml", {"p": 6.66753798992}, 1e-12),
    "short pulse": (stated(PULSE, 2, "y(2) = 0.512566928897791"), {"y": 1}),
    "condition inside": (
        stated("y'' = -9.81*sin(y)", "pi/2", "y(pi/4) = -pi/2, y(pi/2) = pi/2"),
        {"y": -0.4753997811466, "y_dot": -4.790784005935},
    ),
    "brachistochrone": (
        from_lagrangian("sqrt((1 + y'^2)/y)", "y", interval=U, start={"y": 1e-6}, end={"y": 1}),
        {"y_dot": 1070.43592737847},
    ),
    "Blasius": (
        stated("2*f''' + f*f'' = 0", "inf", "f(0) = 0, f'(0) = 0, f'(inf) = 1"),
        {"f_ddot": 0.3320573362},
        2e-10,
    ),
}


@pytest.mark.parametrize("name", STARTS)
def test_tabulated_starts(name):
    problem, *known = STARTS[name]
    solution = solve(problem)
    assert_honest(solution, solution.problem.interval[0], *known)


def test_an_ill_conditioned_transition():
    problem = load_problem(DATA / "least_action.toml").replace(T=10)
    assert_honest(solve(problem), 3, {"u": -0.8125232986785})


def test_a_pole_and_a_free_end():
    star = stated("y'' + 2*y'/t + y = 0", "R", "y(0) = 1, y'(0) = 0, y(R) = 0", unknowns={"R": 3})
    solution, t = solve(star), np.linspace(0, 3.14, 200)
    assert_honest(solution, t, {"y": np.sinc(t / np.pi)})
    assert solution.unknowns["R"] == pytest.approx(np.pi, rel=10 * solution.error_estimate, abs=0)


def test_an_exact_limit():
    (case,) = json.loads((DATA / "varying_flow.json").read_text())["cases"]
    problem = load_problem(EXAMPLES / "varying_flow.toml").replace(epsilon=0, **case["parameters"])
    assert_honest(solve(problem), 0, {"q": case["q_start"]})
