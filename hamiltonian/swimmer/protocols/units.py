"""Between the paper's dimensionless numbers and those of a laboratory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hamiltonian.swimmer.protocols.checks import scalar, within

_BOLTZMANN = 1.380649e-23  # J/K, exactly
_MILLI, _MICRO, _PICO = 1e-3, 1e-6, 1e-12

_SETTINGS = {"flow_speed": "µm/s", "duration": "s", "temperature": "K", "viscosity": "mPa s"}


@dataclass(frozen=True)
class Units:
    """An experiment: flow speed in µm/s, duration in s, temperature in K, viscosity in mPa s.

    Multiply a protocol's number by the matching scale to get it in the laboratory; divide to go
    back. The defaults are those of water at room temperature, as in the paper.
    """

    flow_speed: float
    duration: float
    temperature: float = 298.0
    viscosity: float = 1.0

    def __post_init__(self) -> None:
        for name, unit in _SETTINGS.items():
            value = scalar(name.replace("_", " "), getattr(self, name), 1e-30, 1e30, f" {unit}")
            object.__setattr__(self, name, value)

    @property
    def length(self) -> float:
        """How far the flow carries a particle, in µm."""
        return self.flow_speed * self.duration

    @property
    def area(self) -> float:
        """The scale of the inaccuracy and the variance, in µm²."""
        return self.length**2

    @property
    def diffusivity(self) -> float:
        """The scale of D, in µm²/s."""
        return self.area / self.duration

    @property
    def energy(self) -> float:
        """k_BT, the scale of the work, in J."""
        return _BOLTZMANN * self.temperature

    @property
    def force(self) -> float:
        """The scale of the force, in pN."""
        return self.energy / (self.length * _MICRO) / _PICO

    def radius(self, diffusivity: ArrayLike) -> Any:
        """The Stokes–Einstein radius in µm for a dimensionless D. It is infinite at D = 0."""
        D = within("diffusivity", diffusivity, 0, np.inf) * self.diffusivity * _MICRO**2
        with np.errstate(divide="ignore"):
            return self.energy / (6 * np.pi * self.viscosity * _MILLI * D) / _MICRO

    def course(self, course: dict[str, Any]) -> dict[str, Any]:
        """A protocol's `course` in these units, with the radius. Each name ends in its unit."""
        scales = {
            "t": ("s", self.duration),
            "mean": ("um", self.length),
            "velocity": ("um_per_s", self.flow_speed),
            "diffusivity": ("um2_per_s", self.diffusivity),
            "force": ("pN", self.force),
            "variance": ("um2", self.area),
        }
        columns = {f"{name}_{unit}": course[name] * scale for name, (unit, scale) in scales.items()}
        return columns | {"radius_um": self.radius(course["diffusivity"])}
