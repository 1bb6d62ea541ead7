"""Only a proof makes a formula zero."""

import pytest
import sympy
from sympy import Heaviside, Max, cos, cosh, exp, sin, sqrt, tanh

from hamiltonian import InputError, from_equations, from_hamiltonian
from hamiltonian.symbolic.calculus import gradient, symbol
from hamiltonian.symbolic.formulas import is_zero
from hamiltonian.symbolic.kinks import Branch
from hamiltonian.symbolic.linear import is_singular
from hamiltonian.symbolic.special import Sech
from tests.reference import U

x, y, z = map(symbol, "xyz")
LATE = 1 + tanh(10 * (x - 5))


@pytest.mark.parametrize(
    "formula",
    [
        (x + y) ** 3 - x**3 - y**3 - 3 * x * y * (x + y),
        1 / (x - 1) - 1 / (x + 1) - 2 / (x**2 - 1),
        sin(x + y) - sin(x) * cos(y) - cos(x) * sin(y),
        Sech(x) ** 2 + tanh(x) ** 2 - 1,
        (1 + x**2) ** sympy.Rational(-3, 2) - 1 / sqrt(1 + x**2) + x**2 / (1 + x**2) ** 1.5,
        Max(x, y) - (x + y + abs(x - y)) / 2,
        0.1 * x * (3 * y + z) - 0.3 * x * y - 0.1 * x * z,
    ],
    ids=str,
)
def test_an_identity_is_proved(formula):
    assert is_zero(formula)


@pytest.mark.parametrize(
    "formula",
    [
        LATE,
        exp(-1e9 * (x - 7) ** 2),
        Heaviside(x - 1e7),
        abs(x + 1e7) - x - 1e7,
        sqrt(x - 1e7),
        cosh(x) ** 2 - sympy.sinh(x) ** 2 - 1 + sympy.Rational(1, 10**30) * y,
    ],
    ids=str,
)
def test_what_vanishes_at_every_trial_point_need_not_be_zero(formula):
    assert not is_zero(formula)


def test_a_proof_that_would_take_for_ever_is_not_begun():
    many = sum(sympy.symbols("a:30", real=True))
    assert not is_zero((many + 1) ** 60 * (sin(x) ** 2 + cos(x) ** 2 - 1))


def test_singular_matrices():
    assert is_singular(sympy.hessian(sqrt(x**2 + y**2 + z**2), [x, y, z]))
    assert not is_singular(sympy.diag(LATE, 1))


def test_a_jump_that_sets_in_late_is_refused():
    hamiltonian = "p^2 + (1 + tanh(10*(t - 5)))*heaviside(q)"
    with pytest.raises(InputError, match="jumps across q = 0"):
        from_hamiltonian(hamiltonian, "q", "p", interval=[0, 9], start={"q": -1, "p": 1})


@pytest.mark.parametrize(
    ("rate", "pole"),
    [
        ("y/t", 0),
        ("y/(t*y + t^2)", 0),
        ("y/(t - k)", 1),
        ("sqrt(y - 2*t)", None),
        ("y/(y + t)", None),
    ],
)
def test_a_pole_holds_for_every_state(rate, pole):
    problem = from_equations({"y": f"k*{rate}"}, interval=U, parameters={"k": 1}, start={"y": 5})
    assert problem.pole() == pole


@pytest.mark.parametrize(
    "formula",
    [
        (2 + x**2) ** y * sin(x * z) / (y + z),
        sympy.atan2(x, y * x) * Sech(z),
        z * Branch(x - y, x**2, y * z),
    ],
    ids=str,
)
def test_gradients_agree_with_sympy(formula):
    slopes = gradient(formula + 7, {x, y, z, symbol("absent")})
    assert slopes.keys() <= {x, y, z}
    assert all(is_zero(slopes.get(by, 0) - formula.diff(by)) for by in (x, y, z))
