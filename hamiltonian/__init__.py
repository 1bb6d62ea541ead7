"""What is solved, and how it flows."""

from hamiltonian.errors import (
    BackendUnavailableError,
    BudgetError,
    HamshootError,
    InputError,
    NotIsolatedError,
    SlidingError,
    SolverError,
)
from hamiltonian.problem import Problem
from hamiltonian.problem_file import load_problem
from hamiltonian.statement import from_equations, from_hamiltonian, from_lagrangian
from hamiltonian.swimmer.problem import Swimmer
from hamiltonian.swimmer.protocols import CustomProtocol, optimal_protocol, pareto_front
from hamiltonian.trajectory import Trajectory

__all__ = [
    "BackendUnavailableError",
    "BudgetError",
    "CustomProtocol",
    "HamshootError",
    "InputError",
    "NotIsolatedError",
    "Problem",
    "SlidingError",
    "SolverError",
    "Swimmer",
    "Trajectory",
    "from_equations",
    "from_hamiltonian",
    "from_lagrangian",
    "load_problem",
    "optimal_protocol",
    "pareto_front",
]
