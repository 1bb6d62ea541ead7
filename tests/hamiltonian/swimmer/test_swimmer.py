import math
import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from hamiltonian import InputError, Swimmer
from hamiltonian.swimmer import model
from hamiltonian.swimmer.optimum import optimal_start, switch_times
from hamiltonian.symbolic.calculus import TIME
from tests.reference import SWIMMER, powers

x, y = sympy.symbols("x y", real=True)
ARGUMENTS = (x, y, TIME, model.alpha, model.epsilon)
L = sympy.lambdify(ARGUMENTS, model.lagrangian(x, y), "math")
H = sympy.lambdify(ARGUMENTS, model.hamiltonian(x, y), "math")
H_PRIME = sympy.lambdify((model.q, model.p, *ARGUMENTS[2:]), model.exchanged_hamiltonian(), "math")
anywhere = given(
    st.floats(-1, 1), st.floats(-0.3, 0.3), st.floats(0, 0.9), powers(-3, -1), powers(-1, 1)
)


@anywhere
def test_h_is_the_legendre_transform_of_l(q, p, t, alpha, epsilon):
    def loss(v):
        return L(q, v, t, alpha, epsilon) - p * v

    sides = [
        minimize_scalar(loss, bounds=b, options={"xatol": 1e-10}).fun
        for b in ((-200, -1), (-1, 200))
    ]
    assert H(q, p, t, alpha, epsilon) == pytest.approx(-min(*sides, loss(-1)), abs=1e-9)


@anywhere
def test_h_prime_is_the_papers_potential_plus_kinetic_energy(p, q, t, alpha, epsilon):
    b = 2 * math.sqrt(2 * alpha * (1 - t))
    potential = q - (abs(q) - b) ** 2 / (2 * epsilon * b) * (abs(q) > b)
    assert H_PRIME(q, p, t, alpha, epsilon) == pytest.approx(potential + p**2, abs=1e-13)
    assert Swimmer(alpha, epsilon).potential(q, t) == pytest.approx(potential, abs=1e-13)


@anywhere
def test_the_derived_equations_of_motion(p, q, t, alpha, epsilon):
    swimmer, b = Swimmer(alpha, epsilon), math.sqrt(8 * alpha * (1 - t))
    v = math.copysign(max(abs(q) - b, 0), q) / (epsilon * b)
    rates = swimmer.model.formulas(*swimmer.model.system.field).at(t, [q, p], swimmer.values)
    assert rates == pytest.approx([2 * p, v - 1], abs=1e-11)


def test_the_regions_meet_at_b_and_at_the_top_of_the_potential():
    swimmer, q = Swimmer(), np.linspace(-0.1, 0.1, 20001)
    assert q[swimmer.potential(q, 0.5).argmax()] == pytest.approx(swimmer.q_max(0.5), abs=1e-5)
    regions = swimmer.region(swimmer.b(0.5) * np.array([-1.01, -0.99, 0.99, 1.05, 1.11]), 0.5)
    assert regions.tolist() == ["abyss", "drift", "drift", "swim", "abyss"]


@pytest.mark.parametrize("row", SWIMMER["limit"], ids=lambda row: row["alpha"])
def test_the_optimum_at_zero_epsilon(row):
    assert switch_times(row["alpha"]) == pytest.approx((row["t1"], row["t2"]), rel=1e-14)
    assert optimal_start(row["alpha"]) == pytest.approx(row["x0"], rel=1e-14)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("alpha", value) for value in (-1, 0, math.nan, 1e3, "x", None, True)),
        *(("epsilon", value) for value in (-0.1, 1e-15, math.inf, 11)),
        *(("x0", value) for value in ("best", math.nan, 10.5)),
    ],
)
def test_a_bad_parameter_is_named_with_its_value(name, value):
    with pytest.raises(InputError, match=f"{name} must be .*got '?{value}"):
        Swimmer(**{name: value})


def test_replace_and_pickle_keep_the_other_parameters():
    swimmer = pickle.loads(pickle.dumps(Swimmer(0.01, 0.5, "free").replace(epsilon=0.2)))
    assert swimmer.parameters == {"alpha": 0.01, "epsilon": 0.2, "x0": "free"}
    with pytest.raises(InputError, match="did you mean 'alpha'"):
        swimmer.replace(alhpa=1)
