"""The ranges of α, ε and x0 within which the swimmer's results are tested."""

from typing import Any

from hamiltonian.arrays import finite
from hamiltonian.errors import InputError

ALPHA = (1e-10, 100.0)
EPSILON = (1e-14, 10.0)
X0 = (-10.0, 10.0)
X0_WORDS = ("optimal", "free")


def within(value: Any, limits: tuple[float, float]) -> Any:
    # The slack lets in the ends of a range such as 10 ** linspace(-14, 1).
    low, high = limits
    return (value >= low - 1e-12 * abs(low)) & (value <= high + 1e-12 * abs(high))


def checked(alpha: Any, epsilon: Any, x0: Any) -> dict[str, Any]:
    alpha, epsilon = finite("alpha", alpha), finite("epsilon", epsilon)
    if not within(alpha, ALPHA):
        raise InputError(f"alpha must be between {ALPHA[0]:g} and {ALPHA[1]:g}; got {alpha}")
    if not (within(epsilon, EPSILON) or epsilon == 0):
        raise InputError(
            f"epsilon must be between {EPSILON[0]:g} and {EPSILON[1]:g}, or 0 for the limit;"
            f" got {epsilon}"
        )
    if not isinstance(x0, str):
        x0 = finite("x0", x0)
    if not (x0 in X0_WORDS if isinstance(x0, str) else within(x0, X0)):
        raise InputError(
            f"x0 must be optimal, free, or a number between {X0[0]:g} and {X0[1]:g}; got {x0!r}"
        )
    return {"alpha": alpha, "epsilon": epsilon, "x0": x0}
