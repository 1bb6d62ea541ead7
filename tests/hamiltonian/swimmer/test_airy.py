import mpmath as mp
import numpy as np
import pytest

from hamiltonian.swimmer.exact.airy import scaled_airy


@pytest.mark.parametrize("z", [1e-3, 0.06, 0.7, 3.31, 11.9, 19.99, 20.0, 33.3, 1e4, 1e7])
@mp.workdps(50)
def test_against_mpmath(z):
    z = mp.mpf(z)
    growth, g = mp.exp(2 * z**1.5 / 3), mp.pi * mp.scorergi(z)
    expected = [
        *(mp.airyai(z, order) * growth for order in (0, 1)),
        *(mp.airybi(z, order) / growth for order in (0, 1)),
        g - 1 / z,
        mp.pi * mp.diff(mp.scorergi, z, h=mp.mpf("1e-15")),
    ]
    found = np.ravel(scaled_airy(np.array([float(z)])))
    assert found[:4] == pytest.approx(np.array(expected[:4], float), rel=1e-13, abs=0)
    assert found[4:6] == pytest.approx(np.array(expected[4:], float), rel=1e-10, abs=0)


def test_the_integral_of_gi_has_the_known_constant():
    # DLMF 9.12.30: π ∫ Gi from 0 to z tends to ln z + (2γ + ln 3)/3.
    at_zero = scaled_airy(np.array([1e-20])).g_integral
    assert at_zero == pytest.approx(-(2 * np.euler_gamma + np.log(3)) / 3, abs=1e-14)
