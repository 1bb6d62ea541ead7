import math

import numpy as np
import pytest

from hamiltonian import InputError, from_equations
from shooting import solve
from tests.reference import U

T = np.linspace(0, 1, 7)
BRATU = {"equations": "y'' + exp(y) = 0", "interval": U, "conditions": ["y(0) = 0", "y(1) = 0"]}


@pytest.mark.parametrize(
    "guess",
    [
        {"y'": 10},
        {"y": "4*sin(pi*t)"},
        {"y": (T, 4 * np.sin(np.pi * T))},
        {"y": {"at": [0.1, 0.5, 0.9], "values": [1, 4, 1]}},
        {"y": lambda t: 4 * math.sin(math.pi * t)},
        {"y": np.polynomial.Polynomial([0, 16, -16])},
    ],
    ids=["number", "formula", "arrays", "table", "function", "polynomial"],
)
def test_each_form_picks_the_upper_solution(guess):
    stated, passed = (
        solve(from_equations(**BRATU, guess=guess)),
        solve(from_equations(**BRATU), guess=guess),
    )
    for solution in (stated, passed):
        assert solution.start["y_dot"] == pytest.approx(10.8468990193895, abs=1e-8)
    assert stated.problem.describe() == passed.problem.describe()


def test_an_unknown_is_guessed_by_name_too():
    problem = from_equations(
        "y'' = -k*y", interval=U, unknowns={"k": 10}, start={"y": 0, "y'": 1}, end={"y": 0}
    )
    solution = solve(problem, guess={"k": 90, "y": lambda t: np.sin(9.4 * t) / 9.4})
    assert solution.unknowns["k"] == pytest.approx(9 * np.pi**2)


@pytest.mark.parametrize(
    ("guess", "message"),
    [
        (T, r"\(times, values\)"),
        ({"y": T}, "together with the t of each"),
        ({"y": [0, 1]}, "together with the t of each"),
        ({"u": 1}, "unknown variable 'u'"),
        ({"y": None}, "expected a number"),
        ({"y": lambda t: [t, t]}, "one number for one time"),
        ({"y": lambda t: np.sqrt(t - 0.5)}, "not finite"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_mistake_is_named(guess, message):
    with pytest.raises(InputError, match=message):
        solve(from_equations(**BRATU), guess=guess)


def test_a_guess_whose_rate_overflows_where_it_has_died_away():
    ends = {"conditions": ["y'(0) = 0", "y'(1) = 0"], "interval": [0, 1]}
    spike = from_equations("eps^2*y'' = y - y^2", parameters={"eps": 1e-3}, **ends)
    assert solve(spike, guess={"y": "6/(1 + exp(t/eps))/(1 + exp(-t/eps))"}).start[
        "y"
    ] == pytest.approx(1.5)
