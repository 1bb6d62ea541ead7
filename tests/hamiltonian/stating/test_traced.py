"""Functions on arrays, as users of SciPy write them."""

import json
import math
import pickle
from functools import partial
from math import cos

import numpy as np
import pytest
from numpy import zeros
from scipy import linalg, sparse, special
from scipy.integrate import solve_bvp
from scipy.interpolate import CubicSpline

import hamshoot as hs

A = np.array([[0, 1.5, 0], [-1, -0.1, 0.3], [0.2, 0, -2]])
SPARSE, OLD_SPARSE = sparse.csr_array(A), sparse.csr_matrix(A)
BUFFER = np.zeros(3)


def assigned(t, y):
    dy = np.zeros(len(y))
    dy[0] = math.sin(y[1]) * cos(t)
    dy[1:] = y[:-1] ** 2
    dy[-1] += max(y[0], 0.1, t) - float(y @ y)
    dy *= 2
    return dy


def alike(t, y):
    dy = np.zeros_like(y)
    dy[:2] = -np.diff(y)
    dy -= y.mean() + np.sum(y**2) + y.max()
    return dy


def helper(q):
    mass = zeros((2, 2), dtype=float)
    mass[0, 0], mass[1, 1] = 3 + math.cos(q), 1
    mass[0, 1] = mass[1, 0] = np.sin(q) / 2
    return mass


def unpacked(t, y):
    q, *rest = np.asarray(y, dtype=float)
    return (np.linalg.det(helper(q)), *np.linalg.solve(helper(q), rest))


class Plant:
    def __init__(self):
        self.matrix = OLD_SPARSE

    def force(self, t):
        return math.exp(-t)

    def __call__(self, t, y):
        return self.matrix * y + self.force(t)


@pytest.mark.parametrize(
    "function",
    [
        lambda t, y: A @ y + np.sin(t),
        lambda t, y: np.dot(A, y) + A.T.dot(y) + y @ A - np.linalg.inv(A) @ y,
        lambda t, y: SPARSE @ y - 2 * OLD_SPARSE * y + SPARSE.dot(y) + (SPARSE @ SPARSE) @ y,
        lambda t, y: np.vstack((y[1], -np.exp(y[0]), np.ones_like(t))),
        lambda t, y: np.hstack([y[1:], -np.abs(y[0])]) + np.r_[t, y[:2]] + np.append(y[1:], 0),
        lambda t, y: np.concatenate(([t], np.tanh(np.array([y[0], 2.0])))) * np.roll(y, 1),
        lambda t, y: [np.maximum(y[0], 0), np.clip(y[1], -1, None), np.sign(y[2])],
        lambda t, y: np.where((y > 0) & ~(t < 0.5), y, -(y**2)) + (t > 0.3) * np.heaviside(y, 0),
        lambda t, y: np.select([y < 0, y < 1], [-y, y**2], 1) + np.minimum([y[0], 0, t], 0.2),
        lambda t, y: -y / np.linalg.norm(y) ** 3 + np.linalg.norm([y[0], t], 1),
        lambda t, y: np.cross(y, [1, 2, t]) + np.einsum("ij,j", A, y) + np.outer(y, y) @ A[0],
        lambda t, y: special.erf(y) + special.expit(t) + np.arctan2(y, 2) + 2**y + np.cumsum(y),
        lambda t, y: np.polyval([1, 2, 3], y) + np.diag(y) @ y + np.full(3, t) + np.prod(y),
        lambda t, y: np.linalg.solve(A, y) + np.pad(y, 1)[2:] + np.convolve(y, [1, -2, 1], "same"),
        partial(lambda t, y, matrix: matrix @ y, matrix=SPARSE),
        lambda t, y: linalg.solve(A + np.diag(y), y),
        assigned,
        alike,
        unpacked,
        Plant(),
    ],
)
def test_the_field_is_the_function(function):
    problem = hs.from_equations(function, interval=[0, 1], start=[1, 0.5, 2])
    field = problem.model.formulas(*(rate for _, rate in problem.model.equations))
    assert problem.variables == ("y0", "y1", "y2")
    for t, y in ((0.2, [0.3, -1.7, 0.9]), (0.8, [-0.4, 0.6, 1.3])):
        assert field.at(t, y, ()) == pytest.approx(np.ravel(function(t, np.array(y))), rel=1e-12)


def test_a_linear_system_with_values_at_both_ends():
    problem = hs.from_equations(
        lambda y, t: A @ y, interval=[0, 1], start=[1, None, 0], end=np.array([2, np.nan, np.nan])
    )
    flow = linalg.expm(A)
    assert hs.solve(problem).start["y1"] == pytest.approx((2 - flow[0, 0]) / flow[0, 1], rel=1e-10)


def test_the_arguments_of_solve_bvp():
    def fun(x, y, p):
        return np.vstack((y[1], -(p[0] ** 2) * y[0] * np.ones(x.size))) + np.zeros((2, 1)) * x[0]

    def bc(ya, yb, p):
        return np.array([ya[0], yb[0], ya[1] - p[0]])

    x, y = np.linspace(0, 1, 5), np.zeros((2, 5))
    y[0, 1], y[0, 3] = 1, -1
    problem = hs.from_equations(fun, conditions=bc, interval=x[[0, -1]], unknowns=[6], guess=(x, y))
    assert solve_bvp(fun, bc, x, y, p=[6]).p[0] == pytest.approx(2 * np.pi, rel=1e-3)
    assert hs.solve(problem).unknowns["p0"] == pytest.approx(2 * np.pi, rel=1e-10)


def test_names_parameters_and_data_in_a_scan():
    problem = hs.from_equations(
        lambda x, y, k, load: [y[1], k * load(x)],
        variables=["w", "slope"],
        independent="x",
        interval=[0, 1],
        conditions=lambda ya, yb: [ya[0], yb[0]],
        parameters={"k": 1},
        data={"load": ([0, 0.5, 1], [0, 0.5, 1])},
    )
    table = hs.scan(pickle.loads(pickle.dumps(problem)), k=[3, 6])
    assert table.slope_start.values == pytest.approx([-0.5, -1])
    described = json.loads(table.attrs["problem"])
    assert described["equations"] == {"w": "slope", "slope": "k*load(x)"}
    assert described["conditions"] == ["w(0) = 0", "w(1) = 0"]


@pytest.mark.parametrize(
    "function",
    [
        lambda t, y, b, a=7: a * y + b,
        lambda t, y, p: p[0] * y + p[1],
        lambda t, y, params: params["a"] * y + params.get("b", 7),
    ],
)
def test_ways_to_take_parameters(function):
    problem = hs.from_equations(function, interval=[0, 1], start=1, parameters={"a": 1, "b": 2})
    assert problem.describe()["equations"] == {"y0": "a*y0 + b"}


def rod(n):
    second = (n + 1) ** 2 * sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n))
    heater = (n + 1) ** 2 * np.eye(n, 1)
    return hs.from_control(
        lambda t, x, u: second @ x + heater @ u,
        controls=1,
        cost=lambda t, x, u: u @ u / 10 + np.mean(x**2),
        interval=[0, 1],
        start=np.ones(n),
    )


def test_the_rod():
    """The cost is from Riccati's equation."""
    assert hs.solve(rod(8)).cost == pytest.approx(0.03624957779888, rel=1e-9)
    stated = rod(30).describe()["dynamics"]
    assert (len(stated), stated["x0"]) == (30, "961*u0 - 1922*x0 + 961*x1")


def test_bounds_a_single_control_as_a_number_and_an_end_cost():
    parking = hs.from_control(
        lambda x, u: np.array([x[1], u]),
        [(-1, 1)],
        cost=lambda x, u: abs(u),
        end_cost=lambda T, x, price: price * T,
        interval=[0, "T"],
        start=[-1, 0],
        end=0,
        unknowns={"T": 1},
        parameters={"price": 1},
    )
    assert hs.solve(parking).cost == pytest.approx(2 * 3**0.5, rel=1e-9)


def test_a_lagrangian_and_a_hamiltonian():
    ends = {"interval": [0, 1], "start": [0, 0], "end": [1, 2]}
    for problem in (
        hs.from_lagrangian(lambda t, q, v: (v @ v - q @ q) / 2, **ends),
        hs.from_hamiltonian(lambda q, p: (p @ p + q @ q) / 2, **ends),
    ):
        assert hs.solve(problem).start["p_q1"] == pytest.approx(2 / np.sin(1))


def masked(t, y):
    y[y < 0] = 0
    return y


def buffered(t, y):
    BUFFER[:] = y
    return BUFFER


def forgiving(t, y):
    try:
        return y if y[0] > 0 else -y
    except ValueError:
        return y


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda t, y: y if t < 0.5 else -y, r"branches on a value.*np.where.*y if t < 0.5"),
        (lambda t, y: np.where(t == 0, y, y / t), "branches on whether"),
        (lambda t, y: np.sort(y), "branches on a value"),
        (lambda t, y: linalg.solve(np.eye(5) + t, np.r_[y, 1, 1])[:3], "more than 4 coupled"),
        (masked, "np.where in place of a mask"),
        (buffered, r"np.zeros_like\(y\)"),
        (lambda t, y: y * np.interp(t, [0, 1], [1, 2]), "under data"),
        (lambda t, y: y * CubicSpline([0, 1], [1, 2])(t), "under data"),
        (lambda t, y: special.j0(y), "calls j0"),
        (lambda t, y: y * (t % 1), "calls remainder"),
        (lambda t, y: 1j * y, "complex"),
        (lambda t, y: y[:2], "returns 2 values; return 3"),
        (lambda t, y: None, "gives None where a number belongs"),
        (lambda t, y: y[3], "IndexError.*check their sizes"),
        (lambda t, y, k: k * y, r"it takes \(t, y, k\)"),
        (lambda t, y: y + np.random.default_rng().random(), "other results than its trace"),
        (forgiving, "other results than its trace"),
        (lambda t, y: np.sqrt(y - 1000), "no finite value"),
    ],
)
def test_what_cannot_be_traced(function, message):
    with pytest.raises(hs.InputError, match=message):
        hs.from_equations(function, interval=[0, 1], start=[1, 0.5, 2])


@pytest.mark.parametrize(
    ("details", "message"),
    [
        ({"start": {"y0": 1}}, "say how many variables"),
        ({"start": [1, 2], "end": [1]}, "end has 1 entries for 2 variables"),
        ({"variables": 10**9}, "a problem has 1 to"),
        ({"start": [1, 2], "guess": np.ones((2, 5))}, "needs its times"),
    ],
)
def test_arrays_that_do_not_fit(details, message):
    with pytest.raises(hs.InputError, match=message):
        hs.from_equations(lambda t, y: -y, interval=[0, 1], **details)
