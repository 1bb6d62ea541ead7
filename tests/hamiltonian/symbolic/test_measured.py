"""A derivative that data do not have is refused, however it comes to be needed."""

import pytest

from hamiltonian import InputError, from_equations, from_hamiltonian, from_lagrangian
from hamiltonian.equations.knots import require_no_moving_jumps
from shooting import solve
from tests.reference import U


def table(interpolation="linear"):
    return {
        "f": {"at": [0, 0.25, 0.5, 1], "values": [2, 1, 1.5, 3], "interpolation": interpolation}
    }


def rising(primes, interpolation):
    equation = "y' = f" + "'" * primes + "(t)"
    return from_equations(equation, interval=U, start={"y": 0}, data=table(interpolation))


@pytest.mark.parametrize(("interpolation", "most"), [("linear", 1), ("monotone", 2), ("cubic", 3)])
def test_each_interpolation_has_so_many(interpolation, most):
    assert solve(rising(1, interpolation)).end["y"] == pytest.approx(1)
    rising(most, interpolation)
    with pytest.raises(InputError, match=f"derivative {most + 1} of the data f"):
        rising(most + 1, interpolation)


@pytest.mark.parametrize(
    "state",
    [
        lambda **more: from_hamiltonian("p^2 + f'(q)", "q", "p", start={"q": 0, "p": 1}, **more),
        lambda **more: from_lagrangian("cosh(q') + f'(q)", "q", start={"q": 0}, **more),
        lambda **more: from_equations("y' = f'(t)", start={"y": 0}, cost="y''", **more),
    ],
    ids=["Hamilton", "Euler-Lagrange", "cost"],
)
def test_one_that_a_derivation_asks_for(state):
    with pytest.raises(InputError, match=r"derivative 2 of the data f.*cubic"):
        state(interval=U, data=table())


def test_a_straight_line_has_them_all():
    problem = from_equations("y' = f''(t)", interval=U, start={"y": 1}, data={"f": (U, [1, 2])})
    assert solve(problem).end["y"] == pytest.approx(1)


@pytest.mark.parametrize(("rate", "end"), [("f'(a*t)", 1), ("f'(t)", "a"), ("a*f'(y)", 1)])
def test_a_jump_that_a_parameter_moves_has_no_derivative_by_it(rate, end):
    details = {"interval": [0, end], "start": {"y": 0}, "parameters": {"a": 1}}
    require_no_moving_jumps(from_equations({"y": rate}, data=table("cubic"), **details).model)
    with pytest.raises(InputError, match="derivative 2 of the data f"):
        require_no_moving_jumps(from_equations({"y": rate}, data=table(), **details).model)
