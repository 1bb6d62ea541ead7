"""The switching times at ε > 0, as nested roots that each lie in a known bracket.

Paths that end at q(1) = 0 are ordered. One of them just touches q = b, at the `tangent`. Those
that start above it in p never swim upstream; those below swim on an arc that holds the tangent.
"""

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.swimmer.exact.basis import Span
from hamiltonian.swimmer.exact.course import Course, Points, bridge, tangent, time
from hamiltonian.swimmer.exact.limit import TOUCH, free_intercept, limit_switches
from hamiltonian.swimmer.exact.roots import rising_root
from hamiltonian.swimmer.exact.stroke import Stroke


def regularised_course(points: Points) -> Course:
    beta, x0 = points.beta, points.x0
    touch = tangent(beta)
    s1, s2 = np.ones_like(touch), np.ones_like(touch)

    # Without a tangent (β ≥ 2) the swimmer can only swim from the very start.
    opens = ~points.free & (touch.real == 0) & (x0.real < (1 - beta.real) / 2 - TOUCH)
    which = np.flatnonzero(touch.real > 0)
    at = touch[which]
    below = time(at) - beta[which] / (4 * (1 - at)) - _arrival(points.take(which), at)[0]
    which = which[below.real > TOUCH]

    # It also opens by swimming if x0 is below that of the path which enters the region at t = 0.
    s2[which] = touch[which] + np.minimum(_layer(points, touch), (1 - touch) / 2)[which]
    doubtful = which[~points.free[which]]
    edge = _swim(points.take(doubtful), 0 * s1[doubtful], s2[doubtful])
    opens[doubtful] = x0[doubtful].real <= edge.head.p.real
    which = which[~opens[which]]

    s1[which], s2[which] = _entry_and_exit(points.take(which), s2[which])
    s1[opens], s2[opens] = 0, _opening(1, points.take(opens), s1[opens])

    intercept, s0 = x0.copy(), np.zeros_like(s1)
    intercept[~opens], _, s0[~opens] = _arrival(points.take(~opens), s1[~opens])
    reverses, swims = s0.real > 0, s1.real < s2.real
    reverse = _opening_stroke(-1, points.take(reverses), s0[reverses])
    span = Span(1, beta[swims], points.epsilon[swims], s1[swims], s2[swims])
    return Course(points, (s0, s1, s2), intercept, reverse, Stroke(span, x0[swims], opens[swims]))


def _layer(points: Points, s: Array) -> Array:
    """The width, in s, of a boundary layer."""
    return np.sqrt(points.epsilon * points.beta / (8 * (1 - s))).real


def _entry_and_exit(points: Points, s2: Array) -> tuple[Array, Array]:
    """s1 and s2, where a drift comes first: the swim arc must start with the p that arrives."""

    def mismatch(s1: Array, which: Array) -> tuple[Array, Array]:
        here = points.take(which)
        swim = _swim(here, s1, s2[which])
        s2[which] = swim.span.end
        (head_by_start, tail_by_start), (head_by_end, tail_by_end) = swim.by_start(), swim.by_end()
        exit_by_entry = -tail_by_start / (tail_by_end - _leaving(here.beta, s2[which])[1])
        intercept, slope, _ = _arrival(here, s1)
        return (
            swim.head.p + time(s1) - intercept,
            head_by_start + head_by_end * exit_by_entry + 2 * (1 - s1) - slope,
        )

    touch = tangent(points.beta)
    limit = np.minimum(limit_switches(points)[0].real, touch.real)
    layer = _layer(points, limit)
    guess = limit * np.exp(-np.minimum(layer / limit, 2)) + 0 * touch
    s1 = rising_root(mismatch, guess, 0.0, touch, layer)
    return s1, _swim(points, s1, s2).span.end


def _swim(points: Points, s1: Array, guess: Array) -> Stroke:
    """The swim arc that starts with no thrust at s1, and ends on a drift to q(1) = 0."""

    def stroke(s2: Array, which: Array | slice) -> Stroke:
        return Stroke(Span(1, points.beta[which], points.epsilon[which], s1[which], s2))

    def mismatch(s2: Array, which: Array) -> tuple[Array, Array]:
        swim, (p, slope) = stroke(s2, which), _leaving(points.beta[which], s2)
        return swim.tail.p - p, swim.by_end()[1] - slope

    touch = tangent(points.beta)
    return stroke(rising_root(mismatch, guess, touch, 1.0, _layer(points, touch)), slice(None))


def _leaving(beta: Array, s2: Array) -> tuple[Array, Array]:
    """The p that drifts from q = b at s2 to q(1) = 0, and its slope."""
    return bridge(1, beta, s2, np.ones_like(s2))[:2]


def _arrival(points: Points, s1: Array) -> tuple[Array, Array, Array]:
    """Reach q = b at s1 without swimming upstream: p + t on the drift, its slope by s1, and s0.

    Where a plain drift from x0 would have to start below q = −b, a reverse arc comes first.
    """
    s0 = np.zeros_like(s1)
    intercept, slope = np.where(points.free, free_intercept(points.beta, s1), [points.x0, s0])
    which = ~points.free & (points.x0.real > bridge(-1, points.beta, s0, s1)[0].real + TOUCH)
    if which.any():
        here = points.take(which)
        s0[which] = end = _opening(-1, here, s1[which])
        p, by_s0, by_s1 = bridge(-1, here.beta, end, s1[which])
        stroke_by_s0 = _opening_stroke(-1, here, end).by_end()[1]
        intercept[which] = p + time(end)
        slope[which] = (stroke_by_s0 + 2 * (1 - end)) * by_s1 / (stroke_by_s0 - by_s0)
    return intercept, slope, s0


def _opening(side: int, points: Points, s1: Array) -> Array:
    """Where a stroke from x0 at t = 0 must end, for the drift after it to reach q = b at s1."""

    def mismatch(s: Array, which: Array) -> tuple[Array, Array]:
        stroke = _opening_stroke(side, points.take(which), s)
        p, slope, _ = bridge(side, points.beta[which], s, s1[which])
        return side * (stroke.tail.p - p), side * (stroke.by_end()[1] - slope)

    # Across a thin layer, the lead over x_s falls by the factor cosh(s / layer).
    low = tangent(points.beta) if side > 0 else 0 * s1
    layer, rest = _layer(points, low), -side * points.beta / 4
    fall = ((points.x0 - rest) / (bridge(side, points.beta, 0 * s1, s1)[0] - rest)).real
    guess = low + layer * np.where(low.real > 0, 1, np.arccosh(np.maximum(fall, 1 + 1e-6)))
    return rising_root(mismatch, guess, low, s1, layer)


def _opening_stroke(side: int, points: Points, end: Array) -> Stroke:
    return Stroke(Span(side, points.beta, points.epsilon, 0 * end, end), points.x0, opens=True)
