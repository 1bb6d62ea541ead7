"""Floquet multipliers, against closed forms and integrated monodromy matrices."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import hamshoot as hs
from shooting.studies.linear.floquet import eigenvalues_of_product

HELMHOLTZ = Path(__file__).parents[2] / "data" / "cases" / "helmholtz.toml"


def orbit(equations, conditions, end="2*pi", **details):
    conditions = conditions.split(", ")
    return hs.solve(
        hs.from_equations(equations, interval=[0, end], conditions=conditions, **details)
    )


@pytest.mark.parametrize("phase", ["u'(0) = 0", "integral(u*sin(2*pi*t/T)) = 0"])
def test_van_der_pol(phase):
    details = {"unknowns": {"T": 6.6}, "guess": {"u": "2*cos(2*pi*t/T)"}}
    conditions = f"u(0) = u(T), u'(0) = u'(T), {phase}"
    cycle = orbit("u'' = (1 - u^2)*u' - u", conditions, "T", **details)
    assert cycle.multipliers == pytest.approx([1, 8.59695063604e-4], rel=1e-11, abs=0)
    assert (cycle.stable, cycle.is_minimum) == (True, None)


def test_tiny_multipliers_keep_their_digits():
    equations = ["x' = x/2 + y + sin(t)", "y' = -30*y + z*cos(t)", "z' = -60*z + cos(t)"]
    found = orbit(equations, "x(0) = x(2*pi), y(0) = y(2*pi), z(0) = z(2*pi)")
    exact = np.exp(2 * np.pi * np.array([0.5, -30, -60]))
    assert (found.multipliers, found.stable) == (pytest.approx(exact, rel=1e-10, abs=0), False)


def test_a_product_with_a_complex_pair_between_huge_and_tiny():
    turn = np.array([[np.cos(0.03), -np.sin(0.03)], [np.sin(0.03), np.cos(0.03)]])
    core = np.diag([5.0, 0, 0, -0.1]) + np.pad(turn, 1)
    bases = np.eye(4) + np.sin(np.arange(41 * 16.0) ** 2).reshape(41, 4, 4) / 5
    found = eigenvalues_of_product(np.roll(bases, -1, 0) @ core @ np.linalg.inv(bases))
    exact = [-1e-41, np.exp(-1.23j), np.exp(1.23j), 5.0**41]
    assert np.sort(found) == pytest.approx(exact, rel=1e-11, abs=0)


def test_a_pendulum_that_goes_round():
    details = {"unknowns": {"T": 2}, "guess": {"x": "2*pi*t/T"}}
    conditions = "x(0) = 0, x(T) = x(0) + 2*pi, x'(0) = x'(T)"
    whirl = orbit("x'' + x'/2 + sin(x) = 1.5", conditions, "T", **details)
    assert whirl.multipliers == pytest.approx([1, np.exp(-whirl.unknowns["T"] / 2)], rel=1e-10)


def test_a_relay_counts_its_switches():
    found = orbit("x' = 2*cos(t) - x - sign(x)/2", "x(0) = x(2*pi)", guess={"x": "cos(t - 1)"})
    drive = abs(2 * np.cos(found.switch_times))
    exact = np.exp(-2 * np.pi) * ((drive - 0.5) / (drive + 0.5)).prod()
    assert found.multipliers == pytest.approx([exact], rel=1e-9)


def test_an_algebraic_variable_adds_no_multiplier():
    found = orbit(["x' = cos(t) - z", "z + z^3/10 = x"], "x(0) = x(2*pi)")
    exponent = quad(lambda t: -1 / (1 + 0.3 * found(t)["z"] ** 2), 0, 2 * np.pi)[0]
    assert found.multipliers == pytest.approx([np.exp(exponent)], rel=1e-8)


def test_fixed_ends_make_no_orbit():
    closed = orbit("y'' + 50*sin(y) = 0", "y(0) = 0, y(1) = 0", 1, guess={"y": "sin(2*pi*t)"})
    assert closed.end == pytest.approx(closed.start)
    assert closed.multipliers is closed.stable is None


def test_the_command(hamshoot):
    def field(t, y):
        slopes = np.array([[0, 1], [1 - 2 * y[0], -0.1]]) @ y[2:].reshape(2, 2)
        return [y[1], 0.06 * np.sin(0.81 * t) - 0.1 * y[1] + y[0] - y[0] ** 2, *slopes.flat]

    result = hamshoot("solve", HELMHOLTZ, "--json").json()
    start = [*result["start"].values(), 1, 0, 0, 1]
    end = solve_ivp(field, (0, 2 * np.pi / 0.81), start, "DOP853", rtol=1e-12, atol=1e-12).y[2:, -1]
    exact = np.sort(np.linalg.eigvals(end.reshape(2, 2)))[::-1]
    assert [complex(*pair) for pair in result["multipliers"]] == pytest.approx(exact, abs=1e-9)
    assert result["stable"] is True
    assert "0.216198444+0.643147545j" in hamshoot("solve", HELMHOLTZ).out
