import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import hamshoot as hs

EXAMPLES = Path(__file__).parents[3] / "examples"
SINE = {"interval": [0, "pi/2"], "start": {"y": 0}, "end": {"y": 1}}


@pytest.mark.parametrize(
    "state",
    [
        lambda: hs.from_equations(["y'' + y = 0"], **SINE),
        lambda: hs.from_equations({"y": "2*v", "v": "-y/2"}, **SINE),
        lambda: hs.from_lagrangian("y'^2 - y^2", ["y"], **SINE),
    ],
)
def test_a_derivative_is_found_by_its_primes(state):
    solution, t = hs.solve(state()), np.array([0.3, 1.0])
    assert solution.start["y'"] == solution.start.get("y′") == pytest.approx(1)
    assert solution.end["y'"] == pytest.approx(0, abs=1e-9)
    assert solution(t)["y'"] == pytest.approx(np.cos(t))
    assert solution.sample(t)["y_dot"] == pytest.approx(np.cos(t))


def test_values_by_name_are_still_a_plain_table():
    start = hs.solve(hs.from_equations(["y'' + y = 0"], **SINE)).start
    assert start["y''"] == pytest.approx(0, abs=1e-12)
    assert list(start) == ["y", "y_dot"]
    assert json.loads(json.dumps(start)) == pickle.loads(pickle.dumps(start)) == start
    assert start.get("z") is start.get("y'''") is None
    with pytest.raises(KeyError, match="choose from y, y_dot"):
        start["z'"]


def test_the_repr_and_the_roles_of_a_control_problem():
    solution = hs.solve(EXAMPLES / "parking.toml")
    # Thrust for 1/√3, coast for 2/√3, and brake.
    assert f"T = {4 / 3**0.5:.10g}, cost = {6 / 3**0.5:.10g}; starting at x = -1, v = 0," in repr(
        solution
    )
    assert list(solution.quantities) == ["x", "v", "u", "p_x", "p_v", "switching_u"]


def test_primes_on_an_infinite_interval():
    conditions = ["f(0) = 0", "f'(0) = 0", "f'(inf) = 1"]
    blasius = hs.from_equations(["f''' + f*f''/2 = 0"], interval=[0, "inf"], conditions=conditions)
    solution = hs.solve(blasius)
    assert solution.start["f''"] == solution(0)["f''"] == pytest.approx(0.332057336215)
    assert solution.end["f'"] == solution.sample([50])["f'"][0] == pytest.approx(1)
    assert "f = 0, f_dot = 0, f_ddot = 0.3320573362" in repr(solution)
