import runpy

import numpy as np
import pytest

from hamiltonian import load_problem
from shooting import solve
from tests.oracles import convex_swimmer
from tests.reference import EXAMPLES


@pytest.mark.parametrize(
    ("name", "variable", "value"),
    [
        ("swimmer", "q", 0.280554592204717),
        ("minimum_fuel", "p1", 4.472210489978),
        ("troesch", "p", 1.6487731827804036e-8),
    ],
)
def test_a_file_with_a_known_answer(hamshoot, tmp_path, name, variable, value):
    result = hamshoot("solve", EXAMPLES / f"{name}.toml", "--json", "--plot", tmp_path / "a.png")
    assert result.json()["start"][variable] == pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("varying_flow", {"flow": lambda t: 1 + 1.5 * np.sin(4 * np.pi * t)}),
        ("speed_cap", {"cap": 0.7}),
    ],
)
def test_an_open_question_against_a_convex_program(backend, name, setting):
    solution = solve(load_problem(EXAMPLES / f"{name}.toml"), backend=backend)
    t, position, cost = convex_swimmer(1e-3, 1e-3, **setting)
    assert solution.cost == pytest.approx(cost, rel=1e-5)
    assert solution(t)["q"] == pytest.approx(position, abs=1e-4)
    assert solution.velocity(1.0) == 0  # it ends adrift, though the formula is 0/0 there


@pytest.mark.parametrize(
    ("name", "printed", "written"),
    [
        ("phase_diagram", ["7889 points solved", "swim arc is 0.01778"], "phase_diagram.png"),
        ("limited_front", ["the limits leave V = 0.00"], "limited_front.png"),
        ("start_sensitivity", ["x0 = 0.275", "10^16.6", "t = 0.606"], "start_sensitivity.csv"),
    ],
)
def test_a_script(tmp_path, monkeypatch, capsys, name, printed, written):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    output = capsys.readouterr().out
    assert [part for part in printed if part not in output] == []
    assert (tmp_path / written).stat().st_size > 10_000
