"""How a boundary-value problem is solved."""

from shooting.converge import Study, converge
from shooting.scan import scan
from shooting.sensitivity import derivatives, log10_amplification
from shooting.shots import Shot, fan, shoot
from shooting.solution import Solution
from shooting.solve import solve

__all__ = [
    "Shot",
    "Solution",
    "Study",
    "converge",
    "derivatives",
    "fan",
    "log10_amplification",
    "scan",
    "shoot",
    "solve",
]
