"""Whether an extremal is a minimum, against Jacobi's equation solved by hand."""

import numpy as np
import pytest

import hamshoot as hs

PI = np.pi
BEAM = 4.730040744862704  # the first root of cos T cosh T = 1


def action(lagrangian, end, conditions, coordinates="y", **details):
    interval, conditions = end if isinstance(end, list) else [0, end], conditions.split(", ")
    return hs.from_lagrangian(
        lagrangian, list(coordinates), interval=interval, conditions=conditions, **details
    )


def pushed(end, conditions, u="free", **details):
    conditions = ["x(0) = 0", "v(0) = 0", *conditions.split(", ")]
    return hs.from_control(
        {"x": "v", "v": "u"}, {"u": u}, interval=[0, end], conditions=conditions, **details
    )


def verdict(problem, *how):
    solution = hs.solve(problem, *how)
    return solution.is_minimum, solution.conjugate_times


def near(*times):
    return pytest.approx(times, abs=1e-9)


@pytest.mark.parametrize(
    ("conditions", "end", "expected"),
    [
        ("y(0) = 0, y(T) = 1", 3.1415, (True, ())),
        ("y(0) = 0, y(T) = 1", 3.1417, (False, near(PI))),
        ("y(0) = 0, y(T) = 1", 10, (False, near(PI, 2 * PI, 3 * PI))),
        ("y(0) = 1", 1.5, (True, ())),
        ("y(0) = 1", 1.6, (False, ())),
        ("y(T) = 1", 1.6, (False, near(PI / 2))),
        ("y(0) = 0, y(T) = 0, integral(y) = 1", 6, (True, ())),
        ("y(0) = 0, y(T) = 0, integral(y) = 1", 7, (False, near(2 * PI))),
        ("y(0) = 1, y'(0) = 1", 1, (None, None)),
        ("y(0) = 1, y'(T) = 1", 1, (None, None)),
    ],
)
def test_an_oscillator(conditions, end, expected):
    assert verdict(action("y'^2 - y^2", "T", conditions, parameters={"T": end})) == expected


def test_a_path_that_shooting_found():
    assert verdict(action("y'^2 - y^2", 4, "y(0) = 0, y(4) = 1"), "multiple") == (False, near(PI))


@pytest.mark.parametrize(("neck", "expected"), [(0.85, ()), (0.2, (0.152911438598456,))])
def test_two_catenoids(neck, expected):
    guess = {"y": f"{neck}*cosh(t/{neck})"}
    film = action("y*sqrt(1 + y'^2)", [-0.5, 0.5], "y(-0.5) = 1, y(0.5) = 1", guess=guess)
    assert verdict(film) == (not expected, near(*expected))


@pytest.mark.parametrize(("spring", "times"), [(-1, (PI, PI)), (1e8, (PI,))])
def test_a_double_point_and_one_beside_fast_growth(spring, times):
    ends = "x(0) = 0, y(0) = 0, x(4) = 1, y(4) = 2"
    pair = action("x'^2 + y'^2 + c*x^2 - y^2", 4, ends, "xy", parameters={"c": spring})
    assert verdict(pair) == (False, near(*times))


def test_a_maximum_fails_legendres_condition():
    assert verdict(action("-y'^2 - y^2", 1, "y(0) = 1, y(1) = 1")) == (False, None)


@pytest.mark.parametrize(("spring", "expected"), [(0.1, True), (-0.1, False)])
def test_ends_that_move_together(spring, expected):
    ring = action("y'^2 + c*y^2 + y*sin(t)", "2*pi", "y(0) = y(2*pi)", parameters={"c": spring})
    assert hs.solve(ring).is_minimum is expected


@pytest.mark.parametrize(("k", "expected"), [(0.49, True), (0.51, False)])
def test_the_way_to_a_parabola_is_shortest_within_its_centre_of_curvature(k, expected):
    details = {"unknowns": {"T": 1}, "parameters": {"k": 0}}
    way = action("sqrt(1 + y'^2)", "T", "y(0) = 0, T = 1 - k*y(T)^2", **details)
    assert hs.solve(way.replace(k=k), guess=hs.solve(way)).is_minimum is expected


@pytest.mark.parametrize(("guess", "expected"), [(2, True), (4.8, False), (8, True)])
def test_a_free_time_is_at_a_minimum_of_the_least_cost(guess, expected):
    """That cost is 1/T − sin T, so its second derivative is 2/T³ + sin T."""
    timed = action("y'^2 - cos(t)", "T", "y(0) = 0, y(T) = 1", unknowns={"T": guess})
    solution = hs.solve(timed)
    end = solution.unknowns["T"]
    assert solution.is_minimum is expected is bool(2 / end**3 + np.sin(end) > 0)


@pytest.mark.parametrize(("end", "expected"), [(4.7, (True, ())), (4.8, (False, near(BEAM)))])
def test_a_control_that_reaches_one_state_through_another(end, expected):
    beam = pushed("T", "x(T) = 1, v(T) = 0", cost="u^2 - x^2", parameters={"T": end})
    assert verdict(beam) == expected


def test_a_saturated_control_is_tested_and_a_bang_bang_one_is_not():
    assert verdict(pushed(1, "x(1) = 1, v(1) = 0", [-5, 5], cost="u^2")) == (True, ())
    fastest = pushed("T", "x(T) = 1, v(T) = 0", [-1, 1], cost="1", unknowns={"T": 2})
    assert verdict(fastest) == (None, None)


@pytest.mark.parametrize(("k", "expected"), [(0.9, True), (1.1, False)])
def test_an_end_cost(k, expected):
    details = {"start": {"x": 1}, "cost": "u^2", "end_cost": "-k*x^2", "parameters": {"k": k}}
    problem = hs.from_control({"x": "u"}, {"u": "free"}, interval=[0, 1], **details)
    assert hs.solve(problem).is_minimum is expected


def test_a_cold_start_prefers_the_buckled_rod_and_a_guess_keeps_the_straight():
    rod = action("y'^2/2 + 15*cos(y)", 1, "y(0) = 0, y(1) = 0")
    bent, straight = hs.solve(rod), hs.solve(rod, guess={"y": 0})
    assert (bent.is_minimum, straight.is_minimum) == (True, False)
    assert abs(bent(0.5)["y"]) == pytest.approx(1.74710040453347)


def test_a_cold_start_prefers_a_minimum_that_is_at_rest():
    solution = hs.solve(hs.from_lagrangian("y'^2 + (y^2 - 1)^2", ["y"], interval=[0, 1]))
    assert (solution.is_minimum, abs(solution.end["y"])) == (True, pytest.approx(1))


def test_the_command_adds_a_note(hamshoot, tmp_path):
    file = tmp_path / "a.toml"
    file.write_text(
        """lagrangian = "y'^2 - y^2"
        coordinates = ["y"]
        interval = [0, 4]
        conditions = ["y(0) = 0", "y(4) = 1"]"""
    )
    result = hamshoot("solve", file, "--json")
    fields = result.json()
    assert (fields["is_minimum"], tuple(fields["conjugate_times"])) == (False, near(PI))
    assert fields["multipliers"] is fields["stable"] is None
    assert "no minimum: it has a conjugate point at t = 3.14159265" in result.err
    assert "conjugate_times  3.14159265" in hamshoot("solve", file).out
