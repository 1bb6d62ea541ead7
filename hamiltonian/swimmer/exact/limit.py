"""The ε = 0 solution from any start. A start too far out jumps, at t = 0, to where |q| = b."""

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.swimmer.exact.basis import Span
from hamiltonian.swimmer.exact.course import Course, Points, bridge, tangent, time
from hamiltonian.swimmer.exact.roots import rising_root
from hamiltonian.swimmer.exact.stroke import LimitStroke, Stroke

# A drift must cut into the swim region by more than rounding. At α = 1/54 it only touches.
TOUCH = 4e-16


def limit_course(points: Points) -> Course:
    beta = points.beta
    s1, s2 = limit_switches(points)
    swims = s1.real < s2.real

    intercept = _intercept(points, s1)[0]
    lowest = np.where(swims, -beta / 4, (1 - beta) / 2)
    intercept = np.where(intercept.real < lowest.real, lowest, intercept)
    none = Stroke(Span(-1, *[beta[:0]] * 4))
    swim = LimitStroke(beta[swims], s1[swims], s2[swims])
    return Course(points, (0 * s1, s1, s2), intercept, none, swim)


def limit_switches(points: Points) -> tuple[Array, Array]:
    """s1 and s2, which are 1 where there is no swim arc."""

    def shortfall(points: Points, s: Array) -> tuple[Array, Array]:
        """x_s at s, less the p with which the first drift would reach q = b there."""
        intercept, slope = _intercept(points, s)
        u, pull = 1 - s, points.beta / 4
        return time(s) - pull / u - intercept, 2 * u - pull / u**2 - slope

    s2 = tangent(points.beta)
    swims = (s2.real > 0) & (shortfall(points, s2)[0].real > TOUCH)
    drifts_first = swims & (points.free | (points.x0.real > -points.beta.real / 4))
    inner = points.take(drifts_first)
    s1 = np.where(swims, 0 * s2, 1)
    s1[drifts_first] = rising_root(
        lambda s, which: shortfall(inner.take(which), s),
        guess=(np.where(inner.free, np.sqrt(inner.beta), inner.x0) + inner.beta / 4) / 2,
        low=0.0,
        high=s2[drifts_first],
    )
    return s1, np.where(swims, s2, 1)


def free_intercept(beta: Array, s1: Array) -> tuple[Array, Array]:
    """The x0 that drifts from q = 0 to q = b at s1, and its slope by s1."""
    u, t = 1 - s1, time(s1)
    return (beta * u / t + t) / 2, u - beta * (1 + u * u) / (2 * t * t)


def _intercept(points: Points, s1: Array) -> tuple[Array, Array]:
    """p just after t = 0, on a drift that reaches q = b at s1, and its slope by s1."""
    highest, _, slope = bridge(-1, points.beta, 0 * s1, s1)
    given = np.where(points.x0.real > highest.real, [highest, slope], [points.x0, 0 * s1])
    value, slope = np.where(points.free, free_intercept(points.beta, s1), given)
    return value, slope
