import math
import pickle

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from scipy.integrate import quad

from hamiltonian import BudgetError, InputError, SolverError, Swimmer
from hamiltonian.integration.backends import get_backend
from shooting import Solution, shoot, solve
from tests.oracles import convex_swimmer, swimmer_arcs
from tests.reference import SWIMMER, assert_matches, cases, powers, starts, swimmer

T = np.linspace(0, 1, 201)
INTEGRATING = pytest.mark.parametrize("method", ["bisection", "multiple"])


def test_the_papers_point(backend):
    solution = solve(Swimmer(), backend=backend)
    assert solution.method == "bisection"
    assert solution.start["q"] == pytest.approx(0.00357057417168, abs=1e-14)
    assert solution.switch_times == pytest.approx([0.2411619728, 0.9108210261], abs=5e-11)
    assert solution.arcs == ("drift", "swim", "drift")

    low, high, value, side = np.transpose(solution.history)
    assert np.diff(np.log2(high - low)[:20]) == pytest.approx(-1, abs=1e-6)
    assert (side == np.sign(value - 0.0035705741716779483))[:20].all()


@pytest.mark.parametrize("case", cases())
def test_the_reference_by_exact_arcs(case):
    assert_matches(solve(swimmer(case), "exact"), case, 1e-14)


@INTEGRATING
@pytest.mark.parametrize("case", cases(1e-8))
def test_the_reference_on_heyoka(heyoka, method, case):
    assert_matches(solve(swimmer(case), method, heyoka), case, 1e-9)


@INTEGRATING
@pytest.mark.parametrize("case", cases(1e-4))
def test_the_reference_on_scipy(method, case):
    assert_matches(solve(swimmer(case), method, "scipy"), case, 1e-8)


@pytest.mark.parametrize("method", ["bisection", "multiple", "exact"])
@pytest.mark.parametrize("alpha", [1 / 54, 0.02, 100])
@pytest.mark.parametrize("x0", ["optimal", "free"])
def test_from_the_critical_alpha_on_it_only_drifts(backend, method, alpha, x0):
    solution = solve(Swimmer(alpha, 0.1, x0), method, backend)
    assert (solution.arcs, solution.switch_times, solution.work) == (("drift",), (), 0)
    assert solution(T)["p"] == pytest.approx(0.5 - T, abs=1e-9)
    assert solution.cost == pytest.approx(1 / 12, abs=1e-9)


@settings(max_examples=30)
@given(powers(-10, 2) | powers(-11, -1).map(lambda gap: (1 - gap) / 54), powers(-14, 1), starts)
@example(1e-10, 1e-14, 10)
@example(100, 1e-14, -10)
@example(1e-10, 10, "optimal")
@example(0.1, 1e-3, 2)
@example((1 - 1e-9) / 54, 10, "free")
def test_exact_arcs_against_sixty_digits(alpha, epsilon, x0):
    problem = Swimmer(alpha, epsilon, x0)
    solution = solve(problem, "exact")
    edges = np.array([0, *solution.switch_times, 1])
    t = [0, *(edges[:-1] + 0.3 * np.diff(edges)), 1]
    start = None if x0 == "free" else problem.values[2]
    times, q, p = swimmer_arcs(alpha, epsilon, start, solution.arcs, solution.switch_times, t)
    assert solution.switch_times == pytest.approx(times, abs=1e-10)
    assert np.array(list(solution(t).values())) == pytest.approx(np.array([q, p]), abs=1e-10)


@INTEGRATING
@settings(max_examples=100)
@given(powers(-10, 2) | powers(-5, -1), powers(-6, 1), starts)
@example(1.0, 1.0, 0.9999999999999999)
def test_the_methods_agree(method, alpha, epsilon, x0):
    problem = Swimmer(alpha, epsilon, x0)
    assume(problem.growth() < (2000 if get_backend("auto").name == "heyoka" else 5))
    found, exact = solve(problem, method), solve(problem, "exact")
    assert found.arcs == exact.arcs
    assert found.switch_times == pytest.approx(exact.switch_times, abs=1e-8)
    for name, values in exact(T).items():
        assert found(T)[name] == pytest.approx(values, abs=1e-8)
    for name, scale in {"cost": 1, "inaccuracy": 1, "work": 1 / alpha}.items():
        assert found.totals[name] == pytest.approx(
            exact.totals[name], abs=1e-8 * scale * exact.cost
        )


@pytest.mark.parametrize(("method", "epsilon"), [("bisection", 0.1), ("exact", 1e-3), ("exact", 0)])
def test_the_totals_are_the_papers_integrals(method, epsilon):
    solution = solve(Swimmer(2e-3, epsilon), method)
    v, diffusivity = solution.velocity, solution.diffusivity
    spread = quad(lambda t: solution(t)["p"] ** 2, 0, 1, points=solution.switch_times)[0]
    variance = quad(lambda t: 2 * diffusivity(t) * (1 - t), *solution.switch_times)[0]
    work = quad(lambda t: v(t) ** 2 / diffusivity(t), *solution.switch_times)[0]
    assert (solution.inaccuracy, solution.work) == pytest.approx(
        (variance + spread, work), rel=1e-7
    )


def test_a_convex_program_finds_the_same_minimum():
    t, x, cost = convex_swimmer(1e-3, 0.01)
    solution = solve(Swimmer(1e-3, 0.01, "free"))
    assert solution.cost == pytest.approx(cost, rel=1e-5)
    assert solution(t)["p"] == pytest.approx(x, abs=2e-5)


@pytest.mark.parametrize("row", SWIMMER["limit"], ids=lambda row: row["alpha"])
def test_zero_epsilon_is_the_limit_itself(row):
    limit = solve(Swimmer(row["alpha"], 0))
    found = (*limit.switch_times, limit.end["p"], limit.inaccuracy, limit.work, limit.cost)
    assert found == pytest.approx(
        [row[key] for key in ("t1", "t2", "xf", "V", "W", "F")], rel=1e-13
    )
    assert limit.initial_jump is None


@given(powers(-5, 1), starts)
@example(1e-3, 0.9)
@example(1.0, -3)
def test_the_limit_is_what_small_epsilon_tends_to(alpha, x0):
    limit, near = (solve(Swimmer(alpha, epsilon, x0)) for epsilon in (0, 1e-14))
    assert limit.start == pytest.approx(near.start, abs=1e-5)
    assert limit(T[1:])["p"] == pytest.approx(near(T[1:])["p"], abs=1e-5)
    assert limit.cost == pytest.approx(near.cost, rel=1e-4)


def test_a_start_far_downstream_jumps_to_the_swim_protocol():
    limit = solve(Swimmer(1e-3, 0, -0.3))
    assert limit.initial_jump == pytest.approx({"p": 0.3 - math.sqrt(1e-3 / 2)})
    assert (limit(0)["p"], limit.arcs) == (-0.3, ("swim", "drift"))


@INTEGRATING
@pytest.mark.parametrize("epsilon", [1e-14, 0])
def test_a_request_beyond_the_budget_names_the_method_that_can(backend, method, epsilon):
    with pytest.raises(BudgetError, match="use the method exact"):
        solve(Swimmer(epsilon=epsilon), method, backend)


def test_auto_turns_to_the_exact_arcs():
    solution = solve(Swimmer(epsilon=1e-6))
    assert (solution.method, solution.backend) == ("exact", None)


@pytest.mark.parametrize("epsilon", [0.1, 0])
def test_multiple_shooting_from_an_earlier_solution(epsilon):
    case = SWIMMER["regularised"][1]
    solution = solve(swimmer(case), guess=solve(Swimmer(2e-3, epsilon)))
    assert solution.method == "multiple"
    assert_matches(solution, case, 1e-9)


def test_a_closed_bracket_with_a_large_miss_is_no_solution():
    problem = Swimmer(epsilon=0.01)
    shot = shoot(problem, 0.00036379527532591006 + 1e-16)
    with pytest.raises(SolverError, match="misses its conditions"):
        Solution(problem, shot.trajectory, "bisection")


def test_a_path_with_a_break_is_no_solution():
    path = solve(Swimmer(), "multiple").trajectory
    states = path.node_states.copy()
    states[5, 1] += 1e-7
    with pytest.raises(SolverError, match="discontinuous"):
        Solution(Swimmer(), Swimmer().trace("auto", path.nodes, states), "multiple")


def test_the_time_limit():
    with pytest.raises(SolverError, match="time limit of 1e-09 s"):
        solve(Swimmer(), time_limit=1e-9)


@pytest.mark.parametrize("method", ["bisection", "exact"])
def test_a_solution_can_be_pickled(method):
    solution = solve(Swimmer(), method)
    assert pickle.loads(pickle.dumps(solution))(0.5) == solution(0.5)


@pytest.mark.parametrize("options", [{"method": "newton"}, {"backend": "numba"}, {"guess": 0.1}])
def test_bad_options(options):
    with pytest.raises(InputError, match=str(*options.values())):
        solve(Swimmer(), **options)
