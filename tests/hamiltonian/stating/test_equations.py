import math
import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from hamiltonian import InputError, from_control, from_equations, from_hamiltonian, from_lagrangian
from hamiltonian.symbolic.calculus import symbol
from hamiltonian.symbolic.value import Value
from shooting import solve
from tests.reference import U

T = np.linspace(0, 1, 9)
ENDS = ["y(0) = 0", "y(1) = sin(1)"]


@pytest.mark.parametrize(
    "equations",
    [
        ["y'' + y = 0"],
        "y″ = −y",
        ["y_ddot == -y"],
        ["y_dot' + y(t) = 0"],
        ["(exp(t)*y')' = exp(t)*(y'(t) - y)"],
        ["2*y' = 2*z", "z' + y' = z - y"],
        {"y''": "-y"},
        {"y": "z", "z": "y' - z - y"},
    ],
    ids=str,
)
def test_every_spelling_is_the_same_equation(equations):
    solution = solve(from_equations(equations, interval=U, conditions=ENDS))
    assert solution(T)["y"] == pytest.approx(np.sin(T), abs=1e-10)


def test_sympys_own_notation():
    x, y = sympy.Symbol("x"), sympy.Function("y")
    conditions = [y(0), sympy.Eq(y(x).diff(x).subs(x, 1), sympy.cos(1))]
    equation = sympy.Eq(y(x).diff(x, 2), -y(x))
    problem = from_equations(equation, independent=x, interval=U, conditions=conditions)
    assert solve(problem)(T)["y"] == pytest.approx(np.sin(T), abs=1e-10)


def test_a_cantilever_with_conditions_in_tables_and_in_a_list():
    problem = from_equations(
        ["w'''' = 24"],
        independent="x",
        interval=U,
        start={"w": 0, "w'": 0},
        conditions=["moment(1) = 0", "w_dddot(1) = 0"],
        definitions={"moment": "-w''", "load": "w''''"},
    )
    assert problem.variables == ("w", "w_dot", "w_ddot", "w_dddot")
    sample = solve(problem).sample(T)
    assert sample["w"] == pytest.approx(T**2 * (6 - 4 * T + T**2), abs=1e-10)
    assert sample["load"] == pytest.approx(24)


def test_t_is_a_free_name_beside_another_independent_variable():
    problem = from_equations(
        ["y' = t*r"], independent="r", interval=U, parameters={"t": 6}, start={"y": 0}
    )
    assert solve(pickle.loads(pickle.dumps(problem.replace(t=8)))).end["y"] == pytest.approx(4)


def test_a_prime_is_the_derivative_even_where_its_dotted_name_is_taken():
    problem = from_equations(
        {"y": "2*y_dot", "y_dot": 0}, interval=U, conditions=["y(0) = 0", "y'(0) = 1"]
    )
    assert solve(problem).end == pytest.approx({"y": 1, "y_dot": 0.5})


def test_a_hamiltonian_takes_a_condition_on_a_velocity():
    conditions = ["q(0) = 0", "q'(1) = 1"]
    problem = from_hamiltonian("p^2", ["q"], ["p"], interval=U, conditions=conditions)
    assert solve(problem).end == pytest.approx({"q": 1, "p": 0.5})


def test_conditions_are_sorted_by_where_they_hold():
    model = from_equations(
        ["y'' = -k*y"],
        interval=[0, "T"],
        unknowns={"T": 6, "k": {"min": 0, "max": 4}, "c": 1},
        conditions=["y(0) = 1", "y'(T) = 0", "y(0) = y(T)", "y(T/4) = c", "k = c + 1"],
    ).model
    y, v, period, k, c = map(symbol, ["y", "y_dot", "T", "k", "c"])
    assert (model.start_conditions, model.end_conditions) == ((y - 1,), (v,))
    assert model.linked == (Value(y, 0) - Value(y, period), Value(y, period / 4) - c, k - c - 1)
    assert model.parameters == (period, k, c)
    assert model.unknowns[1] == (k, 2, 0, 4)


def test_an_end_that_is_typed_two_ways_is_one_end():
    problem = from_equations(["y' = 1"], interval=[0, math.pi], conditions=["y(pi) = 0"])
    assert solve(problem).start["y"] == pytest.approx(-math.pi)


def test_an_end_on_a_circle_is_met_at_right_angles():
    problem = from_lagrangian(
        "x'^2 + y'^2",
        ["x", "y"],
        interval=U,
        conditions=["x(0) = 3", "y(0) = 4", "x(1)^2 + y(1)^2 = 1"],
        guess={"x": "3 - 2*t", "y": "4 - 3*t"},
    )
    end = solve(problem).end
    assert (end["x"], end["y"]) == pytest.approx((0.6, 0.8))


def test_a_periodic_coordinate_has_a_periodic_momentum():
    model = from_lagrangian("q'^2 + q^2", ["q"], interval=U, conditions=["q(0) = q(1)"]).model
    p = symbol("p_q")
    assert model.linked[1] == Value(p, 1) - Value(p, 0)


@pytest.mark.parametrize(
    ("equations", "changes", "message"),
    [
        (["y'' + y"], {}, "two sides and one ="),
        (["y''^2 = y"], {}, "not linear in y_ddot"),
        (["abs(y'') = y"], {}, "not linear in y_ddot"),
        (["y'' = k*y"], {}, "unknown symbol 'k'"),
        (["y'' = x*y"], {}, 'independent = "x"'),
        (["y'' = y(1 - y)"], {}, r"write a product with \*"),
        (["y'' = t(1 - y)"], {}, "t is not a function"),
        (["y'' = y(t - 1)"], {}, "value at another t"),
        (["y' = z'"], {}, "need one equation each"),
        (["y' = z", "y = t"], {}, "index higher than 1"),
        (["y' = z", "y = k"], {}, "no derivative of z, k"),
        (["y' + z' = 0", "2*y' + 2*z' = y"], {}, "do not determine"),
        (["sign(t - 1/2)'*y' = y''"], {}, "jumps"),
        (["1 = 2"], {}, "no function to find"),
        (["y" + "'" * 13 + " = 0"], {}, "limit of order 12"),
        (["y'' = k'"], {"parameters": {"k": 1}}, "k is a constant"),
        (["y'' = y_dot"], {"parameters": {"y_dot": 1}}, "that name is taken"),
        (["y''' = y"], {}, "y, y_dot, y_ddot need 3 conditions.*add 1"),
        (["y'' = k*y"], {"unknowns": {"k": 1}}, "and the unknown k need 3 conditions"),
        (["y' = k*y"], {"unknowns": {"k": {"gues": 1}}}, "did you mean 'guess'"),
        (["y' = k*y"], {"unknowns": {"k": {"min": 1}}}, "needs a guess"),
        (["y' = k*y"], {"unknowns": {"k": {"guess": 0, "min": 1}}}, "below its min"),
        (["y' = y"], {"conditions": ["y = 1"]}, r"where y is taken; write y\("),
        (["y' = y"], {"conditions": ["y(2) = 1"]}, "outside the interval"),
        (["y' = y"], {"conditions": ["y(y(0)) = 1"]}, "not constant"),
        (["y' = y"], {"conditions": ["y(0) >= 1"]}, "inequality"),
        (["y' = y"], {"conditions": ["y(0) = y(0)"]}, "no variable"),
        (["y' = y"], {"independent": "2r"}, "not a name"),
    ],
    ids=lambda item: str(item)[:24],
)
def test_a_mistake_is_named(equations, changes, message):
    with pytest.raises(InputError, match=message):
        from_equations(equations, **{"interval": U, "conditions": ENDS} | changes)


PIECES = [*"yyyt'''=+-*/^()01 ", "y'", "y(0)", "y'(1)", "_dot", "abs(", "inf", "k", ","]
texts = st.lists(st.sampled_from(PIECES), max_size=8).map("".join)


@given(texts, texts)
def test_any_text_gives_a_problem_or_an_input_error(equation, condition):
    for equations, conditions in ((f"y' = {equation}", "y(0) = 1"), ("y' = y", f"{condition} = 1")):
        try:
            problem = from_equations(equations, interval=U, conditions=conditions)
        except InputError:
            continue
        assert problem.variables == ("y",)


@pytest.mark.parametrize("other", ["dy/dt", "y_dot"])
def test_two_spellings_of_one_derivative_are_refused(other):
    with pytest.raises(InputError, match="the same derivative"):
        from_equations({other: "y", "y'": "2*y"}, interval=U, start={"y": 1})


def test_conditions_from_a_generator_are_kept():
    ends = ["x(0) = 0", "x(1) = 0.5"]
    line = from_lagrangian("x'^2/2", ["x"], interval=U, conditions=iter(ends))
    steered = from_control(
        {"x": "u"}, {"u": "free"}, cost="u^2/2", interval=U, conditions=iter(ends)
    )
    assert [solve(line).cost, solve(steered).cost] == pytest.approx([1 / 8, 1 / 8])


@pytest.mark.parametrize("more", [{}, {"constraints": ["x <= 3"]}])
def test_dynamics_cannot_hold_infinity(more):
    details = {"cost": "u^2", "interval": [0, "inf"], "start": {"x": 0}}
    with pytest.raises(InputError, match="inf may stand only"):
        from_control({"x": "u - inf"}, {"u": [-1, 1]}, **details, **more)
