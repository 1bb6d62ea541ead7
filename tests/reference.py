"""Values computed without hamshoot: at 50 digits or more, or from closed forms."""

import json
from pathlib import Path

import pytest
from hypothesis import strategies

from hamiltonian import Swimmer, from_equations

DATA = Path(__file__).parent / "data"
EXAMPLES = Path(__file__).parent.parent / "examples"
SWIMMER = json.loads((DATA / "swimmer.json").read_text())
CASH = json.loads((DATA / "cash.json").read_text())["problems"]

U = [0, 1]
FUEL = "sign(p2)*clip((abs(p2) - 1 + eps)/(2*eps), 0, 1)"


def cases(smallest_epsilon=0.0):
    return [
        pytest.param(case, id=f"{case['alpha']}-{case['epsilon']}-{case['x0']}")
        for case in SWIMMER["regularised"]
        if case["epsilon"] >= smallest_epsilon
    ]


def swimmer(case):
    return Swimmer(case["alpha"], case["epsilon"], case["x0"])


def assert_matches(solution, case, tolerance):
    path = solution(SWIMMER["t"])
    assert path["q"] == pytest.approx(case["q"], abs=tolerance)
    assert path["p"] == pytest.approx(case["p"], abs=tolerance)
    assert solution.switch_times == pytest.approx(case["switch_times"], abs=tolerance)
    if "cost" in case:
        assert solution.cost == pytest.approx(case["cost"], abs=tolerance)


def second_order(ypp, start, end, interval=U, guess=None, **parameters):
    """y″ = ypp(t, y, yp), with y given at both ends."""
    ends = {"start": {"y": start}, "end": {"y": end}, "guess": guess or {}}
    return from_equations({"y": "yp", "yp": ypp}, interval=interval, parameters=parameters, **ends)


def double_integrator(eps):
    return from_equations(
        {"x": "v", "v": f"5*{FUEL}", "p1": 0, "p2": "-p1"},
        interval=U,
        parameters={"eps": eps},
        start={"x": -1, "v": 0},
        end={"x": 0, "v": 0},
    )


def powers(low, high):
    """Numbers from 10^low to 10^high, spread evenly over the decades."""
    return strategies.floats(low, high).map(lambda exponent: 10.0**exponent)


starts = strategies.one_of(
    strategies.sampled_from(["optimal", "free"]),
    strategies.floats(-10, 10),
    strategies.floats(0, 1),
)
