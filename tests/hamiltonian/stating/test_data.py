import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from hamiltonian import InputError, InputWarning, from_equations, load_problem
from shooting import solve

X = np.linspace(0, 3, 31)
MOMENT = 100 * np.sin(X) ** 2 + 10 * X
BEAM = """
independent = "x"
interval = [0, 3]
equations = ["y'' = M(x)"]
conditions = ["y(0) = 0", "y(3) = 0"]
[data]
"""


def beam(data, equation="y'' = M(x)", **details):
    ends = {"interval": [0, 3], "start": {"y": 0}, "end": {"y": 0}}
    return from_equations(equation, independent="x", data={"M": data}, **ends | details)


@pytest.mark.parametrize(
    "entry",
    [
        f"{{at = {X.tolist()}, values = {MOMENT.tolist()}}}",
        '{file = "beam.csv"}',
        '{file = "beam.csv", at = "x", values = "M"}',
    ],
    ids=["columns", "file", "headers"],
)
def test_a_beam_under_a_measured_moment(tmp_path, entry):
    rows = [
        f"{m!r};{x!r}".replace(".", ",") for x, m in zip(X.tolist(), MOMENT.tolist(), strict=True)
    ]
    (tmp_path / "beam.csv").write_text("\n".join(["M;x", *rows]), "utf-16")
    (tmp_path / "beam.toml").write_text(f"{BEAM}M = {entry}")
    solution = solve(load_problem(tmp_path / "beam.toml"))
    assert solution.start["y_dot"] == pytest.approx(-89.83459494337, abs=1e-9)
    assert solution.switch_times == ()


def test_a_thousand_noisy_knots_under_a_cubic():
    x = np.linspace(0, 3, 1000)
    values = np.random.default_rng(0).normal(size=1000)
    twice = CubicSpline(x, values).antiderivative(2)
    solution = solve(beam({"at": x[::-1], "values": values[::-1], "interpolation": "cubic"}))
    assert solution(X)["y"] == pytest.approx(twice(X) - twice(3) * X / 3, abs=1e-11)


def test_data_at_a_formula_in_time_up_to_an_unknown_end():
    problem = from_equations(
        "y' = f(t^2)",
        data={"f": ([0, 1, 9], [0, 1, 1])},
        interval=[0, "T"],
        unknowns={"T": 1.3},
        conditions=["y(0) = 0", "y(T) = 1"],
    )
    assert solve(problem).unknowns["T"] == pytest.approx(5 / 3, abs=1e-10)


def test_data_as_a_function_of_the_state_hold_only_within_their_range():
    problem = from_equations(
        "y' = f(y)",
        data={"f": ([0, 1, 5], [1, 1, 5])},
        interval=[0, "T"],
        parameters={"T": 2},
        start={"y": 0},
    )
    assert solve(problem).end["y"] == pytest.approx(np.e, abs=1e-8)
    with pytest.raises(InputError, match="f is needed beyond its data, which run from 0 to 5"):
        solve(problem.replace(T=2.61))


def test_equal_data_make_equal_problems_and_other_data_are_noticed():
    one, same, other = beam((X, MOMENT)), beam((list(X), list(MOMENT))), beam((X, MOMENT + 1e-9))
    assert (one.model, one.describe()) == (same.model, same.describe())
    assert one.model != other.model
    assert one.describe() != other.describe()


def test_data_reach_another_process():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).knots()[0])"
    run = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(beam((X, MOMENT))), capture_output=True
    )
    assert float(run.stdout) == pytest.approx(1 / 30)


def test_shooting_names_collocation():
    with pytest.raises(InputError, match=r"measured data.*collocation"):
        solve(beam((X, MOMENT)), "multiple")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ((X[:-1] + 0.099, MOMENT[:-1]), "beyond its data"),
        (([0, 2.999], [1, 1]), "beyond its data"),
        (MOMENT, "together with the x of each"),
        ((X, MOMENT[1:]), "31 numbers and values has 30"),
        (([0, 1, 1, 3], [1, 2, 3, 4]), "two values at 1"),
        (([0, 1, 3, 1], [1, 2, 3, 4]), "turn back at 3; keep one sweep"),
        (([0, 3], [1, np.nan]), "number 2 under values is nan"),
        (([0, 3], ["a", "b"]), "list of 2 to"),
        ({"at": X, "value": X}, "did you mean 'values'"),
        ({"at": X, "values": X, "interpolation": "spline"}, "unknown interpolation"),
        ({"file": "absent.csv"}, "cannot read"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_mistake_is_named(data, message):
    with pytest.raises(InputError, match=message):
        beam(data)


def test_data_that_sweep_up_and_back_get_a_note():
    with pytest.warns(InputWarning, match="M: the data turn back at 3"):
        beam(([0, 1, 2, 3, 2.5, 1.5], [0, 1, 2, 3, 4, 3]))


def test_a_file_reads_only_its_own_folder(tmp_path):
    (tmp_path / "beam.toml").write_text(BEAM + 'M = {file = "../beam.csv"}')
    with pytest.raises(InputError, match="not in the problem file's folder"):
        load_problem(tmp_path / "beam.toml")
