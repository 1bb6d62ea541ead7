import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hamiltonian.errors import InputError, SolverError
from hamiltonian.swimmer.protocols import CustomProtocol, optimal_protocol


@pytest.mark.parametrize("kind", ["naive", "static", "fixed-diffusivity", "dynamic"])
def test_integrating_v_and_D_returns_the_closed_forms(kind):
    exact = optimal_protocol(kind, alpha=1e-4)
    own = CustomProtocol(exact.velocity, exact.diffusivity, switch_times=exact.switch_times)
    assert_allclose([own.inaccuracy, own.work], [exact.inaccuracy, exact.work], rtol=1e-10)
    t = np.linspace(0, 1, 11)
    assert_allclose(list(own.course(t).values()), list(exact.course(t).values()), atol=1e-12)


def test_smooth_controls_from_a_given_start():
    own = CustomProtocol(lambda t: 1 + math.cos(math.pi * t), 0.5, x0=0)
    assert own.inaccuracy == pytest.approx(0.5 + 0.5 / math.pi**2, rel=1e-10)
    assert own.work == pytest.approx(3, rel=1e-10)


@pytest.mark.parametrize(("width", "told"), [(0.3, False), (2e-3, False), (1e-6, True)])
def test_a_pulse(width, told):
    def pulse(t):
        return float(0.4 < t < 0.4 + width)

    own = CustomProtocol(pulse, 0.01, switch_times=[0.4, 0.4 + width] if told else [])
    assert own.work == pytest.approx(100 * width, rel=1e-8)


def test_samples_are_joined_by_lines_and_may_jump():
    own = CustomProtocol.from_samples([0, 0.5, 0.5, 1], [0, 0, 1, 2], [0, 0, 0.1, 0.1], x0=0.5)
    assert own.work == pytest.approx(35 / 3, rel=1e-10)
    assert own.inaccuracy == pytest.approx(1 / 24 + 1 / 160 + 1 / 40, rel=1e-10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 0), "infinite work"),
        ((1, lambda t: t - 2), "must not be negative"),
        ((lambda t: math.nan, 1), "finite number"),
        ((1, 1, "best"), "x0"),
        ((1, 1, 0, [2]), "switch_times"),
    ],
)
def test_bad_controls(arguments, message):
    with pytest.raises(InputError, match=message):
        CustomProtocol(*arguments)


def test_samples_must_cover_the_protocol():
    with pytest.raises(InputError, match="end at 1"):
        CustomProtocol.from_samples([0, 0.5], [1, 1], [1, 1])


@pytest.mark.parametrize("diffusivity", [lambda t: t, lambda t: 1 - t])
def test_infinite_work_is_not_returned_as_a_number(diffusivity):
    with pytest.raises((SolverError, InputError), match=r"integrable|infinite work"):
        CustomProtocol(1, diffusivity)
