import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hamiltonian import BudgetError, InputError, Swimmer, from_equations
from shooting import converge
from shooting.studies.orders import extrapolate
from tests.reference import SWIMMER, U, double_integrator, second_order

LIMIT = SWIMMER["limit"][2]
ORDERS = {"max_error": 0.5, "l2_error": 0.75, "t1": 0.5, "t2": 0.5, "cost": 1}
COEFFICIENTS = {"max_error": 0.069761, "t1": -0.193332, "t2": 0.125992, "cost": 0.014437}


@pytest.mark.parametrize(("alpha", "x0"), [(1e-3, "optimal"), (0.0025, "free"), (1e-5, 0.1)])
def test_the_orders_and_their_coefficients_are_the_predicted_ones(alpha, x0):
    study = converge(Swimmer(alpha, x0=x0), epsilon=np.logspace(-4, -10, 7))
    for name, order in ORDERS.items():
        fit = study.fits[name]
        assert (fit.order, fit.predicted_order) == pytest.approx((order, order), abs=0.002)
        assert fit.coefficient == pytest.approx(fit.predicted_coefficient, rel=1e-3)


def test_the_default_study():
    study = converge(Swimmer())
    assert [row["epsilon"] for row in study.rows] == [float(f"1e-{n}") for n in range(1, 9)]
    assert {name: study.fits[name].coefficient for name in COEFFICIENTS} == pytest.approx(
        COEFFICIENTS, rel=1e-4
    )
    assert study.rows[0]["cost_gap"] == pytest.approx(
        SWIMMER["regularised"][0]["cost"] - LIMIT["F"]
    )


@pytest.mark.parametrize(
    "epsilons", [np.logspace(-1, -6, 6), [1e-4, 1e-5, 1e-6], [3e-3, 1e-6, 1e-4, 2e-5]]
)
def test_extrapolation_from_far_above_the_limit(epsilons):
    study = converge(Swimmer(), epsilon=epsilons)
    for name in ("t1", "t2"):
        value, error = study.extrapolated[name]
        assert abs(value - LIMIT[name]) <= min(error, 1e-8)


@pytest.mark.parametrize("alpha", [0.0185, 0.018, 0.017, 0.015])
def test_the_error_estimate_allows_for_rows_that_are_not_yet_asymptotic(alpha):
    study = converge(Swimmer(alpha))
    for name in ("t1", "t2", "q0"):
        value, error = study.extrapolated[name]
        assert abs(value - study.limit.summary()[name]) <= error


def test_the_error_estimate_allows_for_a_logarithm():
    h = np.logspace(-1, -4, 7)
    value, error = extrapolate(h, h * np.log(h), np.full(7, 1e-15))
    assert abs(value) <= error < 1e-3


@given(st.sampled_from([0.25, 0.5, 1, 2]), st.floats(0.5, 2), st.floats(-1, 1), st.floats(-1, 1))
def test_extrapolation_bounds_its_own_error(order, first, second, third):
    h = np.logspace(-2, -6, 7)
    values = 3 + h**order * (first + second * h**0.5 + third * np.sin(h))
    value, error = extrapolate(h, values, np.full(7, 1e-15))
    assert abs(value - 3) <= error < 1e-6


@pytest.mark.parametrize(
    ("problem", "epsilons", "reason"),
    [
        (Swimmer(0.03), [0.1, 0.01, 1e-3, 1e-4], "pure drift"),
        (Swimmer(), [0.1, 0.01], "too few points"),
        (Swimmer(), [4e-14, 2e-14, 1e-14], "rounding level"),
    ],
)
def test_where_there_is_no_rate_it_says_so(problem, epsilons, reason):
    fit = converge(problem, epsilon=epsilons).fits["cost"]
    assert fit.order is None
    assert reason in fit.note


def test_a_limit_that_jumps_is_not_reached_uniformly():
    study = converge(Swimmer(x0=-0.3), epsilon=np.logspace(-6, -10, 5))
    assert "does not converge" in study.fits["max_error"].note
    assert (study.orders["l2_error"], study.orders["cost"]) == pytest.approx((0.25, 0.5), abs=0.01)


def test_the_double_integrator(backend):
    study = converge(double_integrator(0.1), backend=backend)
    assert study.limit is None
    assert study.orders["p1_start"] == pytest.approx(2, abs=0.02)
    assert study.extrapolated["p1_start"].value == pytest.approx(2 * math.sqrt(5), abs=1e-10)
    switches = [study.extrapolated[name].value for name in ("t1", "t4")]
    assert switches == pytest.approx([(1 - 5**-0.5) / 2, (1 + 5**-0.5) / 2], abs=1e-9)


def test_any_parameter_towards_infinity():
    problem = from_equations({"y": "y/(1 + y/n)"}, interval=U, parameters={"n": 1}, start={"y": 1})
    study = converge(problem, n=[100, 300, 1e3, 3e3, 1e4, 1e5], towards=math.inf)
    assert study.orders["y_end"] == pytest.approx(1, abs=0.01)
    assert study.extrapolated["y_end"].value == pytest.approx(math.e, abs=1e-8)


def test_what_diverges_is_not_extrapolated():
    study = converge(second_order("y/eps", 1, 0, eps=1), eps=[1e-2, 1e-3, 1e-4])
    assert study.orders["yp_start"] == pytest.approx(-0.5, abs=1e-6)
    assert "yp_start" not in study.extrapolated


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"epsilon": [0.1, -1]}, InputError, "got -1"),
        ({"epsilon": [0.1, 0]}, InputError, "not on it"),
        ({"epsilon": []}, InputError, "give 1 to"),
        ({"epsilon": [0.1], "alpha": [0.1]}, InputError, "one parameter"),
        ({"epsilon": [1e-8, 1e-14], "method": "bisection"}, BudgetError, "exact"),
    ],
)
def test_bad_requests(options, error, message):
    with pytest.raises(error, match=message):
        converge(Swimmer(), **options)
