"""The general solution on an arc where the swimmer swims: upstream (σ = 1) or in reverse (σ = −1).

As ε → 0, q nears σb and p nears x_s = −σβ/(4u). To keep their digits, the arc is written in

    thrust = 2uv = 2(q − σb)/(εβ),    d thrust/ds = k³ u lead,    k³ = 8/(εβ),
    lead   = p − x_s,                 dp/ds = thrust − 2u.
"""

from typing import NamedTuple

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.swimmer.exact.airy import scaled_airy

THRUST, LEAD, AREA = range(3)  # the area is ∫ p ds

# On an arc of less than this many e-folds Ai and Bi are nearly dependent, so a series takes over.
_SHORT = 0.5
_TERMS = 20


class Span(NamedTuple):
    """Arcs from s = start to s = end, one for each entry of the arrays."""

    side: int
    beta: Array
    epsilon: Array
    start: Array
    end: Array


def basis(span: Span, s: Array) -> Array:
    """[solution, quantity, …]: two homogeneous solutions, then a particular one.

    The last axis of `s` runs over the arcs.
    """
    k = (8 / (span.epsilon * span.beta)) ** (1 / 3)
    rate = k.real * np.sqrt(np.maximum(1, (k * (1 - span.start)).real))
    short = rate * (span.end - span.start).real < _SHORT
    solutions = _airy(span, k, s)
    if short.any():
        chosen = Span(span.side, *(array[short] for array in span[1:]))
        solutions[..., short] = _series(chosen, s[..., short])
    return solutions


def _airy(span: Span, k: Array, s: Array) -> Array:
    """p = A·Ai(ku) + B·Bi(ku) − (2 + 2σ/ε) π Gi(ku)/k².

    Ai is scaled to the arc's end and Bi to its start, so that neither overflows.
    """

    def decay(earlier: Array, later: Array) -> Array:
        # ζ(earlier) − ζ(later) as a product, since ζ itself reaches 1e9.
        a, b = np.sqrt(1 - earlier), np.sqrt(1 - later)
        return np.exp(
            -2 / 3 * k * np.sqrt(k) * (later - earlier) * (a * a + a * b + b * b) / (a + b)
        )

    u = 1 - s
    f = scaled_airy(k * u)
    g = f.g_rest + 1 / (k * u)

    def homogeneous(w: Array, slope: Array) -> list[Array]:
        return [-k * slope, w, (w * f.g_slope - slope * g) / k]  # DLMF 9.10.1 and 9.10.3

    late, early = decay(s, span.end), decay(span.start, s)
    force = (2 + 2 * span.side / span.epsilon) / (k * k)
    particular = [
        2 * u + force * k * f.g_slope,
        -2 / (k * k * k * u) - force * f.g_rest,
        force / k * f.g_integral,
    ]
    return np.array(
        [
            homogeneous(late * f.ai, late * f.ai_slope),
            homogeneous(early * f.bi, early * f.bi_slope),
            particular,
        ]
    )


def _series(span: Span, s: Array) -> Array:
    """Taylor series in h = s − start, of the thrust and of d = p − x_s(start)."""
    u, h, k3 = 1 - span.start, s - span.start, 8 / (span.epsilon * span.beta)
    rest = -span.side * span.beta / (4 * u)
    # The terms of order n, for the three solutions at once. Only the last solution is driven.
    thrust, d, driven = np.multiply.outer(np.eye(3), np.ones_like(h * k3))
    total = np.array([thrust, d, d * h])
    earlier = 0 * d  # the term of p one order lower
    for n in range(1, _TERMS):
        push = driven * (-2 * u if n == 1 else 2 * h if n == 2 else 0)
        term_of_p = d + driven * rest if n == 1 else d
        thrust, d = k3 * (u * d - h * earlier) * h / n, (thrust + push) * h / n
        total += [thrust, d, d * h / (n + 1)]
        earlier = term_of_p
    total[LEAD] -= driven * rest * h / (u - h)
    total[AREA] += driven * rest * h
    return total.swapaxes(0, 1)
