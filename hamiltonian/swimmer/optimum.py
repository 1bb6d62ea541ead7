"""The switching times and the start of the ε = 0 optimum (the paper's Appendix C).

Each function takes a number or an array.
"""

from typing import Any

import numpy as np

CRITICAL_ALPHA = 1 / 54


def switch_times(alpha: Any) -> tuple[Any, Any]:
    """When swimming starts and ends, for α ≤ 1/54. The two meet at 2/3."""
    # t1 solves t⁴(1 − t) = 2α(2 − t)². Newton's method on the fourth root of that equation,
    # which is nearly linear, reaches rounding level in four steps for every α.
    root = (2 * alpha) ** 0.25
    t = 2**0.5 * root
    for _ in range(5):
        ratio = root * (2 - t) ** 0.5 / (t * (1 - t) ** 0.25)
        t = t - (1 - ratio) / (1 / t - 0.25 / (1 - t) + 0.5 / (2 - t))
    return t, 1 - (2 * alpha) ** (1 / 3)


def optimal_start(alpha: Any) -> Any:
    """x0 = t1 + x_s(t1), which is 1/2 from the critical α on."""
    # The equation for t1 turns x_s(t1) into −t1²/(2(2 − t1)).
    swims = alpha.real < CRITICAL_ALPHA
    t1, _ = switch_times(np.where(swims, alpha, CRITICAL_ALPHA)[()])
    return np.where(swims, t1 - t1**2 / (4 - 2 * t1), 0.5)[()]
