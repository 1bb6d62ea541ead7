import math
from pathlib import Path

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

from hamiltonian import (
    InputError,
    InputWarning,
    Swimmer,
    from_equations,
    from_hamiltonian,
    from_lagrangian,
    load_problem,
)
from shooting import derivatives, solve
from tests.reference import U

SWIMMER = "2*sqrt(2*alpha*(1-t))*abs(q_dot + 1) + q**2"
T = np.linspace(0, 1, 401)


@pytest.mark.parametrize("epsilon", [0.1, 1e-4])
def test_the_swimmer_as_a_lagrangian(backend, epsilon):
    values = {"alpha": 1e-3, "epsilon": epsilon}
    own = solve(from_lagrangian(SWIMMER, ["q"], interval=U, parameters=values), backend=backend)
    built_in = solve(Swimmer(**values, x0="free"), "exact")
    assert own(T)["q"] == pytest.approx(built_in(T)["p"], abs=1e-8)
    assert own.switch_times == pytest.approx(built_in.switch_times, abs=1e-8)
    assert own.cost == pytest.approx(built_in.cost, abs=1e-10)
    assert own.sample(T)["q_dot"] == pytest.approx(built_in.velocity(T) - 1, abs=1e-6)


def test_the_papers_hamiltonian_as_printed_in_sympy():
    q, p, t, alpha, eps = sympy.symbols("q p t alpha eps")
    b = 2 * sympy.sqrt(2 * alpha * (1 - t))
    h = -((abs(q) - b) ** 2) / (2 * eps * b) * sympy.Heaviside(abs(q) - b) + q + p**2
    ends = {"start": {p: 0.2747183675462382}, "end": {q: 0}}
    problem = from_hamiltonian(h, [q], [p], interval=U, parameters={alpha: 1e-3, eps: 0.1}, **ends)
    solution = solve(problem)
    assert solution.start["q"] == pytest.approx(0.00357057417168, abs=1e-11)
    assert solution.switch_times == pytest.approx([0.2411619728, 0.9108210261], abs=1e-9)


TWO_KINKS = from_lagrangian(
    "abs(2*q_dot - a) + 3*max(q_dot - t, 0) + q_dot^2/2", ["q"], interval=U, parameters={"a": 0}
)


@given(st.floats(-6, 9), st.floats(-2, 2), st.sampled_from([0, 0.25, 1]))
def test_with_several_kinks_the_velocity_still_maximises(p, a, t):
    v = np.linspace(-8, 8, 160_001)
    z, y = 2 * v - a, v - t
    regularised = abs(z) + 0.05 * z**2 + 1.5 * (y + abs(y) + 0.05 * y**2) + v**2 / 2
    problem = TWO_KINKS.replace(a=a)
    velocity = problem.model.formulas(*problem.model.system.field).at(t, [0, p], problem.values)[0]
    assert velocity == pytest.approx(v[(p * v - regularised).argmax()], abs=1e-4)


def test_a_smooth_lagrangian_with_coupled_velocities():
    # In the normal modes x + y and x − y, the frequencies are 1 and √3.
    problem = from_lagrangian(
        "(x_dot^2 + x_dot*y_dot + y_dot^2)/2 - 3*(x^2 + y^2)/4",
        ["x", "y"],
        interval=U,
        start={"x": 0, "y": 0},
        end={"x": 1, "y": 0},
    )
    path, root = solve(problem)(T), math.sqrt(3)
    assert path["x"] + path["y"] == pytest.approx(np.sin(T) / math.sin(1), abs=1e-11)
    assert path["x"] - path["y"] == pytest.approx(np.sin(root * T) / math.sin(root), abs=1e-11)


def test_an_end_on_a_line_is_met_at_right_angles():
    ends = {"start": {"x": 0, "y": 0}, "end": {"y": "5 - 2*x"}}
    solution = solve(from_lagrangian("x_dot^2 + y_dot^2", ["x", "y"], interval=U, **ends))
    assert (solution.end["x"], solution.end["y"], solution.cost) == pytest.approx((2, 1, 5))


def test_a_condition_on_a_velocity():
    problem = from_lagrangian("q_dot^2 - q^2", ["q"], interval=U, start={"q": 0, "q_dot": 1})
    assert solve(problem).end["q"] == pytest.approx(math.sin(1))


@pytest.mark.parametrize(
    ("lagrangian", "reason"),
    [
        ("sqrt(1 + x_dot^2) + abs(y_dot)", "must be quadratic"),
        ("sqrt(x_dot^2 + y_dot^2)", "do not determine"),
        ("(2 + sign(t - 1/2))*cosh(x_dot) + y_dot^2", "momentum jumps"),
        ("abs(x_dot^2 - 1) + y_dot^2", "linear in one velocity"),
        ("abs(x_dot + y_dot)", "linear in one velocity"),
        ("x_dot*abs(x_dot) + y_dot^2", "depends on a velocity"),
        ("abs(x_dot) + x_dot*y_dot + y_dot^2", "multiplied by another velocity"),
        ("x_dot^2 + y_dot", "do not determine"),
        ("(t - 1/2)*abs(x_dot) + y_dot^2", "not convex in x_dot"),
        ("x_dot^2 + y_dot^2 + p_x", "involves a momentum"),
    ],
)
def test_a_lagrangian_that_cannot_be_transformed_says_why(lagrangian, reason):
    with pytest.raises(InputError, match=reason):
        from_lagrangian(lagrangian, ["x", "y"], interval=U)


def test_kinks_take_no_negative_epsilon():
    with pytest.raises(InputError, match="epsilon must be positive"):
        TWO_KINKS.replace(epsilon=-0.1)


def test_piecewise_and_a_sign_of_a_parameter():
    t, k = sympy.symbols("t k")
    rate = sympy.Piecewise((2, (t > 0.2) & (t < 0.5)), (0, True)) + sympy.sign(k)
    problem = from_equations({"y": rate}, interval=U, parameters={"k": 0}, start={"y": 0})
    assert [solve(problem.replace(k=k)).end["y"] for k in (0, -2)] == pytest.approx([0.6, -0.4])


def test_a_parameter_that_makes_the_equations_undefined():
    problem = from_equations({"y": "y/k"}, interval=U, parameters={"k": 0}, start={"y": 1})
    with pytest.raises(InputError, match="1/k is not a finite real number at k = 0"):
        solve(problem)


@pytest.mark.parametrize("name", ["eps", "ε"])
def test_the_regularisation_may_have_another_name(name):
    problem = from_lagrangian(SWIMMER, ["q"], interval=U, parameters={"alpha": 1e-3, name: 1e-3})
    assert problem.parameters == {"alpha": 1e-3, name: 1e-3}
    assert solve(problem).cost == pytest.approx(solve(Swimmer(1e-3, 1e-3, x0="free")).cost)


def test_an_eps_with_another_use_is_left_to_it():
    with pytest.warns(InputWarning, match="the kinks get epsilon = 0.1"):
        problem = from_lagrangian("abs(q') + eps*q^2", ["q"], interval=U, parameters={"eps": 3})
    assert problem.parameters == {"eps": 3, "epsilon": 0.1}


FURTHER = {
    "log10(y) + log2(y) + exp2(y)": lambda y: np.log10(y) + np.log2(y) + 2**y,
    "cbrt(-y) + hypot(y, 2) + pow(y, 2)": lambda y: np.cbrt(-y) + np.hypot(y, 2) + y**2,
    "arctan2(y, -1) + arctan(y) + arsinh(y)": lambda y: np.atan2(y, -1) + np.atan(y) + np.asinh(y),
    "cot(y) + sec(y) + csc(y)": lambda y: 1 / np.tan(y) + 1 / np.cos(y) + 1 / np.sin(y),
    "sech(y) + coth(y) + acot(y)": lambda y: 1 / np.cosh(y) + 1 / np.tanh(y) + np.atan(1 / y),
}


def test_further_functions_and_their_slopes(backend):
    # With y = t + a, z gains ∫f, whose derivative by a is the difference of f at the ends.
    problem = from_equations(
        {"y": 1} | {f"z{i}": formula for i, formula in enumerate(FURTHER)},
        interval=[0, 0.5],
        parameters={"a": 0.4},
        start={"y": "a"} | {f"z{i}": 0 for i in range(len(FURTHER))},
    )
    solution = solve(problem, "multiple", backend)
    slopes = derivatives(solution)
    for i, f in enumerate(FURTHER.values()):
        assert solution.end[f"z{i}"] == pytest.approx(quad(f, 0.4, 0.9)[0], abs=1e-10)
        assert slopes[f"z{i}_end"]["a"] == pytest.approx(f(0.9) - f(0.4), abs=1e-8)


@pytest.mark.parametrize("pulse", ["1000*sech(1000*t)", "1000/cosh(1000*t)"])
def test_a_narrow_sech_does_not_overflow(pulse):
    problem = from_equations(f"y' = {pulse}", interval=U, start={"y": 0})
    assert solve(problem, "collocation").end["y"] == pytest.approx(np.pi / 2)


def chain_accelerations(q, v):
    """Of linked pendulums of unit masses and lengths, by Newton's law."""
    n = len(q)
    below, angle = n - np.maximum.outer(range(n), range(n)), np.subtract.outer(q, q)
    forces = -(below * np.sin(angle)) @ v**2 - below.diagonal() * np.sin(q)
    return np.linalg.solve(below * np.cos(angle), forces)


def assert_swings_as_a_chain(solution, n):
    first = solution.sample(0.0)
    state = [first[f"q{i}{dot}"] for dot in ("", "_dot") for i in range(n)]
    end = solve_ivp(
        lambda _, y: [*y[n:], *chain_accelerations(y[:n], y[n:])],
        U,
        state,
        "DOP853",
        rtol=1e-12,
        atol=1e-12,
    ).y[:n, -1]
    assert end == pytest.approx(0.2, abs=1e-9)


def test_four_pendulums():
    problem = load_problem(Path(__file__).parents[2] / "data" / "four_pendulums.toml")
    assert problem.variables[3:5] == ("q3", "p_q0")
    assert_swings_as_a_chain(solve(problem), 4)


def test_a_mass_matrix_in_whole_equations_on_every_back_end(backend):
    def equation(i):
        terms = (
            f"{3 - max(i, j)}*(cos(q{i} - q{j})*q{j}'' + sin(q{i} - q{j})*q{j}'^2)"
            for j in range(3)
        )
        return f"{' + '.join(terms)} = -{3 - i}*sin(q{i})"

    ends = [f"q{i}({t}) = {0.2 * t}" for i in range(3) for t in U]
    problem = from_equations([*map(equation, range(3))], interval=U, conditions=ends)
    assert_swings_as_a_chain(solve(problem, "multiple", backend), 3)
