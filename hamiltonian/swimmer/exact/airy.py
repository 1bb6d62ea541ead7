"""Airy's and Scorer's functions for z ≥ 0, scaled so that they neither overflow nor cancel.

SciPy has no Gi, its `airye` gives NaN for large z, and neither is fast. Below z = 20 these come
from Taylor series about tabulated points; above, from the asymptotic series of DLMF 9.7 and 9.12.
"""

from functools import cache
from math import factorial, pi, sqrt
from typing import NamedTuple

import numpy as np
import scipy

from hamiltonian.arrays import Array

# At z = 20, term 24 of each asymptotic series is below 1e-18. So is term 14 of a Taylor series
# half a spacing away from its centre.
_FAR = 20
_FAR_TERMS = 24
_SPACING = 1 / 8
_NEAR_TERMS = 14


class Airy(NamedTuple):
    """With ζ = ⅔ z^1.5 and G = π Gi."""

    ai: Array  # Ai e^ζ
    ai_slope: Array  # Ai′ e^ζ
    bi: Array  # Bi e^−ζ
    bi_slope: Array  # Bi′ e^−ζ
    g_rest: Array  # G − 1/z
    g_slope: Array  # G′
    g_integral: Array  # ∫ G dz, with the constant that makes it tend to ln z


def scaled_airy(z: Array) -> Airy:
    near = z.real < _FAR
    rows = np.empty((len(Airy._fields), *z.shape), dtype=z.dtype)
    for where, evaluate in ((near, _near), (~near, _far)):
        if where.all():
            return Airy(*evaluate(z.ravel()).reshape(rows.shape))
        if where.any():
            rows[:, where] = evaluate(z[where])
    return Airy(*rows)


def _near(z: Array) -> Array:
    index = np.rint(z.real / _SPACING).astype(int)
    powers = _powers(z - _SPACING * index, _NEAR_TERMS)
    rows = np.einsum("nfk,kn->fn", _taylor_table()[index], powers, order="C")
    growth = np.exp(2 / 3 * z * np.sqrt(z))
    rows[:2] *= growth
    rows[2:4] /= growth
    rows[4] -= 1 / z
    return rows


def _far(z: Array) -> Array:
    root = np.sqrt(z)
    fourth = np.sqrt(root)
    rows = _asymptotic_series() @ _powers(1.5 / (z * root), _FAR_TERMS)
    rows[0:4:2] /= fourth
    rows[1:4:2] *= fourth
    rows[4] /= z
    rows[5] /= z * z
    rows[6] += np.log(z)
    return rows


def _powers(x: Array, count: int) -> Array:
    powers = np.ones((count, len(x)), dtype=x.dtype)
    for k in range(1, count):
        np.multiply(powers[k - 1], x, out=powers[k])
    return powers


@cache
def _asymptotic_series() -> Array:
    """Each function's coefficients, in powers of 1/ζ."""
    k = np.arange(_FAR_TERMS)
    ratios = (6 * k - 5) * (6 * k - 3) * (6 * k - 1) / ((2 * k - 1) * 216 * k.clip(1))
    u = np.cumprod([1, *ratios[1:]]) / sqrt(pi)
    v = u * (6 * k + 1) / (1 - 6 * k)
    # G ~ Σ (3j)! / (j! (3z³)^j) / z, and 3z³ = 27ζ²/4.
    g, j = np.zeros(_FAR_TERMS), k / 2
    g[::2] = [factorial(3 * i) / factorial(i) * (4 / 27) ** i for i in range(_FAR_TERMS // 2)]
    rest, sign = g * (k > 0), (-1.0) ** k
    return np.array(
        [sign * u / 2, -sign * v / 2, u, v, rest, -(3 * j + 1) * g, -rest / (3 * j.clip(1))]
    )


@cache
def _taylor_table() -> Array:
    """The Taylor coefficients of each function, unscaled, about each tabulated point."""
    z = np.arange(0, _FAR + _SPACING, _SPACING)
    ai, ai_slope, bi, bi_slope = scipy.special.airy(z)
    g, g_slope = _scorer(z)

    # Each of the three obeys w″ = z w − source.
    series = [np.array([ai, bi, g]), np.array([ai_slope, bi_slope, g_slope])]
    source = np.array([[0], [0], [1]])
    for n in range(_NEAR_TERMS - 1):
        series.append((z * series[n] + (series[n - 1] if n else -source)) / ((n + 1) * (n + 2)))
    w = np.stack(series, axis=-1)
    k = np.arange(1, _NEAR_TERMS + 1)
    values, slopes = w[..., :-1], w[..., 1:] * k

    # ∫ G is summed downwards from the asymptotic series, half a spacing each side of each point.
    integral = np.zeros_like(values[2])
    integral[:, 1:] = (values[2] / k)[:, :-1]
    up, down = (integral @ (side * _SPACING / 2) ** (k - 1) for side in (1, -1))
    rises = np.cumsum((up[:-1] - down[1:])[::-1])[::-1]
    integral[:, 0] = _far(z[-1:])[6] - np.append(rises, 0)
    rows = [values[0], slopes[0], values[1], slopes[1], values[2], slopes[2], integral]
    return np.stack(rows, axis=1)


def _scorer(z: Array) -> tuple[Array, Array]:
    """G = Im ∫ exp(i(t³/3 + zt)) dt and G′, along the ray arg t = π/6, where it decays."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    ray = np.exp(1j * pi / 6) / 4  # 24 panels of this length reach exp(−72)
    t = ray * (np.arange(24)[:, None] + (1 + nodes) / 2).ravel()
    terms = np.exp(1j * (t**3 / 3 + z[:, None] * t)) * np.tile(weights, 24) * ray / 2
    return terms.sum(axis=1).imag, (1j * t * terms).sum(axis=1).imag
