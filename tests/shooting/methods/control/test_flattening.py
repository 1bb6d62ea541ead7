"""Bounded controls in which H is all but flat, at some times or at some costates."""

import pytest

from shooting import solve
from tests.reference import DATA


@pytest.mark.parametrize(
    ("name", "cost", "t", "control"),
    [
        ("late_weight", -5.5669175051256, 8, {"u": 0.25}),
        ("consumption", -4.90766969825, 0, {"c": 3.42637558425}),
    ],
)
def test_against_closed_forms(name, cost, t, control):
    solution = solve(DATA / "cases" / f"{name}.toml")
    assert solution.cost == pytest.approx(cost, rel=1e-10)
    assert {u: solution.sample(t)[u] for u in control} == pytest.approx(control, rel=1e-9)
