"""Orders of convergence and Richardson extrapolation, for sequences taken at falling h."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from hamiltonian.arrays import Array

# An error tells of its order only while it stands this far above the noise.
_CLEAR = 100

# An order is fitted to at most this many of the smallest h, where the leading term dominates.
_WINDOW = 4

# Below this order, a sequence does not count as converging.
_LEAST_ORDER = 0.05


class Fit(NamedTuple):
    """error ≈ coefficient · h^order, or the reason why there is no such rate."""

    order: float | None = None
    coefficient: float | None = None
    note: str | None = None
    predicted_order: float | None = None
    predicted_coefficient: float | None = None


class Estimate(NamedTuple):
    value: float
    error: float


def fit_errors(h: Array, errors: Array, noise: Array) -> Fit:
    """The rate of errors from a known limit."""
    usable = np.abs(errors) > _CLEAR * noise
    if usable.sum() < 3:
        return _no_rate(errors, needed=3, unit="points")
    h, errors = h[usable][-_WINDOW:], errors[usable][-_WINDOW:]
    order = np.polyfit(np.log(h), np.log(np.abs(errors)), 1)[0].item()
    return Fit(order, (errors[-1] / h[-1] ** _snapped(order)).item(), _remark(order))


def fit_changes(h: Array, changes: Array, noise: Array) -> Fit:
    """The rate, with no limit known, from changes[i] = value[i − 1] − value[i]."""
    usable = np.abs(changes) > _CLEAR * noise
    pairs = np.flatnonzero(usable[1:] & usable[:-1]) + 1
    if not pairs.size:
        return _no_rate(changes, needed=2, unit="changes")
    orders = [_order(h[i - 2 : i + 1], changes[i - 1] / changes[i]) for i in pairs[-2:]]
    order, i = orders[-1], pairs[-1]
    if not abs(orders[0] - order) <= 0.1 + 0.15 * abs(order):
        return Fit(note="no steady power: the order is still changing")
    power = _snapped(order)
    coefficient = (changes[i] / (h[i - 1] ** power - h[i] ** power)).item() if power else None
    return Fit(order, coefficient, _remark(order))


def extrapolate(h: Array, values: Array, noise: Array) -> Estimate | None:
    """The value at h = 0, from the sequence alone; None if that shows no sign of converging."""
    known = np.isfinite(values)
    if not known[-1] or known.sum() < 2:
        return None
    h, values, noise = h[known], values[known], noise[known]
    changes = np.append(np.nan, -np.diff(values))
    order = fit_changes(h, changes, noise).order
    if order is None:
        last = abs(changes[-1])
        settled = last <= _CLEAR * noise[-1] or last < 0.01 * abs(changes[-2]) * h[-1] / h[-2]
        return Estimate(values.item(-1), float(last + noise[-1])) if settled else None
    if order < _LEAST_ORDER:
        return None

    value, error = _richardson(h, values, noise, order)
    # The series can fit its rows well before they are asymptotic. Then the last row still moves it.
    before = fit_changes(h[:-1], changes[:-1], noise[:-1]).order
    if before is not None and before >= _LEAST_ORDER:
        earlier = _richardson(h[:-1], values[:-1], noise[:-1], before).value
    elif len(h) == 3 and _is_simple(_snapped(order)):
        earlier = value  # the order itself bears the series out
    else:
        earlier = values.item(-1)
    drift = abs(value - earlier) / (1 - (h[-1] / h[-2]) ** order)
    return Estimate(value, float(max(error, drift)))


def _richardson(h: Array, values: Array, noise: Array, order: float) -> Estimate:
    # Layers give series in √h. Finer spacing is needed only if the order itself calls for it.
    power = _snapped(order)
    spacing = next(
        (d for d in (1 / 2, 1 / 4, 1 / 3) if abs(power / d - round(power / d)) < 1e-9), 1 / 2
    )
    limits, noises = [values[-1]], [noise[-1]]
    for terms in range(1, min(len(h), 8)):
        x = h[-terms - 1 :, None] / h[-terms - 1]
        powers = np.append(0, power + spacing * np.arange(terms))
        weights = np.linalg.solve((x**powers).T, np.eye(terms + 1)[0])
        limits.append(values[-1] + weights @ (values[-terms - 1 :] - values[-1]))
        noises.append(np.abs(weights) @ noise[-terms - 1 :])
    # Each extrapolation is trusted as far as it agrees with its two neighbours.
    steps = np.abs(np.diff(limits))
    errors = np.maximum(steps, np.append(steps[1:], 0)) + noises[1:]
    best = errors.argmin()
    return Estimate(float(limits[best + 1]), float(errors[best]))


def _order(h: Array, ratio: float) -> float:
    """The p with (h0^p − h1^p) / (h1^p − h2^p) = ratio, or NaN."""
    up, down = math.log(h[0] / h[1]), math.log(h[2] / h[1])
    bound = min(12.0, 600 / max(up, -down))

    def excess(p: float) -> float:
        return (math.expm1(p * up) / -math.expm1(p * down) if p else up / -down) - ratio

    return (
        scipy.optimize.brentq(excess, -bound, bound)
        if excess(-bound) < 0 < excess(bound)
        else math.nan
    )


def _snapped(order: float) -> float:
    """The nearest simple fraction, if the order is close to one."""
    for denominator, reach in ((2, 0.06), (4, 0.02), (3, 0.02)):
        if abs(order - round(order * denominator) / denominator) <= reach:
            return round(order * denominator) / denominator
    return order


def _is_simple(order: float) -> bool:
    return abs(12 * order - round(12 * order)) < 1e-9


def _remark(order: float) -> str | None:
    return "it does not converge" if order < _LEAST_ORDER else None


def _no_rate(errors: Array, needed: int, unit: str) -> Fit:
    present = np.isfinite(errors).sum()
    if present < needed:
        return Fit(note="too few points: a rate needs three")
    return Fit(note=f"at rounding level: fewer than {needed} {unit} stand clear of it")
