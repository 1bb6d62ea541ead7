"""Standard hard problems, and the faults that users of other solvers report."""

import math

import mpmath
import numpy as np
import pytest
import sympy

from hamiltonian import InputError, NotIsolatedError, SolverError, from_equations
from shooting import solve
from tests.reference import CASH, FUEL, U, double_integrator, second_order


@pytest.mark.parametrize("eps", [1e-2, 1e-4])
@pytest.mark.parametrize("case", CASH, ids=lambda case: case["id"])
def test_the_cash_mazzia_set_by_shooting(heyoka, case, eps):
    problem = second_order(case["ypp"], case["ya"], case["yb"], case["interval"], eps=eps)
    if (case["id"], eps) == (17, 1e-2):
        with pytest.raises(NotIsolatedError):
            solve(problem, "multiple", heyoka)
        return
    solution = solve(problem, "multiple", heyoka)
    exact = sympy.lambdify(sympy.symbols("t eps"), case["exact"], "mpmath")
    t = solution.trajectory.times(101)
    expected = [float(exact(mpmath.mpf(time), mpmath.mpf(eps))) for time in t]
    assert solution(t)["y"] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("k", "slope"), [(5, 0.045750461406318740), (20, 1.6487731827804036e-8)])
def test_troesch(backend, k, slope):
    solution = solve(second_order("k*sinh(k*y)", 0, 1, k=k), backend=backend)
    assert solution.start["yp"] == pytest.approx(slope, rel=1e-10, abs=0)


def test_with_no_parameter_to_continue_in(heyoka):
    solution = solve(second_order("20*sinh(20*y)", 0, 1), "multiple", heyoka)
    assert solution.start["yp"] == pytest.approx(1.6487731827804036e-8, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("guess", "slope"),
    [
        ({}, 0.549352728775271),
        ({"yp": 1}, 0.549352728775271),
        ({"yp": 10}, 10.8468990193895),
        ({"y": 3}, 10.8468990193895),
        ({"y": "4*sin(pi*t)"}, 10.8468990193895),
    ],
)
def test_bratu_by_its_guess(backend, guess, slope):
    solution = solve(second_order("-k*exp(y)", 0, 0, guess=guess, k=1), backend=backend)
    assert solution.start["yp"] == pytest.approx(slope, rel=1e-10)


@pytest.mark.parametrize("method", ["collocation", "multiple"])
def test_bratu_past_its_fold(method):
    with pytest.raises(SolverError, match=r"fold at k = 3\.5138, and has no solution past it"):
        solve(second_order("-k*exp(y)", 0, 0, k=4), method)


def test_the_hypersensitive_problem(backend):
    ends = {"start": {"x": 1.5}, "end": {"x": 1}}
    short = from_equations(
        {"x": "u - x", "u": "x + u"}, interval=[0, "T"], parameters={"T": 10}, **ends
    )
    assert solve(short, backend=backend).start["u"] == pytest.approx(-0.621318303264198, abs=1e-10)
    long, root = solve(short.replace(T=1e4), backend=backend), math.sqrt(2)
    assert (long.start["u"], long.end["u"]) == pytest.approx(
        (1.5 * (1 - root), 1 + root), abs=1e-10
    )


@pytest.mark.parametrize(
    ("eps", "p1"), [(0.1, 4.479583313955), (0.01, 4.472210489978), (1e-4, 4.472135962453)]
)
def test_the_minimum_fuel_double_integrator(backend, eps, p1):
    assert solve(double_integrator(eps), backend=backend).start["p1"] == pytest.approx(
        p1, abs=1e-10
    )


def test_bang_off_bang_with_no_smoothing(backend):
    equations = {"x": "v", "v": "5*sign(p2)*heaviside(abs(p2) - 1)", "p1": 0, "p2": "-p1"}
    problem = from_equations(equations, interval=U, start={"x": -1, "v": 0}, end={"x": 0, "v": 0})
    expected = (1 + np.array([-1, 1]) / math.sqrt(5)) / 2
    assert solve(problem, backend=backend).switch_times == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("method", ["auto", "multiple"])
@pytest.mark.parametrize("eps", [0.1, 1e-4])
def test_a_shooting_function_with_flat_stretches(backend, method, eps):
    ends = {"start": {"x": -1}, "end": {"x": 0}}
    problem = from_equations(
        {"x": f"{FUEL} - x", "p2": "p2"}, interval=U, parameters={"eps": eps}, **ends
    )
    assert solve(problem, method, backend).start["p2"] == pytest.approx(1 / (math.e - 1), abs=1e-10)


@pytest.mark.parametrize("method", ["bisection", "multiple"])
def test_nonlinear_conditions_are_met(backend, method):
    problem = from_equations(
        {"y": "z", "z": 0},
        interval=[0, 0.1],
        start={"z": "0.02*sinh(38.9*y)/1.64"},
        end={"z": "-2e-4*sinh(38.9*(y + 0.5))/1.64"},
    )
    assert solve(problem, method, backend).start["y"] == pytest.approx(
        -0.134264374485372, abs=1e-10
    )


def test_a_jacobian_that_is_singular_while_the_control_is_off(backend):
    ends = {"start": {"x": 1}, "end": {"x": 0}, "guess": {"p": 0}}
    solution = solve(
        from_equations({"x": "min(p/2, 0)", "p": "2*x"}, interval=U, **ends), "multiple", backend
    )
    assert solution.start["p"] == pytest.approx(-2 / math.tanh(1), abs=1e-10)


@pytest.mark.parametrize("slope", [-3.81693681993, -1.68053566706, 3.81693681993])
def test_each_guess_keeps_its_own_solution(backend, slope):
    def pendulum(**guess):
        return second_order("-9.81*sin(y)", "-pi/2", "pi/2", [0, "pi/2"], guess)

    first = solve(pendulum(yp=round(slope, 1)), backend=backend)
    again = solve(pendulum(), backend=backend, guess=first)
    assert [first.start["yp"], again.start["yp"]] == pytest.approx([slope] * 2, abs=1e-10)


@pytest.mark.parametrize("method", ["auto", "bisection", "multiple"])
def test_a_family_of_solutions_is_not_isolated(backend, method):
    with pytest.raises(NotIsolatedError, match="not isolated"):
        solve(second_order("-y", 0, 0, [0, "2*pi"]), method, backend)


def test_a_resonance_has_no_solution_however_large(backend):
    with pytest.raises(SolverError):
        solve(second_order("-y", 0, 1, [0, "pi"]), backend=backend)


def test_a_failure_says_what_was_tried_and_what_to_do():
    problem = from_equations({"y": "1 + z^2", "z": 0}, interval=U, start={"y": 0}, end={"y": 0})
    with pytest.raises(
        SolverError,
        match=r"^no solution found; [^.]* give a guess[^.]*\. Tried collocation.{,600}$",
    ):
        solve(problem)


@pytest.mark.parametrize(("method", "remedy"), [("bisection", "multiple"), ("exact", "auto")])
def test_a_method_that_does_not_apply(method, remedy):
    with pytest.raises(InputError, match=f"use .*{remedy}"):
        solve(double_integrator(0.1), method)


@pytest.mark.parametrize("method", ["auto", "bisection", "multiple"])
@pytest.mark.parametrize("size", [0, 1e-20, 1e9])
def test_the_scale_of_a_problem_does_not_matter(method, size):
    slope = solve(second_order("y", 0, size), method).start["yp"]
    assert slope == pytest.approx(size / math.sinh(1), rel=1e-9, abs=0)


def test_a_state_that_spans_twenty_decades():
    solution = solve(from_equations({"y": "-50*y"}, interval=U, end={"y": 1}))
    assert solution.start["y"] == pytest.approx(math.exp(50), rel=1e-10)


def test_chaos_is_not_returned_as_a_result(heyoka):
    lorenz = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8*z/3"}
    with pytest.raises(SolverError, match="amplifies rounding errors"):
        solve(from_equations(lorenz, interval=[0, 100], start={"x": 1, "y": 1, "z": 1}))


def test_the_time_limit_reaches_into_a_stiff_integration(backend):
    with pytest.raises(SolverError, match=r"time limit of 0\.3 s"):
        solve(second_order("-yp/eps", 1, 2, eps=1e-9), "multiple", backend, time_limit=0.3)
