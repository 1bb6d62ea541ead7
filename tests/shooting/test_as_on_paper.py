"""Problems that users of other solvers bring, each typed in its natural form."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import erf, j1, jn_zeros, k0

from hamiltonian import InputError, SolverError, from_equations, from_lagrangian, load_problem
from shooting import converge, derivatives, scan, shoot, solve
from tests.reference import U

DATA = Path(__file__).parents[1] / "data"
RAY = [0, "inf"]


def near(value):
    return pytest.approx(value, rel=1e-8, abs=1e-9)


def solved(equations, interval, conditions, **details):
    conditions = conditions.split(", ")
    return solve(
        from_equations(equations, interval=interval, conditions=conditions, **details),
        time_limit=20,
    )


@pytest.mark.parametrize(("end", "t", "u"), [(10, 3, -0.8125232986785)])
def test_a_transition(end, t, u):
    problem = from_lagrangian(
        "(u' - u + u^3)^2/2", ["u"], interval=[0, end], conditions=["u(0) = -1", f"u({end}) = 0"]
    )
    assert solve(problem)(t)["u"] == near(u)


def test_a_layer():
    solution = solved(
        "eps*u'' + (1 + eps)*u' + u = 0", U, "u(0) = 0, u(1) = 1", parameters={"eps": 1e-8}
    )
    assert solution.start["u_dot"] == near((1e8 - 1) * np.e)


def test_a_bounce_from_the_pole_to_infinity():
    solution = solved(
        "y'' + 3*y'/r = y*(y - 1)*(2*y - 1)/2 - 0.0075*y^2",
        RAY,
        "y'(0) = 0, y(inf) = 0",
        independent="r",
        guess={"y": "(1 - tanh((r - 144.5)/sqrt(8)))/2"},
    )
    assert solution.start["y"] == near(1.01478460019699)


@pytest.mark.parametrize(("mu", "period"), [(1, 6.6632868593231), (10, 19.078369566939)])
def test_van_der_pols_period(mu, period):
    solution = solved(
        "u'' = mu*(1 - u^2)*u' - u",
        [0, "T"],
        "u(0) = u(T), u'(0) = u'(T), u'(0) = 0",
        parameters={"mu": mu},
        unknowns={"T": 6},
        guess={"u": "2*cos(2*pi*t/T)"},
    )
    assert solution.unknowns["T"] == near(period)


@pytest.mark.parametrize(("n", "guess"), [(0, -30), (1, -20), (2, -12), (3, -6)])
@pytest.mark.parametrize("end", [15, "inf"])
def test_morses_levels(n, guess, end):
    solution = solved(
        "-u'' + 36*(exp(2 - 2*x) - 2*exp(1 - x))*u = E*u",
        [-1, end],
        f"u(-1) = 0, u({end}) = 0, u'(-1) = 1",
        independent="x",
        unknowns={"E": guess},
    )
    assert solution.unknowns["E"] == near(-((5.5 - n) ** 2))


def test_a_condition_inside():
    solution = solved("y'' = -9.81*sin(y)", [0, "pi/2"], "y(pi/4) = -pi/2, y(pi/2) = pi/2")
    assert solution.start == near({"y": -0.4753997811466, "y_dot": -4.790784005935})


@pytest.mark.parametrize(("h", "slope"), [(0.01, 10.6554797345388), (1e-6, 1070.43592737847)])
def test_the_brachistochrone(h, slope):
    problem = from_lagrangian(
        "sqrt((1 + y'^2)/y)",
        ["y"],
        interval=U,
        parameters={"h": h},
        conditions=["y(0) = h", "y(1) = 1"],
    )
    assert solve(problem).start["y_dot"] == near(slope)


def test_a_lagrangian_with_a_free_end_and_with_a_free_time():
    arc = from_lagrangian(
        "sqrt(1 + y'^2)",
        ["y"],
        interval=[0, "X"],
        unknowns={"X": 1},
        conditions=["y(0) = 0", "y(X) = 5 - 2*X"],
    )
    solution = solve(arc)
    assert (solution.unknowns["X"], solution.cost) == near((2, 5**0.5))
    timed = from_lagrangian(
        "q'^2/2 + 2", ["q"], interval=[0, "T"], unknowns={"T": 1}, start={"q": 0}, end={"q": 3}
    )
    assert solve(timed).unknowns["T"] == near(1.5)


# Poles


def test_the_pellet():
    assert solve(load_problem(DATA / "pellet.toml"), guess={"p": 7.2}).start["p"] == near(
        6.66753798992
    )


def test_lane_emden():
    solution = solved(
        "y'' + 2*y'/r + y^3 = 0",
        [0, "R"],
        "y(0) = 1, y'(0) = 0, y(R) = 0",
        independent="r",
        unknowns={"R": 5},
        definitions={"gravity": "-y'/r", "curvature": "y''"},
    )
    assert solution.unknowns["R"] == near(6.8968486194)
    centre = solution.sample(0.0)
    assert centre == near({"r": 0, "y": 1, "y_dot": 0, "gravity": 1 / 3, "curvature": -1 / 3})


@pytest.mark.parametrize(
    ("equation", "exact", "slope"),
    [
        ("y'' + y'/t - y/t^2 + y = 0", lambda t: j1(t) / j1(1), 0.5 / j1(1)),
        ("y'' + y'/t - 4*y/t^2 = 0", lambda t: t**2, 0),
        ("t^2*y'' = 2*y", lambda t: t**2, 0),
        ("(t*y')' = y/t", lambda t: t, 1),
    ],
)
def test_the_regular_solution_at_a_double_pole(equation, exact, slope):
    solution, t = solved(equation, U, "y(0) = 0, y(1) = 1"), np.linspace(0, 1, 9) ** 4
    assert solution(t)["y"] == near(exact(t))
    assert solution.start["y_dot"] == near(slope)


def test_an_eigenvalue_with_a_pole():
    solution = solved(
        "y'' + y'/t + k^2*y = 0", U, "y(0) = 1, y'(0) = 0, y(1) = 0", unknowns={"k": 5}
    )
    assert solution.unknowns["k"] == near(jn_zeros(0, 2)[1])


@pytest.mark.parametrize(
    ("equation", "conditions"),
    [
        ("y'' + 2*y'/t = y", "y'(0) = 1, y(1) = 1"),
        ("y'' + 2*y'/t = y", "y(0) = 0, y(1) = 1"),
        ("y'' + y'/t = y/t^2", "y(0) = 1, y(1) = 1"),
    ],
)
def test_conditions_that_admit_no_regular_solution(equation, conditions):
    with pytest.raises(SolverError, match=r"pole at t = 0.*regular"):
        solved(equation, U, conditions)


# Infinite intervals


def test_blasius():
    solution = solved("2*f''' + f*f'' = 0", RAY, "f(0) = 0, f'(0) = 0, f'(inf) = 1")
    assert solution.start["f_ddot"] == near(0.3320573362)
    assert solution.end == pytest.approx({"f": np.nan, "f_dot": 1, "f_ddot": 0}, nan_ok=True)
    assert solution(1e4)["f"] == pytest.approx(1e4 - 1.7207876575, abs=1e-7)
    assert 4 < solution.sample()["t"][-1] < 12
    assert (solution.problem.interval, solution.problem.parameters) == ((0, np.inf), {})


@pytest.mark.parametrize(
    ("equation", "interval", "conditions", "t", "exact"),
    [
        ("y'' = 1e-6*y", RAY, "y(0) = 1, y(inf) = 0", 3e3, np.exp(-3)),
        ("y'' = 1e12*y", [0, np.inf], "y(0) = 1, y(∞) = 0", 3e-6, np.exp(-3)),
        ("y'' = y", ["-inf", 2], "y(2) = 1, y(-inf) = 0", -1, np.exp(-3)),
        ("y'' + 2*t*y' = 0", ["-inf", "inf"], "y(-inf) = -1, y(inf) = 1", 0.5, erf(0.5)),
        ("y'' + 2*y'/t = 0", [1, "inf"], "y(1) = 1, y(inf) = 0", 4, 0.25),
        ("y'' = 6*y^2", RAY, "y(0) = 1, y(inf) = 0", 1, 0.25),
        ("y'' + y'/t = y", [1, "inf"], "y(1) = 1, y(inf) = 0", 2, k0(2) / k0(1)),
        ("y'' = y - heaviside(t - 100)", RAY, "y(0) = 0, y'(inf) = 0", 100, 0.5),
        ("y' = 1 - y", RAY, "y(0) = 0", np.inf, 1),
    ],
)
def test_the_answer_does_not_depend_on_a_cut(equation, interval, conditions, t, exact):
    assert solved(equation, interval, conditions)(t)["y"] == near(exact)


def test_the_speed_of_a_front():
    solution = solved(
        "u'' + c*u' + u*(1 - u)*(u - 0.3) = 0",
        ["-inf", "inf"],
        "u(-inf) = 1, u(inf) = 0, u(0) = 1/2",
        unknowns={"c": 0.1},
    )
    assert solution.unknowns["c"] == near(0.4 / 2**0.5)


def test_hydrogens_ground_state():
    solution = solved(
        "-u''/2 - u/t = E*u",
        RAY,
        "u(0) = 0, u'(0) = 1, u(inf) = 0",
        unknowns={"E": -0.4},
        guess={"u": "t*exp(-0.8*t)"},
    )
    assert solution.unknowns["E"] == near(-0.5)


@pytest.mark.parametrize("equation", ["y'' = y", "y'' = -y", "y'' = 0"])
def test_a_value_at_infinity_that_cannot_be_approached(equation):
    with pytest.raises(SolverError, match="infinity"):
        solved(equation, RAY, "y(0) = 0, y(inf) = 1")


DECAY = from_lagrangian("q'^2 + k^2*q^2", ["q"], interval=RAY, parameters={"k": 2}, start={"q": 1})


def test_studies_on_an_infinite_interval():
    assert derivatives(solve(DECAY))["cost"] == near({"k": 1})
    assert scan(DECAY, k=[2, 1, 0.1]).cost.values == near([2, 1, 0.1])
    changes = converge(DECAY, k=[4, 2, 1]).rows[-1]
    assert changes["cost"] == near(1)
    assert changes["max_change"] == near(2)


def test_shooting_names_collocation():
    for call in (lambda: solve(DECAY, "multiple"), lambda: shoot(DECAY, 1.0)):
        with pytest.raises(InputError, match=r"infinite interval.*collocation"):
            call()


@pytest.mark.parametrize(
    ("equation", "conditions", "limit"),
    [
        ("y' = -3.83e-12*y", "y(0) = 1", 0),
        ("y' = 1e-20*(1 - y) + exp(-t)", "y(0) = 1", 1),
        ("y' = y*(1 - y)", "y(0) = 1e-8", 1),
        ("y'' + y'/10 + y = 1", "y(0) = 0, y'(0) = 0", 1),
    ],
)
def test_a_slow_change_is_not_taken_for_a_limit(equation, conditions, limit):
    assert solved(equation, RAY, conditions).end["y"] == near(limit)


def test_thomas_and_fermis_atom():
    solution = solved("y'' = y^(3/2)/sqrt(t)", RAY, "y(0) = 1, y(inf) = 0")
    assert solution.start["y_dot"] == near(-1.588071022611375)


def test_an_oscillator_in_si_units():
    solution = solved(
        "-hbar^2/(2*m)*y'' + m*w^2*t^2/2*y = E*y",
        ["-inf", "inf"],
        "y(-inf) = 0, y(inf) = 0, y(0) = 1",
        parameters={"hbar": 1e-34, "m": 9e-31, "w": 1e15},
        unknowns={"E": 4e-20},
    )
    assert solution.unknowns["E"] * 1e20 == near(5)


def test_poles_at_both_ends():
    legendre = "(sin(t)*y')'/sin(t) + k*y = 0"
    solution = solved(legendre, [0, "pi"], "y(0) = 1, y'(0) = 0, y'(pi) = 0", unknowns={"k": 11})
    assert solution.unknowns["k"] == near(12)
