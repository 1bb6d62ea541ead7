"""Branch points, period doublings and tori; and switching to the branch that crosses."""

from pathlib import Path

import numpy as np
import pytest
import xarray
from scipy.special import ellipk, mathieu_a, mathieu_b

import hamshoot as hs
from tests.reference import EXAMPLES

HELMHOLTZ = Path(__file__).parents[2] / "data" / "cases" / "helmholtz.toml"
ELASTICA = EXAMPLES / "elastica.toml"
PINNED, PI2 = "y(0) = 0, y(1) = 0", np.pi**2
BENT = 1.74710040453347  # the greatest angle of the elastica at P = 15


def problem(equations, conditions=PINNED, end=1, **details):
    conditions = conditions.split(", ")
    return hs.from_equations(
        equations, interval=[0, end], conditions=conditions, parameters={"k": 1}, **details
    )


def events(branch):
    return [(event["kind"], event[branch.parameter]) for event in branch.events]


def at(kind, *values, within=1e-9):
    return [(kind, pytest.approx(value, abs=within)) for value in values]


def test_no_load_is_skipped_in_a_wide_range():
    branch = hs.follow(problem("y'' + k*sin(y) = 0", "y'(0) = 0, y'(1) = 0"), k=(-1.3, 1000))
    assert events(branch) == at("branch", *PI2 * np.arange(11) ** 2)


def test_the_straight_rod_is_a_minimum_up_to_eulers_load():
    branch = hs.follow(ELASTICA, P=(1, 50))
    assert events(branch) == at("branch", PI2, 4 * PI2)
    ordinary = [row for row, kind in zip(branch.rows, branch.kinds, strict=True) if not kind]
    assert [row["is_minimum"] for row in ordinary] == [row["P"] < PI2 for row in ordinary]
    solid, dashed, squares = hs.plot(branch).axes[0].lines
    ends = np.nanmax(solid.get_xdata()), np.nanmin(dashed.get_xdata()), squares.get_xdata()[0]
    assert ends == pytest.approx([PI2] * 3)


def test_the_command_switches_to_the_bent_rod(hamshoot, tmp_path):
    arguments = "follow", ELASTICA, "--set", "P=1:15", "--switch", "--at", "0.5"
    result = hamshoot(*arguments, "--json", "--out", tmp_path / "a.nc").json()
    assert result["rows"][-1]["theta_at_0.5"] == pytest.approx(BENT, abs=1e-10)
    assert ([event["kind"] for event in result["events"]], result["folds"]) == (["branch"], [])
    assert result["rows"][-1]["is_minimum"] is True
    stored = xarray.load_dataset(tmp_path / "a.nc")
    assert stored.P.values[stored.kind == "branch"] == pytest.approx([PI2])
    assert "branch at P = 9.86960440109" in hamshoot(*arguments).out


def test_a_switch_with_hinged_ends():
    hinged = problem("y'' + k*sin(y) = 0", "y'(0) = 0, y'(1) = 0")
    assert hs.follow(hinged, k=(1, 15), switch=True).rows[-1]["y_start"] == pytest.approx(
        BENT, 1e-12
    )


def test_a_switch_where_both_branches_slope():
    """y = k t (1 − t) + w, where w solves the untilted problem."""
    tilted = problem("y'' + 2*k + k*(y - k*t*(1 - t)) = (y - k*t*(1 - t))^2")
    branch = hs.follow(tilted, k=(5, 12), switch=True)
    plain = hs.solve(problem("y'' + k*y = y^2", guess={"y": "2.5*sin(pi*t)"}).replace(k=12))
    assert events(branch) == at("branch", PI2)
    assert branch.rows[-1]["y_dot_start"] == pytest.approx(12 + plain.start["y'"])


@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_a_switch_from_rest_finds_its_own_scale(size):
    branch = hs.follow(problem(f"y'' + k*sin(y/{size})*{size} = 0"), k=(5, 15), switch=True)
    assert branch.solutions[-1](0.5)["y"] == pytest.approx(BENT * size)
    assert len(branch.rows) < 200


def test_a_crossing_branch_that_closes():
    branch = hs.follow(problem("y'' + (15 - (k - 3)^2)*y = y^3"), k=(0, 6), switch=True)
    assert events(branch) == at("branch", *3 + np.sqrt(15 - PI2) * np.array([-1, 1, -1]))
    assert "closes into a loop" in branch.reason


def test_a_switch_with_no_branch_point_says_so():
    with pytest.warns(hs.InputWarning, match="no branch point"):
        hs.follow(ELASTICA, P=(1, 2), switch=True)


def test_both_events_of_the_forced_oscillator():
    down, up = (hs.follow(HELMHOLTZ, w=span) for span in ((1.5, 0.65), (0.75, 0.9)))
    assert events(down) == at("doubling", 0.700977, within=1e-6)
    assert events(up) == at("fold", 0.866567069677)
    assert down.solutions[down.kinds.index("doubling")].multipliers[0] == pytest.approx(-1, 1e-9)
    assert [(b.rows[0]["stable"], b.rows[-1]["stable"]) for b in (down, up)] == [(True, False)] * 2


def test_the_edges_of_mathieus_tongues():
    swing = problem("x'' + (k + 0.4*cos(t))*x = 0", "x(0) = x(2*pi), x'(0) = x'(2*pi)", "2*pi")
    edges = [edge(order, 0.8) / 4 for order in (1, 2) for edge in (mathieu_b, mathieu_a)]
    found = events(hs.follow(swing, k=(0.01, 1.3)))
    assert found == at("doubling", *edges[:2]) + at("branch", *edges[2:])


def test_a_torus():
    """A forced focus, whose rate of growth is k² − 2."""
    equations = ["x' = (k^2 - 2)*x - 0.3*y + cos(t)", "y' = 0.3*x + (k^2 - 2)*y"]
    spiral = problem(equations, "x(0) = x(2*pi), y(0) = y(2*pi)", "2*pi")
    assert events(hs.follow(spiral, k=(1, 2))) == at("torus", np.sqrt(2))


def test_a_double_branch_point_at_which_a_minimum_ends():
    details = {"interval": [0, 1], "start": {"x": 0, "y": 0}, "end": {"x": 0, "y": 0}}
    energy = "x'^2 + y'^2 - k*(x^2 + y^2) + x^4 + y^4"
    pair = hs.from_lagrangian(energy, ["x", "y"], parameters={"k": 1}, **details)
    assert events(hs.follow(pair, k=(5, 12))) == at("branch", PI2)


def test_a_bound_state_branches_off_on_an_infinite_interval():
    """y = √(k − 2) sech t."""
    well = problem("y'' + (k/cosh(t)^2 - 1)*y = y^3", "y'(0) = 0, y(inf) = 0", "inf")
    branch = hs.follow(well, k=(1, 4), switch=True)
    assert events(branch) == at("branch", 2)
    assert branch.rows[-1]["y_start"] == pytest.approx(np.sqrt(2))


def test_a_family_of_orbits_whose_damping_is_zero_but_for_rounding():
    conditions = "x(0) = k, x'(0) = 0, x(T) = x(0), x'(T) = 0"
    details = {"unknowns": {"T": 6.7, "e": 0}, "guess": {"x": "cos(2*pi*t/T)"}}
    branch = hs.follow(problem("x'' + e*x' + sin(x) = 0", conditions, "T", **details), k=(1, 2))
    assert branch.rows[-1]["T"] == pytest.approx(4 * ellipk(np.sin(1) ** 2))
    assert (branch.events, {row["stable"] for row in branch.rows}) == ([], {True})
