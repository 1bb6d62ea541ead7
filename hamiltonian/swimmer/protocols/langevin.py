"""An ensemble that follows the Langevin equation dx = (v − 1) dt + √(2D) dB."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hamiltonian.arrays import Array
from hamiltonian.errors import BudgetError, SolverError, expect
from hamiltonian.swimmer.protocols.checks import count
from hamiltonian.swimmer.protocols.protocol import Protocol

MAX_PARTICLES = 10**7
_MAX_MOVES = 10**10  # particles × steps: a few minutes
_MAX_KEPT = 10**7  # paths × steps: 80 MB


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """What `simulate` measured."""

    inaccuracy: float
    standard_error: float
    particles: int
    t: Array
    mean: Array
    variance: Array
    paths: Array
    """The first few particles' positions, a row a particle."""

    def __repr__(self) -> str:
        return f"<{self.particles} particles: V = {self.inaccuracy:g} ± {self.standard_error:.2g}>"


def simulate(
    protocol: Protocol,
    particles: int = 10_000,
    *,
    steps: int = 1000,
    seed: int = 0,
    paths: int = 5,
    progress: Callable[[int], None] | None = None,
) -> Ensemble:
    """Measure V on particles that know only the protocol's x0, v(t) and D(t).

    Each switch adds a few steps. Only the first `paths` particles are kept over time, so memory
    goes as particles + steps. `progress` is called with 1 after each step.
    """
    expect(protocol, Protocol, "a protocol, as optimal_protocol returns")
    expect(progress, Callable | None, "a function as progress")
    particles = count("particles", particles, 2, MAX_PARTICLES)
    t = protocol.times(count("steps", steps, 1, 10**6) + 1)
    paths = min(count("paths", paths, 0, _MAX_KEPT // int(steps)), particles)
    random = np.random.default_rng(count("seed", seed, 0, 2**64 - 1))
    if particles * steps > _MAX_MOVES:
        raise BudgetError(
            f"particles × steps may be at most {_MAX_MOVES:.0e}; got {particles:,} × {steps:,}"
        )

    dt = np.diff(t)
    middle = t[:-1] + dt / 2
    drift = (protocol.velocity(middle) - 1) * dt
    spread = 2 * protocol.diffusivity(middle) * dt

    x, V = np.full(particles, protocol.x0), np.zeros(particles)
    history = np.empty((len(t), 2 + paths))
    history[0] = protocol.x0, 0, *x[:paths]
    for k in range(len(dt)):
        noise = np.sqrt(spread[k]) * random.standard_normal(particles) if spread[k] else 0
        before, x = x, x + drift[k] + noise
        V += dt[k] * _mean_square(before, x, spread[k])
        history[k + 1] = x.mean(), x.var(ddof=1), *x[:paths]
        if progress:
            progress(1)

    error = float(V.std(ddof=1) / np.sqrt(particles))
    bias = _expectation(protocol.x0, dt, drift, spread) - protocol.inaccuracy
    if abs(bias) > error + 1e-8 * protocol.inaccuracy:
        raise SolverError(
            f"{steps:,} steps shift V by {bias:.2g}, more than its standard error of {error:.2g};"
            " take more steps"
        )
    mean, variance = history.T[:2]
    return Ensemble(float(V.mean()), error, particles, t, mean, variance, history.T[2:])


def _mean_square(a: Array, b: Array, spread: Array) -> Array:
    """The mean of x² along a Brownian bridge from a to b. The trapezoid rule would be biased."""
    return (a * (a + b) + b * b) / 3 + spread / 6


def _expectation(x0: float, dt: Array, drift: Array, spread: Array) -> float:
    """The V that infinitely many particles would measure on these steps."""
    mean = x0 + np.cumsum(drift)
    variance = np.cumsum(spread) - 2 / 3 * spread  # _mean_square adds the remaining sixth
    return float(dt @ (_mean_square(mean - drift, mean, spread) + variance))
