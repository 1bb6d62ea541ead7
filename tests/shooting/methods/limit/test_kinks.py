"""The exact limit of kinked Lagrangians."""

import json

import numpy as np
import pytest

from hamiltonian import SolverError, Swimmer, from_lagrangian, load_problem
from shooting import converge, derivatives, follow, scan, solve
from tests.convex import draw
from tests.reference import DATA, EXAMPLES, U

SWIMMER = load_problem(EXAMPLES / "swimmer.toml").replace(epsilon=0)
FRICTION = from_lagrangian(
    "abs(x')/10 + (x - 1)^2", ["x"], interval=U, start={"x": "a"}, parameters={"a": 0, "epsilon": 0}
)


@pytest.mark.parametrize("alpha", [1e-6, 1e-4, 1e-3, 0.01, 0.018, 0.019, 0.1])
def test_the_papers_closed_forms(alpha):
    solution, exact = solve(SWIMMER.replace(alpha=alpha)), solve(Swimmer(alpha, 0))
    found = (*solution.switch_times, solution.start["q"], solution.cost)
    assert found == pytest.approx((*exact.switch_times, exact.start["p"], exact.cost), abs=1e-10)
    assert solution.arc_names == exact.arcs


def test_a_varying_flow(hamshoot):
    (case,) = json.loads((DATA / "varying_flow.json").read_text())["cases"]
    exact, smooth = (
        hamshoot("solve", EXAMPLES / "varying_flow.toml", "--epsilon", epsilon, "--json").json()
        for epsilon in (0, 1e-3)
    )
    assert exact["switch_times"] == pytest.approx(case["switch_times"], abs=1e-10)
    assert exact["cost"] == pytest.approx(case["cost"], abs=1e-10)
    assert exact["arc_names"] == smooth["arc_names"] == ["drift", "swim"] * 2 + ["drift"]
    assert all("p_q" in arc for arc in smooth["arcs"])


def test_a_jump_at_the_start():
    solution = solve(FRICTION)
    assert solution.initial_jump == pytest.approx({"x": 0.95})
    assert (solution.cost, solution.final_jump) == (pytest.approx(0.0975, abs=1e-12), None)
    assert derivatives(solution)["cost"]["a"] == pytest.approx(-0.1)


def test_jumps_at_both_ends(hamshoot, tmp_path):
    (tmp_path / "a.toml").write_text(
        """interval = [0, 1]\ncoordinates = ["x"]\nlagrangian = "abs(x')/10 + (x - 1)^2"
        conditions = ["x(0) = 0", "x(1) = 0.5"]"""
    )
    result = hamshoot("solve", tmp_path / "a.toml", "--epsilon", 0, "--json").json()
    found = result["initial_jump"]["x"], result["final_jump"]["x"], result["cost"]
    assert found == pytest.approx((0.9, -0.4, 0.14))


def test_a_jump_inside_is_refused_by_name():
    step = "abs(x')/100 + (x - heaviside(t - 0.5))^2"
    with pytest.raises(SolverError, match="jump inside the interval"):
        solve(from_lagrangian(step, ["x"], interval=U, parameters={"epsilon": 0}))


@pytest.mark.parametrize("seed", range(6))
def test_convex_lagrangians_agree_with_a_convex_program(seed):
    drawn = draw(seed)
    assert solve(drawn.problem()).cost == pytest.approx(drawn.minimum(1000), abs=2e-5)


def test_converge_measures_against_the_limit():
    study = converge(EXAMPLES / "swimmer.toml")
    orders = [study.orders[name] for name in ("t1", "t2", "max_error", "cost")]
    assert orders == pytest.approx([0.5, 0.5, 0.5, 1], abs=0.01)
    assert study.limit.problem.parameters["epsilon"] == 0
    assert study.rows[1]["max_error"] < study.rows[1]["max_change"] < study.rows[0]["max_error"]


def friction_cost(a):
    gap = np.abs(a - 1)
    return np.where(gap < 0.05, gap**2, gap / 10 - 0.0025)


def test_scans_and_branches_pass_where_a_jump_dies_and_is_born():
    a = np.linspace(0.8, 1.2, 21)
    assert scan(FRICTION, a=a).cost.values == pytest.approx(friction_cost(a), abs=1e-10)
    table = follow(FRICTION, a=(0.8, 1.2)).table()
    assert table["a"][-1] == 1.2
    assert table["cost"] == pytest.approx(friction_cost(table["a"]), abs=1e-10)


def test_a_branch_passes_where_an_arc_is_born():
    table = follow(SWIMMER, alpha=(0.02, 0.015)).table()
    exact = scan(Swimmer(), alpha=table["alpha"], epsilon=0)
    assert table["cost"] == pytest.approx(exact.cost.values, abs=1e-10)
    assert set(table["arc_names"]) == {"drift", "drift-swim-drift"}
