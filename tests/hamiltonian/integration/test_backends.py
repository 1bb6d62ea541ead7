"""The suite that every back end must pass."""

import math

import numpy as np
import pytest

from hamiltonian import InputError, SlidingError, SolverError, Swimmer, from_equations
from shooting import derivatives, shoot, solve
from tests.reference import SWIMMER, assert_matches, second_order, swimmer


@pytest.fixture
def run(every_backend):
    def integrate(equations, interval, start, **details):
        problem = from_equations(equations, interval=interval, start=start, **details)
        return solve(problem, backend=every_backend)

    return integrate


def test_a_path_is_accurate_between_steps_and_ends_exactly(run):
    solution, t = (
        run({"y": "z", "z": "-y"}, [0.1, 7.3], {"y": 0, "z": 1}),
        np.linspace(0.1, 7.3, 999),
    )
    assert solution(t)["y"] == pytest.approx(np.sin(t - 0.1), abs=1e-11)
    assert solution(t.reshape(27, 37))["z"].shape == (27, 37)
    assert solution(7.3) == solution.end
    with pytest.raises(InputError, match=r"between .* got 7\.4"):
        solution([1, 7.4])


def test_the_papers_red_curves(every_backend):
    low, high = (shoot(Swimmer(), q0, every_backend) for q0 in (0.00355, 0.00360))
    assert (low.end["q"], high.end["q"]) == pytest.approx((-2.0035, 87.516), rel=3e-5)
    assert (low.arcs, high.arcs) == (("drift", "swim", "drift", "reverse"), ("drift", "swim"))


@pytest.mark.parametrize("method", ["bisection", "multiple"])
def test_the_swimmer(every_backend, method):
    case = SWIMMER["regularised"][12]
    solution = solve(swimmer(case), method, every_backend)
    assert (solution.method, solution.backend) == (method, every_backend)
    assert_matches(solution, case, 1e-9)


def test_several_crossings_in_one_step(run):
    solution = run({"y": "3*t^2 + 12*t - 4"}, [-8, 4], {"y": -120}, surfaces=["y"])
    assert solution.switch_times == pytest.approx([-6, -2, 2], abs=1e-12)
    assert solution.arcs == ("y < 0", "y > 0", "y < 0", "y > 0")


def test_two_crossings_between_any_sample_points(run):
    solution = run({"y": "2*(t - 0.3)", "z": "heaviside(-y)"}, [0, 1], {"y": "0.09 - 1e-8", "z": 0})
    assert solution.switch_times == pytest.approx([0.2999, 0.3001], abs=1e-11)
    assert solution.end["z"] == pytest.approx(2e-4, abs=1e-11)


def test_a_short_pulse(run):
    solution = run({"y": "-y + 20*heaviside(t - 1)*heaviside(1.05 - t)"}, [0, 2], {"y": 1})
    assert solution.end["y"] == pytest.approx(0.512566928897791, abs=1e-12)


def test_a_smooth_pulse_with_no_surface_to_mark_it(run):
    solution = run({"y": "exp(-((t - 0.61)/0.003)^2)"}, [0, 1], {"y": 0})
    assert solution.end["y"] == pytest.approx(0.003 * math.sqrt(math.pi), rel=1e-9)


def test_a_surface_that_is_much_faster_than_the_state(run):
    solution = run({"y": "heaviside(sin(400*t))"}, [0, "pi/4"], {"y": 0})
    assert solution.switch_times == pytest.approx(np.arange(1, 100) * np.pi / 400, abs=1e-12)


@pytest.mark.parametrize("end", [1e-12, 1])
def test_an_event_on_a_tiny_time_scale(run, end):
    solution = run({"y": "z", "z": 1.75882e20}, [0, end], {"y": 0, "z": 0}, surfaces=["y - 1e-6"])
    assert solution.switch_times == pytest.approx([math.sqrt(2e-6 / 1.75882e20)], rel=1e-8, abs=0)


def test_a_tiny_state_keeps_its_relative_accuracy(run):
    solution = run({"y": "z", "z": "-1e4*y"}, [0, 3], {"y": 1e-20, "z": 0})
    assert solution.end["y"] * 1e20 == pytest.approx(math.cos(300), abs=1e-9)


def test_a_tiny_variable_beside_a_large_one(run):
    solution = run({"x": 0, "y": "z", "z": "-1e4*y"}, [0, 3], {"x": 1e6, "y": 1e-12, "z": 0})
    assert solution.end["y"] * 1e12 == pytest.approx(math.cos(300), abs=1e-8)


@pytest.mark.parametrize("push", [1, -1])
def test_a_start_at_rest_on_a_surface(run, push):
    solution = run({"y": "z", "z": push, "w": "sign(y)"}, [0, 1], {"y": 0, "z": 0, "w": 0})
    assert solution.switch_times == ()
    assert solution.end["w"] == pytest.approx(push, abs=1e-10)


def test_a_cube_through_zero_and_a_series_with_gaps(run):
    solution = run({"y": "t^2*y", "x": 1, "z": "x^3"}, [0, 3], {"y": 1, "x": 0, "z": 0})
    assert (solution.end["y"], solution.end["z"]) == pytest.approx((math.exp(9), 81 / 4), rel=1e-11)


@pytest.mark.parametrize(("rate", "total"), [("1/sqrt(t)", 2), ("(1 - t)^(-1/3)", 1.5)])
def test_a_root_at_an_end_of_the_interval(run, rate, total):
    assert run({"y": rate}, [0, 1], {"y": 0}).end["y"] == pytest.approx(total, abs=1e-12)


def test_the_derivative_through_a_switching_time(run):
    solution = run(
        {"y": "-k*y*heaviside(T - t)"}, [0, 2], {"y": 1}, parameters={"k": 1.3, "T": 0.7}
    )
    slopes = derivatives(solution)
    assert slopes["y_end"]["T"] == pytest.approx(-1.3 * math.exp(-1.3 * 0.7), abs=1e-11)
    assert slopes["t1"] == pytest.approx({"k": 0, "T": 1}, abs=1e-11)


def test_sliding_is_reported_by_name(run):
    with pytest.raises(SlidingError, match="sliding on the surface y = 0 at t = 1:"):
        run({"y": "-sign(y)"}, [0, 2], {"y": 1})


def test_chattering_is_reported_by_name(run):
    with pytest.raises(
        SlidingError, match=r"at t = 6\.309"
    ):  # 4 + 4/√3, where the switches pile up
        run({"y": "z", "z": "-sign(y) - sign(z)/2"}, [0, 20], {"y": 1, "z": 0})


def test_a_blow_up_is_an_error_that_says_when(run):
    with pytest.raises(SolverError, match="cannot pass t = 1,"):
        run({"y": "y^2"}, [0, 2], {"y": 1})


def test_a_path_never_continues_a_root_past_its_zero(run):
    # The Taylor series of y = (1 − t/2)² carries on upwards after t = 2. The solution does not.
    with pytest.raises(SolverError):
        run({"y": "-sqrt(y) - 1e-30"}, [0, 3], {"y": 1})


def test_shots_that_blow_up_still_steer_a_bisection(every_backend):
    solution = solve(second_order("k*sinh(k*y)", 0, 1, k=5), "bisection", every_backend)
    assert solution.start["yp"] == pytest.approx(0.045750461406318740, rel=1e-9)


def test_a_collision_is_an_error_that_says_when(run):
    # The steps shrink to nothing while the state is still finite. Kepler gives the time, π/√8.
    with pytest.raises(SolverError, match=r"cannot pass t = 1\.110720"):
        run({"y": "z", "z": "-1/y^2"}, [0, 2], {"y": 1, "z": 0})
