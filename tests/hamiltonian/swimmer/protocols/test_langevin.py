import tracemalloc

import numpy as np
import pytest

from hamiltonian.errors import InputError, SolverError
from hamiltonian.swimmer.protocols import CustomProtocol, optimal_protocol, simulate


@pytest.mark.parametrize("kind", ["naive", "static", "fixed-diffusivity", "dynamic"])
def test_the_ensemble_agrees_with_the_formulas(kind):
    protocol = optimal_protocol(kind, alpha=1e-3)
    ensemble = simulate(protocol, 40_000, steps=100)
    assert abs(ensemble.inaccuracy - protocol.inaccuracy) < 3 * ensemble.standard_error
    assert ensemble.standard_error < 0.007 * protocol.inaccuracy
    assert ensemble.mean == pytest.approx(protocol.mean(ensemble.t), abs=0.005)
    assert ensemble.variance == pytest.approx(protocol.variance(ensemble.t), rel=0.03, abs=1e-15)


def test_the_standard_error_is_that_of_brownian_motion():
    # With B a standard Brownian motion, ∫B² dt has mean 1/2 and variance 1/3.
    ensemble = simulate(CustomProtocol(1, 0.5, x0=0), 50_000, steps=50)
    assert ensemble.standard_error == pytest.approx((1 / 3 / 50_000) ** 0.5, rel=0.04)
    assert ensemble.inaccuracy == pytest.approx(0.5, abs=3 * ensemble.standard_error)


def test_drifting_has_neither_noise_nor_bias():
    ensemble = simulate(optimal_protocol(work=0), 10, steps=7)
    assert ensemble.inaccuracy == pytest.approx(1 / 12, rel=1e-14)
    assert ensemble.standard_error < 1e-16


def test_the_seed_fixes_the_paths():
    protocol = optimal_protocol(alpha=1e-3)
    first, again, other = (simulate(protocol, 50, steps=50, seed=s, paths=3) for s in (1, 1, 2))
    assert first.paths.shape == (3, len(first.t))
    assert np.array_equal(first.paths, again.paths)
    assert not np.array_equal(first.paths, other.paths)


def test_memory_does_not_grow_with_steps_times_particles():
    protocol = optimal_protocol(alpha=1e-3)
    tracemalloc.start()
    simulate(protocol, 5000, steps=1000)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1e6  # every position would take 4e7


def test_steps_too_coarse_for_the_protocol_are_reported():
    with pytest.raises(SolverError, match="more steps"):
        simulate(optimal_protocol("fixed-diffusivity", alpha=1e-6), 10_000, steps=5)


@pytest.mark.parametrize(
    "options",
    [{"particles": 1}, {"particles": 2.5}, {"seed": -1}, {"particles": 10**7, "steps": 10**5}],
)
def test_bad_sizes(options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate(optimal_protocol(alpha=1e-3), **options)
