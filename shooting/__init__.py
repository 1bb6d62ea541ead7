"""How a boundary-value problem is solved."""

from hamiltonian.moved import keep_old_names
from shooting.scanning.scan import scan
from shooting.solution import Solution
from shooting.solve import solve
from shooting.studies.converge import Study, converge
from shooting.studies.follow import Branch, follow
from shooting.studies.linear import floquet as _floquet  # noqa: F401  (it enrols with Solution)
from shooting.studies.linear import minimum as _minimum  # noqa: F401
from shooting.studies.sensitivity import derivatives, log10_amplification
from shooting.studies.shots import Shot, fan, shoot
from shooting.studies.spectrum import Spectrum, spectrum

__all__ = [
    "Branch",
    "Shot",
    "Solution",
    "Spectrum",
    "Study",
    "converge",
    "derivatives",
    "fan",
    "follow",
    "log10_amplification",
    "scan",
    "shoot",
    "solve",
    "spectrum",
]

keep_old_names(__name__)
