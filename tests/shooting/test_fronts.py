"""Conditions at infinity that a path meets by itself."""

from math import exp, sqrt, tanh

import pytest

import hamshoot as hs

FALLING = "u(-inf) = 1, u(inf) = 0, u(0) = 1/2"
FISHER = 0.266476444668


def front(equation, conditions=FALLING, **details):
    return hs.from_equations(
        equation, interval=["-inf", "inf"], conditions=conditions.split(", "), **details
    )


@pytest.mark.parametrize(
    ("equation", "conditions", "t", "u"),
    [
        ("u'' + 5/sqrt(6)*u' + u*(1 - u) = 0", FALLING, 2, FISHER),
        ("u'' + 5/sqrt(6)*u' + u*(1 - u) = 0", FALLING + ", u'(±inf) = 0", 2, FISHER),
        ("u'' - 5/sqrt(6)*u' + u*(1 - u) = 0", "u(-inf) = 0, u(inf) = 1, u(0) = 1/2", -2, FISHER),
        ("u'' + 3/sqrt(2)*u' + u*(1 - u^2) = 0", FALLING, 2, 1 / (1 + exp(sqrt(2)))),
        ("u''/10 = (u - 1/2)*u'", FALLING, 0.2, (1 - tanh(0.5)) / 2),
        ("u' = u*(u - 1)", FALLING, 2, 1 / (1 + exp(2))),
    ],
)
def test_a_front_of_given_speed(equation, conditions, t, u):
    assert hs.solve(front(equation, conditions))(t)["u"] == pytest.approx(u, abs=1e-10)


def test_the_speed_can_be_followed():
    fisher = front("u'' + c*u' + u*(1 - u) = 0", parameters={"c": 3})
    branch = hs.follow(fisher, c=(2.2, 5 / sqrt(6)), at=2)
    assert branch.rows[-1]["u_at_2"] == pytest.approx(FISHER, abs=1e-10)


def test_a_condition_that_was_left_out_must_hold():
    with pytest.raises(hs.SolverError, match="does not level out"):
        hs.solve(front("u'' + 3*u' + u*(1 - u) = 0", "u(-inf) = 1, u(inf) = -1, u(0) = 1/2"))


def test_a_front_between_saddles_needs_an_unknown_speed():
    with pytest.raises(hs.InputError, match="with an unknown c"):
        front("u'' + u*(1 - u)*(u - 0.3) = 0")
