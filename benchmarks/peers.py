"""The swimmer as one would solve it with SciPy alone. Nothing here uses hamshoot."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_bvp, solve_ivp
from scipy.optimize import brentq

TIMES = np.linspace(0, 1, 401)


def optimum(alpha: float) -> tuple[float, float, float]:
    """t1, t2 and x0 at ε = 0."""
    t1 = brentq(lambda t: t**4 * (1 - t) - 2 * alpha * (2 - t) ** 2, 0, 2 / 3, xtol=1e-17)
    return t1, 1 - (2 * alpha) ** (1 / 3), t1 - math.sqrt(alpha / (2 * (1 - t1)))


def limit_guess(alpha: float, u: np.ndarray) -> np.ndarray:
    """The ε = 0 optimum, which is the best guess to be had without solving."""
    (t1, t2, x0), t = optimum(alpha), 1 - u**2
    swim = t.clip(t1, t2)
    p = -np.sqrt(alpha / (2 * (1 - swim))) - (t - swim)
    last = -2 * p * u**2 + u**4
    return np.array(
        [np.select([t < t1, t > t2], [2 * x0 * t - t**2, last], (8 * alpha) ** 0.5 * u), p]
    )


@np.errstate(all="ignore")
def collocation(
    alpha: float, epsilon: float, u: np.ndarray, guess: np.ndarray, free: bool = False
) -> Any:
    """solve_bvp in u = √(1 − t), with analytic Jacobians. A `free` start has q = 0 there."""
    beta, x0 = math.sqrt(8 * alpha), optimum(alpha)[2]
    c = 2 / (epsilon * beta)

    def field(u: np.ndarray, y: np.ndarray) -> np.ndarray:
        q, p = y
        return np.array([-4 * u * p, 2 * u - c * (q - q.clip(-beta * u, beta * u))])

    def jacobian(u: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.array([[0 * u, -4 * u], [-c * (abs(y[0]) > beta * u), 0 * u]])

    slopes = np.array([[1.0, 0], [0, 0]]), np.array([[0, 0], [1.0, 0] if free else [0, 1.0]])
    return solve_bvp(
        field,
        lambda end, start: np.array([end[0], start[0] if free else start[1] - x0]),
        u,
        guess,
        fun_jac=jacobian,
        bc_jac=lambda end, start: slopes,
        tol=1e-6,
        max_nodes=100_000,
    )


def sampled(result: Any) -> np.ndarray:
    return result.sol(np.sqrt(1 - TIMES))


def textbook(alpha: float, epsilon: float) -> Callable[[np.ndarray], np.ndarray]:
    """Bisection over solve_ivp in t, stopping just short of the singular end."""
    x0, beta = optimum(alpha)[2], math.sqrt(8 * alpha)

    def field(t: float, y: np.ndarray) -> list[float]:
        b = beta * math.sqrt(1 - t)
        return [2 * y[1], math.copysign(max(abs(y[0]) - b, 0), y[0]) / (epsilon * b) - 1]

    def shot(q0: float, dense: bool = False) -> Any:
        options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-13, "dense_output": dense}
        return solve_ivp(field, (0, 1 - 1e-12), [q0, x0], **options)

    low, high = -beta, (1 + epsilon) * beta
    while high - low > 1e-15:
        middle = (low + high) / 2
        low, high = (low, middle) if shot(middle).y[0, -1] > 0 else (middle, high)
    return shot(low, dense=True).sol
