"""A protocol as a few named numbers."""

from typing import Any

import numpy as np

from hamiltonian.swimmer.protocols.optimal import OptimalProtocol
from hamiltonian.swimmer.protocols.protocol import Protocol
from hamiltonian.swimmer.protocols.units import Units


def summary(protocol: Protocol) -> dict[str, Any]:
    """The dimensionless numbers, each with the shape of the protocol."""
    numbers = {"inaccuracy": protocol.inaccuracy, "work": protocol.work}
    if isinstance(protocol, OptimalProtocol):
        numbers = {"alpha": protocol.alpha, **numbers, "cost": protocol.cost}
        # An optimal v or D peaks at a switch if there is one, and otherwise halfway.
        switches = protocol.switch_times
        t = np.nan_to_num(switches or [np.full(np.shape(protocol.work), 0.5)])
    else:
        switches, t = (), protocol.times()
    return numbers | {
        "x0": protocol.x0,
        "xf": protocol.mean(1),
        **dict(zip(("t1", "t2"), switches, strict=False)),
        "peak_velocity": abs(protocol.velocity(t)).max(axis=0),
        "peak_diffusivity": protocol.diffusivity(t).max(axis=0),
    }


def physical_summary(numbers: dict[str, Any], units: Units) -> dict[str, Any]:
    """A `summary` in the units of an experiment. Each name ends in its unit."""
    return {
        "inaccuracy_um2": numbers["inaccuracy"] * units.area,
        "rms_distance_um": np.sqrt(numbers["inaccuracy"]) * units.length,
        "work_kT": numbers["work"],
        "work_J": numbers["work"] * units.energy,
        "x0_um": numbers["x0"] * units.length,
        "xf_um": numbers["xf"] * units.length,
        **{f"{name}_s": numbers[name] * units.duration for name in ("t1", "t2") if name in numbers},
        "peak_velocity_um_per_s": numbers["peak_velocity"] * units.flow_speed,
        "peak_diffusivity_um2_per_s": numbers["peak_diffusivity"] * units.diffusivity,
        "least_radius_um": units.radius(numbers["peak_diffusivity"]),
    }
