"""The paper's formulas as printed, with enough digits that their cancellation does no harm."""

import mpmath as mp
import numpy as np
import pytest

from hamiltonian.swimmer.protocols import optimal_protocol


def static(alpha, near):
    v = 1 - 12 * mp.sqrt(alpha)
    D = mp.sqrt(alpha) * v
    return D + (1 - v) ** 2 / 12, v**2 / D, lambda t: (1 - v) * (0.5 - t), 2 * D


def fixed_diffusivity(alpha, near):
    def cost(D):
        growth = mp.exp(mp.sqrt(D / alpha))
        return D + alpha / D - 2 * (alpha / D) ** 1.5 * (growth - 1) / (growth + 1)

    def mean(t):
        return (mp.exp(lam * (1 - t)) - mp.exp(lam * t)) / (lam * (1 + mp.exp(lam)))

    guess = mp.mpf(near.diffusivity(0))
    D = mp.findroot(lambda D: mp.diff(cost, D), (guess, guess * (1 + 1e-9)))
    lam = mp.sqrt(D / alpha)
    W = mp.diff(lambda a: D + a / D - 2 * (a / D) ** 1.5 * mp.tanh(mp.sqrt(D / a) / 2), alpha)
    return cost(D) - alpha * W, W, mean, 2 * D


def dynamic(alpha, near):
    def lag(t):
        return mp.sqrt(alpha / (2 * (1 - t)))

    def velocity(t):
        return 1 - mp.sqrt(2 * alpha) * (1 - t) ** -1.5 / 4

    def mean(t):
        nearest = min(max(t, t1), t2)
        return nearest - lag(nearest) - t

    guess = mp.mpf(near.switch_times[0])
    t1 = mp.findroot(
        lambda t: (t**4 - t**5) / (8 - 8 * t + 2 * t**2) - alpha, (guess, guess * (1 + 1e-9))
    )
    t2 = 1 - mp.cbrt(2 * alpha)
    with mp.workdps(36):
        V = mp.quad(lambda t: mean(t) ** 2, [0, t1, t2, 1])
        V += mp.quad(lambda t: 2 * lag(t) * velocity(t) * (1 - t), [t1, t2])
        W = mp.quad(lambda t: velocity(t) / lag(t), [t1, t2])
        return V, W, mean, mp.quad(lambda t: 2 * lag(t) * velocity(t), [t1, t2])


PRINTED = {
    "static": (static, 1 / 144),
    "fixed-diffusivity": (fixed_diffusivity, 1 / 120),
    "dynamic": (dynamic, 1 / 54),
}


def close(value, rel=1e-14):
    return pytest.approx(float(value), rel=rel, abs=0)


@pytest.mark.parametrize("share", [1e-8, 1e-3, 0.1, 0.15, 0.5, 1 - 1e-6, 1 - 1e-15])
@pytest.mark.parametrize("kind", PRINTED)
def test_full_precision_from_tiny_alpha_to_the_critical_one(kind, share):
    formulas, critical = PRINTED[kind]
    protocol = optimal_protocol(kind, alpha=share * critical)
    with mp.workdps(120):
        V, W, mean, variance = formulas(mp.mpf(share * critical), protocol)
        assert protocol.inaccuracy == close(V)
        assert protocol.work == close(W)
        assert protocol.variance(1) == close(variance)
        for t in 0, 1e-3, 0.9, 1:
            assert protocol.mean(t) == close(mean(mp.mpf(t)), rel=1e-13)
        speed = mp.chop(mp.diff(mean, mp.mpf(0.6)) + 1, 1e-60)
        assert protocol.velocity(0.6) == close(speed)


@pytest.mark.parametrize("kind", PRINTED)
def test_an_inaccuracy_just_below_one_twelfth_has_a_precise_price(kind):
    V = np.nextafter(1 / 12, 0)
    with mp.workdps(50):
        gain = mp.mpf(1) / 12 - mp.mpf(V)
    assert optimal_protocol(kind, inaccuracy=V).work == close(gain / PRINTED[kind][1])
