"""What only a symmetry holds in place is solved on half the interval, and the user is told."""

import math
import pickle
import warnings

import numpy as np
import pytest
from scipy.integrate import solve_bvp
from scipy.special import dawsn

from hamiltonian import (
    IllConditionedError,
    InputWarning,
    NotIsolatedError,
    from_equations,
    from_lagrangian,
)
from hamiltonian.equations.reflection import reflections
from shooting import converge, derivatives, log10_amplification, scan, solve
from shooting.methods.symmetry import by_symmetry
from tests.cash import CASES
from tests.reference import U, second_order

pytestmark = pytest.mark.filterwarnings("ignore:.*symmetry")

EPS = 1e-3
BURGERS = second_order("y*yp/eps", 1, "b", [-1, 1.2], eps=EPS, b=-1)


def shock(t, eps=EPS):
    return -np.tanh((t - 0.1) / (2 * eps))


def level(t):
    """εy″ = ty′ from 1 to 2, in which erfi is Dawson's function times a Gaussian."""
    width = math.sqrt(2 * EPS / 10)
    return 1.5 + dawsn(t / width) / dawsn(1 / width) * np.exp((t**2 - 1) / width**2) / 2


@pytest.mark.parametrize(
    ("problem", "exact"),
    [
        (BURGERS, shock),
        (
            second_order("y*(y - 1)*(2*y - 1)/eps^2", 0, 1, eps=EPS),
            lambda t: (1 + np.tanh((t - 0.5) / (2 * EPS))) / 2,
        ),
        (second_order("t*yp/eps", 1, 2, [-1, 1], eps=EPS / 10), level),
    ],
    ids=["Burgers", "Nagumo", "turning point"],
)
def test_against_closed_forms(problem, exact):
    with pytest.warns(InputWarning, match="only the problem's symmetry"):
        solution = solve(problem)
    sample = solution.sample()
    assert solution.method == "symmetry"
    assert sample["y"] == pytest.approx(exact(sample["t"]), abs=10 * solution.error_estimate)
    assert solution.error_estimate < 1e-7
    assert pickle.loads(pickle.dumps(solution))(0.7) == solution(0.7)


def test_the_flow_between_two_disks_against_its_wall_layer():
    """In units of √ε. Beyond the layer the swirl y has died, and z runs straight to the middle."""
    width, cut = 1e-3, 70

    def field(x, state):
        y, yp, z, z1, z2, z3 = state
        return np.array([yp, y * z1 - z * yp, z1, z2, z3, -z * z3 - y * yp])

    def misses(wall, core):
        return [wall[0] + 1, *wall[2:4], core[0], core[4], core[2] + core[3] * (0.5 / width - cut)]

    x = np.linspace(0, cut, 1001)
    guess = [-np.exp(-0.6 * x), 0.6 * np.exp(-0.6 * x), 0.6 * np.expm1(-0.6 * x) ** 2]
    for _ in range(3):
        guess.append(np.gradient(guess[-1], x))
    layer = solve_bvp(field, misses, x, guess, tol=1e-10, max_nodes=10**5)
    assert layer.success

    solution = solve(CASES[-1].problem.replace(eps=width**2))
    expected = layer.sol(x).T * width ** np.array([0, -1, 1, 0, -1, -2.0])
    for t, signs in (x * width, 1), (1 - x * width, [-1, 1] * 3):
        errors = np.array([*solution(t).values()]).T - expected * signs
        assert np.abs(errors / solution.trajectory.size).max() < 1e-8


def test_the_cost_counts_both_halves():
    """A kink's energy is 2√2/3 whatever its width, and ∫ t dt is 1/2."""
    ends = {"start": {"x": -1}, "end": {"x": 1}, "interval": U, "parameters": {"w": 0.005}}
    kink = from_lagrangian("w*x'^2/2 + (1 - x^2)^2/(4*w) + t", "x", **ends)
    assert solve(kink).cost == pytest.approx(2 * math.sqrt(2) / 3 + 0.5, rel=1e-9)


def test_rates_are_mirrored_too():
    path, s = solve(BURGERS).trajectory, np.array([0.4995, 0.5005])
    y, slope = path.states(s)
    assert path.rates(s) == pytest.approx(2.2 * np.array([slope, y * slope / EPS]), rel=1e-6)


@pytest.mark.parametrize("b", ["-1 - exp(-1/(10*eps))", "-1 - 1e-15"])
def test_an_asymmetry_below_rounding_is_no_symmetry(b):
    problem = second_order("y*yp/eps", 1, b, [-1, 1.2], eps=EPS)
    assert not list(reflections(problem.model, problem.values))


def test_nor_is_one_in_the_equation_or_a_parameter():
    tilted = second_order("y*yp/eps + 1e-30", 1, -1, eps=EPS)
    for problem in tilted, BURGERS.replace(b=-1 - 1e-15):
        assert not list(reflections(problem.model, problem.values))


def by_halves(problem):
    run = next(by_symmetry(problem, None, lambda half, _: solve(half))).run
    with warnings.catch_warnings(action="error", category=InputWarning):
        return run()


def test_a_family_of_solutions_is_still_refused():
    """Any multiple of sin t may be added. That is odd about the middle, so the half is sound."""
    with pytest.raises(NotIsolatedError):
        by_halves(second_order("-y", 1, 1, [0, "2*pi"]))


def test_so_is_a_stiff_one():
    """Any constant may be added."""
    slopes = {"start": {"yp": 1}, "end": {"yp": 1}, "interval": [-1, 1]}
    with pytest.raises(IllConditionedError):
        solve(from_equations({"y": "yp", "yp": "100*(t*yp + sin(pi*t))"}, **slopes))


def test_roots_at_the_ends_would_mirror_the_wrong_times():
    problem = second_order("(1 + sqrt(1 - t^2))*y*yp/eps", 1, -1, [-1, 1], eps=0.01)
    assert not list(reflections(problem.model, problem.values))


@pytest.mark.parametrize("even", ["1/cosh(t - 1/2)^2", "cos(2*pi*t) + 2", "1/(1 + t) + 1/(2 - t)"])
def test_coefficients_that_vary(even):
    problem = second_order(f"({even})*y*yp/eps", 1, -1, eps=EPS)
    assert [each.odd for each in reflections(problem.model, problem.values)] == [(True, False)]


def test_a_solution_that_the_equations_pin_down_is_an_ordinary_one():
    slopes = derivatives(by_halves(second_order("y", 1, "b", [-1, 1], b=1)))
    assert slopes["yp_start"]["b"] == pytest.approx(1 / math.sinh(2))


def test_derivatives_are_refused():
    solution = solve(BURGERS)
    assert math.isnan(log10_amplification(solution))
    with pytest.raises(IllConditionedError, match="only its symmetry"):
        derivatives(solution)


def test_another_problems_solution_is_a_guess():
    other = second_order("2*y*yp/eps", 1, -1, [-1, 1.2], eps=EPS)
    assert solve(other, guess=solve(BURGERS))(0.1 + EPS)["y"] == pytest.approx(-math.tanh(1))


def test_an_earlier_solution_is_followed_there_and_back():
    solution = None
    for eps in 0.2, 1e-2, 1e-4, 0.1:
        solution = solve(BURGERS.replace(eps=eps), guess=solution)
        if eps < 0.1:
            assert solution(0.1 + eps)["y"] == pytest.approx(shock(0.1 + eps, eps), abs=1e-9)
    assert derivatives(solution)["y_end"]["b"] == pytest.approx(1)


def test_a_scan_and_a_study_go_through():
    turning, epsilons = second_order("t*yp/eps", 1, 2, [-1, 1], eps=0.1), np.geomspace(0.1, 1e-4, 7)
    width = np.sqrt(2 * epsilons)
    slopes = 1 / (2 * width * dawsn(1 / width))
    assert scan(turning, eps=epsilons)["yp_start"].values == pytest.approx(slopes, rel=1e-8)
    rows = converge(turning, {"eps": epsilons}).rows
    assert [row["yp_end"] for row in rows] == pytest.approx(slopes, rel=1e-8)
