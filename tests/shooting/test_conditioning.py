"""A front that slides almost freely is placed rightly, or refused for that reason."""

import mpmath
import numpy as np
import pytest

from hamiltonian import IllConditionedError, load_problem
from shooting import solve
from tests.cash import CASES
from tests.reference import DATA, second_order

LEAST_ACTION = load_problem(DATA / "least_action.toml")


def right_or_refused(problem, t, value, *how):
    """Whether it was solved."""
    try:
        solution = solve(problem, *how)
    except IllConditionedError as error:
        assert "a condition that pins the front" in str(error)  # noqa: PT017
        return False
    assert next(iter(solution(t).values())) == pytest.approx(value, abs=1e-6)
    return True


@pytest.mark.parametrize("method", ["collocation", "bisection", "multiple"])
def test_the_transition_is_right_while_it_is_short(backend, method):
    assert right_or_refused(LEAST_ACTION.replace(T=10), 3, -0.8125232986785, method, backend)


@pytest.mark.parametrize("method", ["auto", "bisection", "multiple"])
@pytest.mark.parametrize(
    ("end", "t", "u"),
    [(20, 7, -0.5824456241965), (30, 10, -0.7071067804578), (50, 17, -0.5824462475063)],
)
def test_and_never_wrong_when_it_is_long(method, end, t, u):
    """Only the shortest is near enough to the threshold for a method to solve it."""
    assert not right_or_refused(LEAST_ACTION.replace(T=end), t, u, method) or end == 20


def turning_point(eps):
    """εy″ = ty′ is solved by erfi."""
    first, last = (mpmath.erfi(t / mpmath.sqrt(2 * eps)) for t in (-1, 1.001))
    return second_order("t*yp/eps", 0, 1, [-1, 1.001], eps=eps), 0, float(first / (first - last))


def front(equation, shape, end, eps):
    """One at t = 0, off the middle. Only its tails, in the boundary values, hold it there."""
    ends = (shape.replace("x", f"({t})") for t in (-1, end))
    return second_order(equation, *ends, [-1, end], eps=eps), 0, 0


# Two fronts, and a linear problem whose level is all but free.
FAMILIES = {
    "Burgers": lambda eps: front("y*yp/eps", "-tanh(x/(2*eps))", 1.2, eps),
    "Allen-Cahn": lambda eps: front("(y^3 - y)/eps^2", "tanh(x/(sqrt(2)*eps))", 1.3, 2 * eps),
    "turning point": turning_point,
}


@pytest.mark.parametrize("family", FAMILIES)
def test_families_with_known_answers(family):
    solved = [right_or_refused(*FAMILIES[family](eps)) for eps in (0.2, 0.1, 0.05, 0.03, 0.01)]
    assert solved[:2] == [True, True]
    assert family == "turning point" or not solved[-1]


WELLS = {"(t^2 - k*eps)*y/eps^2": (1e-2, 1e-5), "(1 - 2*k/cosh(t/eps)^2)*y/eps^2": (2e-2, 2e-3)}


@pytest.mark.parametrize(("well", "eps"), [(w, eps) for w in WELLS for eps in WELLS[w]])
def test_a_resonance_where_the_path_has_faded(well, eps):
    """At k = 1 a Gaussian, or a sech, towers in the middle. Beside that, nothing gets there."""
    problem = second_order(well, 1, 1, [-1, 1.2], eps=eps, k=1)
    with pytest.raises(IllConditionedError):
        solve(problem)
    assert solve(problem.replace(k=1.2))(0.0)["y"] == pytest.approx(0, abs=1e-12)


@pytest.mark.filterwarnings("ignore:.*symmetry")
def test_a_flow_that_hinges_on_values_below_the_noise_of_elimination():
    """In Cash and Mazzia's problem 33, z is odd about the middle. Nine in ten must be solved."""
    refused = []
    for eps in [3e-5, 1e-5, *np.geomspace(5e-5, 1e-6, 60)[[20, 29, 35, 39, 44, 50, 55, 59]]]:
        try:
            solution = solve(CASES[-1].problem.replace(eps=eps))
        except IllConditionedError:
            refused.append(eps)
            continue
        assert abs(solution(0.5)["z"]) < 10 * solution.error_estimate * solution.trajectory.size[2]
    assert len(refused) <= 1
