import math

import pytest

from hamiltonian.errors import InputError
from hamiltonian.swimmer.protocols import Units, optimal_protocol


def test_the_papers_swimmer():
    units = Units(flow_speed=10, duration=1)
    now = units.course(optimal_protocol("static", inaccuracy=1 / units.area).course(0.5))
    assert now["velocity_um_per_s"] == pytest.approx(8.8)
    assert now["diffusivity_um2_per_s"] == pytest.approx(0.88)
    assert now["radius_um"] == pytest.approx(0.25, abs=0.005)


def test_the_laboratory_numbers_obey_stokes_law_and_add_up_to_the_work():
    units = Units(flow_speed=30, duration=4, temperature=310, viscosity=2.5)
    protocol = optimal_protocol("static", work=200)
    end = units.course(protocol.course(1))
    force, speed = end["force_pN"] * 1e-12, end["velocity_um_per_s"] * 1e-6
    assert force / (6 * math.pi * 2.5e-3 * end["radius_um"] * 1e-6 * speed) == pytest.approx(1)
    assert force * speed * end["t_s"] / (1.380649e-23 * 310) == pytest.approx(200)
    assert end["variance_um2"] == pytest.approx(2 * end["diffusivity_um2_per_s"] * 4)
    assert end["mean_um"] == pytest.approx((end["velocity_um_per_s"] - 30) * 4 / 2)


def test_no_sphere_is_immobile():
    assert Units(10, 1).radius(0) == math.inf


@pytest.mark.parametrize("value", [0, -1, math.nan, "warm"])
def test_bad_settings(value):
    with pytest.raises(InputError, match="temperature"):
        Units(10, 1, temperature=value)
