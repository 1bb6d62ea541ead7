"""Errors that no residual shows: leapt pulses, hidden kinks, variables that fade and recover."""

import math

import pytest
from scipy.integrate import solve_ivp
from scipy.special import i0e

from hamiltonian import SolverError, from_equations
from shooting import derivatives, solve
from tests.reference import U, second_order

PULSE = "exp(-((t - 0.37)/w)^2)/(w*sqrt(pi))"  # of area 1


@pytest.mark.parametrize("w", [1e-3, 5e-4, 3e-5])
def test_a_narrow_pulse(backend, w):
    problem = from_equations(
        {"y": f"a*{PULSE}"}, interval=U, parameters={"a": 2, "w": w}, start={"y": 1}
    )
    solution = solve(problem, backend=backend)
    assert solution.end["y"] == pytest.approx(3, abs=1e-8)
    assert derivatives(solution)["y_end"]["a"] == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("w", [1e-3, 1e-4, 1e-6])
def test_a_narrow_pulse_between_two_conditions(backend, w):
    solution = solve(second_order(PULSE, 0, 1, w=w), backend=backend)
    assert solution.start["yp"] == pytest.approx(0.37, abs=1e-9)


def test_a_pulse_that_lies_between_all_even_probes(backend):
    problem = from_equations({"y": PULSE}, interval=U, parameters={"w": 1e-5}, start={"y": 1})
    assert solve(problem, backend=backend).end["y"] == pytest.approx(2, abs=1e-8)


def test_a_marked_pulse_of_any_width(backend):
    details = {"parameters": {"w": 1e-7}, "start": {"y": 0}, "surfaces": ["t - 0.37"]}
    solution = solve(from_equations({"y": PULSE}, interval=U, **details), backend=backend)
    assert solution.end["y"] == pytest.approx(1, abs=1e-7)


def test_a_train_of_narrow_pulses(heyoka):
    problem = from_equations({"y": "exp(-(sin(100*pi*t)/0.03)^2)"}, interval=U, start={"y": 0})
    assert solve(problem, backend=heyoka).end["y"] == pytest.approx(i0e(0.5 / 0.03**2), rel=1e-6)


def test_a_narrow_barrier_in_the_state(backend):
    equations = {"x": 1, "y": "exp(-((x - 0.37)/2e-4)^2)/2e-4"}
    problem = from_equations(equations, interval=U, start={"x": 0}, end={"y": 0})
    assert solve(problem, backend=backend).start["y"] == pytest.approx(
        -math.sqrt(math.pi), abs=1e-9
    )


def test_a_narrow_pulse_in_the_cost(backend):
    details = {"parameters": {"a": 2, "w": 3e-4}, "start": {"y": 0}, "cost": f"y*{PULSE}"}
    solution = solve(from_equations({"y": "a"}, interval=U, **details), backend=backend)
    assert solution.cost == pytest.approx(0.74, abs=1e-9)
    assert derivatives(solution)["cost"]["a"] == pytest.approx(0.37, abs=1e-9)


@pytest.mark.parametrize(("weight", "share"), [("sqrt(t)", 2 / 5), ("sqrt(1 - t)", 4 / 15)])
def test_a_root_in_the_cost_alone(backend, weight, share):
    details = {"parameters": {"a": 3}, "start": {"y": 0}, "end": {"y": "a"}, "cost": f"{weight}*y"}
    solution = solve(from_equations({"y": "z", "z": 0}, interval=U, **details), "multiple", backend)
    assert solution.cost == pytest.approx(3 * share, abs=1e-11)
    assert derivatives(solution)["cost"]["a"] == pytest.approx(share, abs=1e-11)


@pytest.mark.parametrize(
    ("rate", "end", "total"),
    [
        ("tanh((t - 0.37)/1e-4)", 1, 0.26),
        ("tanh((t - 0.37)/1e-7)", 1, 0.26),
        ("sqrt(1 + cos(t))", 6, math.sqrt(8) * (2 - math.sin(3))),
    ],
)
def test_a_kink_that_no_surface_marks(backend, rate, end, total):
    problem = from_equations({"y": rate}, interval=[0, end], start={"y": 0})
    assert solve(problem, backend=backend).end["y"] == pytest.approx(total, rel=1e-7)


@pytest.mark.parametrize("end", [24, 40])
def test_a_variable_that_fades_and_recovers(backend, end):
    problem = from_equations({"y": f"(t - {end / 2})*y"}, interval=[0, end], start={"y": 1})
    assert solve(problem, backend=backend).end["y"] == pytest.approx(1, abs=1e-9)


def test_a_variable_that_fades_and_recovers_between_two_conditions(heyoka):
    ends = {"start": {"y": 1}, "end": {"c": "y"}}
    problem = from_equations({"y": "(t - 15)*y", "c": 0}, interval=[0, 30], **ends)
    assert solve(problem, "multiple", heyoka).start["c"] == pytest.approx(1, abs=1e-9)


def test_predators_that_all_but_die_out(heyoka):
    def in_logarithms(t, u):
        return [-math.expm1(min(u[1], 9)), math.expm1(min(u[0], 9))]  # trial steps overflow

    logs = solve_ivp(in_logarithms, (0, 200), [math.log(100), 0], "DOP853", rtol=1e-13, atol=1e-13)
    problem = from_equations(
        {"x": "x*(1 - y)", "y": "y*(x - 1)"}, interval=[0, 200], start={"x": 100, "y": 1}
    )
    assert solve(problem, backend=heyoka).end["x"] == pytest.approx(
        math.exp(logs.y[0, -1]), rel=1e-6
    )


def test_a_variable_that_fades_below_the_least_double(heyoka):
    with pytest.raises(SolverError):
        solve(from_equations({"y": "(t - 45)*y"}, interval=[0, 90], start={"y": 1}), backend=heyoka)


def test_an_amplification_that_overflows_is_refused(heyoka):
    equations = {"y": "2000*(y - 1)", "z": "y - 1 - z"}
    with pytest.raises(SolverError, match="amplifies rounding errors"):
        solve(from_equations(equations, interval=U, start={"y": 1, "z": 0}), backend=heyoka)


@pytest.mark.parametrize("x", [0, 1])
def test_a_variable_at_rest_on_zero_stays_there_however_unstable(backend, x):
    problem = from_equations({"x": "y - x", "y": "80*y"}, interval=U, start={"x": x, "y": 0})
    assert solve(problem, backend=backend).end == pytest.approx({"x": x / math.e, "y": 0})
