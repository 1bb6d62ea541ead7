"""The paper's protocols: how to swim, how well that holds the target, and what it costs.

The flow speed, the duration and k_BT are 1 throughout; `Units` converts.
"""

from hamiltonian.swimmer.protocols.custom import CustomProtocol
from hamiltonian.swimmer.protocols.langevin import Ensemble, simulate
from hamiltonian.swimmer.protocols.optimal import OptimalProtocol
from hamiltonian.swimmer.protocols.protocol import Protocol
from hamiltonian.swimmer.protocols.selection import optimal_protocol, pareto_front
from hamiltonian.swimmer.protocols.units import Units

__all__ = [
    "CustomProtocol",
    "Ensemble",
    "OptimalProtocol",
    "Protocol",
    "Units",
    "optimal_protocol",
    "pareto_front",
    "simulate",
]
